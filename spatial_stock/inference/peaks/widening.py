"""Find the mass that the summits hide, and weigh it by a variational lower bound.

At a kink, at the neck of a funnel or on a core with wide shoulders, the curvature says little of
the width. The Laplace approximation is then too low by a factor for each parameter. And a broad
plateau from which every climb leads up one thin peak has no summit at all.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from spatial_stock.inference.density.metric import Metric, refit
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.climbing import Surface
from spatial_stock.inference.peaks.curvature import CLIFF
from spatial_stock.inference.peaks.found import FEW, MATTERS, Peak, covers
from spatial_stock.inference.peaks.ledger import could_matter
from spatial_stock.inference.tempering.mixture import log_sum

FITTED, FRESH = 32, 256
"""Draws that a normal is fitted on, and that it is then measured on."""
STEPS = 60
FEWEST, MOST = 2, 8
"""Peaks that are weighed again, the highest first."""
GAIN = 2.0
"""In log mass. With less, a peak keeps its Laplace approximation."""
PATIENCE = 50
"""A fit ends if so many more steps like its last three would leave the peak faint."""
REFITS, DRAWS_PER_PARAMETER = 8, 3
"""Of the normal that closes in from the prior."""


def widened(space: Unconstrained, peaks: list[Peak], microseconds: float) -> list[Peak]:
    """The heaviest first. A peak that proves heavier can make another faint in its turn."""
    peaks, tried = sorted(peaks, key=lambda peak: -peak.log_density), set[int]()
    affordable = np.clip(microseconds / (STEPS * FITTED * space.gradient_cost), FEWEST, MOST)
    while len(tried) + 1 <= affordable:
        least = _least(peaks)
        known = [
            peak.normal for at, peak in enumerate(peaks) if peak.log_mass >= least or at in tried
        ]
        faint = (
            at
            for at, peak in enumerate(peaks)
            if peak.log_mass < least
            and could_matter(space, peak.log_density + _log_jacobian(space, peak), least)
            and not any(covers(normal, peak.normal) for normal in known)
        )
        if (at := next(faint, None)) is None:
            break
        tried.add(at)
        normal, bound = _best_normal(space, peaks[at].normal, least)
        # A fit that slid over to another peak has measured that one.
        if bound > peaks[at].log_mass + GAIN and not any(covers(own, normal) for own in known):
            peaks[at] = peaks[at]._replace(normal=normal, slope=0 * normal.centre, log_mass=bound)
    return sorted(peaks, key=lambda peak: -peak.log_mass)


def with_plateau(space: Unconstrained, peaks: list[Peak], microseconds: float) -> list[Peak]:
    """A normal that starts as wide as the prior is fitted to the slopes at its own draws, which
    a thin peak does not reach. If it comes to rest apart from the peaks, it counts as one."""
    (middle, width, _), random = space.shape, np.random.default_rng(0)
    count, least = DRAWS_PER_PARAMETER * space.size + FITTED, _least(peaks)
    if space.size <= FEW or REFITS * count * space.gradient_cost > microseconds:
        return peaks
    normal = Metric(middle, np.diag(width), np.diag(1 / width))
    for _ in range(REFITS):
        points = normal.colour(random.standard_normal((space.size, count)))
        heights, gradients = space.slopes(points)
        best = np.argsort(-heights, kind="stable")[: 2 * count // 3]
        steepest = np.abs(normal.factor.T @ gradients[:, best]).max()
        if not (np.isfinite(heights[best]).all() and steepest < CLIFF**2):
            return peaks
        normal = refit(normal, points[:, best], gradients[:, best])
    bound, centre = _measured_bound(space, normal, random), normal.centre[:, None]
    if not bound > least or any(covers(p.normal, normal) for p in peaks if p.log_mass >= least):
        return peaks
    log_density = float(Surface(space).heights(centre)[0] - space.log_slopes(centre).sum())
    plateau = Peak(space.values(centre)[:, 0], log_density, normal, 0 * normal.centre, bound)
    return sorted([*peaks, plateau], key=lambda peak: -peak.log_mass)


def _least(peaks: list[Peak]) -> float:
    """The log mass that matters beside these."""
    return float(log_sum(np.array([peak.log_mass for peak in peaks]))) + math.log(MATTERS)


def _log_jacobian(space: Unconstrained, peak: Peak) -> float:
    return float(space.log_slopes(peak.normal.centre[:, None]).sum())


def _best_normal(space: Unconstrained, start: Metric, wanted: float) -> tuple[Metric, float]:
    """With its bound. The start is shifted, and stretched as a whole and along each parameter."""
    size, random = space.size, np.random.default_rng(0)
    white = random.standard_normal((size, FITTED // 2))
    white = np.c_[white, -white] / np.sqrt((white**2).mean(1, keepdims=True))
    # In these units the bound of a normal posterior has a curvature of 1.
    own_unit = (1 + (start.factor**2).sum(1) * (start.inverse**2).sum(0)) ** -0.5
    common_unit, bounds = (2 * size) ** -0.5, list[float]()

    def normal_of(change: np.ndarray) -> Metric:
        stretch = np.exp((own_unit * change[size:-1] + common_unit * change[-1]).clip(-30, 30))
        centre = start.centre + start.factor @ change[:size]
        return Metric(centre, stretch[:, None] * start.factor, start.inverse / stretch)

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        normal = normal_of(change)
        heights, gradients = space.slopes(points := normal.colour(white))
        bound, runs = _bound(normal, heights)
        if not runs.any():
            return CLIFF - wanted, np.zeros_like(change)
        pulls = (gradients * (points - normal.centre[:, None]))[:, runs].mean(1) + 1
        shift = start.factor.T @ gradients[:, runs].mean(1)
        return -bound, -np.r_[shift, own_unit * pulls, common_unit * pulls.sum()]

    def stop_if_idle(intermediate_result: OptimizeResult) -> None:
        bounds.append(-intermediate_result.fun)
        if len(bounds) > 3 and PATIENCE * (bounds[-1] - bounds[-4]) / 3 < max(
            wanted - bounds[-1], 1
        ):
            raise StopIteration

    with np.errstate(all="ignore"):
        none, options = np.zeros(2 * size + 1), {"maxfun": STEPS}
        found = minimize(
            loss, none, jac=True, method="L-BFGS-B", callback=stop_if_idle, options=options
        )
        normal = normal_of(found.x)
        return normal, _measured_bound(space, normal, random)


def _measured_bound(space: Unconstrained, normal: Metric, random: np.random.Generator) -> float:
    points = normal.colour(random.standard_normal((space.size, FRESH)))
    return _bound(normal, Surface(space).heights(points))[0]


def _bound(normal: Metric, heights: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean log density of a normal's draws plus its entropy, over the draws that run."""
    if not (runs := heights > heights.max() - CLIFF).any():
        return -math.inf, runs
    entropy = (
        np.linalg.slogdet(normal.factor)[1] + normal.centre.size * math.log(math.tau * math.e) / 2
    )
    return float(heights[runs].mean() + math.log(runs.mean()) + entropy), runs
