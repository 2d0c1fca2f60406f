"""How the spread of deviations and states changes with the sds that are estimated.

The joint density of a hierarchy grows without limit as an sd falls to 0, while the room that its
deviations have shrinks just as fast. About one point, the precision of the deviations is diagonal
in some basis, and each of its entries is a sum over the rows of the density, as `weight / sd**2`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.linalg import eigh

from spatial_stock.arrays.backend import Array
from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.sharing import shared
from spatial_stock.inference.coordinates.hierarchy import Hierarchy
from spatial_stock.inference.density.box import edges_of, sides_of
from spatial_stock.inference.density.compiled import GRADIENT_BATCH, padded_batches, with_gradients
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.mode.newton import positive_curvature
from spatial_stock.target import Target

LEAST_PRECISION = 1e-6
_COLUMNS = 256
_STEP = 1e-3
_TIE_BREAK = 0.01


class Linearised(NamedTuple):
    """A hierarchy about one point, on the log or logit scale where there are bounds."""

    hierarchy: Hierarchy
    values: np.ndarray
    point: np.ndarray
    curvature: np.ndarray
    deviates: np.ndarray
    slopes: np.ndarray
    """Of the deviates, `[row, parameter]`."""
    log_sds: np.ndarray

    @classmethod
    def at(
        cls, target: Target, hierarchy: Hierarchy, values: np.ndarray, curvature: np.ndarray
    ) -> Linearised:
        components, transform = hierarchy.components, Transform(target.lower, target.upper)
        point = transform.to_unconstrained(values[:, None])
        steps = 1e-4 / np.sqrt(np.maximum(np.abs(np.diag(curvature)), 1e-4))
        ahead, edges = transform.to_natural(point + steps[:, None])[:, 0], edges_of(target)
        steps[sides_of(edges, ahead) != sides_of(edges, values)] *= -1
        probes = transform.to_natural(np.hstack([point, point + np.diag(steps)]))
        parts = np.array_split(probes, -(-probes.shape[1] // _COLUMNS), axis=1)
        found = np.hstack([components.deviates(part, target.data) for part in parts])
        found = np.where(np.isfinite(found), found, 0.0)
        log_sds = components.log_sds(probes[:, :1], target.data)[:, 0]
        slopes = (found[:, 1:] - found[:, :1]) / steps
        return cls(hierarchy, values, point[:, 0], curvature, found[:, 0], slopes, log_sds)

    def basis(self, cells: np.ndarray, rows: np.ndarray, apart: bool = False) -> np.ndarray:
        """Columns in which the cells' precision is the identity, and that of `rows` diagonal.

        Rows of equal precision may share columns, unless they are to be kept `apart`.
        """
        own, whole = self.slopes[np.ix_(rows, cells)], self.curvature[np.ix_(cells, cells)]
        own = own * np.linspace(1, 1 + _TIE_BREAK * apart, rows.size)[:, None]
        widths = np.abs(np.diag(whole)).clip(1e-12) ** -0.5
        whole = positive_curvature(-whole, widths, LEAST_PRECISION) * np.outer(widths, widths)
        return widths[:, None] * eigh((own * widths).T @ (own * widths), whole)[1]


@dataclass(frozen=True, eq=False)
class Volume:
    """The log volume of the deviations' posterior given the sds, less that at one point.

    Added to the joint log density, it gives a function whose peak is that of the Laplace
    approximation to the sds' own posterior, if the point is near that peak.
    """

    hierarchy: Hierarchy
    data: Any
    transform: Transform
    """Of the scales."""
    arrays: dict[str, np.ndarray]

    @classmethod
    def of(cls, target: Target, about: Linearised) -> Volume:
        hierarchy, scales = about.hierarchy, about.hierarchy.scales
        blocks = hierarchy.components.blocks
        cells = np.concatenate([*(block.cells for block in blocks), np.array(target.random, int)])
        cells, rows = np.unique(cells), np.concatenate([block.rows for block in blocks])
        basis = np.zeros((about.point.size, cells.size))
        basis[cells] = about.basis(cells, rows)
        weights = (about.slopes @ basis).T ** 2
        rest = np.maximum(1 - weights.sum(1, keepdims=True), LEAST_PRECISION)
        total = rest + weights.sum(1, keepdims=True)
        weights, of_priors = weights / total, np.arange(weights.shape[1]) < rows.size
        changes = _changes(target, about)
        # Rows whose sds change alike are pooled.
        _, first, pool = np.unique(changes.round(9), axis=0, return_index=True, return_inverse=True)
        pools = pool.reshape(-1, 1) == np.arange(first.size)
        pairs = zip(blocks, hierarchy.multipliers, strict=True)
        multiplied = [weights[:, block.rows].sum(1) * bool(each) for block, each in pairs]
        arrays = {
            "values": about.values[:, None],
            "rows": first,
            "log_sds": about.log_sds[first, None],
            "of_priors": (weights * of_priors) @ pools,
            "of_observations": (weights * ~of_priors) @ pools,
            "rest": rest / total,
            "multiplied": np.transpose(multiplied / (weights @ of_priors + 1e-300)),
        }
        transform = Transform(target.lower[scales], target.upper[scales])
        arrays["tilt"] = _tilt(target, about, basis / np.sqrt(total.T), changes)[:, None]
        return cls(hierarchy, target.data, transform, arrays | {"wall": np.array(0.0)})

    def nearby(self, only_tilted: bool = False) -> Volume:
        """With a penalty on going so far that the approximation fails, as a tilt does first."""
        chosen = np.abs(self.arrays["tilt"]) > 0.1 if only_tilted else np.array(True)
        return replace(self, arrays=self.arrays | {"wall": chosen * len(self.arrays["rest"]) / 40})

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For `values[parameter, draw]`, with its gradient."""
        function, count = _compiled(self.hierarchy), values.shape[1]
        arrays = {name: each for name, each in self.arrays.items() if name != "wall"}
        parts = [
            function(part, arrays, self.data) for part in padded_batches(values, GRADIENT_BATCH)
        ]
        volume, gradient = (
            np.concatenate(each, -1)[..., :count] for each in zip(*parts, strict=True)
        )
        scales, transform, tilt = self.hierarchy.scales, self.transform, self.arrays["tilt"]
        with np.errstate(all="ignore"):
            points = transform.to_unconstrained(values[scales])
            shifts = points - transform.to_unconstrained(self.arrays["values"][scales])
            volume += (tilt * np.tanh(shifts) - self.arrays["wall"] * shifts**4).sum(0)
            slopes = tilt / np.cosh(shifts) ** 2 - 4 * self.arrays["wall"] * shifts**3
            gradient[scales] += slopes * np.exp(-transform.log_slopes(points))
        return volume, gradient


@lru_cache(maxsize=16)
@shared
def _compiled(hierarchy: Hierarchy) -> Callable[..., tuple[Array, Array]]:
    xp = jax.numpy

    def volume(values: Array, arrays: dict[str, Array], data: Any) -> Array:
        log_sds = hierarchy.components.log_sds(values, data)[arrays["rows"]]
        factors, gain = xp.exp(2 * (arrays["log_sds"] - log_sds)), 1.0
        # A multiplier scales all that the data say of its block.
        for number, each in enumerate(hierarchy.multipliers):
            if each is not None:
                change = (each(values) / each(arrays["values"])) ** 2 - 1
                gain += arrays["multiplied"][:, number, None] * change
        of_data = arrays["rest"] + arrays["of_observations"] @ factors
        return -xp.log(arrays["of_priors"] @ factors + gain * of_data).sum(0) / 2

    return compiled(with_gradients(volume))


def _changes(target: Target, about: Linearised) -> np.ndarray:
    """Of each row's log sd: for a small step in each scale, and then for a large one in all."""
    scales = about.hierarchy.scales
    shifts = np.zeros((about.point.size, scales.size + 1))
    shifts[scales] = np.c_[_STEP * np.eye(scales.size), np.linspace(0.3, 0.7, scales.size)]
    values = Transform(target.lower, target.upper).to_natural(about.point[:, None] + shifts)
    with np.errstate(all="ignore"):
        log_sds = about.hierarchy.components.log_sds(values, target.data)
    return np.nan_to_num(log_sds - about.log_sds[:, None])


def _tilt(target: Target, about: Linearised, basis: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The volume's slope by each scale, beyond that of the sds: a correlation turns its rows."""
    components, scales = about.hierarchy.components, about.hierarchy.scales
    transform, tilt = Transform(target.lower, target.upper), np.zeros(scales.size)
    probes = transform.to_natural(about.point[:, None] + _STEP * np.c_[0 * about.point, basis])
    stepped = transform.to_natural(about.point[:, None] + _STEP)

    def precisions(number: int, values: np.ndarray) -> np.ndarray:
        deviates = components.block_deviates(number, values, target.data)
        return ((deviates[:, 1:] - deviates[:, :1]) ** 2).sum(1) / _STEP**2

    for number, block in enumerate(components.blocks):
        if block.linear and (own := np.flatnonzero(changes[block.rows, :-1].any(0))).size:
            before = precisions(number, probes)
            for at in own:
                moved = probes.copy()
                moved[scales[at]] = stepped[scales[at]]
                expected = before @ np.exp(-2 * changes[block.rows, at])
                tilt[at] -= (precisions(number, moved).sum() - expected) / (2 * _STEP)
    return np.nan_to_num(tilt, posinf=0.0, neginf=0.0)
