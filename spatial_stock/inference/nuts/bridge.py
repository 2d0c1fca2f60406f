"""The evidence from chains' draws, by bridge sampling.

The bridge is the optimal one of Meng and Wong, between a standard normal and the posterior after
warp-III: centred, whitened and averaged with its mirror image, which removes skew.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.metric import Metric, refit
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.nuts.mixing import effective_size
from spatial_stock.inference.nuts.sample import ChainSample
from spatial_stock.inference.parallel.workers import Workers, one_blas_thread
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

BLOCK = 512
PROPOSALS_PER_DRAW = 10
LARGEST_TRUSTED_ERROR = 0.3


@dataclass(frozen=True)
class Evidence:
    log_evidence: float
    log_evidence_se: float
    warnings: list[str]


def bridge_evidence(
    sample: ChainSample,
    *,
    seed: int,
    workers: Workers,
    progress: StageProgress | None = None,
) -> Evidence:
    """The first half of each chain fits the proposal, and the second half gives the estimate."""
    size, chains, length = sample.points.shape
    fitting, kept = np.s_[:, :, : length // 2], np.s_[:, :, length // 2 :]
    with one_blas_thread():
        points, gradients = sample.points[fitting], sample.point_gradients[fitting]
        metric = refit(sample.metric, points.reshape(size, -1), gradients.reshape(size, -1))
        white = metric.whiten(sample.points[kept].reshape(size, -1))
        drawn = [white[:, first : first + BLOCK] for first in range(0, white.shape[1], BLOCK)]
        blocks = math.ceil(PROPOSALS_PER_DRAW * white.shape[1] / BLOCK)
        streams = [np.random.SeedSequence(seed, spawn_key=(2, index)) for index in range(blocks)]
        items: list[np.ndarray | np.random.SeedSequence] = [*drawn, *streams]
        ratios = []
        for done, block in enumerate(
            workers.map(_log_ratios, (sample.target, metric), items), start=1
        ):
            ratios.append(block)
            if progress is not None:
                progress("bridge sampling", done / len(items))
    of_posterior = np.concatenate(ratios[: len(drawn)]).reshape(chains, -1)
    estimate, error = optimal_bridge(of_posterior, np.concatenate(ratios[len(drawn) :]))
    return Evidence(estimate, error, _warnings(error, sample))


def optimal_bridge(of_posterior: np.ndarray, of_proposal: np.ndarray) -> tuple[float, float]:
    """Log evidence and its standard error, from the log ratio of posterior to proposal density.

    The ratios are at the chains' draws, `[chain, draw]`, and at independent draws of the proposal.
    """
    worth = _worth(of_posterior, "bulk")
    odds = math.log(worth / of_proposal.size)

    def terms(estimate: float) -> tuple[np.ndarray, np.ndarray]:
        """For each draw, the chance that it came from the other source."""
        return expit(estimate - odds - of_posterior), expit(of_proposal + odds - estimate)

    def imbalance(estimate: float) -> float:
        posterior, proposal = terms(estimate)
        return worth * posterior.mean() - proposal.sum()

    if not np.isfinite(of_proposal).any():
        return float(np.median(of_posterior)), math.inf
    finite = np.r_[of_posterior.ravel(), of_proposal[np.isfinite(of_proposal)]]
    estimate = brentq(imbalance, finite.min() - 50, finite.max() + 50, maxiter=500)
    posterior, proposal = terms(estimate)
    if not (posterior.mean() > 0 and proposal.mean() > 0):
        return estimate, math.inf
    # The delta method: the estimate is a ratio of two independent means.
    posterior, proposal = posterior / posterior.mean(), proposal / proposal.mean()
    variance = posterior.var() / _worth(posterior, "mean") + proposal.var() / proposal.size
    return estimate, math.sqrt(variance)


def _worth(series: np.ndarray, method: str) -> float:
    return float(np.clip(effective_size(series[None], method)[0], 1, series.size))


def _log_ratios(
    shared: tuple[Target, Metric], item: np.ndarray | np.random.SeedSequence
) -> np.ndarray:
    """The warped posterior over the standard normal, at given whitened points or at fresh ones."""
    target, metric = shared
    size = metric.centre.size
    if isinstance(item, np.ndarray):
        white = item
    else:
        white = np.random.default_rng(item).standard_normal((size, BLOCK))
    transform = Transform(target.lower, target.upper)
    points = metric.colour(np.hstack([white, -white]))
    with np.errstate(all="ignore"):
        found = Density(target).batch(transform.to_natural(points)) + transform.log_jacobian(points)
    mirrored = np.logaddexp(*np.split(np.where(np.isfinite(found), found, -np.inf), 2))
    normal = -((white**2).sum(0) + size * math.log(2 * math.pi)) / 2
    return mirrored - math.log(2) + np.linalg.slogdet(metric.factor)[1] - normal


def _warnings(error: float, sample: ChainSample) -> list[str]:
    warnings = []
    if error > LARGEST_TRUSTED_ERROR:
        warnings.append(
            f"The log evidence has a standard error of {error:.2g}, and an error this large is "
            "itself understated: the posterior is far from normal. Ask for more draws."
        )
    if sample.failed_checks:
        warnings.append(
            "The evidence comes from chains that failed their checks; do not rely on it."
        )
    return warnings
