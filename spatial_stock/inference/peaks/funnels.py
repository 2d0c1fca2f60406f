"""Keep climbs out of the funnel in which an sd and its deviations shrink together."""

from dataclasses import dataclass, replace

import numpy as np

from spatial_stock.inference.coordinates.hierarchy import Hierarchy
from spatial_stock.inference.coordinates.volume import Linearised, Volume
from spatial_stock.inference.density.metric import from_curvature
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.climbing import Surface, climb
from spatial_stock.inference.peaks.curvature import curvature_at, normal_at
from spatial_stock.inference.peaks.found import Peak
from spatial_stock.inference.peaks.ledger import Entry, Ledger, measured

ROUNDS = 10
RUNAWAY = 6.0
"""On the log or logit scale, beyond three of the prior's widths."""
HELD_AT = np.linspace(-1.5, 1.5, 7)
"""In the prior's widths."""


@dataclass(frozen=True, eq=False)
class WithVolume:
    """What a climb adds to the log density: the room that the deviations have."""

    space: Unconstrained
    volume: Volume

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        added, gradient = self.volume(self.space.values(points))
        return added, gradient * np.exp(self.space.log_slopes(points))


def first_ledger(
    space: Unconstrained, hierarchy: Hierarchy, starts: np.ndarray, steps: int, microseconds: float
) -> Ledger:
    """The volume is first measured with the sds held at the middle of their priors."""
    held, middle = np.isin(np.arange(space.size), hierarchy.scales), space.shape.middle[:, None]
    starts = np.where(held[:, None], middle, np.c_[middle, starts])
    ends = climb(Surface(space), starts, steps // 2, held=held)
    if not np.isfinite(ends.heights).any():
        return Ledger(Surface(space), microseconds)
    point, surface, _ = _settled(space, hierarchy, ends.points[:, ends.heights.argmax()], steps)
    ledger = Ledger(surface, microseconds)
    ledger.enter(point[:, None], surface.heights(point[:, None]), counted=True)
    return ledger


def cautious(surface: Surface) -> Surface:
    """For when climbs have not come back, and so the volume may have led them astray."""
    if not isinstance(addition := surface.addition, WithVolume):
        return surface
    return surface._replace(
        addition=replace(addition, volume=addition.volume.nearby(only_tilted=True))
    )


def settle(ledger: Ledger, hierarchy: Hierarchy, steps: int) -> None:
    """The two heaviest peaks get the volume of their own neighbourhood, and may then be one."""
    heaviest = ledger.by_mass[:2]
    for entry in [each for each in heaviest if each.peak.log_mass > heaviest[0].peak.log_mass - 5]:
        point, surface, volume = _settled(
            ledger.surface.space, hierarchy, entry.peak.normal.centre, steps
        )
        ledger.entries.remove(entry)
        if (same := ledger.entry_at(point)) is not None:
            ledger.entries.remove(same)
            entry.climbs += same.climbs
        entry.peak = measured(surface, normal_at(surface, point))._replace(volume=volume)
        ledger.entries.append(entry)
        if same in heaviest:
            return


def _settled(
    space: Unconstrained, hierarchy: Hierarchy, point: np.ndarray, steps: int
) -> tuple[np.ndarray, Surface, Volume]:
    """Measure the volume at a point and climb with it, until the point stays where it is."""
    target, transform = space.target, Transform(space.target.lower, space.target.upper)
    for _ in range(ROUNDS):
        values = space.values(point[:, None])
        stretch = space.log_slopes(point[:, None])
        stretch -= transform.log_slopes(transform.to_unconstrained(values))
        curvature = curvature_at(Surface(space), point) * np.exp(-stretch - stretch.T)
        volume = Volume.of(target, Linearised.at(target, hierarchy, values[:, 0], curvature))
        surface = Surface(space, WithVolume(space, volume.nearby()))
        factor, before = normal_at(surface, point).factor, surface.heights(point[:, None])[0]
        ends = climb(surface, point[:, None], steps // 4, factor @ factor.T)
        point = ends.points[:, 0]
        if not ends.heights[0] > before + 0.05:
            break
    return point, Surface(space, WithVolume(space, volume)), volume


def hold_runaways(ledger: Ledger, steps: int) -> np.ndarray:
    """For a funnel that is not one of normal deviations, and so has no known volume.

    What ran far towards a bound is held at each of several values, and the mass is measured there.
    If that is heavier it replaces the runaways, and the places that were held are given.
    """
    space, surface = ledger.surface.space, ledger.surface
    (middle, width, _), target = space.shape, space.target
    bounded = np.isfinite(target.lower) | np.isfinite(target.upper)

    def far(peak: Peak) -> np.ndarray:
        return bounded & (np.abs(peak.normal.centre - middle) > RUNAWAY + 3 * width)

    highest = max(ledger.entries, key=lambda entry: entry.height)
    if not (held := far(highest.peak)).any():
        return np.flatnonzero(held)
    ends = climb(surface, middle[:, None] + np.outer(held * width, HELD_AT), steps, held=held)
    found = []
    for point in ends.points.T[np.isfinite(ends.heights)]:
        curvature = curvature_at(surface, point) * np.outer(~held, ~held)
        curvature += np.diag(held / (0.3 * width) ** 2)
        found.append(measured(surface, from_curvature(point, curvature, 2 * width), held))
    best = max(found, key=lambda peak: peak.log_mass, default=highest.peak)
    sound = np.linalg.norm(highest.peak.normal.factor.T @ highest.peak.slope) < 1
    if best is highest.peak or (sound and highest.peak.log_mass > best.log_mass):
        return np.zeros(0, int)
    ledger.entries = [each for each in ledger.entries if not far(each.peak)[held].any()]
    ledger.entries.append(Entry(best, highest.height, highest.climbs + 2))
    return np.flatnonzero(held)
