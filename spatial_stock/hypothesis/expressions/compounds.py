"""Quantities that are made of others."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Term, filled
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.frames import EXACT_LENGTH, Frame
from spatial_stock.hypothesis.expressions.quantity import Quantity, Within

_IMPLIED = {"year": {"cohort"}, "age": {"cohort"}, "step": {"elapsed"}}


class Call(Quantity):
    """An elementwise operation."""

    def __init__(self, operation: str, *parts: Quantity, place: Place | None = None) -> None:
        super().__init__(place or next((p.place for p in parts if p.place), None), parts)
        self.operation = operation

    def _bind(self, frame: Frame) -> Term:
        term = terms.apply(self.operation, *(part.bind(frame) for part in self.parts))
        if isinstance(term, Constant) and not np.isfinite(term.value).all():
            if (cell := frame.first(~np.isfinite(term.value))) is not None:
                where = frame.describe(cell, self.axes)
                raise refusal(
                    self.place,
                    f"this is undefined or infinite{where and f' for {where}'}. Look for a "
                    "division by 0, or the log or root of a number that is too small.",
                )
            return Constant(np.where(np.isfinite(term.value), term.value, 1.0))
        return term


class Between(Quantity):
    """An argument that is refused if it is a known number outside its range."""

    def __init__(self, value: Quantity, name: str, low: float, high: float) -> None:
        super().__init__(value.place, [value])
        self.name, self.low, self.high = name, low, high

    def _bind(self, frame: Frame) -> Term:
        term = self.parts[0].bind(frame)
        if isinstance(term, Constant):
            outside = (term.value < self.low) | (term.value > self.high)
            if (cell := frame.first(outside)) is not None:
                where = frame.describe(cell, self.axes)
                rule = f"must be from {self.low:g} to {self.high:g}"
                raise refusal(self.place, f"the {self.name}{where and f' for {where}'} {rule}.")
        return term


class Branch(NamedTuple):
    within: Within
    when: Quantity | None
    value: Quantity


class Cases(Quantity):
    """Each cell takes the last branch that applies to it."""

    def __init__(self, branches: Sequence[Branch], place: Place | None) -> None:
        super().__init__(place, [part for branch in branches for part in branch if part])
        self.branches = branches

    def _bind(self, frame: Frame) -> Term:
        layers = []
        for within, when, value in reversed(self.branches):
            if not frame.need.any():
                break
            mask = within.mask(frame)
            condition = filled(1, frame.rank) if when is None else when.bind(frame.only(mask))
            if isinstance(condition, Constant):
                mask, condition = mask & (condition.value != 0), filled(1, frame.rank)
            if (here := frame.only(mask)).need.any():
                layers.append((mask, condition, value.bind(here)))
            if isinstance(condition, Constant):
                frame = frame.only(~mask)
        if (cell := frame.first(np.array(True))) is not None:
            raise refusal(
                self.place,
                f"nothing here gives a value for {frame.describe(cell, self.axes) or 'all cases'}. "
                "Add one, or begin a list of cases with {value: ...} for all the rest.",
            )
        result = layers.pop()[2]
        for mask, condition, term in reversed(layers):
            result = terms.where(condition, terms.where(mask * 1.0, term, result), result)
        return result


def remaining_axes(quantity: Quantity, removed: set[str]) -> set[str]:
    """The axes that remain once some are fixed or summed over."""
    axes = set(quantity.axes)
    if "cohort" in axes and removed & {"year", "age"} and "cohort" not in removed:
        axes |= {"year", "age"}
    return axes - removed.union(*(_IMPLIED.get(axis, ()) for axis in removed))


class At(Quantity):
    """A quantity at other coordinates: for each axis a quantity, a position, or another axis."""

    def __init__(
        self, value: Quantity, settings: Mapping[str, Quantity | int | str], place: Place | None
    ) -> None:
        given = [setting for setting in settings.values() if isinstance(setting, Quantity)]
        super().__init__(place, [value, *given])
        copied = [setting for setting in settings.values() if isinstance(setting, str)]
        self.axes = frozenset(copied).union(
            remaining_axes(value, set(settings)), *(g.axes for g in given)
        )
        self.settings = settings

    def _bind(self, frame: Frame) -> Term:
        moved = {axis: self._coordinates(axis, frame) for axis in self.settings}
        if "length" in moved:
            moved |= _in_classes(np.asarray(moved["length"]), frame)
        # In at(biomass, year=cohort) the cohort only names a year.
        if any("cohort" in getattr(self.settings.get(a), "axes", ()) for a in ("year", "age")):
            frame = frame.without("cohort")
        return self.parts[0].bind(frame.at(**moved))

    def _coordinates(self, axis: str, frame: Frame) -> np.ndarray | int:
        setting = self.settings[axis]
        if isinstance(setting, int):
            return setting
        if isinstance(setting, str):
            return frame.along(setting, "this", self.place)
        values = setting.constant(frame, f"The {axis} in at()")
        if axis in ("length", "elapsed"):
            return values
        if frame.first((values != np.round(values)) | (abs(values) > 1e9)) is not None:
            raise refusal(self.place, f"the {axis} in at() should be a whole number.")
        return values.clip(-1e9, 1e9).astype(int)


def _in_classes(lengths: np.ndarray, frame: Frame) -> dict[str, np.ndarray]:
    """A formula is worked out at the very length, and all else in the class that holds it."""
    if not frame.space.lengths:
        return {}
    lower = frame.space.length_class(lengths)
    middles = np.allclose(lengths, lower + frame.space.length_width(lower) / 2, 0, 1e-9)
    return {"length": lower} if middles else {"length": lower, EXACT_LENGTH: lengths}


class During(Quantity):
    """A quantity when a share of the step has passed."""

    def __init__(self, value: Quantity, share: float) -> None:
        super().__init__(value.place, [value])
        self.share = share

    def _bind(self, frame: Frame) -> Term:
        if "elapsed" not in self.axes:
            return self.parts[0].bind(frame)
        step, space = frame.along("step", "this", self.place), frame.space
        elapsed = (space.step_starts + self.share * np.array(space.step_lengths))[step - 1]
        return self.parts[0].bind(frame.at(step=step, elapsed=elapsed))


class LengthShares(Quantity):
    """The share of a normal distribution in each length class."""

    def __init__(
        self, mean: Quantity, sd: Quantity, place: Place | None, shortest: float | None = None
    ) -> None:
        super().__init__(place, [mean, sd], axes=["length"])
        self.shortest = shortest

    def _bind(self, frame: Frame) -> Term:
        lower, space = frame.along("length", "length_at_age", self.place), frame.space
        lower = lower.clip(space.lengths[0], space.lengths[-1])
        mean, sd = (part.bind(frame) for part in self.parts)
        if isinstance(sd, Constant) and frame.first(sd.value <= 0) is not None:
            raise refusal(self.place, "the sd of length must be above 0.")
        scale = terms.apply("divide", 1.0, terms.apply("max", sd, 1e-9))

        def below(bound: np.ndarray) -> Term:
            return terms.apply("normal_cdf", (Constant(bound) - mean) * scale)

        upper = terms.where(
            (lower >= space.lengths[-1]) * 1.0, 1.0, below(lower + space.length_width(lower))
        )
        uncounted: Term = filled(0, frame.rank)
        if self.shortest is not None:
            if self.shortest > space.lengths[0]:
                raise refusal(self.place, "`shortest` cannot lie above the first length class.")
            uncounted = below(np.full((1,) * frame.rank, self.shortest))
        if lower.shape[-1] == lower.size and np.array_equal(lower.ravel(), space.lengths):
            return terms.along("increments", frame.rank - 1, lower.size, upper - uncounted)
        return upper - terms.where((lower <= space.lengths[0]) * 1.0, uncounted, below(lower))
