"""Rounds of tempering, each from a better reference and with more effort, until one is trusted.

Particles that lag behind make the evidence too low, and their islands can agree on that. The run
back from the posterior then errs the other way, so the gap between the two shows the lag.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.estimate import Estimate
from spatial_stock.inference.parallel.checkpoint import Checkpoint
from spatial_stock.inference.parallel.workers import Workers, one_blas_thread
from spatial_stock.inference.peaks.exploring import prior_wide
from spatial_stock.inference.peaks.found import FEW, Peaks
from spatial_stock.inference.smc.reference import Reference
from spatial_stock.inference.smc.scouts import CHANCE, TAIL, Scouts, offsets_of
from spatial_stock.inference.smc.settlers import Settlers, settled
from spatial_stock.inference.tempering.moves import Particles, Tuning
from spatial_stock.inference.tempering.stages import ISLANDS, Population, Tempering, resampled
from spatial_stock.progress import StageProgress

FEWEST, MOST = 8 * ISLANDS, 512 * ISLANDS
"""Particles."""
KEPT = 4000
ENOUGH_EFFECTIVE_DRAWS = 400
MOST_SWEEPS = 40
"""At the posterior itself, in a round."""
PACE = 0.8
FINER = 3.5


class Effort(NamedTuple):
    error: float
    """The standard error of the log evidence to reach."""
    microseconds: float
    """A cheap model gets more particles than it needs, up to about this for a round."""
    rounds: int
    gradients: bool
    recentred: bool
    whole: bool
    """Whether the draws are wanted too, and the run back."""


class Plan(NamedTuple):
    """Of one round."""

    reference: Reference | None
    """None to begin from a density as wide as the prior."""
    particles: float
    pace: float = PACE
    tuning: Tuning | None = None


class Round(NamedTuple):
    """It is saved as it goes, so each part may be unfinished or missing."""

    forward: Population
    first: tuple[float, float] = (0.0, 0.0)
    """The power and the log ratio after the first stage, which is plain importance sampling from a
    wider density. The run back ends there, as the last step could not be measured from within."""
    sweeps: tuple[Particles, ...] = ()
    last: Population | None = None
    backward: Population | None = None


@dataclass(frozen=True, eq=False)
class TemperedSample:
    values: np.ndarray
    """`[parameter, draw]`, on the natural scale."""
    evidence: Estimate
    backward: Estimate | None
    effective: np.ndarray
    """For each parameter."""
    particles: int
    stages: int
    rounds: int
    densities: int
    gradients: int


def tempered_sample(
    peaks: Peaks,
    effort: Effort,
    *,
    seed: int,
    workers: Workers,
    draws: int | None = None,
    hints: np.ndarray | None = None,
    checkpoint: Path | None = None,
    progress: StageProgress | None = None,
) -> TemperedSample:
    """With `draws`, every round has about that many particles. A `checkpoint` is resumed.

    `hints` are earlier draws of the posterior, which shape part of the first reference.
    """
    with one_blas_thread():
        peaks = peaks.for_sampler(
            gradients=effort.gradients, recentred=effort.recentred, stretched=True
        )
    run = _Rounds(peaks, effort, seed, workers, progress or (lambda stage, fraction: None))
    options = {"seed": int(seed), "draws": draws and int(draws), "effort": list(effort)}
    records = Round, Population, Particles, Tuning
    run.checkpoint = Checkpoint(checkpoint, peaks.space.target, records, **options)
    run.rounds = list(run.checkpoint.load() or ())
    with one_blas_thread():
        try:
            return run.until_trusted(draws, hints)
        finally:
            run.checkpoint.save(tuple(run.rounds))


class _Rounds:
    checkpoint: Checkpoint
    rounds: list[Round]
    settlers: Settlers | None = None
    scouts: Scouts | None = None
    offsets: np.ndarray | None = None
    """Set once jumps between the peaks have shown mass that a round left out."""
    missed: tuple[float, ...] = ()
    """For each round: the share of the mass that the scouts show it to have left out."""

    def __init__(
        self,
        peaks: Peaks,
        effort: Effort,
        seed: int,
        workers: Workers,
        progress: StageProgress,
    ) -> None:
        self.peaks, self.space, self.effort = peaks, peaks.space, effort
        self.seed, self.workers, self.progress = seed, workers, progress
        self.strides = 2 if effort.gradients else 5

    def until_trusted(self, draws: int | None, hints: np.ndarray | None) -> TemperedSample:
        """If the draws are wanted, the first round only serves to fit the second's reference."""
        effort, reference = self.effort, Reference.of_peaks(self.peaks)
        if hints is not None:
            reference = reference.hinted(self.peaks.points(hints))
        if effort.whole and self.space.exact and self.space.size > FEW and self.peaks.count > 1:
            run = replace(self._tempering(Plan(reference, FEWEST), 0), stream=(self.seed, 24))
            reference, self.settlers = settled(
                reference, run, lambda done: self.progress("settling on the peaks", done)
            )
        if effort.whole:
            random = np.random.default_rng([self.seed, 26])
            self.scouts = Scouts.from_the_prior(self.peaks) or Scouts.along_ridges(
                self.peaks, random
            )
        count = self._affordable(reference) / (2 if effort.whole else 1)
        plan, number = Plan(reference, max(count, min(self.space.size, 2 * FEWEST))), 0
        while True:
            count = math.ceil((draws or min(plan.particles, MOST)) / (2 * ISLANDS)) * 2 * ISLANDS
            plan = plan._replace(particles=max(count, FEWEST))
            run, last = self._tempering(plan, number), number == effort.rounds - 1
            forward = self._forward(run, number, int(plan.particles), plan.tuning)
            precise = forward.standard_error <= self._aim(plan, forward) or draws is not None
            final = last or (precise and (number > 0 or not effort.whole))
            self._sweep(run, number, wanted=final and effort.whole)
            if final and effort.whole:
                self._backward(run, number)
            self.missed += (self._missed(plan, number),)
            result = self._result(number)
            trusted = self._trusted(result)
            if last or (final and trusted):
                return result
            if self.settlers:
                self.settlers = self.settlers.moved(replace(run, stream=(self.seed, 24)))
            plan, number = self._next(plan, number, trusted), number + 1

    def _missed(self, plan: Plan, number: int) -> float:
        if plan.reference is None or not self.effort.whole:
            return 0.0
        done, random = self.rounds[number], np.random.default_rng([self.seed, 25, number])
        own, mixture = self._pooled(done, KEPT, random), plan.reference.mixture
        found = mixture, own, done.forward.log_ratio
        if jumping := Scouts.by_jumps(self.peaks, mixture, own, random).missed(*found):
            self.offsets = offsets_of(self.peaks)
        return max(jumping, self.scouts.missed(*found) if self.scouts else 0.0)

    def _aim(self, plan: Plan, forward: Population) -> float:
        """Where rounds are cheap, a smaller error: one that is large is often understated too."""
        cost = plan.particles * forward.stages * self._sweep_cost(plan.reference)
        cheap = self.effort.whole and cost < 3 * self.effort.microseconds
        return self.effort.error / (FINER if cheap else 1)

    def _sweep_cost(self, reference: Reference | None) -> float:
        space, components = self.space, reference.mixture.shares.size if reference else 8
        stride = space.target.cost + 2 + components * (0.05 + space.size**2 / 5000)
        return self.strides * stride + 6 * space.gradient_cost * space.exact

    def _affordable(self, reference: Reference | None) -> float:
        return self.effort.microseconds / (12 * self._sweep_cost(reference))

    def _tempering(self, plan: Plan, number: int) -> Tempering:
        mixture = plan.reference.mixture if plan.reference else prior_wide(self.space)
        stream, adaptive = (self.seed, 20, number), plan.reference is None
        run = Tempering(
            self.space, mixture, stream, self.workers, plan.pace, self.strides, adaptive
        )
        if plan.reference is not None:
            run = replace(run, leading=plan.reference.leading, offsets=self.offsets)
        stages = self.effort.microseconds / (plan.particles * self._sweep_cost(plan.reference))
        return run if self.effort.whole else replace(run, most_stages=max(int(stages), 20))

    def _next(self, plan: Plan, number: int, trusted: bool) -> Plan:
        """The first refit is expected to gain the most. Where the peaks are too many for a mixture
        to cover, tempering from the prior does better, and takes over."""
        done, explored = self.rounds[number], self.peaks.explored
        error = done.forward.standard_error
        assert done.last is not None
        if (
            plan.reference
            and explored
            and self.space.size <= FEW
            and error > max(2 * explored.evidence.standard_error, 1.5 * self.effort.error)
        ):
            return Plan(None, max(plan.particles, explored.values.shape[1]))
        random, reference = np.random.default_rng([self.seed, 21, number]), plan.reference
        # Particles that have jumped to countless peaks would blur the few components of each.
        jumped = self.offsets is not None and any(self.missed[:-1]) and self.space.size > FEW
        if reference is not None and not jumped:
            count = min(int(plan.particles) * len(done.sweeps), 4 * KEPT)
            points = self._pooled(done, count, random).points
            points = self.settlers.among(points) if self.settlers else points
            reference = reference.refitted(points, self._slowest(done), random)
            if self.scouts and any(self.missed):
                reference = self.scouts.covered_by(reference, random)
        shortfall = (error / (0.8 * self._aim(plan, done.forward))) ** 2 / (1.5 if number else 4)
        growth = float(np.clip(shortfall, 1 if trusted else 2, 4))
        slower = growth**0.5 if number else 1.0
        count = max(int(plan.particles * growth / slower), int(self._affordable(reference)))
        return Plan(reference, count, plan.pace / slower, done.last.tuning if reference else None)

    def _slowest(self, done: Round) -> int | None:
        """Of the parameters in which the islands differ by far. Deviations only follow.

        Islands rank these poorly, and know nothing of a peak that they lack, so settlers choose.
        """
        effective, hierarchy = self._effective(done), self.peaks.hierarchy
        for block in hierarchy.components.blocks if hierarchy else ():
            effective[block.cells] = np.inf
        slow = np.flatnonzero(effective < done.forward.particles.log_density.size / 6)
        slowness = self.settlers.persistence if self.settlers else -effective
        return int(slow[slowness[slow].argmax()]) if slow.size else None

    def _trusted(self, result: TemperedSample) -> bool:
        witnesses = [result.backward] if result.backward else []
        agreed = all(result.evidence.gap_to(each) < 3 for each in witnesses)
        explored = self.peaks.explored
        agreed &= self.missed[-1] <= self.effort.error / FINER
        agreed &= explored is None or not result.evidence.falls_short_of(explored.evidence)
        return agreed and not (result.backward and result.effective.min() < ENOUGH_EFFECTIVE_DRAWS)

    def _keep(self, number: int, latest: Round) -> Round:
        self.rounds[number : number + 1] = [latest]
        self.checkpoint.save_if_due(tuple(self.rounds))
        return latest

    def _forward(
        self, run: Tempering, number: int, count: int, tuning: Tuning | None
    ) -> Population:
        if number == len(self.rounds):
            first = run.begin(count, tuning)
            if not np.isfinite(first.particles.log_density).any():
                raise refusal(
                    None,
                    f"The posterior density is zero or undefined at all {count} draws around its "
                    "peaks. Give the parameters bounds within which the model can run.",
                )
            self._keep(number, Round(first))
        state = self.rounds[number]
        while state.forward.power < 1:
            self.progress(f"tempering {count} particles, round {number + 1}", state.forward.power)
            forward = run.stage(state.forward, 1.0)
            begun = state.first if forward.stages > 1 else (forward.power, forward.log_ratio)
            state = self._keep(number, state._replace(forward=forward, first=begun))
        return state.forward

    def _sweep(self, run: Tempering, number: int, wanted: bool) -> None:
        """At the posterior: a few times for the next reference, or until there are enough draws."""
        state = self.rounds[number]
        if state.last is None:
            state = self._keep(
                number, state._replace(sweeps=(state.forward.particles,), last=state.forward)
            )
        count = state.forward.particles.log_density.size
        least = (
            min(-(-(KEPT if wanted else 10 * self.space.size + 500) // count), 6)
            if self.effort.whole
            else 1
        )
        while len(state.sweeps) < least or (
            wanted
            and len(state.sweeps) < MOST_SWEEPS
            and self._effective(state).min() < 1.2 * ENOUGH_EFFECTIVE_DRAWS
        ):
            self.progress(f"moving {count} particles in the posterior", None)
            assert state.last is not None
            last = run.moved(state.last)
            state = self._keep(
                number, state._replace(sweeps=(*state.sweeps, last.particles), last=last)
            )

    def _backward(self, run: Tempering, number: int) -> None:
        """With half of each island."""
        state, run = self.rounds[number], replace(run, stream=(self.seed, 22, number))
        if state.backward is None:
            assert state.last is not None
            particles = state.last.particles.take(slice(None, None, 2))
            first = state.forward.log_ratios - state.forward.log_ratio
            backward = Population(
                particles, 1.0, first, state.last.tuning, correlation=state.last.correlation
            )
            state = self._keep(number, state._replace(backward=backward))
        while state.backward is not None and state.backward.power > state.first[0]:
            self.progress(
                f"tempering back, as a check of round {number + 1}", 1 - state.backward.power
            )
            state = self._keep(
                number, state._replace(backward=run.stage(state.backward, state.first[0]))
            )

    def _effective(self, state: Round) -> np.ndarray:
        """From the scatter of the islands' means, on the scale of ranks."""
        points = np.stack([each.points for each in state.sweeps], axis=2)
        points = points.reshape(len(points), ISLANDS, -1)
        weights = state.forward.island_weights
        signs = np.sign(points - np.median(points, axis=(1, 2), keepdims=True))
        means = signs.mean(2)
        errors = ((means - (means @ weights)[:, None]) ** 2) @ weights**2 * ISLANDS / (ISLANDS - 1)
        return 1 / np.maximum(errors, 1 / signs[0].size)

    def _pooled(self, state: Round, count: int, random: np.random.Generator) -> Particles:
        every = Particles(*map(np.hstack, zip(*state.sweeps, strict=True)))
        size = state.forward.particles.log_density.size // ISLANDS
        weights = np.tile(np.repeat(state.forward.island_weights, size), len(state.sweeps))
        return every.take(random.permutation(resampled(weights[None], count, random)[0]))

    def _result(self, number: int) -> TemperedSample:
        state, random = self.rounds[number], np.random.default_rng([self.seed, 23])
        forward, backward = state.forward, None
        if state.backward is not None:
            estimate = state.first[1] - state.backward.log_ratio
            backward = Estimate(estimate, state.backward.standard_error)
        count = forward.particles.log_density.size
        points = self._pooled(state, min(count * len(state.sweeps), KEPT), random).points
        runs = [
            each for own in self.rounds[: number + 1] for each in (own.last, own.backward) if each
        ]
        # Once some mass has been missed, more may be than the scouts can show.
        unseen = max(self.missed[number], (CHANCE + TAIL) * any(self.missed))
        error = math.hypot(forward.cautious_error, unseen)
        return TemperedSample(
            values=self.peaks.coordinates.back(self.space.values(points)),
            evidence=Estimate(forward.log_ratio, error),
            backward=backward,
            effective=self._effective(state),
            particles=count,
            stages=forward.stages,
            rounds=number + 1,
            densities=sum(each.densities for each in runs),
            gradients=sum(each.gradients for each in runs),
        )
