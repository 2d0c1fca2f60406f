"""Weigh a faint peak again before it is given up, by a variational lower bound on its mass.

At a kink, at the neck of a funnel or on a core with wide shoulders, the curvature says little of
the width. The Laplace approximation is then too low by a factor for each parameter.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.climbing import Surface
from spatial_stock.inference.peaks.curvature import CLIFF
from spatial_stock.inference.peaks.found import MATTERS, Peak, covers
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


def widened(space: Unconstrained, peaks: list[Peak], microseconds: float) -> list[Peak]:
    """The heaviest first. A peak that proves heavier can make another faint in its turn."""
    peaks, tried = list(peaks), set[int]()
    affordable = np.clip(microseconds / (STEPS * FITTED * space.gradient_cost), FEWEST, MOST)
    while len(tried) + 1 <= affordable:
        least = float(log_sum(np.array([peak.log_mass for peak in peaks]))) + math.log(MATTERS)
        known = [
            peak.normal for at, peak in enumerate(peaks) if peak.log_mass >= least or at in tried
        ]
        faint = [
            at
            for at, peak in enumerate(peaks)
            if could_matter(space, peak.log_density + _log_jacobian(space, peak), least)
            and not any(covers(normal, peak.normal) for normal in known)
        ]
        if not faint:
            break
        tried.add(at := max(faint, key=lambda each: peaks[each].log_density))
        normal, bound = _best_normal(space, peaks[at].normal, least)
        # A fit that slid over to another peak has measured that one.
        if bound > peaks[at].log_mass + GAIN and not any(covers(own, normal) for own in known):
            peaks[at] = peaks[at]._replace(normal=normal, slope=0 * normal.centre, log_mass=bound)
    return sorted(peaks, key=lambda peak: -peak.log_mass)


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
        points = normal.colour(random.standard_normal((size, FRESH)))
        return normal, _bound(normal, Surface(space).heights(points))[0]


def _bound(normal: Metric, heights: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean log density of a normal's draws plus its entropy, over the draws that run."""
    if not (runs := heights > heights.max() - CLIFF).any():
        return -math.inf, runs
    entropy = (
        np.linalg.slogdet(normal.factor)[1] + normal.centre.size * math.log(math.tau * math.e) / 2
    )
    return float(heights[runs].mean() + math.log(runs.mean()) + entropy), runs
