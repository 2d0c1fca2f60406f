"""Fish pass along the edges of the graph, all edges at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import Pooling, take_rows

_MOST_SLOTS = 8


@dataclass(frozen=True)
class Transition:
    staying: Array
    shares: Array
    """`[edge, age, draw]`."""
    origins: Pooling
    destinations: Pooling
    active: Array | None = None
    """0 in a year whose start already includes this movement."""
    slots: int = 0
    """Above 0 if the edges are laid out by `in_slots`."""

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
        moved = numbers * transition.staying + _arrivals(numbers, transition)
        active = transition.active
        numbers = moved if active is None else namespace(moved).where(active != 0, moved, numbers)
    return numbers


def _arrivals(numbers: Array, transition: Transition) -> Array:
    origins, shares, count = transition.origins, transition.shares, len(numbers)
    if not transition.slots:
        return transition.destinations.total(origins.spread(numbers) * shares)
    flows = [
        take_rows(numbers, origins.groups[first : first + count])
        * (shares if len(shares) == 1 else shares[first : first + count])
        for first in range(0, transition.slots * count, count)
    ]
    return sum(flows[1:], flows[0])


def in_slots(plan: Transition) -> Transition:
    """Lay the edges out as every node's first incoming one, then its second, and so on.

    Movement is then one fused loop. The gaps are filled with self-edges that carry nothing,
    so a graph with hubs is left as it is.
    """
    nodes, edges = plan.destinations.count, plan.destinations
    if edges.sizes.max() > _MOST_SLOTS or edges.padding() > 2 * nodes:
        return plan
    slots, own = edges.slots.ravel(), np.tile(np.arange(nodes), len(edges.slots))
    shares = terms.take(plan.shares, slots.clip(0), 1) * ((slots >= 0)[:, None] * 1.0)
    origins = np.where(slots >= 0, plan.origins.groups[slots], own)
    return Transition(
        plan.staying, shares, Pooling(origins, nodes), Pooling(own, nodes), slots=len(edges.slots)
    )
