"""What every part of a plan needs: the hypothesis, some years, and the rows of the state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Term
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.compounds import Branch, Cases
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame, Period
from spatial_stock.hypothesis.expressions.functions import ONE, ZERO, where
from spatial_stock.hypothesis.expressions.quantity import Quantity, Within
from spatial_stock.hypothesis.expressions.space import Selection
from spatial_stock.hypothesis.files.sections import Written
from spatial_stock.hypothesis.hypothesis import Hypothesis


@dataclass(frozen=True, eq=False)
class BuildContext:
    """The rows are the graph's nodes or, with `spatial` false, whole stocks without areas."""

    hypothesis: Hypothesis
    period: Period
    constraints: Constraints
    spatial: bool = True

    @cached_property
    def rows(self) -> dict[str, np.ndarray]:
        space = self.hypothesis.space
        return space.node_coordinates if self.spatial else {"stock": space.coordinates("stock")}

    @property
    def ground_axis(self) -> str:
        return "area" if self.spatial else "stock"

    @cached_property
    def grounds(self) -> Pooling:
        return Pooling(
            self.rows[self.ground_axis], len(self.hypothesis.space.labels(self.ground_axis))
        )

    @cached_property
    def stocks(self) -> Pooling:
        return Pooling(self.rows["stock"], len(self.hypothesis.space.stocks))

    @cached_property
    def by_age(self) -> Frame:
        return self.period.by_age(self.rows)

    @cached_property
    def all_ages(self) -> Frame:
        return self.period.all_ages(self.rows)

    @property
    def of_recruits(self) -> Frame:
        return self.all_ages.at(age=self.hypothesis.space.ages[0])

    def bind(self, quantity: Quantity, frame: Frame, subject: str, high: float = np.inf) -> Term:
        """A quantity for each age, whatever its lengths, that may not be negative."""
        high = np.inf if "length" in quantity.axes else high
        averaged = self.hypothesis.biology.averaged(quantity)
        return self.constraints.bind(averaged, frame, subject, high=high)

    def whole_steps(self, quantity: Quantity, frame: Frame, subject: str) -> np.ndarray:
        steps = quantity.constant(frame, subject)
        count = len(frame.space.step_lengths)
        if frame.first(~np.isin(steps, np.arange(1, count + 1))) is not None:
            raise refusal(quantity.place, f"{subject} must be a whole number from 1 to {count}.")
        return steps

    def area_shares(
        self, splits: Mapping[int, Written | Quantity | None], frame: Frame, subject: str
    ) -> Term:
        """Each node's share of its stock, for the stocks given. All is in the first state."""
        space = self.hypothesis.space
        total: Term = terms.filled(0, 3)
        for stock, written in splits.items():
            name = space.stocks[stock]
            if written is None and len(space.areas_of(stock)) > 1:
                raise refusal(
                    self.hypothesis.file.stocks[name].place(),
                    f"{name} lives in several areas, so {subject} need a `split` among them.",
                )
            split = self.hypothesis.read(written) if isinstance(written, Written) else written
            split = split or ONE
            own = frame.only(frame.coordinates["stock"] == stock)
            term = self.constraints.bind(
                by_stock({stock: in_first_state(split, frame)}), frame, "a share"
            )
            sums = terms.take(terms.pool(term, 1, self.stocks), np.array([stock]), 1)
            whole = own.rows(np.flatnonzero(self.rows["stock"] == stock)[:1], 1).without(
                "area", "state"
            )
            total += self.constraints.summing_to_one(
                term, sums, whole, f"the shares of {subject}", split.place
            )
        return total


def by_stock(quantities: Mapping[int, Quantity]) -> Quantity:
    """Each stock's own quantity, and 0 for the others."""
    branches: Sequence[Branch] = [
        Branch(Within([Selection("stock", positions=(stock,))], quantity.place), None, quantity)
        for stock, quantity in quantities.items()
    ]
    place = next((quantity.place for quantity in quantities.values()), None)
    return Cases([Branch(Within([], place), None, ZERO), *branches], place)


def in_first_state(quantity: Quantity, frame: Frame) -> Quantity:
    """An amount that is not given by state belongs to the first."""
    if "state" in quantity.axes or "state" not in frame.coordinates:
        return quantity
    return where(Within([Selection("state", positions=(0,))], quantity.place), quantity, ZERO)
