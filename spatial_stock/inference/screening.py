"""A quick evidence: the Laplace approximation, summed over the peaks."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.inference.estimate import Estimate
from spatial_stock.inference.parallel.workers import one_blas_thread
from spatial_stock.inference.peaks.climbing import Surface
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.tempering.mixture import Mixture, log_sum
from spatial_stock.target import Target

DRAWS = 4096
DEAR = 100.0
"""In microseconds a density. Such a model gets fewer draws, and no new code is compiled for it."""
LARGEST_ERROR, LARGEST_GAP = 0.2, 0.5
"""Of the draws' estimate, and between it and the approximation, if that is to go unwarned."""
APPROXIMATE = (
    "These log evidences are approximate: they come from the Laplace approximation, and nothing "
    "was sampled. Run again without --screen before you rely on them."
)


class Screened(NamedTuple):
    fields: dict[str, Any]
    warnings: list[str]


def screened(target: Target, peaks: Peaks | None, seed: int) -> Screened:
    """It warns unless importance sampling from the same approximation bears it out."""
    fields = {"method": "laplace", "approximate": True, "log_evidence_se": None}
    if peaks is None:
        exact = float(uncompiled(target, np.zeros((0, 1)))[0])
        return Screened(fields | {"log_evidence": exact, "confirmed": True}, [])
    total = float(log_sum(np.array([peak.log_mass for peak in peaks.peaks])))
    with one_blas_thread():
        check = _by_draws(peaks, np.random.default_rng([seed, 30]))
    explored = peaks.explored and peaks.explored.evidence
    if not check.standard_error <= LARGEST_ERROR:
        doubt = "the posterior is too far from normal for draws to check it"
    elif abs(check.log_evidence - total) > LARGEST_GAP:
        doubt = f"draws from it give {check}"
    elif explored and explored.log_evidence > total + LARGEST_GAP:
        doubt = f"tempering from the prior gives {explored}"
    else:
        doubt = ""
    warning = f"The Laplace approximation, {total:.2f}, may be out by more than 1: {doubt}."
    fields |= {"log_evidence": total, "confirmed": not doubt}
    return Screened(fields, [warning] * bool(doubt))


def _by_draws(peaks: Peaks, random: np.random.Generator) -> Estimate:
    dear = peaks.space.target.cost > DEAR
    if not dear:
        peaks = peaks.for_sampler(gradients=False, recentred=peaks.space.exact, stretched=True)
    mixture = Mixture.of([peak.normal for peak in peaks.peaks], peaks.shares + 1e-300)
    points = mixture.draw(random, DRAWS // 4 if dear else DRAWS)
    logs = Surface(peaks.space).heights(points) - mixture.log_density(points)
    if not np.isfinite(logs).any():
        return Estimate(-math.inf, math.inf)
    weights = np.exp(logs - (total := log_sum(logs)))
    return Estimate(total - math.log(logs.size), math.sqrt(logs.size * weights.var()))
