"""The stock: its curve, and how it starts."""

from __future__ import annotations

from typing import Any

from spatial_stock.importers.ss3.deviations import WITHOUT_CURVE, deviations
from spatial_stock.importers.ss3.draft import Draft, plain, times
from spatial_stock.importers.ss3.parameters import (
    before_the_start,
    by_year,
    constant,
    is_fixed_at,
)
from spatial_stock.importers.ss3.settlement import distribution
from spatial_stock.importers.writing import span

_SURVIVAL = 7
_START_REGIME = 18
"""The code of its lambda."""


class Stock:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.source = draft, draft.control.recruitment
        self._refuse_what_lacks()
        self.split, self.head_start = distribution(draft)
        self.level = f"exp({by_year(draft, 'log_r0', self.source.lines[0])})"
        self.per_recruit = "spawners_per_recruit"
        if self.head_start != "1":
            self.per_recruit += f" * at({self.head_start}, year={draft.data.years[0]})"

    @property
    def unfished(self) -> str:
        """The spawning biomass."""
        return f"exp({constant(self.draft, 'log_r0', self.source.lines[0])}) * {self.per_recruit}"

    def section(self, fishing: dict[str, Any]) -> dict[str, Any]:
        """`fishing` has each fleet's rate in the starting equilibrium."""
        draft, regime = self.draft, self.source.lines[-2]
        shift = (
            None if is_fixed_at(draft, regime, 0) else f"exp({by_year(draft, 'regime', regime)})"
        )
        mean: Any = times(self.head_start, self._curve(), shift)
        recruits = self._start_recruits(bool(fishing))
        if recruits and draft.lag:
            early = {"years": span(draft.data.years[: draft.lag]), "value": recruits}
            mean = [{"value": mean}, early]
        before, deviation = deviations(draft)
        start = {
            "fishing_mortality": {"fleet": fishing} if fishing else None,
            "recruits": recruits,
            "deviation": before,
        }
        step = draft.by_kind("settlement_step", lambda kind: str(draft.moment(kind.month)[0]))
        return {
            "recruitment": {
                "mean": mean,
                "deviation": deviation,
                "split": self.split,
                "step": None if step == "1" else plain(step),
                "lag": draft.lag if draft.lag != draft.ages[0] else None,
            },
            "start": start if any(start.values()) else None,
        }

    def _refuse_what_lacks(self) -> None:
        draft, source, add = self.draft, self.source, self.draft.lacking.add
        control = draft.control
        changing = draft.weights or any(line.varies for line in control.biology.base_lines)
        if source.lines[0].varies and changing:
            instead = "unfished biomass has the first year's biology"
            add(source.lines[0].place, "an R0 that varies by year, with biology that does", instead)
        for line in source.cycle:
            add(line.place, "a cycle in recruitment", "there is none")
        if source.curve == _SURVIVAL:
            add(source.place, "the cap on survival of curve 7", "deviations are not capped")

    def _curve(self) -> str:
        draft, source, level = self.draft, self.source, self.level
        if source.curve == WITHOUT_CURVE:
            return level
        if source.curve == 10:
            draft.lacking.add(source.place, "the Beverton-Holt curve in alpha and beta", None)
            return level
        name = {2: "ricker_beta", 5: "hinge", _SURVIVAL: "survival_fraction"}
        first = by_year(draft, name.get(source.curve, "steepness"), source.lines[1])
        unfished = f"({level} * {self.per_recruit})"
        if source.curve in (3, 6):
            spawners = (
                "spawning_biomass" if source.curve == 3 else f"min(spawning_biomass, {unfished})"
            )
            return f"beverton_holt_steepness({spawners}, {first}, {level}, {self.per_recruit})"
        left = f"(spawning_biomass / {unfished})"
        if source.curve == 2:
            return f"{level} * {left} * exp({first} * (1 - {left}))"
        second = by_year(
            draft, "least_recruits" if source.curve == 5 else "curve_power", source.lines[2]
        )
        if source.curve == 5:
            instead = "the corner is sharp"
            draft.lacking.add(source.place, "the rounded corner of the hockey stick", instead)
            return f"{level} * ({second} + (1 - {second}) * min({left} / {first}, 1))"
        if source.curve == _SURVIVAL:
            return (
                f"{level} * {left} * ({self.per_recruit}) ** ({first} * (1 - {left} ** {second}))"
            )
        if source.curve == 8:
            fifth = f"0.2 ** {second}"
            scaled = draft.quantity(
                "shepherd_slope", f"1 + ({first} - 0.2) / 0.8 * (1 / {fifth} - 1)"
            )
            below = f"1 - {scaled} * {fifth} + ({scaled} - 1) * {left} ** {second}"
            return f"{level} * {scaled} * (1 - {fifth}) * {left} / ({below})"
        lost = f"max(1 - {left}, 1e-7)"
        return f"{level} * (1 - {lost}) * (5 * {first}) ** (({lost} / 0.8) ** {second})"

    def _start_recruits(self, fished: bool) -> str | None:
        """None if they are those of the curve."""
        draft, (level, *_, regime, _) = self.draft, self.source.lines
        shifted = level.varies or not is_fixed_at(draft, regime, 0)
        if fished and self.source.start_on_curve:
            if shifted:
                feature = "a regime with steepness in the first equilibrium"
                draft.lacking.add(regime.place, feature, "it has the first year's curve")
            return None
        if not fished and not shifted:
            return None
        text = before_the_start(draft, "log_r0", level)
        if regime.varies:
            text += f" + {before_the_start(draft, 'regime', regime)}"
            own = [line for years, line in regime.blocks if draft.data.years[0] - 1 in years]
            if draft.weight_of(_START_REGIME) and any(map(draft.estimates, [regime, *own])):
                feature = "the penalty on the regime of the first equilibrium"
                draft.lacking.add(regime.place, feature, "it has only its own prior")
        return times(self.head_start, f"exp({text})")
