"""What the proposal is worth on the Iberian pair, and against the paper's method run in TMB."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row, apart, best_seconds
from benchmarks.yardstick import compiled_template, in_template_order, require_agreement, target_of
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.importance.blocks import BLOCK, Block, Stream, weigh
from spatial_stock.inference.importance.initial_draws import laplace_draws
from spatial_stock.inference.importance.sir import ImportanceSample, importance_sample
from spatial_stock.inference.importance.student import Student, fit_student
from spatial_stock.inference.importance.triangular_fit import fit_triangular
from spatial_stock.inference.importance.weights import Sums
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.target import Target

DRAWS = 200_000
PAPER_PILOT_DRAWS = 1_000_000


def measure(scratch: Path) -> list[Row]:
    return apart(_shares, "one-stock") + apart(_shares, "two-stock") + apart(_against_the_paper)


def timed_sample(
    peaks: Peaks, clock=time.process_time, **options
) -> tuple[ImportanceSample, float]:
    """A sample on all the process's cores, and the seconds from the end of its pilot rounds."""
    began: dict[str, float] = {}

    def progress(stage: str, fraction: float | None) -> None:
        began.setdefault(stage, clock())

    with Workers() as workers:
        sample = importance_sample(peaks, seed=1, workers=workers, progress=progress, **options)
    return sample, clock() - began["sampling"]


def _shares(name: str) -> list[Row]:
    target = target_of(f"iberia/{name}")
    sample, _ = timed_sample(find_peaks(target, 1), draws=DRAWS)
    count = sample.log_density.size
    proposal = fit_triangular(target, sample.values, np.full(count, 1 / count))
    (seconds,) = best_seconds(lambda: proposal.draw(Block(1, Stream.FINAL, 0).noise(proposal)))
    share, source = sample.effective_draws / DRAWS, f"{sample.pilot_draws:,} pilot draws"
    return [
        Row(f"Effective share of draws, {name}, %", 100 * share, source),
        Row(f"Pareto k, {name}", sample.pareto_k, f"{DRAWS:,} draws"),
        Row(f"Cost of proposing a draw, {name}, µs", 1e6 * seconds / BLOCK, ""),
    ]


def _against_the_paper() -> list[Row]:
    with compiled_template() as tmb:
        target = target_of("iberia/one-stock")
        peaks = find_peaks(target, 1)
        sample, seconds = timed_sample(peaks, draws=DRAWS)
        require_agreement(tmb, Density(target), sample.values[:, :512])
        proposal = _adapted_once(target, peaks)
        values, log_proposal = proposal.draw(proposal.noise(np.random.default_rng(1), DRAWS))
        log_density = tmb.log_density(in_template_order(target, values))
        weights = Sums().plus(np.where(np.isnan(log_density), -np.inf, log_density) - log_proposal)
    ours, theirs = sample.effective_draws / seconds, weights.effective / tmb.seconds
    source = f"{ours:,.0f}; TMB {theirs:,.0f}, at a share of {weights.effective / DRAWS:.2%}"
    measure = "Effective draws per second against the paper's t(15) through TMB"
    return [Row(measure, ours / theirs, source)]


def _adapted_once(target: Target, peaks: Peaks) -> Student:
    """A t about the mode, refitted to a million weighted draws. None of this is timed."""
    around = laplace_draws(peaks.space, peaks.peaks[0], 10_000, np.random.default_rng(0))
    first = fit_student(target, around, np.full(10_000, 1e-4))
    blocks = [Block(1, Stream.PILOT, number) for number in range(-(-PAPER_PILOT_DRAWS // BLOCK))]
    weighed = [weigh((target, first), block) for block in blocks]
    log_weights = np.concatenate([each.log_weights for each in weighed])
    weights = np.exp(log_weights - log_weights.max())
    return fit_student(target, np.hstack([e.values for e in weighed]), weights / weights.sum())
