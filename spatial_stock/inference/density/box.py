"""The region within the bounds in which every threshold's side is held: there, nothing jumps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spatial_stock.target import Target

HAIR = 1e-9
"""How far a box stays from a bound or a threshold, as a share of the parameter's scale."""


class Box(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray

    @property
    def width(self) -> np.ndarray:
        return self.upper - self.lower

    def inside(self, point: np.ndarray, margin: np.ndarray | float = 0.0) -> np.ndarray:
        """The nearest point that is at least `margin` from every wall."""
        return np.clip(point, self.lower + margin, self.upper - margin)


def edges_of(target: Target) -> list[np.ndarray]:
    """For each parameter: its lower bound, the thresholds between the bounds, its upper bound."""
    edges = []
    for index, (lower, upper) in enumerate(zip(target.lower, target.upper, strict=True)):
        within = {value for at, value in target.thresholds if at == index and lower < value < upper}
        edges.append(np.array([lower, *sorted(within), upper], float))
    return edges


def sides_of(edges: list[np.ndarray], point: np.ndarray) -> np.ndarray:
    """For each parameter, the number of its thresholds that the point is above."""
    return np.array([(each[1:-1] < at).sum() for each, at in zip(edges, point, strict=True)], int)


def box_of(edges: list[np.ndarray], sides: np.ndarray, scale: np.ndarray) -> Box:
    walls = np.array([each[side : side + 2] for each, side in zip(edges, sides, strict=True)])
    lower, upper = walls.reshape(-1, 2).T
    size = np.where(np.isfinite(walls), np.abs(walls), 0.0).reshape(-1, 2).max(axis=1)
    hair = np.minimum(np.maximum(HAIR * scale, 1e-14 * size), (upper - lower) / 4)
    return Box(lower + hair, upper - hair)
