"""Quantities that run along an axis: sums, means, extremes and series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.compounds import remaining_axes
from spatial_stock.hypothesis.expressions.frames import EXACT_LENGTH, Frame
from spatial_stock.hypothesis.expressions.quantity import (
    Estimated,
    Output,
    Quantity,
    needed_cells,
)
from spatial_stock.hypothesis.expressions.sized import ignores
from spatial_stock.hypothesis.expressions.space import NODE_AXES, Selection
from spatial_stock.hypothesis.expressions.tabulated import sum_of_product


def _reduced(value: Quantity, frame: Frame, axis: str, values: np.ndarray, operation: str) -> Term:
    """`sum`, `mean`, `lowest` or `highest` over the values of an axis; absent nodes are skipped."""
    longer = frame.extended(axis, values)
    exists = longer.node_group()[1] >= 0 if axis in NODE_AXES else np.ones((1,) * longer.rank, bool)
    term = value.bind(longer.only(exists))
    neutral = {"lowest": 1e300, "highest": -1e300}.get(operation, 0.0)
    term = terms.where(exists * 1.0, term, neutral)
    if axis == "length" and operation == "sum":
        term = sum_of_product(term, frame.rank, len(values))
    else:
        term = terms.along(operation.replace("mean", "sum"), frame.rank, len(values), term)
    if operation == "mean":
        counts = np.broadcast_to(exists, (*exists.shape[:-1], len(values))).sum(-1, keepdims=True)
        term = term * (1 / np.maximum(counts, 1))
    return terms.without_last_axis(term)


class Reduce(Quantity):
    def __init__(
        self, operation: str, value: Quantity, over: Selection | str, place: Place | None
    ) -> None:
        super().__init__(place, [value])
        self.operation, self.over = operation, over
        self.axis = over if isinstance(over, str) else over.axis
        self.axes = frozenset(remaining_axes(value, {self.axis}))
        self.outputs = [part.name for part in value.walk() if isinstance(part, Output)]
        if ignores(value, self.axis):
            raise refusal(place, f"`{self.outputs[0]}` has no {self.axis} axis to go along.")

    def _bind(self, frame: Frame) -> Term:
        values = frame.space.coordinates(self.axis)
        if isinstance(self.over, Selection):
            values = values[self.over.holds(values)]
            ends = [end for span in self.over.spans for end in span if np.isfinite(end)]
            if self.axis == "year" and not set(ends) <= set(frame.space.years):
                raise refusal(self.place, "these years reach beyond the model's. Narrow them.")
        if not values.size:
            raise refusal(self.place, f"there is no {self.axis} of the model in this range.")
        if self.outputs or not (self.axis == "length" or self._only_of_its_axes(frame)):
            return _reduced(self.parts[0], frame, self.axis, values, self.operation)
        # Lengths and ages are long axes, so rows that are alike are worked out only once.
        frame, rows = _distinct(frame, self.axes, self.place)
        return terms.pick(_reduced(self.parts[0], frame, self.axis, values, self.operation), *rows)

    def _only_of_its_axes(self, frame: Frame) -> bool:
        """Whether this runs over ages, and no other coordinate bears on it.

        A sum over areas skips those in which the frame's stock does not live, and `movement`
        follows the frame's year, step and stock.
        """
        hidden = any(getattr(p, "axis", None) in NODE_AXES or "to" in p.axes for p in self.walk())
        return self.axis == "age" and not hidden and EXACT_LENGTH not in frame.coordinates


def _distinct(frame: Frame, axes: frozenset[str], place: Place | None) -> tuple[Frame, list[Any]]:
    """A frame without rows that agree on the axes, and along each dimension the way back."""
    coordinates = {axis: frame.along(axis, "this", place) for axis in sorted(axes)}
    shape = terms.joint_shape((1,) * frame.rank, *(each.shape for each in coordinates.values()))
    frame = replace(frame, coordinates=coordinates, need=needed_cells(frame, shape))
    rows = list(np.indices(shape, sparse=True))
    for at, count in enumerate(shape):
        if count > 1:
            lines = [
                np.moveaxis(each, at, 0) for each in coordinates.values() if each.shape[at] > 1
            ]
            table = np.hstack([line.reshape(count, -1) for line in lines])
            _, firsts, back = np.unique(table, axis=0, return_index=True, return_inverse=True)
            if len(firsts) < count:
                need = np.stack(
                    [
                        frame.need.compress(back.ravel() == i, at).any(at)
                        for i in range(len(firsts))
                    ],
                    at,
                )
                frame = replace(frame.rows(firsts, at), need=need)
                rows[at] = back.reshape(rows[at].shape)
    return frame.only(np.array(True)), rows


class Total(Quantity):
    """An output times a factor, summed over those of `over` that the frame lacks."""

    def __init__(self, value: Quantity, over: Sequence[str]) -> None:
        super().__init__(value.place, [value])
        self.over = [axis for axis in over if value.varies_by(axis)]
        self.axes = frozenset()

    def _bind(self, frame: Frame) -> Term:
        value, given = self.parts[0], set(frame.coordinates)
        ages = frame.find("age") if "cohort" in given else None
        if ages is not None:
            given.add("age")
            if frame.first(~(alive := np.isin(ages, frame.space.ages))) is not None:
                return self.bind(frame.only(alive)) * (alive * 1.0)
        for axis in self.over:
            if axis not in given and frame.space.labels(axis):
                value = Reduce("sum", value, axis, self.place)
        if "step" not in self.over and frame.find("step") is None and value.varies_by("step"):
            frame = frame.at(step=1)
        return value.bind(frame)


class Autoregression(Quantity):
    """A stationary series along the years or the cohorts, from its innovations."""

    def __init__(self, innovations: Quantity, correlation: Quantity, place: Place | None) -> None:
        super().__init__(place, [innovations, correlation])
        self.axis = "cohort" if "cohort" in innovations.axes else "year"
        self.axes |= {self.axis}

    def _bind(self, frame: Frame) -> Term:
        wanted = frame.along(self.axis, "this", self.place)
        series = self._series(frame)
        if (cell := frame.first((wanted < series[0]) | (wanted > series[-1]))) is not None:
            raise refusal(
                self.place,
                f"this series runs from {series[0]} to {series[-1]}, and has no value for "
                f"{frame.describe(cell, [self.axis])}. Give that one with a case or where().",
            )
        kept = {axis: frame.along(axis, "this", self.place) for axis in self.axes - {self.axis}}
        free = frame.laid_out(*[{}] * frame.rank).at(**kept)
        longer = free.only(needed_cells(frame, free.shape)).extended(self.axis, series)
        parts = [part.bind(longer) for part in self.parts]
        whole = terms.along("autoregression", frame.rank, len(series), *parts)
        cells = np.indices(whole.shape[:-1], sparse=True)
        return terms.pick(whole, *cells, (wanted - series[0]).clip(0, len(series) - 1))

    def _series(self, frame: Frame) -> np.ndarray:
        """It runs as far as the parameters in it do, and else through the whole model."""
        cells = [part.cells for part in self.parts[0].walk() if isinstance(part, Estimated)]
        own = [each.coordinates[each.by.index(self.axis)] for each in cells if self.axis in each.by]
        covered = np.concatenate(own or [frame.space.coordinates(self.axis)])
        return np.arange(covered.min(), covered.max() + 1)
