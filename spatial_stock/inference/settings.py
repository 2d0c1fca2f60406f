"""The settings of `sample` and `compare`, and the choice of a sampler."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from spatial_stock.faults import Faults, require_whole, suggestion
from spatial_stock.inference.importance.proposals import PROPOSALS
from spatial_stock.inference.nuts.sampler import SHORTEST_WARMUP
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.samplers import SAMPLERS


@dataclass(frozen=True)
class Sampling:
    """What decides the draws. A setting that is None is left to the sampler."""

    seed: int
    method: str = "auto"
    draws: int | None = None
    proposal: str | None = None
    chains: int | None = None
    warmup: int | None = None
    coarse: bool = False
    """Whether the evidence is one of so many that a large model's may have a larger error."""

    def __post_init__(self) -> None:
        faults = Faults()
        require_whole(faults, "The seed", self.seed, 0)
        for name, least in (("draws", 1), ("chains", 2), ("warmup", SHORTEST_WARMUP)):
            if (value := getattr(self, name)) is not None:
                require_whole(faults, f"--{name}", value, least)
        for name, choices in (("method", ("auto", *SAMPLERS)), ("proposal", tuple(PROPOSALS))):
            if (value := getattr(self, name)) not in (*choices, None):
                faults.add(None, f'There is no {name} "{value}". {suggestion(value, choices)}')
        if len(self.asked_for) > 1:
            faults.add(
                None,
                "--proposal belongs to SIR, and --chains and --warmup to NUTS. "
                "Give only the options of one method.",
            )
        faults.raise_any()

    @property
    def asked_for(self) -> list[str]:
        """The samplers that were named, or whose options were given."""
        return [n for n, each in SAMPLERS.items() if n == self.method or self.given(*each.options)]

    def given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def arguments(self) -> list[str]:
        flags = (name for name in asdict(self) if name != "coarse")
        return [f"--{name} {value}" for name, value in self.given(*flags).items()]

    def choose(self, peaks: Peaks) -> tuple[str, str]:
        """The method for this posterior, and the reason for it."""
        if self.asked_for:
            reason = "its options were given" if self.method == "auto" else "it was asked for"
            return self.asked_for[0], reason
        name, why = next((n, why) for n, each in SAMPLERS.items() if (why := each.suits(peaks)))
        if self.coarse and name == "nuts":
            # Chains must run until the slowest value has mixed, however little is asked of them.
            return "smc", f"the model is large ({peaks.space.size} estimated) and one of many"
        return name, why
