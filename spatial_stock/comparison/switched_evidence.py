"""The Laplace approximation for many hypotheses that differ only in values that are held."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spatial_stock.inference.density.unconstrained import (
    MOST_FOR_DIFFERENCES,
    Unconstrained,
    prior_values,
)
from spatial_stock.inference.parallel.workers import one_blas_thread
from spatial_stock.inference.peaks import funnels
from spatial_stock.inference.peaks.climbing import Surface, climb
from spatial_stock.inference.peaks.found import Peak
from spatial_stock.inference.peaks.ledger import HOPELESS, Ledger
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.inference.samplers import DEAR
from spatial_stock.model.model import Model
from spatial_stock.model.parameters import Parameters
from spatial_stock.progress import StageProgress

CONTENDING = 8.0
"""In log evidence behind the best so far. Within it, the sds of a hierarchy are settled afresh.
For a large model that costs three times all the rest, and is done only for a new leader."""
EFFORT = 0.15
"""Of the global search, which has only to find where to begin."""
_STAGES = (30, 20, 30, 80)
"""The steps of a climb. After each stage, one that cannot catch up is abandoned."""
_STARTS = 8
"""So many climbs share a batch of gradients, and a larger batch would be mostly padding."""


class SwitchedEvidence:
    """Held values are data to the compiled code, so all the hypotheses share one compilation.

    Only the model as it is given has a global search. The others climb from its peaks, and from
    that of the best hypothesis so far.
    """

    def __init__(self, model: Model, seed: int, report: StageProgress) -> None:
        self._model, self._target = model, model.target()
        self._contending = CONTENDING
        if len(self._target.names) > MOST_FOR_DIFFERENCES and self._target.cost > DEAR:
            self._contending = 0.0
            self._target = replace(self._target, batch=min(self._target.batch, _STARTS))
        self._first = find_peaks(self._target, seed, report, effort=EFFORT)
        self._lead_with(self._first.space, self._first.peaks[0])

    def __call__(self, fix: Mapping[str, Any]) -> float:
        held, first = Parameters(self._model.hypothesis, fix).held, self._first
        target = replace(self._target, data=self._target.data | {"held": held[~np.isnan(held)]})
        space = Unconstrained(target, first.space.shape, first.space.exact)
        volume = self._best.volume or first.peaks[0].volume
        surface = Surface(space, volume and funnels.WithVolume(space, volume.nearby()))
        with one_blas_thread():
            point, height = self._climbed(surface)
            if not height > self._height - HOPELESS:
                # Its curvature could not bring it back, so that of the best will do.
                return self._best.log_mass + height - self._height
            ledger = Ledger(surface, 0.0)
            ledger.enter(point[:, None], np.array([height]), counted=True)
            behind = self._best.log_mass - ledger.by_mass[0].peak.log_mass
            if first.hierarchy and behind < self._contending:
                funnels.settle(ledger, first.hierarchy, 2 * sum(_STAGES))
            if (peak := ledger.by_mass[0].peak).log_mass > self._best.log_mass:
                self._lead_with(space, peak)
        return float(peak.log_mass)

    def _lead_with(self, space: Unconstrained, peak: Peak) -> None:
        self._best = peak
        self._height = float(Surface(space).heights(peak.normal.centre[:, None])[0])

    def _climbed(self, surface: Surface) -> tuple[np.ndarray, float]:
        space, factor = surface.space, self._best.normal.factor
        known = [peak.normal.centre for peak in (self._best, *self._first.peaks[:2])]
        points = np.unique(known, axis=0).T
        # A stock that is cut off may not yield its catch where the whole did.
        if space.exact or not np.isfinite(surface.heights(points)).any():
            scores = np.random.default_rng(0).normal(0, 0.5, (space.size, _STARTS - len(known)))
            points = np.c_[points, space.points(prior_values(space.target, scores))]
        height = -math.inf
        for steps in _STAGES:
            before = height
            points, heights, settled = climb(surface, points, steps, factor @ factor.T)
            height = float(heights[top := heights.argmax()])
            if settled[top] or height + 4 * (height - before) < self._height - HOPELESS:
                break
        return points[:, top], height
