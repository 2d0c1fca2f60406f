"""Management units, on which advice is given: the whole population, each stock and each area."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.space import Space

TOTAL = "total"


class ManagementUnit(NamedTuple):
    label: str
    scope: str
    """`total`, `stock` or `area`."""
    position: int
    nodes: np.ndarray
    areas: np.ndarray
    """Masks of the nodes and the areas that it takes in."""

    def frame(self, base: Frame) -> Frame:
        whole = base.laid_out({})
        return whole if self.scope == TOTAL else whole.at(**{self.scope: self.position})


def units_of(space: Space, species: str | None = None) -> list[ManagementUnit]:
    """Among several species, each goes by its name, and its only stock is not listed apart."""
    nodes, prefix = space.node_coordinates, f"{species} " if species else ""
    found = [(species or TOTAL, TOTAL, 0, np.ones(len(space.nodes), bool))]
    if not species or len(space.stocks) > 1:
        for i, stock in enumerate(space.stocks):
            label = f"stock {stock}" if stock == TOTAL else stock
            found.append((prefix + label, "stock", i, nodes["stock"] == i))
    for i, area in enumerate(space.areas if len(space.areas) > 1 else ()):
        if (nodes["area"] == i).any():
            found.append((f"{prefix}area {area}", "area", i, nodes["area"] == i))
    areas = space.coordinates("area")
    return [ManagementUnit(*each, np.isin(areas, nodes["area"][each[-1]])) for each in found]


def shared_rows(rivals: Sequence[list[ManagementUnit]]) -> list[list[int]]:
    """For each hypothesis, the positions of the units that mean the same under all of them."""
    keys = [[(u.label, u.scope == TOTAL or tuple(u.areas)) for u in units] for units in rivals]
    shared = [key for key in keys[0] if all(key in own for own in keys)]
    return [[own.index(key) for key in shared] for own in keys]


def masks_of(units: list[ManagementUnit]) -> np.ndarray:
    """`[unit, node]`."""
    return np.array([unit.nodes for unit in units])


def added(units: list[ManagementUnit], by_node: np.ndarray) -> np.ndarray:
    """`[node, ...]` to `[unit, ...]`."""
    return np.stack([by_node[unit.nodes].sum(0) for unit in units])
