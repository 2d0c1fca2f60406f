"""How each quantity of a hypothesis goes on past its last year, and the words that say so."""

import math
from collections.abc import Collection
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from spatial_stock.arrays.intervals import Interval, interval
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.hypothesis.expressions.compounds import Call
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import (
    PARAMETERS,
    AxisValue,
    Estimated,
    Lookup,
    Quantity,
)
from spatial_stock.hypothesis.expressions.reductions import Autoregression, Reduce
from spatial_stock.hypothesis.expressions.series import Centred, Cumulative
from spatial_stock.hypothesis.expressions.space import Selection
from spatial_stock.hypothesis.files.sections import quantities_in
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.management.operating_model.processes import (
    TIME_AXES,
    Process,
    SerialProcess,
    estimated_in,
    time_axis,
)
from spatial_stock.tables.cells import Span

_LOOKING_AHEAD = 3
"""Years past the end that an expression such as `at(x, year=year + 1)` may reach."""


class Continuation:
    """The `future` of a frame. It keeps a record of the rules that came into play."""

    def __init__(
        self,
        hypothesis: Hypothesis,
        years: range,
        fixed: Collection[str],
        settled: Collection[str] = (),
    ) -> None:
        """The past years of the `settled` parameters are replaced too, for an equilibrium."""
        self.hypothesis, self.years, self.settled = hypothesis, years, settled
        self.fixed = fixed
        self.frame = Frame(hypothesis.space, future=self)
        self.deviations = [each.applied for each in hypothesis.deviations]
        self.processes: dict[str, Process] = {}
        """Each after those that it depends on."""
        self.notes: dict[tuple[Any, ...], str] = {}
        """By their kind, and then by what each is about."""
        self.opened: dict[str, Process] = {}
        self._as_in: int | None = None
        """A year whose cases and conditions stand for all."""

    def bind(self, quantity: Quantity, frame: Frame) -> Term | None:
        if isinstance(quantity, Estimated):
            return self._parameter(quantity, frame)
        if isinstance(quantity, Autoregression) and not isinstance(quantity, _Longer):
            self.notes["series", None] = "Each autoregression goes on from its last value."
            return _Longer(quantity, self.years[-1] + _LOOKING_AHEAD).bind(frame)
        if isinstance(quantity, Reduce) and quantity.axis == "year":
            return quantity.bind(replace(frame, future=None))
        if isinstance(quantity, Lookup):
            return self._table(quantity, frame)
        if self._as_in is not None and _is_plain_condition(quantity):
            return quantity.bind(replace(frame, future=None).at(year=self._as_in))
        if isinstance(quantity, AxisValue) and quantity.name in TIME_AXES:
            self.notes["year", None] = "Expressions that use `year` or `cohort` go on as written."
        if any(quantity is each for each in self.deviations):
            return quantity.bind(replace(frame, future=self.for_deviation(quantity)))
        if isinstance(quantity, Centred) and quantity.axis in TIME_AXES:
            return self._centred(quantity, frame)
        if isinstance(quantity, Cumulative) and quantity.axis in TIME_AXES:
            return self._cumulative(quantity, frame)
        return None

    def _centred(self, quantity: Centred, frame: Frame) -> Term:
        """Values that are drawn afresh from a prior owe nothing to the mean of the past ones."""
        value, mean = quantity.parts[0].bind(frame), quantity.mean.bind(replace(frame, future=None))
        names = {each.cells.name for each in estimated_in(quantity) if time_axis(each.cells.by)}
        own = [self.opened[name] for name in names if name in self.opened]
        if not own or any(p.rule in ("held", "resampled") or p.prior.family.improper for p in own):
            return value - mean
        if names <= set(self.settled):
            return value
        self.notes["centred", None] = "What is centred in the past is not held to that in future."
        known = frame.along(quantity.axis, "this", quantity.place) <= min(p.known[-1] for p in own)
        return value - mean * (known * 1.0)

    def _cumulative(self, quantity: Cumulative, frame: Frame) -> Term:
        """The sum goes on from what the past made of it."""
        axis, past = quantity.axis, frame.space.coordinates(quantity.axis)
        past = past[past < self.years[0]]
        coming = np.arange(past[-1] + 1, frame.along(axis, "this", quantity.place).max() + 1)
        extent = quantity.extent
        before = quantity.over(replace(frame, future=None), past[extent.holds(past)])
        return before + quantity.over(frame, coming[self.selection(extent).holds(coming)])

    def for_deviation(self, deviation: Quantity) -> Self:
        """Files often set the last few years' deviations to 0, which must not go on for ever."""
        yearly = [each.cells for each in estimated_in(deviation) if "year" in each.cells.by]
        last = max(
            (cells.coordinates[cells.by.index("year")][-1] for cells in yearly), default=None
        )
        inner = copy(self)
        inner.deviations = []
        if last is not None and last < self.hypothesis.space.years[-1]:
            inner._as_in = last
            self.notes["as in", last] = (
                f"The cases of the recruitment deviation are as in {last}, its last estimated year."
            )
        return inner

    def _parameter(self, given: Estimated, frame: Frame) -> Term | None:
        name, axis = given.cells.name, time_axis(given.cells.by)
        if axis is None or given.source.name != PARAMETERS:
            return None
        process = self.opened.get(name) or self._process(name)
        times = frame.along(axis, f"`{name}`", given.place)
        if name not in self.settled and frame.first(times > process.known[-1]) is None:
            return None
        if name not in self.opened:
            self.opened[name] = process
            process.bind_prior(Frame(frame.space), self.frame)
            self.processes[name] = process
        ends = times.clip(process.times[0] if name in self.settled else None, process.times[-1])
        return process.quantity.bind(replace(frame, coordinates={**frame.coordinates, axis: ends}))

    def _process(self, name: str) -> Process:
        hypothesis = self.hypothesis
        deviations = [each.written for each in hypothesis.deviations]
        everything = (p for w in quantities_in(hypothesis.file) for p in hypothesis.read(w).walk())
        series = (p for p in everything if isinstance(p, Autoregression | Cumulative))
        innovations = [each.parts[0] for each in series if each.axis in TIME_AXES]
        parameter = next(each for each in hypothesis.parameters if each.name == name)
        serial = parameter.distribution and parameter.distribution.family.series
        process = (SerialProcess if serial else Process)(
            parameter,
            hypothesis.prior,
            recruitment=name in {each.cells.name for each in estimated_in(*deviations)},
            in_series=name in {each.cells.name for each in estimated_in(*innovations)},
            start=self.years[0],
            end=self.years[-1] + _LOOKING_AHEAD,
            fixed=self.fixed,
        )
        if name in _only_in_fishing(hypothesis):
            process.rule = "held"
        return process

    def _table(self, lookup: Lookup, frame: Frame) -> Term | None:
        if lookup.axes.isdisjoint(TIME_AXES):
            return None
        rows = self._rows(lookup, frame, 0)
        if frame.first(rows < 0) is not None:
            return None
        return Constant(lookup.view.table.values[np.where(rows < 0, rows.max(), rows)])

    def rows(self, lookup: Lookup, frame: Frame) -> np.ndarray:
        """For edges, where a missing row means no movement: one that had ended stays ended."""
        return self._rows(lookup, frame, -1)

    def _rows(self, lookup: Lookup, frame: Frame, earliest: int) -> np.ndarray:
        """Where a table has no row, the latest before it, back to a position among the years."""
        table = lookup.view.table
        points = {axis: frame.along(axis, lookup.view.name, lookup.place) for axis in lookup.axes}
        rows = stated = np.array(table.find(points), ndmin=frame.rank)
        floors = {a: frame.space.labels(a)[earliest] for a in TIME_AXES if a in points}
        while frame.first(rows < 0) and any((points[a] > floors[a]).any() for a in floors):
            points |= {a: points[a] - (points[a] > floor) for a, floor in floors.items()}
            rows = np.where(rows < 0, table.find(points), rows)
        if floors:
            name, repeated = lookup.view.name, frame.first(rows != stated) is not None
            if repeated or ("table", name) not in self.notes:
                self.notes["table", name] = (
                    f"{name} repeats its latest row where it has none for the year."
                    if repeated
                    else f"{name} has rows of its own for these years."
                )
        return rows

    def selection(self, selection: Selection) -> Selection:
        if selection.axis not in TIME_AXES:
            return selection
        if selection.axis == "year" and self._as_in is not None:
            always = (Span(-math.inf, math.inf),)
            return replace(
                selection, spans=always if selection.holds(np.array(self._as_in)) else ()
            )
        last = self.hypothesis.space.labels(selection.axis)[-1]
        ending = [span for span in selection.spans if span.high == last]
        for span in ending:
            self.notes["range", selection.axis, span] = (
                f"What is written for the {selection.axis}s {span} goes on."
            )
        spans = (Span(s.low, math.inf) if s in ending else s for s in selection.spans)
        return replace(selection, spans=tuple(spans))


def _only_in_fishing(hypothesis: Hypothesis) -> set[str]:
    """Parameters of past fishing mortality. They keep their last values, as a table of it does."""
    file, fleets = hypothesis.file, hypothesis.file.fleets.values()

    def names(*sections: Any) -> set[str]:
        written = map(hypothesis.read, quantities_in(list(sections)))
        return {each.cells.name for each in estimated_in(*written)}

    gear = ([each.selectivity, each.retention, each.discard_mortality] for each in fleets)
    others = names(file.natural_mortality, file.stocks, *gear)
    return names(*(each.fishing_mortality for each in fleets)) - others


def _is_plain_condition(quantity: Quantity) -> bool:
    compares = isinstance(quantity, Call) and quantity.operation in ("greater", "equal")
    return compares and "year" in quantity.axes and not estimated_in(quantity)


class _Longer(Autoregression):
    def __init__(self, original: Autoregression, end: int) -> None:
        super().__init__(original.parts[0], original.parts[1], original.place)
        self.end = end

    def _series(self, frame: Frame) -> np.ndarray:
        return np.arange(super()._series(frame)[0], self.end + 1)


class FutureConstraints(Constraints):
    """The ranges that the file's quantities must keep to hold in the future too."""

    def __init__(self, bounds: Interval, future: Continuation) -> None:
        super().__init__(bounds)
        self._future = future

    def range(self, term: Term) -> Interval:
        drawn: dict[Any, Interval] = {
            each.name: each.bounds for each in self._future.opened.values()
        }
        return interval(term, {PARAMETERS: self.bounds, **drawn})
