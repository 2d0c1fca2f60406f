"""Moves that leave `reference**(1 - power) * posterior**power` as it is.

Each takes its scale from one component of a mixture, which is picked by the chance that the
particle belongs to it. So peaks of different shapes each get steps that suit them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.tempering.mixture import Mixture, by_component, log_sum

FRESH = 0.3
"""The share of the moves without gradients that propose a wholly new draw of the mixture."""
HOPS = 0.5
"""The share of the rest that try to hop over a threshold, if there is any."""
PATH = 1.6
"""Of a Hamiltonian move, in standard deviations: a quarter of an orbit leaves no correlation."""
MOST_LEAPS = 32
TAKEN = 0.65
"""The share of the paths that their step is tuned to have accepted."""
TAKEN_WITHIN, TAKEN_ACROSS = 0.87, 0.42
"""No step is short enough to smooth a jump. So where there are thresholds, the step is tuned to the
share accepted of the paths that cross none, and the length to the share of all."""


class Particles(NamedTuple):
    points: np.ndarray
    log_density: np.ndarray

    def take(self, which: np.ndarray | slice) -> Particles:
        return Particles(self.points[:, which], self.log_density[which])


class Tuning(NamedTuple):
    stride: float
    """Of a move without gradients: the share of the way to a new draw."""
    leap: float
    """The step of a Hamiltonian move, in standard deviations."""
    reach: float = 1.0
    """The share of a whole path that it goes."""

    @property
    def leaps(self) -> int:
        path = self.reach * PATH * (1.5 if self.leap < 0.25 else 1)
        return min(math.ceil(path / self.leap), MOST_LEAPS)

    def after(self, strides_taken: float, step_slack: float, length_slack: float) -> Tuning:
        stride = min(self.stride * math.exp(2.5 * (strides_taken - 0.35)), 1.0)
        leap = min(max(self.leap * math.exp(1.2 * step_slack), 0.01), 0.8)
        reach = min(max(self.reach * math.exp(1.2 * length_slack), 0.1), 1.0)
        return Tuning(stride, leap, reach)


class Sweep(NamedTuple):
    """The unit of work: some particles, with their own random stream."""

    stream: tuple[int, ...]
    particles: Particles
    power: float
    tuning: Tuning
    strides: int
    leading: int | None
    """How many of the reference's components may shape a Hamiltonian move; None for all."""
    kernel: Mixture | None = None
    """The mixture that shapes the moves, if it is not the reference."""
    offsets: np.ndarray | None = None
    """`[parameter, offset]`, if the particles are to jump by these."""
    fresh: float = FRESH


class Swept(NamedTuple):
    particles: Particles
    strides_taken: float
    step_slack: float = 0.0
    length_slack: float = 0.0
    """By how much the shares of paths accepted exceed those that the step and length aim at."""


def sweep(shared: tuple[Unconstrained, Mixture], job: Sweep) -> Swept:
    space, reference = shared
    random = np.random.default_rng(job.stream)
    with np.errstate(all="ignore"):
        if job.offsets is not None:
            moved = jumped(space, reference, job.particles, job.power, job.offsets, random)
            job = job._replace(particles=moved)
        particles, strides_taken = _strides(space, reference, job, random)
        if not space.exact or job.kernel is not None:
            return Swept(particles, strides_taken)
        particles, *slacks = _path(space, reference, job._replace(particles=particles), random)
    return Swept(particles, strides_taken, *slacks)


def jumped(
    space: Unconstrained,
    reference: Mixture,
    particles: Particles,
    power: float,
    offsets: np.ndarray,
    random: np.random.Generator,
) -> Particles:
    """Try each offset twice, added or taken away. Where it is the gap between two peaks, it also
    leads from any third peak to a fourth, if the two differences do not affect each other."""

    def height(points: np.ndarray, log_density: np.ndarray) -> np.ndarray:
        base = (1 - power) * reference.log_density(points) if power < 1 else 0.0
        return power * log_density + base

    (points, log_density), before = particles, height(*particles)
    for offset in np.tile(offsets, 2).T:
        trials = points + np.outer(offset, random.choice([-1.0, 1.0], before.size))
        found = space.log_density(trials)
        take = np.log(random.random(before.size)) < (after := height(trials, found)) - before
        points, log_density = np.where(take, trials, points), np.where(take, found, log_density)
        before = np.where(take, after, before)
    return Particles(points, log_density)


def _picked(parts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    chances = np.exp(parts - parts.max(0)).cumsum(0)
    return (chances[:-1] < random.random(parts.shape[1]) * chances[-1]).sum(0)


def _strides(
    space: Unconstrained, reference: Mixture, job: Sweep, random: np.random.Generator
) -> tuple[Particles, float]:
    """Crank-Nicolson steps within a component, and draws from the whole mixture.

    Both leave the mixture as it is, so one ratio decides whether either is taken.
    """
    kernel, (points, log_density) = job.kernel or reference, job.particles
    (size, count), freedom, taken = points.shape, kernel.freedom, []

    def excess(points: np.ndarray, log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = kernel.log_parts(points)
        total = log_sum(parts)
        base = total if kernel is reference else reference.log_density(points)
        return job.power * (log_density - base) + base - total, parts

    ratio, parts = excess(points, log_density)
    for _ in range(job.strides):
        fresh = random.random(count) < job.fresh
        components = _picked(np.where(fresh, np.log(kernel.shares)[:, None], parts), random)
        white = kernel.whiten(points, components) * ~fresh
        spread = (freedom + (white**2).sum(0)) / random.chisquare(freedom + size * ~fresh)
        stride = np.minimum(job.tuning.stride * np.exp(random.uniform(-1.2, 0.8, count)), 1.0)
        stride[fresh] = 1.0
        noise = random.standard_normal((size, count))
        trials = kernel.colour(
            np.sqrt(1 - stride**2) * white + stride * np.sqrt(spread) * noise, components
        )
        hopping = ~fresh & (random.random(count) < HOPS * bool(space.stepped.size))
        trials[:, hopping] = _hopped(space, points[:, hopping], random)
        found = space.log_density(trials)
        new_ratio, new_parts = excess(trials, found)
        gain = new_ratio - ratio
        gain[hopping] += log_sum(new_parts[:, hopping]) - log_sum(parts[:, hopping])
        take = np.log(random.random(count)) < gain
        points, parts = np.where(take, trials, points), np.where(take, new_parts, parts)
        log_density, ratio = np.where(take, found, log_density), np.where(take, new_ratio, ratio)
        taken.append(take[~fresh & ~hopping].mean())
    return Particles(points, log_density), float(np.mean(taken))


def _hopped(space: Unconstrained, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One parameter that has thresholds takes a step as wide as its prior."""
    if count := points.shape[1]:
        which = random.choice(space.stepped, count)
        points[which, np.arange(count)] += space.shape.width[which] * random.standard_normal(count)
    return points


def _path(
    space: Unconstrained, reference: Mixture, job: Sweep, random: np.random.Generator
) -> tuple[Particles, float, float]:
    """One Hamiltonian move. In many dimensions a particle belongs sharply to one of two components
    that overlap, and would be held to it. So the chances of picking each are evened out."""
    (start, log_density), power = job.particles, job.power
    size, count = start.shape

    def log_chances(points: np.ndarray) -> np.ndarray:
        parts = reference.log_parts(points)[: job.leading] / max(size / 10, 1)
        return parts - log_sum(parts)

    components = _picked(log_chances(start), random)
    factors, steering = reference.factors[: job.leading], reference.steering()

    def force(points: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        if power < 1:
            gradients = power * gradients + (1 - power) * steering(points)
        return by_component(factors.transpose(0, 2, 1), gradients, components)

    def height(points: np.ndarray, log_density: np.ndarray, momentum: np.ndarray) -> np.ndarray:
        tempered = power * log_density + (1 - power) * reference.log_density(points)
        return tempered - (momentum**2).sum(0) / 2

    # A few particles take far shorter steps, and so can leave a place that is too narrow for most.
    jitter, chance, shrink = random.random((3, count))
    short = chance < 0.1
    leap = job.tuning.leap * (0.6 + 0.6 * jitter) * np.where(short, 0.05**shrink, 1.0)
    points, momentum = start, random.standard_normal((size, count))
    before = height(start, log_density, momentum)
    pushed = force(start, space.slopes(start)[1])
    sides, within = space.sides(start), ~short
    for _ in range(job.tuning.leaps):
        momentum += leap / 2 * pushed
        points = points + by_component(factors, leap * momentum, components)
        found, gradients = space.slopes(points)
        pushed = force(points, gradients)
        momentum += leap / 2 * pushed
        within &= (space.sides(points) == sides).all(0)
    kept = np.nan_to_num(height(points, found, momentum) - before, nan=-np.inf)
    gain = kept + (log_chances(points) - log_chances(start))[components, np.arange(count)]
    take = np.log(random.random(count)) < gain
    moved = Particles(np.where(take, points, start), np.where(take, found, log_density))
    taken = np.exp(kept.clip(max=0))
    if not (sides.size and within.any()):
        return moved, float(taken.mean()) - TAKEN, 0.0
    return moved, float(taken[within].mean()) - TAKEN_WITHIN, float(taken.mean()) - TAKEN_ACROSS
