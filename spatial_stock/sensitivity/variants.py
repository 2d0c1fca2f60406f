"""Each variant of a set at its mode, with its evidence where that is wanted."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import pandas as pd

from spatial_stock.fitting.best_fit import BestFit, best_fit
from spatial_stock.fitting.refitting import FAILURES
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.screening import screened
from spatial_stock.inference.settings import Sampling
from spatial_stock.progress import Progress, StageProgress, report_for, side_by_side
from spatial_stock.sensitivity.sets import Variant
from spatial_stock.target import Target


class Estimates(Protocol):
    """The summary and the tables of a fit."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


AnyFit = TypeVar("AnyFit", bound=Estimates)


class VariantOutcome(NamedTuple, Generic[AnyFit]):
    fit: AnyFit | None
    evidence: dict[str, Any]
    """Fields of a summary, with any `failed_checks` and `warnings`."""
    failed_checks: list[str]
    bounds_reached: dict[str, float]


Weighing = Callable[[Target, Peaks | None, int, StageProgress], dict[str, Any]]


def by_sampling(target: Target, peaks: Peaks | None, seed: int, report: StageProgress) -> dict:
    draws = draws_from(target, Sampling(seed), Workers(1), report, peaks)
    return draws.fields | {"failed_checks": draws.failed_checks}


def by_laplace(target: Target, peaks: Peaks | None, seed: int, report: StageProgress) -> dict:
    report("checking the approximation", None)
    fields, warnings = screened(target, peaks, seed)
    return fields | {"warnings": warnings}


def fit_variants(
    variants: Sequence[Variant],
    targets: Sequence[Target],
    ways: Sequence[Weighing | None],
    fit_at: Callable[[Variant, BestFit], AnyFit],
    seed: int,
    threads: int,
    progress: Progress | None,
) -> list[VariantOutcome[AnyFit]]:
    """A variant with no weighing gets no evidence. One that fails does not stop the others."""
    reports = [report_for(variant.name, progress) for variant in variants]
    jobs = [
        partial(_outcome, partial(fit_at, variant), target, seed, weigh)
        for variant, target, weigh in zip(variants, targets, ways, strict=True)
    ]
    return side_by_side(list(zip(jobs, reports, strict=True)), threads)


def _outcome(
    fit_at: Callable[[BestFit], AnyFit],
    target: Target,
    seed: int,
    weigh: Weighing | None,
    report: StageProgress,
) -> VariantOutcome[AnyFit]:
    fit, evidence, failed, bounds = None, {}, [], {}
    try:
        best = best_fit(target, seed, report)
        fit, bounds = fit_at(best), _bounds_reached(best)
        failed = fit.summary["failed_checks"]
        if weigh:
            evidence = weigh(target, best.peaks, seed, report)
            failed = [*failed, *evidence.get("failed_checks", ())]
    except FAILURES as error:
        failed = [*failed, f"The {'sampling' if fit else 'fit'} failed: {error}"]
    report("done", 1.0)
    return VariantOutcome(fit, evidence, failed, bounds)


def _bounds_reached(best: BestFit) -> dict[str, float]:
    """The bound itself, for each value that is on one: the search stops a hair inside."""
    target, mode = best.target, best.mode
    cells = zip(target.names, mode.values, target.lower, target.upper, strict=True)
    return {
        name: low if value - low < high - value else high
        for name, value, low, high in cells
        if name in mode.on_bounds
    }
