"""The expressions of a procedure. They can see surveys, quotas and controls, and no fish."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.expressions import parser
from spatial_stock.hypothesis.expressions.frames import Frame, value_at
from spatial_stock.hypothesis.expressions.quantity import OUTPUTS, AxisValue, Number, Quantity
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.hypothesis.files.located import Text, place_of
from spatial_stock.management.procedures.procedure import Procedure
from spatial_stock.tables.text import quoted

ASSESSED, UNFISHED = "assessed_biomass", "unfished_spawning_biomass"
"""What a quota that sets a fishing mortality knows of the spawners in its areas."""
Known = Mapping[str, range]
"""The years for which each survey and each quota is known at some moment."""


class _Named(Quantity):
    def __init__(self, name: str, place: Place | None, yearly: bool) -> None:
        super().__init__(place, axes=["year"] * yearly)
        self.name = name

    def _bind(self, frame: Frame) -> Term:
        assert frame.outputs is not None
        return frame.outputs(self.name, frame, self.place)


class RuleVocabulary:
    """What the words of a procedure stand for. `years` runs from the history to the end."""

    def __init__(self, procedure: Procedure, years: range, faults: Faults) -> None:
        self.procedure, self.years, self.faults = procedure, years, faults
        self.space = Space(tuple(years), (0,), False, (1.0,), (), (), (), (), ())
        self.used: set[str] = set()
        self._quantities: dict[str, Quantity] = {}
        for name, written in procedure.file.quantities.items():
            self._quantities[name] = self.read(written, procedure.file.place("quantities"))

    def read(self, written: Any, place: Place | None) -> Quantity:
        place = place_of(written) or place
        with self.faults.collecting():
            return parser.parse_plain(written, self, place)
        return Number(1, place)

    def named(self, name: str, place: Place | None) -> Quantity:
        file = self.procedure.file
        self.used.add(name)
        if name == "year":
            return AxisValue(name, place)
        if name in self._quantities:
            return self._quantities[name]
        if name in file.controls or name in file.surveys or name in file.quotas:
            return _Named(name, place, name not in file.controls)
        if name in file.quantities:
            raise refusal(place, f"`{name}` is defined further down. Put it first.")
        if name in (ASSESSED, UNFISHED):
            return _Named(name, place, False)
        if name in (*OUTPUTS, "biomass", "spawners"):
            raise refusal(place, f"a rule cannot see the true `{name}`. Add a survey of it.")
        choices = [*file.controls, *file.surveys, *self._quantities, *file.quotas]
        raise refusal(place, f"unknown name {quoted(name)}. {suggestion(name, choices)}")

    def table(self, name: str, mention: Text) -> Quantity:
        raise refusal(mention.place, "a procedure reads no tables. Use where() and `year`.")

    def formula(self, written: Any, place: Place | None, known: Mapping[int, Known]) -> Formula:
        """For a decision that is taken once in each of the years of `known`."""
        place = place_of(written) or place
        if function := self.procedure.functions.get(id(written)):
            return Formula(place, self.years, known, {}, function)
        quantity = self.read(written, place)
        bound = {year: quantity.bind(self._frame(year, own)) for year, own in known.items()}
        return Formula(place, self.years, known, bound, None)

    def _frame(self, now: int, known: Known) -> Frame:
        def value(name: str, frame: Frame, place: Place | None) -> Term:
            if name not in known:
                return terms.gather(Source(name, (1,)), np.zeros((1,) * frame.rank, int))
            years, own = frame.along("year", f"`{name}`", place), known[name]
            if (cell := frame.first((years < own.start) | (years >= own.stop))) is not None:
                year = value_at(years, cell)
                raise refusal(
                    place,
                    f"`{name}` begins in {own.start}, and has no value for {year}."
                    if year < own.start
                    else f"`{name}` of {year} is not yet known when this is decided in {now}. "
                    f"Use an earlier one, as in at({name}, year=year - 1).",
                )
            positions = years.clip(own.start, own.stop - 1) - self.years.start
            return terms.gather(Source(name, (len(self.years),)), positions)

        space = replace(self.space, years=tuple(range(self.years.start, now + 1)))
        return Frame(space, outputs=value).at(year=now)


@dataclass(frozen=True)
class Formula:
    place: Place | None
    years: range
    known: Mapping[int, Known]
    bound: Mapping[int, Term]
    function: Any

    @property
    def is_zero(self) -> bool:
        return bool(self.bound) and all(terms.is_filled(term, 0) for term in self.bound.values())

    def __call__(self, year: int, record: Mapping[str, np.ndarray]) -> np.ndarray:
        """`record` has each control as `[1, 1]`, and each survey and quota as `[year, run]`."""
        for name in self.bound[year].sources.difference(record) if self.bound else ():
            message = (
                f"only the rule and limits of a quota that `sets: fishing_mortality` have `{name}`."
            )
            raise refusal(self.place, message)
        if self.function is None:
            value = Evaluator(dict[Any, Any](record))(self.bound[year])[0]
        else:
            value = self._called(year, record)
        if not np.isfinite(value).all():
            raise refusal(
                self.place,
                f"this is undefined or infinite in some runs, in {year}. Look for a division by "
                "a survey or a quota that can be 0, and guard it with max().",
            )
        return value

    def _called(self, year: int, record: Mapping[str, np.ndarray]) -> np.ndarray:
        known, first = self.known[year], self.years.start
        seen: dict[str, Any] = {
            n: a[0] if n == ASSESSED else a.item() for n, a in record.items() if n not in known
        }
        for name, own in known.items():
            seen[name] = record[name][own.start - first : own.stop - first].copy()
        value, runs = self.function(seen | {"year": year}), record[next(iter(known))].shape[1]
        try:
            return np.broadcast_to(np.asarray(value, float), runs)
        except (TypeError, ValueError):
            raise refusal(self.place, "this should give a number, or one for each run.") from None
