"""The global search: climb from many draws of the prior, until the heaviest peak is often met."""

from collections.abc import Callable

import numpy as np

from spatial_stock.inference.coordinates.choice import Coordinates
from spatial_stock.inference.coordinates.hierarchy import hierarchy_of
from spatial_stock.inference.density.unconstrained import (
    MOST_FOR_DIFFERENCES,
    PriorShape,
    Unconstrained,
    prior_values,
)
from spatial_stock.inference.mode.search import no_density
from spatial_stock.inference.parallel.workers import one_blas_thread
from spatial_stock.inference.peaks import funnels
from spatial_stock.inference.peaks.climbing import MEMORY, Ends, Surface, climb
from spatial_stock.inference.peaks.curvature import normal_at
from spatial_stock.inference.peaks.exploring import explore
from spatial_stock.inference.peaks.found import Explored, Peaks
from spatial_stock.inference.peaks.ledger import HOPELESS, Ledger
from spatial_stock.inference.peaks.starts import (
    DEEPEST,
    across_thresholds,
    across_valleys,
    bred,
    pulled_further,
    runnable,
)
from spatial_stock.inference.peaks.widening import widened, with_plateau
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

FEWEST_CLIMBS, MOST_CLIMBS = 32, 256
"""In a round."""
MOST_ROUNDS = 4
DEAR_GRADIENT = 4000.0
"""In microseconds. Beyond it there is only one round."""
OFTEN = 3
"""The search ends when this many climbs have reached the heaviest peak."""
SCREENED = 16
"""Draws of the prior for each climb. Half of the climbs begin at the best of these."""
BUDGET = 1e6
"""In microseconds: a model that is cheap gets more climbs and particles, up to about this."""
_FOUND_ONCE = (
    "Fewer than two of {climbs} climbs from the prior reached the heaviest peak of the posterior, "
    "so there may be a heavier one. Try other seeds, and firmer priors."
)


def find_peaks(
    target: Target,
    seed: int,
    progress: StageProgress | None = None,
    *,
    starts: np.ndarray | None = None,
    effort: float = 1.0,
    threads: int = 1,
) -> Peaks:
    """The target's own start, and any `starts[parameter, start]`, can only add to what is found."""
    report = progress or (lambda stage, fraction: None)
    with one_blas_thread():
        report("compiling the model", None)
        exact = len(target.names) > MOST_FOR_DIFFERENCES
        space = Unconstrained(
            target, PriorShape.of(target), exact, threads if target.cost > 10 else 1
        )
        return _Search(space, seed, BUDGET * effort).run(
            target.start[:, None] if starts is None else np.c_[target.start, starts], report
        )


class _Search:
    def __init__(self, space: Unconstrained, seed: int, budget: float) -> None:
        self.space, self.seed, self.budget = space, seed, budget
        self.random, self.drawn = np.random.default_rng([seed, 12]), 0
        self.steps = 100 + 4 * min(space.size, 200)
        batches = budget / (self.steps * (space.gradient_cost + 10) * FEWEST_CLIMBS)
        self.count = min(max(int(batches), 1) * FEWEST_CLIMBS, MOST_CLIMBS)
        self.dear = self.count == FEWEST_CLIMBS and (
            not space.exact or space.gradient_cost > DEAR_GRADIENT / 2
        )
        # Compiled code is checked at its first use, for which wild draws would serve badly.
        gentle = 0.2 * np.random.default_rng(0).standard_normal((space.size, FEWEST_CLIMBS))
        Surface(space).heights(space.points(prior_values(space.target, gentle)))
        self.ledger, self.hierarchy = Ledger(Surface(space), budget), hierarchy_of(space)

    @property
    def surface(self) -> Surface:
        return self.ledger.surface

    def run(self, given: np.ndarray, report: StageProgress) -> Peaks:
        space, rounds = self.space, 1
        report("searching for peaks", None)
        given = runnable(self.surface, space.points(given))
        if self.hierarchy is not None:
            starts = np.c_[given, self._draws()][:, :7]
            self.ledger = funnels.first_ledger(
                space, self.hierarchy, starts, self.steps, self.budget
            )
        ledger, most = self.ledger, MOST_ROUNDS if space.gradient_cost < DEAR_GRADIENT else 1
        explored = None if space.exact else explore(space, self.seed, 4 * self.budget)
        self._climb_from(self._draws(explored), given)
        # Between thresholds few climbs end alike, and it is crossing them that finds the best.
        while rounds < most and ledger.reached_heaviest < (OFTEN, 1)[space.stepped.size > 0]:
            ledger.surface = funnels.cautious(ledger.surface)
            self._climb_from(self._draws(), given[:, :0])
            rounds += 1
        if not ledger.entries:
            raise no_density(f"at the starting values and at {self.drawn:,} draws of the prior")
        self._while_it_gains(self._cross_valleys)
        self._while_it_gains(self._cross_thresholds)
        held = funnels.hold_runaways(ledger, self.steps)
        if self.hierarchy is not None and not held.size:
            funnels.settle(ledger, self.hierarchy, self.steps)
        lone = ledger.reached_heaviest < 2 and not space.stepped.size
        warnings = [_FOUND_ONCE.format(climbs=rounds * self.count)] * lone
        peaks = [each.peak for each in ledger.by_mass]
        if not held.size:
            peaks = with_plateau(space, widened(space, peaks, self.budget), 4 * self.budget)
        plain = Coordinates(space.target, space.shape)
        return Peaks(space, plain, peaks, explored, self.hierarchy, held, warnings)

    def _draws(self, explored: Explored | None = None) -> np.ndarray:
        """Some as they come, some that are the best of many, and some of the explorer's."""
        space, half = self.space, self.count // 2
        for _ in range(MOST_ROUNDS):
            scores = self.random.standard_normal((space.size, SCREENED * self.count))
            scores[:, ::8] = (2.5 * scores[:, ::8]).clip(-7, 7)  # These reach into the tails.
            points = space.points(prior_values(space.target, scores))
            heights, self.drawn = self.surface.heights(points), self.drawn + scores.shape[1]
            if (runs := np.flatnonzero(np.isfinite(heights))).size:
                break
        rest = runs[half:]
        points = points[:, np.r_[runs[:half], rest[np.argsort(-heights[rest])[:half]]]]
        if 0 < runs.size < half:
            points = bred(self.surface, points, half, self.random)
        if explored is None:
            return points
        chosen = self.random.integers(explored.values.shape[1], size=half)
        return np.c_[points, space.points(explored.values[:, chosen])]

    def _climb_from(self, starts: np.ndarray, given: np.ndarray) -> None:
        """Roughly at first. The curvature at the best end then speeds the rest of the way.

        The `given` starts have no say in how the others climb.
        """
        surface, ledger, rough = self.surface, self.ledger, self.steps // 10
        first, *later = (1, 1, 2, 2, 4) if self.space.size > MEMORY else (20,)
        ends = climb(surface, np.c_[starts, given], first * rough)
        drawn, factor = np.arange(ends.heights.size) < starts.shape[1], None
        for share in later:
            going = np.isfinite(ends.heights) & ~ends.settled
            going &= [ledger.entry_at(point) is None for point in ends.points.T]
            if not going.any():
                break
            voters = going & drawn if (going & drawn).any() else going
            if self.dear:
                # The worst third gives up, unless it is close behind.
                own = ends.heights[voters]
                behind = going & (ends.heights < min(np.quantile(own, 1 / 3), own.max() - HOPELESS))
                ends.heights[behind], going = -np.inf, going & ~behind
            if factor is None or not self.dear:
                best = np.where(voters, ends.heights, -np.inf).argmax()
                factor = normal_at(surface, ends.points[:, best]).factor
            more = climb(surface, ends.points[:, going], share * rough, factor @ factor.T)
            for whole, part in zip(ends, more, strict=True):
                whole[..., going] = part
        for which, counted in ((drawn, True), (~drawn, False)):
            ledger.enter(ends.points[:, which], ends.heights[which], counted)

    def _while_it_gains(self, leave: Callable[[np.ndarray, np.ndarray], Ends | None]) -> None:
        """Climb away from the heaviest peak, given its centre and covariance, to heavier ones."""
        reached = -np.inf
        while (best := self.ledger.by_mass[0].peak).log_mass > reached + 0.5:
            reached, (centre, factor, _) = best.log_mass, best.normal
            if (ends := leave(centre, factor @ factor.T)) is not None:
                self.ledger.enter(ends.points, ends.heights, counted=False)

    def _cross_valleys(self, centre: np.ndarray, covariance: np.ndarray) -> Ends | None:
        """Where many parameters each have a wrong place, few climbs find all the right ones."""
        starts = across_valleys(self.surface, centre, self.count // 4 - 1)
        if not (starts := np.c_[starts, pulled_further(self.surface, centre, covariance)]).size:
            return None
        ends = climb(self.surface, starts, 20, covariance)
        going = ends.heights > self.ledger.by_mass[0].height - DEEPEST
        going &= [self.ledger.entry_at(point) is None for point in ends.points.T]
        return climb(self.surface, ends.points[:, going], self.steps // 4, covariance)

    def _cross_thresholds(self, centre: np.ndarray, covariance: np.ndarray) -> Ends | None:
        if not self.space.stepped.size:
            return None
        starts = across_thresholds(self.space, centre, covariance)
        return climb(self.surface, starts, self.steps // 10, covariance, crossing=False)
