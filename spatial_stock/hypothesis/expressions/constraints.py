"""Ranges that quantities must keep to: proved at loading where possible, else checked each draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.intervals import Interval, interval
from spatial_stock.arrays.terms import Term
from spatial_stock.faults import Fault, InputError, Place
from spatial_stock.hypothesis.expressions.frames import Frame, value_at
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS, Lookup, Quantity, needed_cells

ROUNDING = 0.01
"""Shares whose sum is this near to 1 are rescaled."""
EXACT = 1e-9


@dataclass(frozen=True, eq=False)
class Constraint:
    term: Term
    low: float
    high: float
    frame: Frame
    complaint: str
    """With `{value}` and `{where}` to be filled in."""
    places: Sequence[Place | None]
    """One for all, or one for each row of the frame's second dimension."""

    def outside(self, values: Array) -> Array:
        need = needed_cells(self.frame, self.term.shape)[..., None]
        return ((values < self.low) | (values > self.high)) & need

    def fault_at(self, evaluate: Evaluator) -> Fault | None:
        """For the first draw."""
        values = np.asarray(evaluate(self.term))[..., :1]
        return self.fault(values[..., 0], self.outside(values)[..., 0])

    def fault(self, values: np.ndarray, wrong: np.ndarray) -> Fault | None:
        if (cell := self.frame.first(wrong)) is None:
            return None
        where = self.frame.describe(cell)
        text = self.complaint.replace("{value}", f"{value_at(values, cell):.6g}")
        place = self.places[cell[1] if len(self.places) > 1 else 0]
        return Fault(place, text.replace("{where}", f" ({where})" if where else ""))


class Constraints:
    def __init__(self, bounds: Interval) -> None:
        self.bounds = bounds
        self.open: dict[tuple[str, float, float], Constraint] = {}
        self.notes: list[str] = []

    def range(self, term: Term) -> Interval:
        return interval(term, {PARAMETERS: self.bounds})

    def add(
        self,
        term: Term,
        frame: Frame,
        complaint: str,
        *places: Place | None,
        low: float = 0.0,
        high: float = np.inf,
    ) -> None:
        wanted = Constraint(term, low, high, replace(frame, outputs=None), complaint, places)
        least, most = self.range(term)
        # What is linear in a choice between constants takes both ends of its range.
        known = not term.sources or terms.is_choice(term)
        for values, wrong in (
            (least, least < low if known else least > high),
            (most, most > high if known else most < low),
        ):
            if fault := wanted.fault(values, wrong):
                raise InputError(fault)
        if frame.first((least < low) | (most > high)) is not None:
            self.open[term.key, low, high] = wanted

    def bind(self, quantity: Quantity, frame: Frame, subject: str, *, high: float = np.inf) -> Term:
        """Bind a quantity that may not be negative."""
        term = quantity.bind(frame)
        rule = "it cannot be negative" if high == np.inf else f"it must be from 0 to {high:g}"
        complaint = f"{subject} is {{value}}{{where}}; {rule}."
        try:
            self.add(term, frame, complaint, quantity.place, high=high + EXACT)
        except InputError as error:
            raise InputError(*error.faults, *_rows_outside(quantity, high + EXACT)) from None
        return term

    def summing_to_one(
        self, shares: Term, total: Term, frame: Frame, subject: str, place: Place | None
    ) -> Term:
        """The shares, rescaled if rounding keeps their total from 1."""
        complaint = f"{subject}{{where}} add to {{value}}; they must add to 1."
        limit = ROUNDING + EXACT
        self.add(total, frame, complaint, place, low=1 - limit, high=1 + limit)
        least, most = self.range(total)
        error = np.maximum(abs(least - 1), abs(most - 1))
        if frame.first(error > EXACT) is None:
            return shares
        if (cell := frame.first((error > EXACT) & (error <= limit))) is not None:
            sums = value_at(np.where(abs(least - 1) > EXACT, least, most), cell)
            self.notes.append(f"{place}: {subject} add to {sums:.6g}, and were rescaled to 1.")
        return shares / terms.apply("max", total, 0.5)


def _rows_outside(quantity: Quantity, high: float) -> Iterator[Fault]:
    """The first row of each table behind a quantity that is out of range, such as a stray -99."""
    for view in (part.view for part in quantity.walk() if isinstance(part, Lookup)):
        values = view.table.values
        for row in np.flatnonzero(view.used & ((values < 0) | (values > high)))[:1]:
            yield Fault(view.table.place(row), f"the {values[row]:g} here may be the cause.")


def broken(constraints: Sequence[Constraint], evaluate: Evaluator) -> Array:
    """`[draw]`: whether any is not met."""
    result: Array = False
    for each in constraints:
        wrong = each.outside(evaluate(each.term))
        result = result | namespace(wrong).any(wrong, tuple(range(wrong.ndim - 1)))
    return result
