"""The settings of `sample` and `compare`, and the choice between the two samplers."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from spatial_stock.faults import Faults, require_whole, suggestion

if TYPE_CHECKING:
    from spatial_stock.target import Target

METHODS = ("auto", "sir", "nuts")
PROPOSALS = ("triangular", "t")
MOST_FOR_SIR = 60
"""The share of importance draws that count falls off exponentially with the parameters."""


@dataclass(frozen=True)
class Sampling:
    """What decides the draws. A setting that is None is left to the sampler."""

    seed: int
    method: str
    draws: int | None
    proposal: str | None
    chains: int | None
    warmup: int | None

    def __post_init__(self) -> None:
        faults = Faults()
        require_whole(faults, "The seed", self.seed, 0)
        for name, least in (("draws", 1), ("chains", 2), ("warmup", 1)):
            if (value := getattr(self, name)) is not None:
                require_whole(faults, f"--{name}", value, least)
        for name, choices in (("method", METHODS), ("proposal", PROPOSALS)):
            if (value := getattr(self, name)) not in (*choices, None):
                faults.add(None, f'There is no {name} "{value}". {suggestion(value, choices)}')
        if self._wants_sir and self._wants_nuts:
            faults.add(
                None,
                "--proposal belongs to SIR, and --chains and --warmup to NUTS. "
                "Give only the options of one method.",
            )
        faults.raise_any()

    @property
    def _wants_sir(self) -> bool:
        return self.method == "sir" or self.proposal is not None

    @property
    def _wants_nuts(self) -> bool:
        return self.method == "nuts" or self.chains is not None or self.warmup is not None

    def given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def arguments(self) -> list[str]:
        return [f"--{name} {value}" for name, value in self.given(*asdict(self)).items()]

    def choose(self, target: Target) -> tuple[str, str]:
        """The method for this target, and the reason for it."""
        size = len(target.names)
        if not size:
            return "sir", "nothing is estimated"
        if self._wants_sir or self._wants_nuts:
            reason = "its options were given" if self.method == "auto" else "it was asked for"
            return "sir" if self._wants_sir else "nuts", reason
        if target.thresholds:
            return "sir", "the density jumps at thresholds, which NUTS crosses badly"
        if size <= MOST_FOR_SIR:
            return "sir", f"the model is small ({size} estimated)"
        return "nuts", f"the model is large ({size} estimated) and smooth"

    def may_turn_to_nuts(self, target: Target) -> bool:
        """Whether a failure of SIR is ours to mend, since the user did not ask for it."""
        return not (self._wants_sir or self.draws or target.thresholds)
