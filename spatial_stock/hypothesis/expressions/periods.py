"""Outputs that belong to a stretch of time: a whole step, or the start's equilibrium."""

from collections.abc import Callable
from dataclasses import replace

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.hypothesis.expressions.compounds import During, remaining_axes
from spatial_stock.hypothesis.expressions.frames import Frame, Period
from spatial_stock.hypothesis.expressions.quantity import Quantity


class OverTheStep(Quantity):
    """A quantity at the middle of the frame's step or, with no step, its mean over the year."""

    def __init__(self, value: Quantity) -> None:
        super().__init__(value.place, [During(value, 0.5)])
        self.axes = frozenset(remaining_axes(value, {"step"}))

    def _bind(self, frame: Frame) -> Term:
        if (step := frame.find("step")) is not None:
            return self.parts[0].bind(frame.at(step=step))
        steps = enumerate(frame.space.step_lengths, 1)
        parts = (self.parts[0].bind(frame.at(step=step)) * length for step, length in steps)
        return sum(parts, terms.filled(0, frame.rank))


class InTheStart(Quantity):
    """A quantity as the starting equilibrium has it, whatever the frame's year."""

    def __init__(self, value: Quantity, equilibrium: Callable[[], Period]) -> None:
        super().__init__(value.place, [value])
        self.axes = frozenset(remaining_axes(value, {"year"}))
        self._equilibrium = equilibrium

    def _bind(self, frame: Frame) -> Term:
        period = self._equilibrium()
        first = replace(frame.at(year=period.years[0]), zeroed=period.base.zeroed)
        return self.parts[0].bind(first)
