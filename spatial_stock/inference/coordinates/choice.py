"""Choose the coordinates in which chains and particles move."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.backend import Array
from spatial_stock.inference.coordinates.hierarchy import Hierarchy
from spatial_stock.inference.coordinates.scaling import Scaling, scaling_of, switches_of
from spatial_stock.inference.coordinates.volume import Linearised
from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.density.unconstrained import PriorShape, Unconstrained
from spatial_stock.target import LatentBlock, Recentring, Target, VarianceComponents

BLOCK = 256
WORTH_SCALING = 0.3
"""The variance of the log precisions of a block, summed over its directions."""
FUNNEL = 0.5
"""Their mean variance at which scaling a block matters more than recentring it."""
SCALED_WIDTH = 3.0


class Coordinates(NamedTuple):
    target: Target
    """In these coordinates. It has the same names and the same evidence."""
    shape: PriorShape
    changes: tuple[tuple[Recentring | Scaling, Any], ...] = ()
    """Each with its data, from the original target onwards."""

    def forward(self, values: np.ndarray) -> np.ndarray:
        """`values[parameter, ...]` of the original target, in these coordinates."""
        for change, data in self.changes:
            values = _in_blocks(change.forward, values, data)
        return values

    def back(self, values: np.ndarray) -> np.ndarray:
        for change, data in reversed(self.changes):
            values = _in_blocks(change.back, values, data)
        return values

    def space(self, exact: bool, stretched: bool = True) -> Unconstrained:
        shape = self.shape if stretched else self.shape._replace(heavy=np.zeros(0, int))
        return Unconstrained(self.target, shape, exact)

    def moved(self, normal: Metric, old: Unconstrained, new: Unconstrained) -> Metric:
        """A normal approximation in a space of the original target, in one of this target.

        The coordinates can jump at a threshold, so no difference is taken across one.
        """
        steps = 1e-4 * np.hstack([np.zeros((old.size, 1)), normal.factor])
        (low, high), room = old.walls(normal.centre[:, None]), np.abs(steps).max(1, keepdims=True)
        centre = np.clip(normal.centre[:, None], low + room, high - room)
        points = new.points(self.forward(old.values(centre + steps)))
        factor = (points[:, 1:] - points[:, :1]) / 1e-4
        if not (np.isfinite(factor).all() and np.isfinite(np.linalg.slogdet(factor)[1])):
            factor = normal.factor
        return Metric(points[:, 0], factor, np.linalg.inv(factor))


def _in_blocks(function: Any, values: np.ndarray, data: Any) -> np.ndarray:
    flat = values.reshape(len(values), -1)
    blocks = np.split(flat, range(BLOCK, flat.shape[1], BLOCK), axis=1)
    with np.errstate(all="ignore"):
        return np.hstack([function(block, data) for block in blocks]).reshape(values.shape)


def coordinates_for(
    space: Unconstrained, normal: Metric, hierarchy: Hierarchy | None, recentre: bool
) -> Coordinates:
    """`normal` approximates the main peak, with the sds at the peak of their own posterior."""
    plain = Coordinates(space.target, space.shape)
    scores = np.random.default_rng(0).standard_normal((space.size, 32))
    probes = space.values(normal.colour(scores))
    recentred = _recentred(plain, probes[:, :4]) if recentre else plain
    if hierarchy is None:
        return recentred
    components, about = hierarchy.components, _linearised(plain, hierarchy, normal, space)
    variances = _variances(space.target, about, probes)
    moved = (recentred.forward(probes[:, :1]) != probes[:, :1])[:, 0]
    fixed = moved | np.isin(np.arange(space.size), space.stepped)
    if any(
        moved[block.cells].any() and variance > FUNNEL * block.cells.size
        for block, variance in zip(components.blocks, variances, strict=True)
    ):
        recentred, fixed = plain, fixed & ~moved
    # Deviations that must make up for a switch are worth scaling however sure their spread is.
    least = 0.0 if switches_of(space.target, components).size else WORTH_SCALING
    numbers = [
        number
        for number, block in enumerate(components.blocks)
        if variances[number] > least and not fixed[block.cells].any()
    ]
    if not numbers:
        return recentred
    if recentred is not plain and (change := space.target.recentring):
        hierarchy = replace(hierarchy, components=_RecentredComponents(components, change))
        about = _linearised(recentred, hierarchy, normal, space)
    return _scaled(recentred, about, numbers)


def _linearised(
    coordinates: Coordinates, hierarchy: Hierarchy, normal: Metric, space: Unconstrained
) -> Linearised:
    new = coordinates.space(space.exact, stretched=False)
    centre, _, inverse = coordinates.moved(normal, space, new)
    return Linearised.at(
        new.target, hierarchy, new.values(centre[:, None])[:, 0], inverse.T @ inverse
    )


def _variances(target: Target, about: Linearised, probes: np.ndarray) -> list[float]:
    """For each block, how much its spread varies over the posterior."""
    found = []
    for number in range(len(about.hierarchy.multipliers)):
        scaling, (data, (arrays,)) = scaling_of(target, about, [number])
        with np.errstate(all="ignore"):
            precisions = scaling.conditional(scaling.blocks[0], arrays, probes, data)[1]
            found.append(float(np.nan_to_num(np.log(precisions).var(1).sum())))
    return found


def _scaled(inner: Coordinates, about: Linearised, numbers: list[int]) -> Coordinates:
    target = inner.target
    scaling, data = scaling_of(target, about, numbers)
    cells = np.concatenate([scaling.components.blocks[number].cells for number in numbers])
    chosen = np.isin(np.arange(about.point.size), cells)
    centre = Transform(target.lower, target.upper).to_natural(about.point[:, None])
    scaled = replace(
        target,
        log_density=scaling,
        data=data,
        cost=target.cost * (1 + scaling.blocks[-1].jumps),
        lower=np.where(chosen, -np.inf, target.lower),
        upper=np.where(chosen, np.inf, target.upper),
        start=scaling.forward(centre, data)[:, 0],
        scale=np.where(chosen, 1.0, target.scale),
        prior_quantiles=None,
        variance_components=None,
        recentring=None,
    )
    middle, width, heavy = inner.shape
    shape = PriorShape(
        middle * ~chosen, np.where(chosen, SCALED_WIDTH, width), heavy[~chosen[heavy]]
    )
    return Coordinates(scaled, shape, (*inner.changes, (scaling, data)))


def _recentred(plain: Coordinates, probes: np.ndarray) -> Coordinates:
    """The target's own smoother coordinates, if they give its own density at the probes."""
    target = plain.target
    if (change := target.recentring) is None:
        return plain
    moved = change.forward(probes, target.data)
    other = replace(
        target,
        log_density=change,
        start=moved[:, 0],
        recentring=None,
        prior_quantiles=None,
    )
    own = uncompiled(target, probes)
    usable = np.isfinite(moved).all() and np.isfinite(own).any()
    if usable and np.allclose(uncompiled(other, moved), own, rtol=1e-8, equal_nan=True):
        return Coordinates(other, plain.shape, ((change, target.data),))
    return plain


@dataclass(frozen=True, eq=False)
class _RecentredComponents:
    """For the blocks that the recentring leaves alone."""

    original: VarianceComponents
    change: Recentring

    @property
    def blocks(self) -> tuple[LatentBlock, ...]:
        return self.original.blocks

    @property
    def scales(self) -> np.ndarray:
        return self.original.scales

    def log_sds(self, values: Array, data: Any) -> Array:
        return self.original.log_sds(values, data)

    def deviates(self, values: Array, data: Any) -> Array:
        return self.original.deviates(self.change.back(values, data), data)

    def block_deviates(self, block: int, values: Array, data: Any) -> Array:
        return self.original.block_deviates(block, values, data)
