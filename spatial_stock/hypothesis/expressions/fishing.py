"""Fishing mortality as a name in expressions."""

import numpy as np

from spatial_stock.arrays.terms import Term
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.compounds import At, Call
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import AxisValue, Output, Quantity
from spatial_stock.hypothesis.expressions.reductions import Reduce
from spatial_stock.hypothesis.expressions.space import Selection
from spatial_stock.tables.cells import Span


class FishingMortality(Quantity):
    """Over a year. Where there is no age, it is the mean over `ages`, or the highest of all."""

    def __init__(
        self, ages: np.ndarray | None, plus_group: Quantity | None, place: Place | None
    ) -> None:
        at_age: Quantity = Output("fishing_mortality", place)
        if plus_group is not None:
            at_age = At(at_age, {"age": Call("min", AxisValue("age", place), plus_group)}, place)
        super().__init__(place, [at_age])
        self.axes = frozenset()
        self.summary = Reduce("highest", at_age, "age", place)
        if ages is not None:
            chosen = Selection("age", tuple(Span(age, age) for age in ages.tolist()))
            self.summary = Reduce("mean", at_age, chosen, place)

    def _bind(self, frame: Frame) -> Term:
        for axis in {"fleet", "length"}.intersection(frame.coordinates):
            message = f"`fishing_mortality` is of all fleets and lengths. Leave out the {axis}."
            raise refusal(self.place, message)
        return (self.parts[0] if "age" in frame.coordinates else self.summary).bind(frame)
