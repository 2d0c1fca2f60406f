"""Sampling importance resampling: the posterior, and the evidence with its error."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.importance.blend import Blend
from spatial_stock.inference.importance.blocks import BLOCK, Block, Stream, random_stream, weigh
from spatial_stock.inference.importance.pilot import (
    Pilot,
    Round,
    begin_pilot,
    next_round,
    round_size,
    with_other_peaks,
)
from spatial_stock.inference.importance.proposals import PROPOSALS, Proposal
from spatial_stock.inference.importance.weights import Sums, WeightSummary, pareto_limit
from spatial_stock.inference.parallel.checkpoint import Checkpoint
from spatial_stock.inference.parallel.workers import Workers, one_blas_thread
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

DRAWS_PER_EFFECTIVE_DRAW = 200
"""The search for effective draws gives up after this many times as many draws."""
THIN = 30.0
"""A weight this many times that of a typical draw of the posterior is rarely met."""


class ImportanceState(NamedTuple):
    pilot: Pilot
    summary: WeightSummary


@dataclass(frozen=True, eq=False)
class ImportanceSample:
    values: np.ndarray
    """`[parameter, draw]`, resampled with replacement, on the natural scale."""
    log_density: np.ndarray
    draws: int
    pilot_draws: int
    effective_draws: float
    undefined_draws: int
    """Final draws whose density was NaN, and which were given no weight."""
    log_evidence: float
    log_evidence_se: float
    pareto_k: float
    diagnostics: dict[str, float]
    failed_checks: list[str]
    """Sentences. If there is any, the result is not to be trusted. None is also in `warnings`."""
    warnings: list[str]
    peaks: Peaks
    proposal: Proposal
    """In the coordinates of `peaks`."""

    def unseen(self, values: np.ndarray) -> float:
        """The error in the log evidence that other draws of the posterior show, where the sample's
        own weights cannot: that of the part in which the proposal is too thin."""
        values = self.peaks.coordinates.forward(values)
        logs = Density(self.peaks.space.target).batch(values) - self.proposal.log_density(values)
        weights = np.exp(np.sort(np.nan_to_num(logs - self.log_evidence).clip(max=300))[::-1])
        masses = np.arange(1, weights.size + 1) / weights.size
        errors = np.minimum(masses, np.sqrt(weights.cumsum() / weights.size / self.draws))
        thin = weights > THIN * self.draws / self.effective_draws
        return float(errors[thin].max(initial=0.0))


def importance_sample(
    peaks: Peaks,
    *,
    seed: int,
    workers: Workers,
    draws: int | None = None,
    effective_draws: int = 10_000,
    proposal: str = "triangular",
    resampled: int = 4000,
    checkpoint: Path | None = None,
    progress: StageProgress | None = None,
) -> ImportanceSample:
    """Adapt a proposal on pilot draws, freeze it, then weigh a fresh sample.

    The sample has exactly `draws` draws, or else ends with the first block that brings it to
    `effective_draws`. A `checkpoint` of the same run is carried on from, and is left in place.
    """
    peaks = peaks.for_sampler(gradients=False, recentred=False, stretched=False)
    run = _ImportanceRun(peaks, int(seed), draws, effective_draws, proposal, resampled, checkpoint)
    report = progress or (lambda stage, fraction: None)
    with one_blas_thread():
        run.begin(report)
        try:
            run.adapt(workers, report)
            run.sample(workers, report)
        finally:
            run.checkpoint.save(run.state)
        return run.result()


@dataclass
class _ImportanceRun:
    """One importance sample. Its state is replaced whole, so it can be saved at any moment."""

    peaks: Peaks
    seed: int
    draws: int | None
    effective_draws: int
    proposal: str
    resampled: int
    path: Path | None

    @property
    def target(self) -> Target:
        return self.peaks.space.target

    @property
    def most_draws(self) -> int:
        return self.draws or max(DRAWS_PER_EFFECTIVE_DRAW * self.effective_draws, BLOCK)

    @property
    def fraction_done(self) -> float:
        summary = self.state.summary
        effective = 0.0 if self.draws else summary.weights.effective / self.effective_draws
        return 1.0 if self.hopeless else min(max(summary.draws / self.most_draws, effective), 1.0)

    @property
    def hopeless(self) -> bool:
        """Whether the search for effective draws is well under way, and failing on both counts."""
        summary = self.state.summary
        return (
            not self.draws
            and summary.draws >= self.most_draws / 20
            and 0 < summary.weights.effective < summary.draws / DRAWS_PER_EFFECTIVE_DRAW
            and summary.pareto_k() >= pareto_limit(summary.draws)
        )

    def begin(self, progress: StageProgress) -> None:
        progress("fitting the proposal", None)
        options = {
            "seed": self.seed,
            "draws": self.draws and int(self.draws),
            "effective draws": None if self.draws else int(self.effective_draws),
            "proposal": self.proposal,
            "resampled draws": int(self.resampled),
        }
        self.fit, own = PROPOSALS[self.proposal]
        records = ImportanceState, Pilot, Round, WeightSummary, Sums, Blend, *own
        self.checkpoint = Checkpoint(self.path, self.target, records, **options)
        self.state: ImportanceState = self.checkpoint.load() or ImportanceState(
            begin_pilot(self.peaks, self.fit, self.seed),
            WeightSummary.empty(self.most_draws, self.resampled),
        )
        self.checkpoint.save(self.state)

    def adapt(self, workers: Workers, progress: StageProgress) -> None:
        while not (pilot := self.state.pilot).finished:
            progress(f"pilot round {pilot.earlier + len(pilot.shares) + 1}", None)
            pilot = next_round(pilot, self.target, self.fit, self.seed, workers)
            pilot = with_other_peaks(pilot, self.peaks, self.fit, self.seed)
            self.advance(self.state._replace(pilot=pilot))

    def sample(self, workers: Workers, progress: StageProgress) -> None:
        self.checkpoint.save(self.state)
        progress("sampling", self.fraction_done)
        if self.fraction_done == 1:
            return
        firsts = range(self.state.summary.draws, self.most_draws, BLOCK)
        blocks = (self.block(first // BLOCK) for first in firsts)
        shared = self.target, self.state.pilot.proposal
        with closing(workers.map(weigh, shared, blocks)) as results:
            for first, weighed in zip(firsts, results, strict=True):
                random = random_stream(self.seed, Stream.RESAMPLING, first // BLOCK)
                self.advance(self.state._replace(summary=self.state.summary.plus(weighed, random)))
                progress("sampling", self.fraction_done)
                if self.fraction_done == 1:
                    return

    def block(self, number: int) -> Block:
        return Block(self.seed, Stream.FINAL, number, min(BLOCK, self.most_draws - number * BLOCK))

    def advance(self, state: ImportanceState) -> None:
        self.state = state
        self.checkpoint.save_if_due(state)

    def resample(self) -> np.ndarray:
        """Make the chosen draws again from their blocks' noise."""
        proposal = self.state.pilot.proposal
        numbers, columns = np.divmod(self.state.summary.chosen, BLOCK)
        noise = np.empty((len(self.target.names) + isinstance(proposal, Blend), numbers.size))
        for number in np.unique(numbers):
            places = numbers == number
            noise[:, places] = self.block(int(number)).noise(proposal)[:, columns[places]]
        return self.peaks.coordinates.back(proposal.draw(noise)[0])

    def result(self) -> ImportanceSample:
        pilot, summary = self.state
        if not summary.weights.effective:
            raise refusal(
                None, f"None of the {summary.draws:,} draws has any weight. Ask for more."
            )
        diagnostics, pareto_k = summary.diagnostics(), summary.pareto_k()
        failed_checks, warnings = self.checks(pareto_k)
        return ImportanceSample(
            values=self.resample(),
            log_density=summary.chosen_log_density,
            draws=summary.draws,
            pilot_draws=(pilot.earlier + len(pilot.shares)) * round_size(self.target),
            effective_draws=summary.weights.effective,
            undefined_draws=summary.undefined,
            log_evidence=float(summary.weights.plain - np.log(summary.draws)),
            log_evidence_se=diagnostics["cv_of_mean_weight"],
            pareto_k=pareto_k,
            diagnostics=diagnostics,
            failed_checks=failed_checks,
            warnings=warnings,
            peaks=self.peaks,
            proposal=pilot.proposal,
        )

    def checks(self, pareto_k: float) -> tuple[list[str], list[str]]:
        summary, failed, warnings = self.state.summary, [], []
        effective, limit = summary.weights.effective, pareto_limit(summary.draws)
        if np.isinf(pareto_k):
            failed.append(
                f"{summary.draws:,} draws are too few to judge the weights. Ask for more."
            )
        elif not pareto_k < limit:
            failed.append(
                f"Pareto k is {pareto_k:.2f}, and should be under {limit:.2g} with "
                f"{summary.draws:,} draws: a few draws hold too much of the weight, so neither the "
                "evidence nor its error can be trusted. Try more draws, or --method smc."
            )
        if not self.draws and effective < self.effective_draws:
            failed.append(
                f"Sampling gave up after {summary.draws:,} draws, with {effective:,.0f} "
                f"effective draws of the {self.effective_draws:,} wanted. Set the number of draws "
                "yourself, or try --method smc."
            )
        elif effective < min(self.resampled, 1000):
            warnings.append(
                f"The sample is worth only {effective:,.0f} independent draws, so posterior "
                "summaries are rough. More draws would mend that."
            )
        if summary.undefined:
            warnings.append(
                f"The density was undefined for {summary.undefined:,} of {summary.draws:,} draws. "
                "They were given no weight, as if the data ruled those values out."
            )
        return failed, warnings
