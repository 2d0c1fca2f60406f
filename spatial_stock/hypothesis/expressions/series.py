"""Series along an axis: running sums, and departures from a mean."""

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Estimated, Quantity
from spatial_stock.hypothesis.expressions.reductions import Reduce
from spatial_stock.hypothesis.expressions.sized import ignores
from spatial_stock.hypothesis.expressions.space import NAMED, Selection
from spatial_stock.tables.cells import Span


def shifted(term: Term, axis: int, length: int, by: int) -> Term:
    """The term so many cells earlier along an axis, and 0 where there is no such cell."""
    places = np.arange(length).reshape([-1 if i == axis else 1 for i in range(len(term.shape))])
    cells = list(np.indices(term.shape, sparse=True))
    cells[axis] = np.maximum(places - by, 0)
    return terms.where((places >= by) * 1.0, terms.pick(term, *cells), 0.0)


def running_total(term: Term, axis: int, length: int) -> Term:
    """Each pass doubles how far back a sum reaches."""
    reach = 1
    while reach < length:
        term, reach = term + shifted(term, axis, length, reach), 2 * reach
    return term


def _extent(value: Quantity, over: Selection | str) -> Selection | str:
    """With no range, a parameter runs over its own cells."""
    if not (isinstance(value, Estimated) and over in value.cells.by):
        return over
    axis, own = str(over), value.cells.coordinates[value.cells.by.index(str(over))]
    if axis in NAMED:
        return Selection(axis, positions=tuple(own.tolist()))
    runs = np.split(own, np.flatnonzero(np.diff(own) != 1) + 1)
    return Selection(axis, tuple(Span(run[0].item(), run[-1].item()) for run in runs))


class Centred(Quantity):
    """A quantity less its mean along an axis."""

    def __init__(self, value: Quantity, over: Selection | str, place: Place | None) -> None:
        super().__init__(place, [value])
        self.mean = Reduce("mean", value, _extent(value, over), place)
        self.axis = self.mean.axis
        if not (self.mean.outputs or value.varies_by(self.axis) or self.axis in value.axes):
            message = f"this is the same for every {self.axis}, so centred() would leave only 0."
            raise refusal(place, f"{message} Name an axis along which it varies.")

    def _bind(self, frame: Frame) -> Term:
        return self.parts[0].bind(frame) - self.mean.bind(frame)


class Cumulative(Quantity):
    """The sum along an axis, up to and including each cell."""

    def __init__(self, value: Quantity, over: Selection | str, place: Place | None) -> None:
        self.axis = over if isinstance(over, str) else over.axis
        super().__init__(place, [value], [self.axis])
        if self.axis in NAMED:
            raise refusal(place, f"a {self.axis} has no order to sum along. Use sum().")
        if ignores(value, self.axis):
            raise refusal(place, f"what this is made of has no {self.axis} axis to go along.")
        extent = _extent(value, over)
        whole = Selection(self.axis, (Span(-np.inf, np.inf),))
        self.extent = whole if isinstance(extent, str) else extent

    def _bind(self, frame: Frame) -> Term:
        values = frame.space.coordinates(self.axis)
        if not self.extent.holds(values).any():
            raise refusal(self.place, f"there is no {self.axis} of the model in this range.")
        return self.over(frame, values[self.extent.holds(values)])

    def over(self, frame: Frame, values: np.ndarray) -> Term:
        """The part of the sum that some values of the axis make."""
        wanted = frame.along(self.axis, "cumulative()", self.place)
        if not (values := values[values <= wanted.max()]).size:
            return terms.filled(0, frame.rank)
        longer = frame.extended(self.axis, values).only(values <= wanted[..., None])
        totals = running_total(self.parts[0].bind(longer), frame.rank, len(values))
        last = np.searchsorted(values, wanted, side="right") - 1
        found = terms.pick(totals, *np.indices(totals.shape[:-1], sparse=True), last.clip(0))
        return terms.where((last >= 0) * 1.0, found, 0.0)
