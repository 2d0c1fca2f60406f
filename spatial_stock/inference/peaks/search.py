"""Climb from many draws of the prior, tell the peaks apart, and weigh each by its mass."""

from __future__ import annotations

import math

import numpy as np

from spatial_stock.inference.coordinates.choice import Coordinates
from spatial_stock.inference.coordinates.hierarchy import hierarchy_of
from spatial_stock.inference.coordinates.volume import Linearised, Volume
from spatial_stock.inference.density.metric import Metric, from_curvature
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.density.unconstrained import (
    MOST_FOR_DIFFERENCES,
    PriorShape,
    Unconstrained,
    prior_values,
)
from spatial_stock.inference.mode.search import no_density
from spatial_stock.inference.parallel.workers import one_blas_thread
from spatial_stock.inference.peaks.climbing import MEMORY, Surface, climb
from spatial_stock.inference.peaks.curvature import curvature_at
from spatial_stock.inference.peaks.exploring import explore
from spatial_stock.inference.peaks.found import Explored, Peak, Peaks
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

FEWEST_CLIMBS, MOST_CLIMBS = 32, 256
"""In a round."""
MOST_ROUNDS = 4
OFTEN = 3
"""The search ends when this many climbs have reached the heaviest peak."""
SCREENED = 16
"""Draws of the prior for each climb. Half of the climbs begin at the best of these."""
BUDGET = 1e6
"""In microseconds: a model that is cheap gets more climbs and particles, up to about this."""
NEAR = 1.0
"""In a peak's standard deviations."""
VALLEY = 0.2
"""The dip in log density that parts two peaks."""
HOPELESS = 25.0
"""An end this far below the highest, in log density, is not given a mass."""
MOST_MEASURED = 100


_FOUND_ONCE = (
    "Only one of {climbs} climbs reached the heaviest peak of the posterior, so there may be a "
    "heavier one. Try other seeds, and firmer priors where values are implausible."
)


def find_peaks(
    target: Target,
    seed: int,
    progress: StageProgress | None = None,
    *,
    starts: np.ndarray | None = None,
    effort: float = 1.0,
) -> Peaks:
    """The target's own start and any `starts[parameter, start]` can only add to what is found."""
    report = progress or (lambda stage, fraction: None)
    with one_blas_thread():
        report("compiling the model", None)
        space = Unconstrained(
            target, PriorShape.of(target), len(target.names) > MOST_FOR_DIFFERENCES
        )
        search = _Search(space, seed, BUDGET * effort)
        search.begin()
        report("searching for peaks", None)
        explored = None if space.exact else explore(space, seed, 4 * search.budget)
        given = target.start[:, None] if starts is None else np.c_[target.start, starts]
        search.climb_from(search.draws(explored), space.points(given))
        rounds = 1
        while (
            rounds < MOST_ROUNDS
            and search.reached_best < OFTEN
            and not (search.peaks and space.stepped.size)
        ):
            search.climb_from(search.draws(None))
            rounds += 1
        search.cross_thresholds()
        if not search.peaks:
            raise no_density(f"at the starting values and at {search.drawn:,} draws of the prior")
        search.settle_hierarchies()
        peaks = sorted(search.peaks, key=lambda peak: -peak.log_mass)
        lone = search.reached_best < 2 and not space.stepped.size
        warnings = [_FOUND_ONCE.format(climbs=rounds * search.count)] * lone
        plain = Coordinates(target, space.shape)
        return Peaks(space, plain, peaks, explored, search.hierarchy, warnings)


class _Search:
    def __init__(self, space: Unconstrained, seed: int, budget: float) -> None:
        self.space, self.budget, self.random = space, budget, np.random.default_rng([seed, 12])
        self.steps = 100 + 4 * min(space.size, 200)
        affordable = budget / (self.steps * (space.gradient_cost + 10))
        self.count = int(
            np.clip(affordable // FEWEST_CLIMBS * FEWEST_CLIMBS, FEWEST_CLIMBS, MOST_CLIMBS)
        )
        self.hierarchy = hierarchy_of(space)
        self.volume: Volume | None = None
        self.peaks: list[Peak] = []
        self.heights: list[float] = []
        self.reached: list[int] = []
        self.drawn = 0

    @property
    def reached_best(self) -> int:
        """The climbs that ended on the heaviest peak, or on one of nearly its mass."""
        best = max((peak.log_mass for peak in self.peaks), default=0.0)
        pairs = zip(self.peaks, self.reached, strict=True)
        return sum(count for peak, count in pairs if peak.log_mass > best - 2)

    def surface(self, volume: Volume | None) -> Surface:
        def addition(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            assert volume is not None
            more, steeper = volume(self.space.values(points))
            return more, steeper * np.exp(self.space.log_slopes(points))

        return Surface(self.space, addition if volume else None)

    def begin(self) -> None:
        """A hierarchy's volume is first measured with its sds held at their priors' middles."""
        if self.hierarchy is None:
            return
        held = np.isin(np.arange(self.space.size), self.hierarchy.scales)
        starts = self.draws(None)[:, :8]
        starts[:, 0] = self.space.points(self.space.values(self.space.shape.middle[:, None]))[:, 0]
        starts[held] = starts[held, :1]
        ends = climb(self.surface(None), starts, self.steps // 2, held=held)
        if np.isfinite(ends.heights).any():
            self.volume = self._settled(ends.points[:, ends.heights.argmax()], None, 3)[1]

    def draws(self, explored: Explored | None) -> np.ndarray:
        """Some as they come, some that are the best of many, and some of the explorer's."""
        space, half = self.space, self.count // 2
        for _ in range(MOST_ROUNDS):
            scores = self.random.standard_normal((space.size, SCREENED * self.count))
            points = space.points(prior_values(space.target, scores))
            heights, self.drawn = (
                self.surface(self.volume).heights(points),
                self.drawn + scores.shape[1],
            )
            if (runs := np.flatnonzero(np.isfinite(heights))).size:
                break
        rest = runs[half:]
        points = points[:, np.r_[runs[:half], rest[np.argsort(-heights[rest])[:half]]]]
        if explored is None:
            return points
        found = space.points(explored.values)
        return np.c_[points, found[:, self.random.integers(found.shape[1], size=half)]]

    def climb_from(self, starts: np.ndarray, given: np.ndarray | None = None) -> None:
        """Roughly at first. The curvature at the best end then speeds the rest of the way.

        The `given` starts have no say in how the others climb.
        """
        surface, rough, drawn = self.surface(self.volume), self.steps // 10, starts.shape[1]
        first, *later = (1, 1, 2, 2, 4) if self.space.size > MEMORY else (20,)
        ends = climb(surface, starts if given is None else np.c_[starts, given], first * rough)
        counted = np.arange(ends.heights.size) < drawn
        for share in later:
            going = np.isfinite(ends.heights) & ~ends.settled
            going &= [self._peak_at(point) is None for point in ends.points.T]
            if not going.any():
                break
            if self.count == FEWEST_CLIMBS and not self.space.exact:
                # Differences are dear, so the worst third gives up unless it is close behind.
                worst = min(np.quantile(ends.heights[going], 1 / 3), ends.heights.max() - HOPELESS)
                ends.heights[going & (ends.heights < worst)] = -np.inf
                going &= ends.heights >= worst
            if share == 1 or self.space.exact or self.count > FEWEST_CLIMBS:
                best = np.where(counted, ends.heights - 1e9 * ~going, -np.inf).argmax()
                factor = self._normal(surface, ends.points[:, best]).factor
            more = climb(surface, ends.points[:, going], share * rough, factor @ factor.T)
            for whole, part in zip(ends[:3], more[:3], strict=True):
                whole[..., going] = part
        for which, counts in ((counted, True), (~counted, False)):
            self._sort(ends.points[:, which], ends.heights[which], counts)

    def cross_thresholds(self) -> None:
        """From the heaviest peak, try each parameter on each other side, while that helps."""
        space, tried = self.space, None
        while self.peaks and space.stepped.size:
            best = max(self.peaks, key=lambda peak: peak.log_mass)
            if tried is not None and best.log_mass < tried.log_mass + 0.5:
                return
            tried, (centre, factor, _) = best, best.normal
            covariance, starts = factor @ factor.T, []
            low, high = (wall[:, 0] for wall in space.walls(centre[:, None]))
            for at, cuts in zip(space.stepped, space.cuts, strict=True):
                for cut in cuts[np.isfinite(cuts)]:
                    ridge = covariance[at] / covariance[at, at]
                    start = np.clip(centre + ridge * (cut - centre[at]), low, high)
                    start[at] = cut + np.sign(cut - centre[at]) * 1e-6 * space.shape.width[at]
                    starts.append(start)
            surface, steps = self.surface(self.volume), self.steps // 10
            ends = climb(surface, np.transpose(starts), steps, covariance, crossing=False)
            self._sort(ends.points, ends.heights, counted=False)

    def settle_hierarchies(self) -> None:
        """Each peak that matters gets the volume of its own neighbourhood."""
        best = max(peak.log_mass for peak in self.peaks)
        heavy = sorted(range(len(self.peaks)), key=lambda at: -self.peaks[at].log_mass)[:2]
        for at in heavy if self.volume else ():
            if self.peaks[at].log_mass > best - 5:
                point, volume = self._settled(self.peaks[at].normal.centre, self.volume, 3)
                self.peaks[at] = self._measured(point, volume)
        if self.volume and heavy[1:]:
            first, second = (self.peaks[at].normal for at in heavy)
            if np.linalg.norm(first.whiten(second.centre[:, None])) < NEAR:
                del self.peaks[heavy[1]], self.heights[heavy[1]]
                self.reached[heavy[0]] += self.reached[heavy[1]]
                del self.reached[heavy[1]]

    def _settled(
        self, point: np.ndarray, volume: Volume | None, rounds: int
    ) -> tuple[np.ndarray, Volume]:
        """Measure the volume at a point and climb with it, until the point stays where it is."""
        space, target = self.space, self.space.target
        transform = Transform(target.lower, target.upper)
        assert self.hierarchy is not None
        for _ in range(rounds):
            values = space.values(point[:, None])
            stretch = space.log_slopes(point[:, None]) - transform.log_slopes(
                transform.to_unconstrained(values)
            )
            curvature = curvature_at(self.surface(None), point) * np.exp(-stretch - stretch.T)
            volume = Volume.of(
                target, Linearised.at(target, self.hierarchy, values[:, 0], curvature)
            )
            surface = self.surface(volume)
            factor = self._normal(surface, point).factor
            before = surface.heights(point[:, None])[0]
            ends = climb(surface, point[:, None], self.steps // 4, factor @ factor.T)
            point = ends.points[:, 0]
            if not ends.heights[0] > before + 0.02:
                break
        assert volume is not None
        return point, volume

    def _sort(self, points: np.ndarray, heights: np.ndarray, counted: bool) -> None:
        """Give each end to the peak that it belongs to, or make it a new one."""
        space, surface = self.space, self.surface(self.volume)
        affordable = self.budget / (2 * space.size * space.gradient_cost)
        affordable = np.clip(affordable, 1 if space.stepped.size else 4, MOST_MEASURED)
        for at in np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]:
            point, height = points[:, at], float(heights[at])
            own, lead = self._peak_at(point), max(self.heights, default=-np.inf) - height
            if own is None and affordable >= 1 and lead < HOPELESS:
                if (own := self._peak_above(surface, point, height)) is None:
                    own, affordable = self._add(point, height), affordable - 1
            elif own is None and space.stepped.size and lead < HOPELESS / 2:
                # The curvature is dear, and differs little between the sides of thresholds.
                own = self._add(point, height, self.peaks[np.argmax(self.heights)].normal)
            if own is None:
                continue
            if height > self.heights[own] + VALLEY:
                self.peaks[own], self.heights[own] = self._measured(point, self.volume), height
            self.reached[own] += counted

    def _add(self, point: np.ndarray, height: float, like: Metric | None = None) -> int:
        self.peaks.append(self._measured(point, self.volume, like))
        self.heights.append(height)
        self.reached.append(0)
        return len(self.peaks) - 1

    def _peak_at(self, point: np.ndarray) -> int | None:
        for at, peak in enumerate(self.peaks):
            if (peak.normal.whiten(point[:, None]) ** 2).sum() < NEAR**2:
                return at
        return None

    def _peak_above(self, surface: Surface, point: np.ndarray, height: float) -> int | None:
        """The nearest peak that a straight line reaches without a dip."""
        distances = [(peak.normal.whiten(point[:, None]) ** 2).sum() for peak in self.peaks]
        for at in np.argsort(distances)[:3]:
            line = np.outer(self.peaks[at].normal.centre - point, np.linspace(0.03, 0.97, 16))
            heights = surface.heights(point[:, None] + line)
            heights = np.r_[height, heights, self.heights[at]]
            rims = np.minimum(
                np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1]
            )
            if (heights > rims - VALLEY).all():
                return int(at)
        return None

    def _normal(self, surface: Surface, point: np.ndarray) -> Metric:
        return from_curvature(point, curvature_at(surface, point), 2 * self.space.shape.width)

    def _measured(
        self, point: np.ndarray, volume: Volume | None, like: Metric | None = None
    ) -> Peak:
        space, surface, column = self.space, self.surface(volume), point[:, None]
        normal = like._replace(centre=point) if like else self._normal(surface, point)
        heights, slopes = surface.slopes(column)
        height, slope = (
            float((Surface(space).heights(column) if volume else heights)[0]),
            slopes[:, 0],
        )
        # Against a wall, it is the slope that confines the mass.
        pressed = np.log1p((normal.factor.T @ slope) @ (normal.factor.T @ slope) * 2 * np.pi) / 2
        log_volume = np.linalg.slogdet(normal.factor)[1] + space.size * math.log(2 * math.pi) / 2
        log_density = height - float(space.log_slopes(column).sum())
        return Peak(
            space.values(column)[:, 0],
            log_density,
            normal,
            slope,
            height + log_volume - pressed,
            volume,
        )
