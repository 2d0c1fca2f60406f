"""Recruitment deviations and their bias ramp. Each belongs to the year of spawning.

Those within the model's years are one parameter, whatever their era, so that a projection can go
on from all of them. The earlier ones are another, by cohort.
"""

from __future__ import annotations

import math
from itertools import groupby
from typing import Any

from spatial_stock.importers.ss3.draft import Draft, plain, term
from spatial_stock.importers.ss3.parameters import constant, is_fixed_at
from spatial_stock.importers.writing import Noted, span, spans

WITHOUT_CURVE = 4
_SUM_TO_ZERO = 1
_LAMBDA = 10
_FAR = 4
"""Bounds that are this many sds from 0 have no effect."""


def deviations(draft: Draft) -> tuple[str | None, Any]:
    """The deviation of the fish that are there at the start, and that of each year's recruits."""
    if not draft.control.recruitment.kind:
        return None, None
    written, first = _Deviations(draft), draft.data.years[0]
    before, during = written.text("cohort"), written.text("year")
    if not draft.lag or not (before or during):
        return before, during
    later = {"years": f"{first + draft.lag}+", "value": f"at({during}, year=year - {draft.lag})"}
    cases = [{"value": 0}, *[later] * bool(during)]
    if before and draft.ages[0]:
        cases.append({"years": span(draft.data.years[: draft.lag]), "value": before})
    return before, cases


class _Deviations:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.source = draft, draft.control.recruitment
        self._refuse_what_lacks()
        self.values: dict[int, float] = {}
        self.weights: dict[int, float] = {}
        """The lambda of each year that is estimated."""
        for name, era in self.source.eras.items():
            self.values |= era.values
            if (name != "late") <= era.phase <= draft.last_phase and era.values:
                weight = self.source.late_weight if name == "late" else draft.weight_of(_LAMBDA)
                if weight < 1e-50:
                    feature = "deviations with a lambda of 0"
                    draft.lacking.add(self.source.kind_place, feature, "it is taken as 1")
                self.weights |= dict.fromkeys(era.values, 1 if weight < 1e-50 else weight)
        self.names = {axis: self._parameter(axis) for axis in ("cohort", "year")}

    def _refuse_what_lacks(self) -> None:
        draft, source, add = self.draft, self.source, self.draft.lacking.add
        sigma, _, rho = source.lines[-3:]
        if source.kind > 2:
            add(source.kind_place, "deviations from R0", "they are deviations from the curve")
        if not is_fixed_at(draft, rho, 0):
            add(rho.place, "autocorrelated recruitment", "the deviations are independent")
        if draft.estimates(sigma):
            instead = "every deviation counts in full towards it, whatever the bias ramp"
            add(sigma.place, "the penalty on an estimated sigmaR", instead)

    def _along(self, axis: str, years: Any) -> list[int]:
        """Those before the model for `cohort`, and the rest for `year`."""
        return [year for year in years if (year < self.draft.data.years[0]) == (axis == "cohort")]

    def _sigma(self) -> str:
        return constant(self.draft, "sigma_r", self.source.lines[-3])

    def _parameter(self, axis: str) -> str | None:
        draft, years = self.draft, self._along(axis, self.weights)
        if not years:
            return None
        early, late = self.weights[years[0]], self.weights[years[-1]]
        weight = term(early)
        if early != late:
            last = max(year for year in years if self.weights[year] == early)
            weight = f"where({axis} > {last}, {term(late)}, {weight})"
        prior = f"normal(0, {self._sigma()}" + f" / sqrt({weight})" * (weight != "1") + ")"
        entry: Any = {"prior": prior, "by": [axis], f"{axis}s": _runs(years)}
        (low, high), sd = (
            self.source.bounds,
            self.source.lines[-3].value / math.sqrt(min(early, late)),
        )
        if min(-low, high) < _FAR * sd:
            entry |= {"lower": low, "upper": high}
        else:
            entry = Noted(entry, f"Their distant bounds, {low:g} and {high:g}, are left out.")
        name = draft.free("recruitment_deviation" if axis == "year" else "early_deviation")
        draft.parameters[name], draft.values[name] = (
            entry,
            {year: self.values[year] for year in years},
        )
        return name

    def text(self, axis: str) -> str | None:
        """Less the bias adjustment."""
        draft, prefix, cases = self.draft, "early_" * (axis == "cohort"), list[dict[str, Any]]()
        estimated = self._along(axis, self.weights)
        fixed = [year for year in self._along(axis, self.values) if year not in estimated]
        if any(self.values[year] for year in fixed):
            cells = {(year,): self.values[year] for year in fixed}
            table = draft.lookup(f"{prefix}fixed_deviation", [axis], cells)
            cases.append({f"{axis}s": _runs(fixed), "value": table})
        centred = self._along(axis, self._centred_years())
        if free := [year for year in estimated if year not in centred]:
            cases.append({f"{axis}s": _runs(free), "value": self.names[axis]})
        if centred:
            cases.append({f"{axis}s": span(centred), "value": self._centred(axis)})
        ramp = self._ramp(axis)
        if not cases and not ramp:
            return None
        found = draft.quantity(f"{prefix}year_class", [{"value": 0}, *cases])
        if ramp:
            comment = "The share of the bias adjustment that each year class gets."
            share = draft.quantity(f"{prefix}bias_ramp", [{"value": 0}, *ramp], comment)
            found += f" - {share} * {self._sigma()} ** 2 / 2"
        return found

    def _centred_years(self) -> list[int]:
        main = self.source.eras["main"].values if self.source.kind == _SUM_TO_ZERO else ()
        return [year for year in main if year in self.weights]

    def _centred(self, axis: str) -> str:
        years = self._centred_years()
        parts = {
            a: f"{self.names[a]}, {a}s={span(own)}"
            for a in self.names
            if (own := self._along(a, years))
        }
        if len(parts) == 1:
            return f"centred({parts[axis]})"
        total = " + ".join(f"sum({part})" for part in parts.values())
        mean = self.draft.quantity("mean_deviation", f"({total}) / {len(years)}")
        return f"{self.names[axis]} - {mean}"

    def _ramp(self, axis: str) -> list[dict[str, Any]]:
        source = self.source
        adjusted = [
            year
            for era in source.eras.values()
            for year in self._along(axis, era.values)
            if source.curve != WITHOUT_CURVE and (era.phase >= 0 or year in source.given)
        ]
        shares = [(self._share(year, axis), year - at, year) for at, year in enumerate(adjusted)]
        return [
            {f"{axis}s": span([year for *_, year in run]), "value": plain(text)}
            for (text, _), run in groupby(shares, lambda each: each[:2])
            if text != "0"
        ]

    def _share(self, year: int, axis: str) -> str:
        """The last year's is a number, so that a projection does not carry its slope on."""
        start, full, last_full, end, most = self.source.ramp
        if most < 0:
            return "0" if most == -3 else "1"
        if year <= start or year > max(full, last_full, end):
            return "0"
        if full <= year <= last_full:
            return term(most)
        origin, slope = (
            (start, most / (full - start)) if year <= full else (end, most / (last_full - end))
        )
        if year in (origin, self.draft.data.years[-1]):
            return term(slope * (year - origin))
        return f"{term(slope)} * ({axis} - {term(origin)})"


def _runs(years: list[int]) -> Any:
    found = spans(years)
    return found if found[1:] else found[0]
