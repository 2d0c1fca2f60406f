"""The fleets: what they select, what they keep, and what they catch."""

from __future__ import annotations

from typing import Any

from spatial_stock.importers.ss3.draft import MALE, Draft, plain, term, times
from spatial_stock.importers.ss3.files.control import POPE
from spatial_stock.importers.ss3.files.data import BYCATCH, PREDATOR
from spatial_stock.importers.ss3.files.lines import Line
from spatial_stock.importers.ss3.life import given_weight
from spatial_stock.importers.ss3.parameters import by_year, constant, is_fixed_at
from spatial_stock.importers.ss3.shapes import Shape
from spatial_stock.importers.writing import ours, spans

DISCARDED, RETAINED = 1, 2
_AXES = ("length", "age")
_BALLPARK = 17
"""The code of its lambda."""


class Fleets:
    """Each method writes what it needs, once."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.curves = draft, draft.control.selectivity.curves
        self._shapes: dict[tuple[str, int], str] = {}
        fishing, add = draft.control.fishing, draft.lacking.add
        self.pulses = fishing.method == POPE and not fishing.start
        if fishing.method == POPE and fishing.start:
            add(fishing.place, "Pope's method with a fished start", "fishing is continuous")
        if fishing.ballpark and draft.weight_of(_BALLPARK):
            add(fishing.ballpark, "the penalty on F's distance from a ballpark", "there is none")
        if fishing.details:
            add(
                fishing.details, "fixed or detailed values of F", "they are estimated like the rest"
            )
        for line in draft.control.selectivity.surface:
            add(line.place, "2D autoregressive selectivity", "its deviations are left out")
        for number, fleet in draft.data.fleets.items():
            if fleet.kind == PREDATOR:
                add(fleet.place, "predators", "they kill no fish, and their data are left out")
            if fleet.kind == BYCATCH and number not in fishing.estimated:
                add(fleet.place, "a bycatch fleet without estimated F", None)

    def selectivity(self, fleet: int, part: int = 0) -> str:
        """Of all that it brings aboard, or of one part."""
        found, kept = times(*(self._shape(axis, fleet) for axis in _AXES)), None
        if part:
            kept = self.retention(fleet)
        return times(found, f"(1 - {kept or 1})" if part == DISCARDED else kept)

    def _shape(self, axis: str, fleet: int) -> str:
        curve = self.curves[axis, fleet]
        if (axis, fleet) not in self._shapes:
            mirrored = self._shape(axis, curve.special) if curve.pattern in (5, 15) else ""
            name = f"{self.draft.fleets[fleet]}_{axis}"
            text = Shape(self.draft, name, axis, curve, mirrored).text()
            short = text in ("1", "(age >= 1)", mirrored)
            self._shapes[axis, fleet] = (
                text if short else self.draft.quantity(f"{name}_selectivity", text)
            )
        return self._shapes[axis, fleet]

    def _discarding(self, fleet: int) -> tuple[str, int] | None:
        """The axis, and the fleet whose lines apply."""
        for axis in _AXES:
            owner = fleet
            while (option := self.curves[axis, owner].discarding) < 0:
                owner = -option
            if option:
                return axis, owner
        return None

    def retention(self, fleet: int) -> str | None:
        if (found := self._discarding(fleet)) is None:
            return None
        name, lines = f"{self.draft.fleets[found[1]]}_retention", self.curves[found].retention
        if not lines or is_fixed_at(self.draft, lines[2], -999):
            return "0"
        most = None
        if not is_fixed_at(self.draft, lines[2], 999):
            most = f"logistic({by_year(self.draft, f'{name}_most', lines[2])})"
        rise = self._logistic(name, found[0], lines[0], lines[1], lines[3])
        fall = (
            f"(1 - {self._logistic(f'{name}_fall', found[0], *lines[4:])})" if lines[4:] else None
        )
        return self.draft.quantity(name, times(most, rise, fall))

    def _discard_mortality(self, fleet: int) -> str | None:
        if (found := self._discarding(fleet)) is None or not (lines := self.curves[found].deaths):
            return None
        name = f"{self.draft.fleets[found[1]]}_discard_death"
        rise = self._logistic(name, found[0], lines[0], lines[1], lines[3])
        return f"1 - max(1 - {by_year(self.draft, f'{name}_level', lines[2])}, 0) * {rise}"

    def _logistic(self, name: str, axis: str, middle: Line, width: Line, males: Line) -> str:
        draft = self.draft
        centre = by_year(draft, f"{name}_middle", middle)
        if draft.data.sexes == 2 and not is_fixed_at(draft, males, 0):
            centre += f" + {by_year(draft, f'{name}_male_offset', males)} * {draft.is_sex(MALE)}"
        return f"logistic({axis}, {centre}, 1 / {by_year(draft, f'{name}_width', width)})"

    def weight(self, fleet: int) -> str | None:
        return given_weight(self.draft, f"{self.draft.fleets[fleet]}_weight", fleet)

    def multiplier(self, fleet: int) -> str | None:
        """The reported catch is the true one times this."""
        multiplied = [number for number, own in self.draft.data.fleets.items() if own.multiplied]
        if fleet not in multiplied:
            return None
        line = self.draft.control.biology.shared["catch multipliers"][multiplied.index(fleet)]
        return by_year(self.draft, f"{self.draft.fleets[fleet]}_catch_multiplier", line)

    def section(self, fleet: int) -> dict[str, Any]:
        draft, own = self.draft, self.draft.data.fleets[fleet]
        estimated, kept = fleet in draft.control.fishing.estimated, self.retention(fleet)
        selectivity = self.selectivity(fleet)
        return {
            "areas": draft.area(own.area),
            "timing": "middle" if self.pulses else "continuous",
            "catch": None if estimated else self._catch(fleet),
            "fishing_mortality": self._rates(fleet) if estimated else None,
            "unit": "numbers" if own.in_numbers else None,
            "selectivity": None if selectivity == "1" else selectivity,
            "retention": kept and plain(kept),
            "discard_mortality": self._discard_mortality(fleet),
            "weight": self.weight(fleet),
        }

    def _catch(self, fleet: int) -> str:
        draft, data = self.draft, self.draft.data
        steps = ["step"] * (len(data.months) > 1)
        rows = [
            (year, *[season] * len(steps), data.caught(fleet, year, season))
            for year in data.years
            for season in data.seasons
        ]
        table = draft.table(f"{draft.fleets[fleet]}_catch", ["year", *steps, "catch"], rows)
        return f"{table} / {factor}" if (factor := self.multiplier(fleet)) else table

    def _rates(self, fleet: int) -> list[dict[str, Any]]:
        draft, fishing = self.draft, self.draft.control.fishing
        cases: list[dict[str, Any]] = [{"value": 0}]
        for season in draft.data.seasons:
            step = season if len(draft.data.months) > 1 else None
            rates = {
                y: f for (own, y, s), f in fishing.rates.items() if (own, s) == (fleet, season)
            }
            if rates:
                name = draft.free(f"{draft.fleets[fleet]}_f" + f"_{step}" * bool(step))
                prior = f"uniform(0, {term(fishing.most)})"
                draft.parameters[name] = ours(prior, by=["year"], years=spans(rates))
                draft.values[name] = rates
                rate = times(name, term(draft.data.year_length))
                cases.append({"years": spans(rates), "steps": step, "value": rate})
        return cases

    def start(self) -> dict[str, Any]:
        """Each fleet's fishing mortality in the first equilibrium. Empty if none fishes."""
        draft, lines = self.draft, self.draft.control.fishing.start

        def rate(fleet: int, season: int) -> float | str:
            if (fleet, season) not in lines:
                return 0
            name = f"{draft.fleets[fleet]}_start_f" + f"_{season}" * (len(draft.data.months) > 1)
            return times(constant(draft, name, lines[fleet, season]), term(draft.data.year_length))

        found = {}
        for fleet in draft.data.fisheries if lines else ():
            rates = {season: rate(fleet, season) for season in draft.data.seasons}
            found[draft.fleets[fleet]] = {"step": rates} if len({*rates.values()}) > 1 else rates[1]
        return found
