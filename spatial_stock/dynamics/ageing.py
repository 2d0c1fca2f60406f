"""Fish grow a year older."""

from __future__ import annotations

from dataclasses import dataclass

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import add_up


@dataclass(frozen=True)
class Ageing:
    """Masks over the ages of the year to come."""

    modelled: Array
    """1 up to the oldest age of that year."""
    plus_group: Array
    """1 at the age that accumulates, if one does."""
    above: Array | None = None
    """1 above the plus group. Given only if the plus group ever becomes younger."""


def grow_older(numbers: Array, ageing: Ageing) -> Array:
    xp = namespace(numbers)
    shifted = xp.concatenate([xp.zeros_like(numbers[:, :1]), numbers[:, :-1]], axis=1)
    stayed = numbers if ageing.above is None else numbers + add_up(numbers * ageing.above, 1)
    return shifted * ageing.modelled + stayed * ageing.plus_group
