"""One run of tempering: particles are led from a reference density to the posterior, or back.

They form islands that never exchange particles, so the scatter of the islands' estimates of the
evidence measures its error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.tempering.mixture import Mixture, log_sum, refitted, seeded
from spatial_stock.inference.tempering.moves import FRESH, Particles, Sweep, Tuning, sweep

ISLANDS = 32
LAST_STEP = 0.07
"""Tails that the reference lacks appear only near the posterior, so the last steps are short."""
JUMPS_FROM, LAST_STEP_WITH_JUMPS = 0.8, 0.002
"""Peaks that it lacks appear later still."""
SLOWEST = 0.2
"""Of the pace, however badly the particles mix."""
MOST_UNMET = 0.03
CHUNK_MICROSECONDS = 20_000
MOST_CHUNKS = 16


class Population(NamedTuple):
    particles: Particles
    power: float
    log_ratios: np.ndarray
    """For each island: the log of the present normalising constant over the first."""
    tuning: Tuning
    stages: int = 0
    correlation: float = 0.0
    """Of the particles' log weights, across the last sweep."""
    least_variance: float = 0.0
    """What that of the log ratio would be if every sweep gave independent draws."""
    densities: int = 0
    gradients: int = 0

    @property
    def log_ratio(self) -> float:
        return float(log_sum(self.log_ratios) - math.log(ISLANDS))

    @property
    def island_weights(self) -> np.ndarray:
        return np.exp(self.log_ratios - log_sum(self.log_ratios))

    @property
    def standard_error(self) -> float:
        """Widely scattered islands are lognormal, and their own variance misses the rare large."""
        variance = ISLANDS * self.island_weights.var(ddof=1)
        middle, upper = np.quantile(self.log_ratios.clip(-1e300), [0.5, 0.84])
        lognormal = math.expm1(min(upper - middle, 3.0) ** 2) / ISLANDS
        return math.sqrt(max(variance, self.least_variance, lognormal if lognormal > 0.02 else 0))

    @property
    def cautious_error(self) -> float:
        """Scatter that comes of poor mixing counts twice: it goes with tails that no island met."""
        variance = self.standard_error**2
        return math.sqrt(variance + min(variance - self.least_variance, MOST_UNMET**2))

    def pooled(self, random: np.random.Generator) -> Particles:
        """As many particles again, with each island's by its share of the evidence."""
        count = self.particles.log_density.size
        weights = np.repeat(self.island_weights, count // ISLANDS)
        return self.particles.take(resampled(weights[None], count, random)[0])


def resampled(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Systematically, within each row."""
    weights = np.where(weights.any(1, keepdims=True), weights, 1.0).cumsum(1)
    tickets = (random.random((len(weights), 1)) + np.arange(count)) / count * weights[:, -1:]
    return np.array([row.searchsorted(own) for row, own in zip(weights, tickets, strict=True)])


@dataclass(frozen=True, eq=False)
class Tempering:
    space: Unconstrained
    reference: Mixture
    stream: tuple[int, ...]
    """With the stage and the chunk, this names each random stream: workers do not matter."""
    workers: Workers
    pace: float
    """The standard deviation of a stage's log weights, where the particles mix at once."""
    strides: int
    adaptive: bool = False
    """Whether moves take their shape from the particles, since the reference is far too wide."""
    most_stages: int = 400
    """The pace quickens so as to end by then."""
    leading: int | None = None
    offsets: np.ndarray | None = None
    """The gaps between peaks, `[parameter, gap]`, if particles are to jump by them."""
    fresh: float = FRESH
    """At 0, particles make only local moves."""

    def begin(self, count: int, tuning: Tuning | None = None) -> Population:
        points = self.reference.draw(np.random.default_rng(self.stream), count)
        particles = Particles(points, self.space.log_density(points))
        tuning = tuning or Tuning(min(1.0, 2 * self.space.size**-0.5), self.space.size**-0.25 * 0.8)
        return Population(particles, 0.0, np.zeros(ISLANDS), tuning, densities=count)

    def stage(self, state: Population, end: float) -> Population:
        """Weigh, resample and move, one step nearer to the power `end`."""
        random = np.random.default_rng([*self.stream, 1, state.stages])
        excess = self._excess(state.particles)
        power = self._next_power(state, excess, end)
        logs = np.where(np.isfinite(excess), (power - state.power) * np.nan_to_num(excess), -np.inf)
        logs = logs.reshape(ISLANDS, -1)
        sums, size = log_sum(logs.T), logs.shape[1]
        weights = np.exp(logs - np.nan_to_num(sums, neginf=0.0)[:, None])
        chosen = resampled(weights, size, random) + size * np.arange(ISLANDS)[:, None]
        state = state._replace(
            particles=state.particles.take(chosen.ravel()),
            power=power,
            log_ratios=state.log_ratios + sums - math.log(size),
            least_variance=state.least_variance + _variance(logs) / logs.size,
        )
        return state if power == end < 1 else self.moved(state)

    def moved(self, state: Population) -> Population:
        """After one sweep."""
        count, space = state.particles.log_density.size, self.space
        leaps = (state.tuning.leaps + 1) * (space.exact and not self.adaptive)
        work = count * (self.strides * space.target.cost + leaps * space.gradient_cost)
        most = min(MOST_CHUNKS, max(count // space.target.batch, 1))
        chunks = (
            2 if self.adaptive else 2 ** int(np.log2(np.clip(work / CHUNK_MICROSECONDS, 1, most)))
        )
        parts = [state.particles.take(own) for own in np.array_split(np.arange(count), chunks)]
        kernels = [self._kernel(state, part) for part in reversed(parts)]
        jobs = [
            Sweep(
                (*self.stream, 2, state.stages, at),
                part,
                state.power,
                state.tuning,
                self.strides,
                self.leading,
                own,
                self.offsets if state.power > JUMPS_FROM else None,
                self.fresh,
            )
            for at, (part, own) in enumerate(zip(parts, kernels, strict=True))
        ]
        swept = list(self.workers.map(sweep, (space, self.reference), jobs))
        moved = Particles(*map(np.hstack, zip(*(each.particles for each in swept), strict=True)))
        return state._replace(
            particles=moved,
            tuning=state.tuning.after(*np.mean([each[1:] for each in swept], axis=0)),
            stages=state.stages + 1,
            correlation=_rank_correlation(self._excess(state.particles), self._excess(moved)),
            densities=state.densities + count * self.strides,
            gradients=state.gradients + count * leaps,
        )

    def _kernel(self, state: Population, other_half: Particles) -> Mixture | None:
        """Particles that shaped their own moves would bias the evidence."""
        if not self.adaptive:
            return None
        random = np.random.default_rng([*self.stream, 3, state.stages])
        points = other_half.points[:, np.isfinite(other_half.log_density)]
        if not points.size:
            return self.reference
        points = points[:, :: -(-points.shape[1] // (100 * self.space.size + 200))]
        return refitted(seeded(points, random), points, 1)

    def _excess(self, particles: Particles) -> np.ndarray:
        return particles.log_density - self.reference.log_density(particles.points)

    def _next_power(self, state: Population, excess: np.ndarray, end: float) -> float:
        pace = self.pace * max(1 - state.correlation, SLOWEST)
        pace *= 1.25 ** max(state.stages - 0.8 * self.most_stages, 0)
        way, excess = math.copysign(1, end - state.power), excess[np.isfinite(excess)]
        if self.adaptive:
            longest = abs(end - state.power)
        else:
            last = LAST_STEP if self.offsets is None else LAST_STEP_WITH_JUMPS
            longest = min(max((1 - state.power) / (1.5 + way / 2), last), abs(end - state.power))

        def too_long(step: float) -> bool:
            return bool(excess.size) and math.log1p(_variance(way * step * excess)) > pace**2

        if not too_long(longest):
            return end if longest == abs(end - state.power) else state.power + way * longest
        low, high = math.log(max(1e-3 * state.power * longest, 1e-30)), math.log(longest)
        for _ in range(14):
            middle = (low + high) / 2
            low, high = (low, middle) if too_long(math.exp(middle)) else (middle, high)
        return state.power + way * math.exp(low)


def _variance(logs: np.ndarray) -> float:
    """Of weights that are scaled to a mean of 1."""
    weights = np.exp(logs - np.nan_to_num(logs.max(), neginf=0.0))
    return float(weights.var() / weights.mean() ** 2) if weights.any() else 0.0


def _rank_correlation(before: np.ndarray, after: np.ndarray) -> float:
    one, other = (each.argsort(kind="stable").argsort() - each.size / 2 for each in (before, after))
    return float(one @ other / (one @ one))
