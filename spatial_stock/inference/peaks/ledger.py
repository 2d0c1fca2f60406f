"""Tell the ends of climbs apart, and weigh each new peak by the Laplace approximation."""

import math
from dataclasses import dataclass

import numpy as np

from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.climbing import Surface
from spatial_stock.inference.peaks.curvature import normal_at
from spatial_stock.inference.peaks.found import MATTERS, Peak

NEAR = 1.0
"""In a peak's standard deviations."""
VALLEY = 0.2
"""The dip in log density that parts two peaks."""
HOPELESS = 25.0
"""In log density. An end this far below the highest is given a mass only if it `could_matter`."""
MOST_MEASURED = 100


@dataclass(eq=False)
class Entry:
    peak: Peak
    height: float
    """On the surface that was climbed."""
    climbs: int = 0


class Ledger:
    def __init__(self, surface: Surface, microseconds: float) -> None:
        self.surface, self.entries = surface, list[Entry]()
        space = surface.space
        affordable = microseconds / (2 * space.size * space.gradient_cost)
        self._affordable = np.clip(affordable, 1 if space.stepped.size else 4, MOST_MEASURED)

    @property
    def by_mass(self) -> list[Entry]:
        return sorted(self.entries, key=lambda entry: -entry.peak.log_mass)

    @property
    def reached_heaviest(self) -> int:
        """The climbs that ended on the heaviest peak, or on one of nearly its mass."""
        most = max((entry.peak.log_mass for entry in self.entries), default=0.0)
        return sum(entry.climbs for entry in self.entries if entry.peak.log_mass > most - 2)

    def entry_at(self, point: np.ndarray) -> Entry | None:
        return next((each for each in self.entries if _distance(each, point) < NEAR), None)

    def enter(self, points: np.ndarray, heights: np.ndarray, counted: bool) -> None:
        """Give each end to the peak that it belongs to, or make it a new one."""
        affordable, stepped = self._affordable, self.surface.space.stepped.size > 0
        for at in np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]:
            point, height = points[:, at], float(heights[at])
            highest = max(self.entries, key=lambda entry: entry.height, default=None)
            own, lead = self.entry_at(point), highest.height - height if highest else 0.0
            if own is None and affordable >= 1 and lead < HOPELESS:
                if (own := self._entry_above(point, height)) is None:
                    own, affordable = self._new(point, height), affordable - 1
            elif own is None and highest and stepped and lead < HOPELESS / 2:
                # The curvature is dear, and differs little between the sides of thresholds.
                own = self._new(point, height, highest.peak.normal._replace(centre=point))
            elif own is None and affordable >= 1 and self._could_be_wide(point, height):
                own, affordable = self._new(point, height), affordable - 1
            if own is None:
                continue
            if height > own.height + VALLEY:
                own.peak, own.height = (
                    measured(self.surface, normal_at(self.surface, point)),
                    height,
                )
            own.climbs += counted

    def _could_be_wide(self, point: np.ndarray, height: float) -> bool:
        """With many parameters, a peak that is far lower can be wider by as much."""
        least = self.by_mass[0].peak.log_mass + math.log(MATTERS)
        return could_matter(self.surface.space, height, least) and not self._entry_above(
            point, height
        )

    def _new(self, point: np.ndarray, height: float, normal: Metric | None = None) -> Entry:
        peak = measured(self.surface, normal or normal_at(self.surface, point))
        self.entries.append(Entry(peak, height))
        return self.entries[-1]

    def _entry_above(self, point: np.ndarray, height: float) -> Entry | None:
        """The nearest peak that a straight line reaches without a dip."""
        for entry in sorted(self.entries, key=lambda each: _distance(each, point))[:3]:
            line = np.outer(entry.peak.normal.centre - point, np.linspace(0.03, 0.97, 16))
            heights = np.r_[height, self.surface.heights(point[:, None] + line), entry.height]
            ahead, behind = np.maximum.accumulate([heights, heights[::-1]], axis=1)
            if (heights > np.minimum(ahead, behind[::-1]) - VALLEY).all():
                return entry
        return None


def could_matter(space: Unconstrained, height: float, log_mass: float) -> bool:
    """Whether a peak of this height would have that mass if it were as wide as the prior."""
    return bool(height + np.log(math.tau**0.5 * space.shape.width).sum() > log_mass)


def _distance(entry: Entry, point: np.ndarray) -> float:
    return float(np.linalg.norm(entry.peak.normal.whiten(point[:, None])))


def measured(surface: Surface, normal: Metric, held: np.ndarray | None = None) -> Peak:
    """The peak at the normal's centre."""
    space, point = surface.space, normal.centre[:, None]
    heights, slopes = surface.slopes(point)
    height = float((Surface(space).heights(point) if surface.addition else heights)[0])
    slope = slopes[:, 0] if held is None else slopes[:, 0] * ~held
    log_volume = np.linalg.slogdet(normal.factor)[1] + space.size * math.log(2 * math.pi) / 2
    # Against a wall, it is the slope that confines the mass.
    log_volume -= math.log1p(2 * math.pi * ((normal.factor.T @ slope) ** 2).sum()) / 2
    log_density = height - float(space.log_slopes(point).sum())
    return Peak(space.values(point)[:, 0], log_density, normal, slope, height + log_volume)
