"""The axes of a model, and the nodes of its graph."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.faults import Place, refusal, suggestion
from spatial_stock.hypothesis.files.located import as_written, place_of
from spatial_stock.tables.cells import Span, parse_span
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import fold, quoted

NUMBERED = ("year", "step", "age", "cohort", "length")
NODE_AXES = ("stock", "area", "state")
NAMED = (*NODE_AXES, "fleet", "survey", "from", "to")
_END_YEAR = re.compile(r"(first|last)_year(?:\s*([-+])\s*([0-9]{1,3})\b)?")


class Node(NamedTuple):
    stock: str
    area: str
    state: str | None = None

    def __str__(self) -> str:
        return f"{self.stock} in {self.area}" + (f" ({self.state})" if self.state else "")


@dataclass(frozen=True)
class Selection:
    """Part of an axis: spans of a numbered one, or positions along a named one."""

    axis: str
    spans: tuple[Span, ...] = ()
    positions: tuple[int, ...] = ()

    def holds(self, coordinates: np.ndarray) -> np.ndarray:
        found = np.isin(coordinates, self.positions)
        for span in self.spans:
            found |= (coordinates >= span.low) & (coordinates <= span.high)
        return found


@dataclass(frozen=True)
class Space:
    """A coordinate is the number itself on a numbered axis, and a position on a named one."""

    years: tuple[int, ...]
    ages: tuple[int, ...]
    plus_group: bool
    step_lengths: tuple[float, ...]
    areas: tuple[str, ...]
    stocks: tuple[str, ...]
    states: tuple[str, ...]
    fleets: tuple[str, ...]
    nodes: tuple[Node, ...]
    surveys: tuple[str, ...] = ()
    lengths: tuple[float, ...] = ()
    """The lower bound of each class."""
    length_widths: tuple[float, ...] = ()

    def labels(self, axis: str) -> tuple[Any, ...]:
        if axis == "step":
            return tuple(range(1, len(self.step_lengths) + 1))
        if axis == "cohort":
            return tuple(range(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1))
        return getattr(self, "areas" if axis in ("from", "to") else f"{axis}s")

    def coordinates(self, axis: str) -> np.ndarray:
        labels = self.labels(axis)
        return np.arange(len(labels)) if axis in NAMED else np.array(labels)

    def label(self, axis: str, coordinate: Any) -> Any:
        return self.labels(axis)[coordinate] if axis in NAMED else np.asarray(coordinate).item()

    def length_width(self, lengths: np.ndarray) -> np.ndarray:
        """That of the class in which each length lies."""
        return np.take(self.length_widths, self._class_of(lengths))

    def length_class(self, lengths: np.ndarray) -> np.ndarray:
        """The lower bound of each one's class. Past the ends, classes go on at the same width."""
        lower, width = np.take(self.lengths, self._class_of(lengths)), self.length_width(lengths)
        beyond = np.floor((lengths - lower) / width + 1e-6)
        return np.where(beyond == 0, lower, np.round(lower + beyond * width, 9))

    def _class_of(self, lengths: np.ndarray) -> np.ndarray:
        widths = np.array(self.length_widths)
        return (np.searchsorted(np.array(self.lengths) - 1e-6 * widths, lengths) - 1).clip(0)

    @cached_property
    def step_starts(self) -> np.ndarray:
        return np.cumsum([0.0, *self.step_lengths[:-1]])

    @cached_property
    def node_coordinates(self) -> dict[str, np.ndarray]:
        axes = NODE_AXES if self.states else NODE_AXES[:2]
        return {
            axis: np.array([self._positions[axis][fold(node[i])] for node in self.nodes])
            for i, axis in enumerate(axes)
        }

    def areas_of(self, stock: int) -> set[int]:
        nodes = self.node_coordinates
        return set(nodes["area"][nodes["stock"] == stock].tolist())

    @cached_property
    def _positions(self) -> dict[str, dict[str, int]]:
        return {axis: {fold(name): i for i, name in enumerate(self.labels(axis))} for axis in NAMED}

    def knows(self, axis: str, name: object) -> bool:
        return fold(as_written(name)) in self._positions[axis]

    def position(self, axis: str, name: object, place: Place | None) -> int:
        if not self.knows(axis, name):
            noun, text = "area" if axis in ("from", "to") else axis, as_written(name)
            raise refusal(
                place, f"unknown {noun} {quoted(text)}. {suggestion(text, self.labels(axis))}"
            )
        return self._positions[axis][fold(as_written(name))]

    def node_groups(self, axes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Group the nodes that agree on some axes.

        Gives each node's group, and an array over those axes that holds the group, or -1.
        """
        lookup = np.full([len(self.labels(axis)) for axis in axes], -1)
        flat = np.zeros(len(self.nodes), int)
        for axis in axes:
            flat = flat * len(self.labels(axis)) + self.node_coordinates[axis]
        cells, groups = np.unique(flat, return_inverse=True)
        lookup.reshape(-1)[cells] = np.arange(len(cells))
        return groups, lookup

    def select(self, axis: str, written: Any, place: Place | None) -> Selection:
        """From one label or range, several joined by `;`, or a list."""
        place = place_of(written) or place
        items = as_list(written)
        if not items or any(item is None or isinstance(item, dict | list) for item in items):
            raise refusal(place, f"this should name one {axis} or a list of them.")
        words = [word for item in items for word in as_written(item).split(";")]
        if axis in NAMED:
            return Selection(axis, positions=tuple(self.position(axis, w, place) for w in words))
        if axis == "year":
            words = [_END_YEAR.sub(self._end_year, word) for word in words]
        spans = tuple(read_span(word, place) for word in words)
        steps = len(self.step_lengths)
        for span in spans if axis == "step" else ():
            if not 1 <= span.low <= steps or steps < span.high < math.inf:
                raise refusal(place, f"there is no step {span}: they run from 1 to {steps}.")
        return Selection(axis, spans)

    def _end_year(self, match: re.Match[str]) -> str:
        end, sign, distance = match.groups("")
        return str(self.years[0 if end == "first" else -1] + int(sign + distance or 0))


def read_span(written: object, place: Place | None) -> Span:
    try:
        return parse_span(as_written(written))
    except ValueError as error:
        raise refusal(place, f"{error}.") from None
