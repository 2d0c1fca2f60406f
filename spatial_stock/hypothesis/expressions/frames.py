"""A frame: the cells at which a quantity is wanted."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from spatial_stock.arrays.terms import Term, joint_shape, squeezed
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.space import NODE_AXES, Selection, Space

EXACT_LENGTH = "exact length"
"""A coordinate beside `length`, which names a class, where at() asks for a point within it."""
SHARED_OUT = "shared out"
"""A coordinate that says that an expression spreads the fish over these lengths by itself."""
_SUPERSEDED = {
    "year": ("cohort",),
    "age": ("cohort",),
    "step": ("elapsed",),
    "elapsed": ("step",),
    "length": (EXACT_LENGTH, SHARED_OUT),
}
_SHOWN = ("year", "cohort", "step", "fleet", "survey", *NODE_AXES, "to", "age", "length")


class Future(Protocol):
    def bind(self, quantity: Any, frame: Frame) -> Term | None:
        """None for a quantity that goes on as it is written."""

    def rows(self, lookup: Any, frame: Frame) -> np.ndarray: ...

    def selection(self, selection: Selection) -> Selection: ...


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates by axis, and a mask of the cells that matter. All broadcast together."""

    space: Space
    coordinates: Mapping[str, np.ndarray] = field(default_factory=dict)
    need: np.ndarray = field(default_factory=lambda: np.ones((1,), bool))
    zeroed: frozenset[str] | None = None
    """In an equilibrium, the parameters that count as 0. None outside one."""
    outputs: Callable[[str, Frame, Place | None], Term] | None = None
    """Gives what the model makes, such as `numbers`, where a quantity may depend on that."""
    future: Future | None = None
    """Says how quantities go on past the model's last year."""
    bound: dict[object, Term] = field(default_factory=dict, init=False, repr=False)
    """The quantities that have been bound to this very frame, so that a name is bound once."""

    @property
    def rank(self) -> int:
        return self.need.ndim

    @property
    def shape(self) -> tuple[int, ...]:
        return joint_shape(self.need.shape, *(each.shape for each in self.coordinates.values()))

    def laid_out(self, *dimensions: Mapping[str, np.ndarray]) -> Frame:
        """A new grid, each dimension of which runs along one axis or several in step."""
        rank = len(dimensions)
        coordinates = {
            axis: np.reshape(values, [-1 if i == at else 1 for i in range(rank)])
            for at, dimension in enumerate(dimensions)
            for axis, values in dimension.items()
        }
        return replace(self, coordinates=coordinates, need=np.ones((1,) * rank, bool))

    def at(self, **settings: Any) -> Frame:
        dropped = {other for axis in settings for other in _SUPERSEDED.get(axis, ())}
        # A cohort alone leaves one of the year and the age free to be chosen.
        if not {"year", "age"} & self.coordinates.keys() and not {"year", "age"} <= settings.keys():
            dropped.discard("cohort")
        kept = {axis: values for axis, values in self.coordinates.items() if axis not in dropped}
        given = {axis: np.array(value, ndmin=self.rank) for axis, value in settings.items()}
        return replace(self, coordinates={**kept, **given})

    def without(self, *axes: str) -> Frame:
        kept = {axis: values for axis, values in self.coordinates.items() if axis not in axes}
        return replace(self, coordinates=kept)

    def only(self, mask: np.ndarray) -> Frame:
        joint_shape(self.need.shape, mask.shape)
        return replace(self, need=squeezed(self.need & mask))

    def rows(self, index: np.ndarray, dimension: int) -> Frame:
        """The part of the frame at some positions along one dimension."""

        def part(array: np.ndarray) -> np.ndarray:
            return array if array.shape[dimension] == 1 else array.take(index, dimension)

        coordinates = {axis: part(values) for axis, values in self.coordinates.items()}
        return replace(self, coordinates=coordinates, need=part(self.need))

    def extended(self, axis: str, values: np.ndarray) -> Frame:
        """With a last dimension that runs along `axis`."""
        coordinates = {name: each[..., None] for name, each in self.coordinates.items()}
        longer = replace(self, coordinates=coordinates, need=self.need[..., None])
        return longer.at(**{axis: values})

    def node_group(self) -> tuple[tuple[str, ...], np.ndarray]:
        """The node axes that the frame has, and each cell's group of nodes: -1 if it has none."""
        axes = tuple(axis for axis in NODE_AXES if axis in self.coordinates)
        lookup = self.space.node_groups(axes)[1]
        return axes, np.array(lookup[tuple(self.coordinates[a] for a in axes)], ndmin=self.rank)

    def find(self, axis: str) -> np.ndarray | None:
        """The coordinates along an axis, if they are given or follow from those that are."""
        given, space = self.coordinates, self.space
        if axis in given:
            return given[axis]
        if axis == "cohort":
            year, age = self.find("year"), self.find("age")
            return None if year is None or age is None else year - age
        if axis == "age" and {"year", "cohort"} <= given.keys():
            return given["year"] - given["cohort"]
        if axis == "year" and {"age", "cohort"} <= given.keys():
            return given["cohort"] + given["age"]
        if axis == "elapsed":
            step = self.find("step")
            return None if step is None else space.step_starts.take(step - 1, mode="clip")
        if axis == "step" and "elapsed" in given:
            return np.searchsorted(space.step_starts, given["elapsed"] + 1e-9)
        if len(space.labels(axis)) == 1:
            return np.array(space.coordinates(axis), ndmin=self.rank)
        other = {"stock": "area", "area": "stock"}.get(axis)
        return self._implied(axis, other) if other in given and other else None

    def _implied(self, axis: str, other: str) -> np.ndarray | None:
        """The one area of each stock, or the one stock of each area."""
        exists = self.space.node_groups((other, axis))[1] >= 0
        known = self.coordinates[other]
        return None if (exists.sum(1)[known] > 1).any() else exists.argmax(1)[known]

    def along(self, axis: str, subject: str, place: Place | None) -> np.ndarray:
        found = self.find(axis)
        if found is None:
            raise refusal(
                place,
                f"{subject} varies by {axis}, but is used where there is no single {axis}. "
                f"Leave that axis out, or choose a part of it with at() or sum().",
            )
        return found

    def first(self, mask: np.ndarray) -> tuple[int, ...] | None:
        """The first cell that is needed and in the mask."""
        wrong = self.need & mask
        return np.unravel_index(wrong.argmax(), wrong.shape) if wrong.any() else None

    def describe(self, cell: tuple[int, ...], axes: Any = _SHOWN) -> str:
        """Such as "year 1990, area west"."""
        words = []
        for axis in _SHOWN:
            values = self.coordinates.get(axis) if axes is _SHOWN else self.find(axis)
            if axis in axes and values is not None:
                words.append(f"{axis} {self.space.label(axis, value_at(values, cell))}")
        return ", ".join(words)


def value_at(array: np.ndarray, cell: tuple[int, ...]) -> Any:
    """The entry for a cell, of an array that broadcasts to the frame."""
    return array[tuple(min(i, length - 1) for i, length in zip(cell, array.shape, strict=True))]


@dataclass(frozen=True, eq=False)
class Period:
    """Some years, for which the dynamics lay quantities out as `[year, row, age]`."""

    base: Frame
    years: np.ndarray
    oldest: np.ndarray
    """The oldest age of each year."""

    @property
    def ages(self) -> np.ndarray:
        return np.arange(self.base.space.ages[0], self.oldest.max() + 1)

    def by_age(self, rows: Mapping[str, np.ndarray]) -> Frame:
        frame = self.base.laid_out({"year": self.years}, rows, {"age": self.ages})
        return frame.only(frame.coordinates["age"] <= self.oldest[:, None, None])

    def all_ages(self, rows: Mapping[str, np.ndarray]) -> Frame:
        return self.base.laid_out({"year": self.years}, rows, {})
