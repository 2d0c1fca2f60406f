"""Quantities that hold no others: numbers, axes, tables, parameters and the model's outputs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spatial_stock.arrays.terms import Constant, Source, Term, filled, gather, joint_shape
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.frames import EXACT_LENGTH, Frame
from spatial_stock.hypothesis.expressions.library import TableView
from spatial_stock.hypothesis.expressions.space import NODE_AXES, Selection

PARAMETERS = "parameters"
"""The name of the source that holds every estimated value."""
OUTPUTS = {
    "numbers": ("year", "step", "age", *NODE_AXES),
    "catch": ("year", "step", "age", "fleet", *NODE_AXES),
    "mean_numbers": ("year", "step", "age", *NODE_AXES),
    "start_catch": ("step", "age", "fleet", *NODE_AXES),
    "recruits": ("year", *NODE_AXES),
    "spawning_biomass": ("year", *NODE_AXES),
    "spawners_per_recruit": ("stock",),
    "fishing_mortality": ("year", "age", *NODE_AXES),
}
"""What the model makes, with the axes of each. A catch here is all the fish that a fleet kills."""
MOST_PARTS = 50_000
MOST_DEPTH = 120


class Quantity:
    """A checked expression. Bound to a frame, it becomes a term."""

    def __init__(
        self, place: Place | None, parts: Sequence[Quantity] = (), axes: Sequence[str] = ()
    ) -> None:
        self.place, self.parts = place, tuple(parts)
        self.axes: frozenset[str] = frozenset(axes).union(*(part.axes for part in parts))
        self.size: int = 1 + sum(part.size for part in parts)
        self.depth: int = 1 + max((part.depth for part in parts), default=0)
        if self.size > MOST_PARTS or self.depth > MOST_DEPTH:
            raise refusal(
                place,
                f"with its names written out, this has more than {MOST_PARTS:,} parts or is "
                f"nested more than {MOST_DEPTH} deep, which are the limits. Use a table.",
            )

    def varies_by(self, axis: str) -> bool:
        through = {"year": "cohort", "age": "cohort", "step": "elapsed"}.get(axis)
        return axis in self.axes or through in self.axes

    def walk(self) -> Iterator[Quantity]:
        """Each part once, however often a name repeats it."""
        seen, waiting = set[Quantity](), [self]
        while waiting:
            if (part := waiting.pop()) not in seen:
                seen.add(part)
                yield part
                waiting += reversed(part.parts)

    def bind(self, frame: Frame) -> Term:
        """Cells that are not needed hold some finite number."""
        if not frame.need.any():
            return filled(0, frame.rank)
        if (term := frame.bound.get(self)) is None:
            term = (frame.future and frame.future.bind(self, frame)) or self._bind(frame)
            frame.bound[self] = term
        return term

    def _bind(self, frame: Frame) -> Term:
        raise NotImplementedError

    def constant(self, frame: Frame, subject: str) -> np.ndarray:
        """The values of a quantity that has to be known before any parameter is."""
        term = self.bind(frame)
        if not isinstance(term, Constant):
            raise refusal(self.place, f"{subject} cannot depend on anything that is estimated.")
        return term.value


class Number(Quantity):
    def __init__(self, value: float, place: Place | None = None) -> None:
        super().__init__(place)
        if not math.isfinite(value):
            raise refusal(place, "this number is too large.")
        self.value = float(value)

    def _bind(self, frame: Frame) -> Term:
        return filled(self.value, frame.rank)


class AxisValue(Quantity):
    """A numbered axis. `length` is the middle of the class."""

    def __init__(self, name: str, place: Place | None) -> None:
        super().__init__(place, axes=[name])
        self.name = name

    def _bind(self, frame: Frame) -> Term:
        values = frame.along(self.name, "this", self.place)
        if self.name == "length":
            middles = values + frame.space.length_width(values) / 2
            values = frame.coordinates.get(EXACT_LENGTH, middles)
        return Constant(values)


class InEquilibrium(Quantity):
    def _bind(self, frame: Frame) -> Term:
        return filled(frame.zeroed is not None, frame.rank)


class Within(Quantity):
    """1 in all of some selections, and 0 elsewhere."""

    def __init__(self, selections: Sequence[Selection], place: Place | None) -> None:
        super().__init__(place, axes=[selection.axis for selection in selections])
        self.selections = selections

    def mask(self, frame: Frame) -> np.ndarray:
        mask = np.ones((1,) * frame.rank, bool)
        for written in self.selections:
            selection = frame.future.selection(written) if frame.future else written
            mask = mask & selection.holds(frame.along(selection.axis, "this", self.place))
        return mask

    def _bind(self, frame: Frame) -> Term:
        return Constant(self.mask(frame))


class Lookup(Quantity):
    def __init__(self, view: TableView, place: Place | None) -> None:
        super().__init__(place, axes=list(view.table.keys))
        self.view = view

    def rows(self, frame: Frame) -> np.ndarray:
        """The row that covers each cell, or -1."""
        if frame.future is not None:
            return frame.future.rows(self, frame)
        points = {axis: frame.along(axis, self.view.name, self.place) for axis in self.axes}
        joint_shape(*(each.shape for each in points.values()))
        return np.array(self.view.table.find(points), ndmin=frame.rank)

    def _bind(self, frame: Frame) -> Term:
        rows, table = self.rows(frame), self.view.table
        wanted = needed_cells(frame, rows.shape)
        if (cell := frame.first(rows < 0)) is not None:
            others = int((wanted & (rows < 0)).sum()) - 1
            raise refusal(
                self.place,
                f"{table.name} has no row for {frame.describe(cell, self.axes)}"
                + (f", nor for {others:,} more cell{'s' * (others > 1)}" if others else "")
                + ". The model needs a value there: add the rows, with 0 if you mean none.",
            )
        self.view.used[rows[wanted]] = True
        return Constant(table.values[np.where(rows < 0, rows.max(), rows)])


def needed_cells(frame: Frame, shape: tuple[int, ...]) -> np.ndarray:
    """Which entries of an array of this shape stand for any needed cell."""
    flat = tuple(i for i, length in enumerate(shape) if length == 1)
    return np.broadcast_to(frame.need.any(flat, keepdims=True), shape)


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a parameter or a derived quantity."""

    name: str
    by: tuple[str, ...]
    labels: tuple[tuple[int | float | str, ...], ...]
    coordinates: tuple[np.ndarray, ...]
    """For each axis, every coordinate that is covered, in rising order."""
    positions: tuple[np.ndarray, ...]
    """The label of each of those coordinates. The years of a block share one."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def frame(self, base: Frame) -> Frame:
        """One cell for each value; a block goes by its first year."""
        firsts = [np.unique(positions, return_index=True)[1] for positions in self.positions]
        lines = zip(self.by, self.coordinates, firsts, strict=True)
        return base.laid_out(*([{axis: values[first]} for axis, values, first in lines] or [{}]))


class Estimated(Quantity):
    def __init__(self, cells: Cells, offset: int, source: Source, place: Place | None) -> None:
        super().__init__(place, axes=cells.by)
        self.cells, self.offset, self.source = cells, offset, source

    def _bind(self, frame: Frame) -> Term:
        cells = self.cells
        if cells.name in (frame.zeroed or ()):
            return filled(0, frame.rank)
        index, absent = np.zeros((1,) * frame.rank, int), np.zeros((1,) * frame.rank, bool)
        for i, axis in enumerate(cells.by):
            wanted, known = frame.along(axis, f"`{cells.name}`", self.place), cells.coordinates[i]
            at = np.searchsorted(known, wanted).clip(max=len(known) - 1)
            joint_shape(index.shape, at.shape)
            index = index * cells.shape[i] + cells.positions[i][at]
            absent = absent | (known[at] != wanted)
        if (cell := frame.first(absent)) is not None:
            raise refusal(
                self.place,
                f"`{cells.name}` has no value for {frame.describe(cell, cells.by)}. Widen the "
                "parameter, or give those cells a value of their own with a case or where().",
            )
        wanted = needed_cells(frame, index.shape)
        return gather(self.source, self.offset + np.where(wanted, index, index[wanted][0]))


class Output(Quantity):
    """Something that the model makes, summed over the axes that the frame lacks."""

    def __init__(self, name: str, place: Place | None) -> None:
        super().__init__(place)
        self.name = name

    def _bind(self, frame: Frame) -> Term:
        if frame.outputs is None:
            raise refusal(
                self.place,
                f"`{self.name}` comes out of the model, so it cannot go in here. It can be used "
                "in observations, priors, penalties and derived quantities.",
            )
        return frame.outputs(self.name, frame, self.place)
