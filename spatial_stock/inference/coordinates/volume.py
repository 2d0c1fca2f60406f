"""How the spread of deviations and states changes with the sds that are estimated.

The joint density of a hierarchy grows without limit as an sd falls to 0, while the room that its
deviations have shrinks just as fast. About one point, the precision of the deviations is diagonal
in some basis, and each of its entries is a sum over the rows of the density, as `weight / sd**2`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from spatial_stock.inference.coordinates.hierarchy import Hierarchy
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.mode.newton import positive_curvature
from spatial_stock.target import Target

LEAST_PRECISION = 1e-6
_COLUMNS = 256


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
        probes = transform.to_natural(np.hstack([point, point + np.diag(steps)]))
        parts = np.array_split(probes, -(-probes.shape[1] // _COLUMNS), axis=1)
        found = np.hstack([components.deviates(part, target.data) for part in parts])
        found = np.where(np.isfinite(found), found, 0.0)
        log_sds = components.log_sds(probes[:, :1], target.data)[:, 0]
        slopes = (found[:, 1:] - found[:, :1]) / steps
        return cls(hierarchy, values, point[:, 0], curvature, found[:, 0], slopes, log_sds)

    def basis(self, cells: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Columns in which the cells' precision is the identity, and that of `rows` diagonal."""
        own, whole = self.slopes[np.ix_(rows, cells)], self.curvature[np.ix_(cells, cells)]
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
    lower: np.ndarray
    upper: np.ndarray
    values: np.ndarray
    log_sds: np.ndarray
    of_priors: np.ndarray
    of_observations: np.ndarray
    """Both are the weights of their rows, `[direction, row]`."""
    rest: np.ndarray
    """The share of each direction's precision that no sd changes."""

    @classmethod
    def of(cls, target: Target, about: Linearised) -> Volume:
        blocks = about.hierarchy.components.blocks
        cells = np.concatenate([*(block.cells for block in blocks), np.array(target.random, int)])
        cells, rows = np.unique(cells), np.concatenate([block.rows for block in blocks])
        weights = (about.slopes[:, cells] @ about.basis(cells, rows)).T ** 2
        rest = np.maximum(1 - weights.sum(1, keepdims=True), LEAST_PRECISION)
        total = rest + weights.sum(1, keepdims=True)
        of_priors, of_observations = np.hsplit(weights / total, [rows.size])
        where = target.data, target.lower, target.upper, about.values[:, None], about.log_sds
        return cls(about.hierarchy, *where, of_priors, of_observations, rest / total)

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For `values[parameter, draw]`, with its gradient."""
        scales, (size, count) = self.hierarchy.scales, values.shape
        room = np.minimum(values - self.lower[:, None], self.upper[:, None] - values)[scales]
        steps = 1e-5 * np.minimum(room, np.abs(values[scales]) + 1e-3)
        probes = np.repeat(values[:, None], 1 + 2 * scales.size, axis=1)
        probes[scales, 1 + np.arange(scales.size)] += steps
        probes[scales, 1 + scales.size + np.arange(scales.size)] -= steps
        with np.errstate(all="ignore"):
            inputs = self._inputs(probes.reshape(size, -1))
            inputs = inputs.reshape(len(inputs), -1, count)
            volume, slopes = self._of(inputs[:, 0])
            ahead, behind = np.split(inputs[:, 1:], 2, axis=1)
            gradient = np.zeros_like(values)
            gradient[scales] = np.einsum("rd,rsd->sd", slopes, ahead - behind) / (2 * steps)
        return volume, gradient

    def _inputs(self, values: np.ndarray) -> np.ndarray:
        """Each row's precision, then the square of each multiplier, over those at the point."""
        log_sds = self.hierarchy.components.log_sds(values, self.data)
        gains = [
            (each(values) / each(self.values)) ** 2 for each in self.hierarchy.multipliers if each
        ]
        return np.vstack([np.exp(2 * (self.log_sds[:, None] - log_sds)), *gains])

    def _of(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The volume, and its slope by each input. A multiplier scales all that the data say."""
        priors, observed, gains = np.split(inputs, [self.of_priors.shape[1], self.log_sds.size])
        gain = 1 + self._multiplied @ (gains - 1)
        of_data = self.rest + self.of_observations @ observed
        variances = 1 / (self.of_priors @ priors + gain * of_data)
        slopes = (
            self.of_priors.T @ variances,
            self.of_observations.T @ (gain * variances),
            self._multiplied.T @ (of_data * variances),
        )
        return np.log(variances).sum(0) / 2, -np.vstack(slopes) / 2

    @cached_property
    def _multiplied(self) -> np.ndarray:
        """`[direction, multiplier]`: the share of each direction that lies in its block."""
        pairs = zip(self.hierarchy.components.blocks, self.hierarchy.multipliers, strict=True)
        parts = [self.of_priors[:, block.rows].sum(1) for block, each in pairs if each]
        shares = np.reshape(parts, (len(parts), len(self.rest))) / (self.of_priors.sum(1) + 1e-300)
        return shares.T
