"""Fish pass along the edges of the graph, all edges at once."""

from __future__ import annotations

from dataclasses import dataclass

from spatial_stock.arrays.backend import Array
from spatial_stock.arrays.pooling import Pooling


@dataclass(frozen=True)
class Transition:
    staying: Array
    shares: Array
    """`[edge, age, draw]`."""
    origins: Pooling
    destinations: Pooling


def move(numbers: Array, transitions: tuple[Transition, ...]) -> Array:
    for transition in transitions:
        flows = transition.origins.spread(numbers) * transition.shares
        numbers = numbers * transition.staying + transition.destinations.total(flows)
    return numbers
