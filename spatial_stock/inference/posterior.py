"""From a target to the draws of its posterior, and to an evidence that has been cross-checked."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spatial_stock.inference.cross_check import (
    HAND_OVER,
    MOST_UNSEEN,
    Witness,
    cross_checked,
    is_suspect,
    with_rounding_checked,
)
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.inference.parallel.workers import Workers, one_blas_thread
from spatial_stock.inference.peaks.found import FEW, Peaks
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.inference.samplers import SAMPLERS, Draws, Job, needs_gradients
from spatial_stock.inference.settings import Sampling
from spatial_stock.inference.smc.sampler import KEPT, Effort, TemperedSample, tempered_sample
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

ROUGH_ERROR = 0.4
"""Of the first cross-check's log evidence, where a smaller one would be dear."""
CHECK_MICROSECONDS = 3e5
VERY_DEAR = 200.0
"""In microseconds a density. The first cross-check of such a model has only one round."""
UNREACHED = 0.02
"""The most that joins SMC's error for thin tails of several peaks, which all islands can miss."""
_MORE_PARTICLES = "Try --method smc with more particles (--draws), or firmer priors."


def peaks_for(
    target: Target, seed: int, report: StageProgress, effort: float = 1.0, threads: int = 1
) -> Peaks | None:
    """None if nothing is estimated."""
    return (
        find_peaks(target, seed, report, effort=effort, threads=threads) if target.names else None
    )


def draws_from(
    target: Target,
    sampling: Sampling,
    workers: Workers,
    report: StageProgress,
    peaks: Peaks | None = None,
    *,
    proper: bool = True,
    checkpoints: Path | None = None,
    effort: float = 1.0,
) -> Draws:
    """The posterior, with its evidence if the prior is `proper`.

    A cheap model gets a wider search and a finer cross-check than it needs; `effort` scales that.
    """
    if (peaks := peaks or peaks_for(target, sampling.seed, report, effort)) is None:
        report("using SIR, because nothing is estimated", None)
        return _exact(target)
    with one_blas_thread():
        draws = _Run(peaks, sampling, workers, report, proper, checkpoints, effort).draws()
    draws = with_rounding_checked(draws, target)
    fields: dict[str, Any] = (
        {} if proper else {"log_evidence": None, "log_evidence_se": None, "cross_checks": []}
    )
    return draws._replace(fields=draws.fields | fields, warnings=[*peaks.warnings, *draws.warnings])


@dataclass(frozen=True)
class _Run:
    peaks: Peaks
    sampling: Sampling
    workers: Workers
    report: StageProgress
    proper: bool
    checkpoints: Path | None
    effort: float

    def draws(self) -> Draws:
        method, reason = self.sampling.choose(self.peaks)
        free = not (self.sampling.asked_for or self.sampling.draws)
        draws = self._by(method, reason)
        if method == "smc":
            return self._with_tails(cross_checked(draws, _MORE_PARTICLES, rough=self._explored))
        first = draws
        if not first.failed_checks:
            draws = self._checked(first, method, repeat=not free)
        if not (draws.failed_checks and free):
            return draws
        alarm = f"{method.upper()} was tried first and failed its checks"
        earlier = [(f"{method.upper()}, tried first", first.evidence)] if self.proper else []
        # The first method may have seen what tempering missed.
        usable = not first.failed_checks or self.peaks.space.size <= FEW
        found = self._by("smc", alarm, hints=first.pooled if usable else None)
        found = cross_checked(found, _MORE_PARTICLES, rough=[*self._explored, *earlier])
        set_aside = [
            f'{method.upper()} was set aside for SMC, whose result this is. Its alarm was: "{text}"'
            for text in draws.failed_checks
        ]
        return self._with_tails(found._replace(warnings=[*found.warnings, *set_aside]))

    def _with_tails(self, tempered: Draws) -> Draws:
        own = tempered.evidence.standard_error
        error = math.hypot(own, min(1.5 * own, UNREACHED) * (self.peaks.count > 1))
        return tempered._replace(fields=tempered.fields | {"log_evidence_se": error})

    @property
    def _explored(self) -> list[Witness]:
        explored = self.peaks.explored
        return [("tempering from the prior", explored.evidence)] if explored else []

    def _checked(self, draws: Draws, method: str, repeat: bool) -> Draws:
        """By a rough run of SMC. If that raises a doubt a thorough one decides, unless SMC is about
        to take over anyway."""
        if not self.proper:
            return self._checked_by_peaks(draws, method)
        gradients = SAMPLERS[method].gradients
        moves = needs_gradients(self.peaks) and (gradients or self.peaks.space.exact)
        rounds = 1 if self.peaks.space.target.cost > VERY_DEAR else 2
        effort = Effort(
            ROUGH_ERROR, CHECK_MICROSECONDS * self.effort, rounds, moves, gradients, False
        )
        check = self._tempered(
            effort, "check", draws.pooled if self.peaks.space.size > FEW else None
        )
        if is_suspect(draws, check.evidence, check.values):
            error = min(check.evidence.standard_error / 2, ROUGH_ERROR / 3)
            effort = effort._replace(error=error, microseconds=8 * effort.microseconds, rounds=4)
            check = self._tempered(effort, "second-check", draws.pooled)
        way_out, limit = ("Try --method smc.", MOST_UNSEEN) if repeat else ("", HAND_OVER)
        return cross_checked(
            draws, way_out, [("SMC", check.evidence)], self._explored, check.values, limit
        )

    def _checked_by_peaks(self, draws: Draws, method: str) -> Draws:
        """With no evidence to compare, at least the draws must cover the peaks."""
        shares = self.peaks.shares
        missed = shares[self.peaks.shares_of(draws.pooled) < shares / 100].sum()
        message = (
            f"The draws miss peaks that hold about {missed:.0%} of the posterior. Try --method smc."
        )
        return draws._replace(failed_checks=[message] * int(missed > 0.05))

    def _tempered(self, effort: Effort, name: str, hints: np.ndarray | None) -> TemperedSample:
        def report(stage: str, fraction: float | None) -> None:
            self.report(f"cross-checking: {stage}", fraction)

        options: dict[str, Any] = {**self._options(name), "progress": report}
        return tempered_sample(self.peaks, effort, hints=hints, **options)

    def _by(self, method: str, reason: str, **more: Any) -> Draws:
        self.report(f"using {method.upper()}, because {reason}", None)
        sampler = SAMPLERS[method]
        options = self._options(method) | self.sampling.given("draws", *sampler.options) | more
        draws = sampler.draw(Job(self.peaks, self.proper, options, self.sampling.coarse))
        fields = {"method": method, "method_reason": reason, **draws.fields, "cross_checks": []}
        return draws._replace(fields=fields)

    def _options(self, name: str) -> dict[str, Any]:
        checkpoint = self.checkpoints and Path(f"{self.checkpoints}-{name}.npz")
        given = {"workers": self.workers, "progress": self.report, "checkpoint": checkpoint}
        return {"seed": self.sampling.seed, **given}


def _exact(target: Target) -> Draws:
    """With nothing to integrate over, the evidence is the likelihood."""
    log_density = find_mode(target).log_density
    fields = {
        "method": "sir",
        "method_reason": "nothing is estimated",
        "draws": KEPT,
        "effective_draws": float(KEPT),
        "log_evidence": log_density,
        "log_evidence_se": 0.0,
        "pareto_k": 0.0,
        "pilot_draws": 0,
        "diagnostics": {},
        "cross_checks": [],
    }
    warning = "No parameter is estimated, so the evidence is the likelihood, and is exact."
    statistics = {"lp": np.full((1, KEPT), log_density)}
    return Draws(np.zeros((0, 1, KEPT)), statistics, {}, fields, [], [warning])
