"""The peaks of a posterior, in the coordinates of the search or in those of a sampler."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.coordinates.choice import Coordinates, coordinates_for
from spatial_stock.inference.coordinates.hierarchy import Hierarchy
from spatial_stock.inference.coordinates.scaling import Scaling
from spatial_stock.inference.coordinates.volume import Volume
from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.estimate import Estimate
from spatial_stock.inference.tempering.mixture import Mixture, log_sum

MATTERS = 1e-3
"""The least share of the mass for which a peak is counted and listed."""
FEW = 16
"""Up to so many parameters, tempering from the prior is a sharp check, and a curved posterior is
followed with many components."""


class Peak(NamedTuple):
    values: np.ndarray
    log_density: float
    """Both are the original target's, on the natural scale."""
    normal: Metric
    """Its Laplace approximation, or a variational one where that is far too narrow."""
    slope: np.ndarray
    """The gradient there: 0, except against a threshold or a cliff."""
    log_mass: float
    volume: Volume | None = None
    """That of a hierarchy about this peak, if it has been measured."""


def covers(normal: Metric, other: Metric) -> bool:
    """Whether the other lies within this one's bulk, and is not so much narrower or wider that
    their draws would never meet."""
    size, distance = other.centre.size, (normal.whiten(other.centre[:, None]) ** 2).sum()
    if distance > 2 * size + 20:
        return False
    return bool(abs(np.linalg.slogdet(normal.inverse @ other.factor)[1]) < 3 * size**0.5)


class Explored(NamedTuple):
    """What tempering from the prior found."""

    values: np.ndarray
    evidence: Estimate


@dataclass(frozen=True, eq=False)
class Peaks:
    space: Unconstrained
    coordinates: Coordinates
    peaks: list[Peak]
    """The heaviest first."""
    explored: Explored | None
    hierarchy: Hierarchy | None
    runaways: np.ndarray
    """The places of parameters along which the density rises without end, into next to no mass."""
    warnings: list[str]
    _chosen: dict[bool, Coordinates] = field(default_factory=dict)

    @property
    def shares(self) -> np.ndarray:
        """Of the mass, by the Laplace approximation."""
        masses = np.array([peak.log_mass for peak in self.peaks])
        return np.exp(masses - log_sum(masses))

    @property
    def count(self) -> int:
        return int((self.shares >= MATTERS).sum())

    @property
    def has_funnel(self) -> bool:
        """Whether the spread of some deviations is so uncertain that they have to be scaled."""
        changes = self._coordinates(recentred=True).changes if self.hierarchy else ()
        return any(isinstance(change, Scaling) for change, _ in changes)

    def _coordinates(self, recentred: bool) -> Coordinates:
        if recentred not in self._chosen:
            main = self.peaks[0].normal
            self._chosen[recentred] = coordinates_for(self.space, main, self.hierarchy, recentred)
        return self._chosen[recentred]

    def points(self, values: np.ndarray) -> np.ndarray:
        """In this space, from the original target's `values[parameter, draw]`."""
        return self.space.points(self.coordinates.forward(values))

    def shares_of(self, values: np.ndarray) -> np.ndarray:
        """Of draws, that belong to each peak."""
        if len(self.peaks) == 1:
            return np.ones(1)
        mixture = Mixture.of([peak.normal for peak in self.peaks], self.shares + 1e-300)
        with np.errstate(all="ignore"):
            return np.nanmean(mixture.memberships(self.points(values)), axis=1)

    def for_sampler(self, *, gradients: bool, recentred: bool, stretched: bool) -> Peaks:
        """Those of the search, in the coordinates that suit the heaviest."""
        coordinates = self._coordinates(recentred)
        space = coordinates.space(gradients, stretched)

        def moved(peak: Peak) -> Peak:
            normal = coordinates.moved(peak.normal, self.space, space)
            slope = normal.inverse.T @ peak.normal.factor.T @ peak.slope
            return peak._replace(normal=normal, slope=slope)

        alike = not coordinates.changes and np.array_equal(
            space.shape.heavy, self.space.shape.heavy
        )
        peaks = self.peaks if alike else [moved(peak) for peak in self.peaks]
        return replace(self, space=space, coordinates=coordinates, peaks=peaks)
