"""Fish pass along the edges of the graph, all edges at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import Pooling


@dataclass(frozen=True)
class Transition:
    staying: Array
    shares: Array
    """`[edge, age, draw]`."""
    origins: Pooling
    destinations: Pooling
    active: Array | None = None
    """0 in a year whose start already includes this movement."""

    def entries(self, age: int) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """The shares of one age, each with its two ends, from arrays `[1, row, age, 1]`."""
        nodes = np.arange(self.origins.count)
        shares = [
            np.broadcast_to(array[0, :, min(age, array.shape[2] - 1), 0], count)
            for array, count in (
                (self.staying, len(nodes)),
                (self.shares, len(self.origins.groups)),
            )
        ]
        ends = np.r_[nodes, self.origins.groups], np.r_[nodes, self.destinations.groups]
        return np.concatenate(shares), ends


def move(numbers: Array, transitions: tuple[Transition, ...]) -> Array:
    for transition in transitions:
        flows = transition.origins.spread(numbers) * transition.shares
        moved = numbers * transition.staying + transition.destinations.total(flows)
        active = transition.active
        numbers = moved if active is None else namespace(moved).where(active != 0, moved, numbers)
    return numbers
