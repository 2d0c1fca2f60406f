"""The deviations of a model, and the parameters that set their spread.

An sd may stand in their prior, as in `normal(0, sd)`, or multiply them, as in `sd * z`. The second
is found by trial: nothing but the priors changes if `sd` grows as `z` shrinks.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.inference.density.unconstrained import Unconstrained, prior_values
from spatial_stock.target import VarianceComponents

_SHRINK = 0.9
_POWERS = (1.0, 0.5, -0.5, -1.0)
"""The multiplier may be the parameter as an sd, a variance, a precision or a rate, or its log."""


class Multiplier(NamedTuple):
    place: int
    power: float
    logged: bool

    def __call__(self, values: Array) -> Array:
        own = values[self.place]
        return namespace(values).exp(self.power * own) if self.logged else own**self.power

    def shrinking(self, value: np.ndarray) -> np.ndarray:
        """The parameter's value that makes the multiplier a little smaller."""
        change = np.log(_SHRINK) / self.power
        return value + change if self.logged else value * np.exp(change)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    components: VarianceComponents
    multipliers: tuple[Multiplier | None, ...]
    """For each block."""

    @property
    def scales(self) -> np.ndarray:
        places = [each.place for each in self.multipliers if each is not None]
        return np.union1d(self.components.scales, places).astype(int)


def hierarchy_of(space: Unconstrained) -> Hierarchy | None:
    """None unless the spread of some deviations is estimated."""
    if (components := space.target.variance_components) is None:
        return None
    multipliers = tuple(_multiplier(space, at) for at in range(len(components.blocks)))
    hierarchy = Hierarchy(components, multipliers)
    return hierarchy if hierarchy.scales.size else None


def _multiplier(space: Unconstrained, number: int) -> Multiplier | None:
    target, components = space.target, space.target.variance_components
    assert components is not None
    block = components.blocks[number]
    latent = np.concatenate([each.cells for each in components.blocks])
    free = np.isinf(target.lower[block.cells]) & np.isinf(target.upper[block.cells])
    trials = [
        Multiplier(place, power, logged)
        for place in np.setdiff1d(np.arange(space.size), latent).tolist()
        for power in _POWERS
        for logged in (False, True)
    ]
    if not (block.linear and free.all() and trials):
        return None
    scores = np.random.default_rng(0).uniform(0.1, 0.3, (space.size, 1)).repeat(2, axis=1)
    scores[block.cells] *= np.random.default_rng(1).uniform(-1, 1, (block.cells.size, 2))
    values = np.repeat(prior_values(target, scores)[..., None], 1 + len(trials), axis=2)
    values[block.cells, :, 1:] /= _SHRINK
    for column, trial in enumerate(trials, 1):
        values[trial.place, :, column] = trial.shrinking(values[trial.place, :, column])
    values = values.reshape(space.size, -1)
    with np.errstate(all="ignore"):
        points = space.points(values)
        found = space.log_density(points) - space.log_slopes(points).sum(0)
        found += (components.block_deviates(number, values, target.data) ** 2).sum(0) / 2
        one, other = found.reshape(2, -1)
        gaps = np.abs(one - other - (one - other)[0])[1:]
    alike = np.flatnonzero(gaps < 1e-11 * np.abs(one[0]) + 1e-9)
    return trials[alike[0]] if alike.size == 1 else None
