"""The modes of several related models, each sought from its own start and from another's mode.

One search can end on a low peak and still converge, which would put a false difference in a table
of variants. So each model also starts from the mode, among the others', that suits it best.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from spatial_stock.fitting.fitted import height
from spatial_stock.fitting.refitting import FAILURES
from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.inference.mode.find import Mode, find_mode
from spatial_stock.progress import StageProgress, side_by_side
from spatial_stock.target import Target

MOST_ROUNDS = 4
"""Of restarts. After the first, a model restarts only from a mode that has since risen."""
SAME_PEAK = 0.05
"""In log density."""
_STARTS_AT_ONCE = 32


class BestMode(NamedTuple):
    target: Target
    mode: Mode | None = None
    failure: str = ""
    ends: tuple[float, ...] = ()
    """The height of each search that converged."""


def find_peaks(
    targets: Sequence[Target], reports: Sequence[StageProgress], threads: int
) -> list[BestMode]:
    jobs = [partial(_searched, BestMode(target), target.start) for target in targets]
    peaks = side_by_side(list(zip(jobs, reports, strict=True)), threads)
    risen = set(range(len(peaks)))
    for _ in range(MOST_ROUNDS):
        jobs = [partial(_restarted, peaks, own, risen) for own in range(len(peaks))]
        before, peaks = peaks, side_by_side(list(zip(jobs, reports, strict=True)), threads)
        risen = {own for own, new in enumerate(peaks) if new.mode is not before[own].mode}
        if not risen:
            break
    return [_with_warning(peak) for peak in peaks]


def _restarted(peaks: list[BestMode], own: int, risen: set[int], report: StageProgress) -> BestMode:
    target = peaks[own].target
    others = [other for other, peak in enumerate(peaks) if other != own and peak.mode]
    if not (target.names and others):
        return peaks[own]
    # A value on a bound is slow to leave it, so it is kept only if no start runs without it.
    for keep_bounds in (False, True):
        starts = np.array([_start_from(peaks[other], target, keep_bounds) for other in others]).T
        batches = np.array_split(starts, -(-len(others) // _STARTS_AT_ONCE), axis=1)
        densities = np.concatenate([uncompiled(target, batch) for batch in batches])
        if np.isfinite(densities).any():
            break
    else:
        return peaks[own]
    best = int(np.where(np.isfinite(densities), densities, -np.inf).argmax())
    if others[best] not in risen or (starts[:, best] == target.start).all():
        return peaks[own]
    report("starting again, from another variant's mode", None)
    return _searched(peaks[own], starts[:, best], report)


def _start_from(other: BestMode, target: Target, keep_bounds: bool) -> np.ndarray:
    """The other's mode, in each value that the two share and that the target's priors allow."""
    assert other.mode is not None
    start = target.start.copy()
    known = dict(zip(other.target.names, other.mode.values, strict=True))
    for place, name in enumerate(target.names):
        inside = target.lower[place] < known.get(name, math.nan) < target.upper[place]
        if inside and (keep_bounds or name not in other.mode.on_bounds):
            start[place] = known[name]
    return start


def _searched(peak: BestMode, start: np.ndarray, report: StageProgress) -> BestMode:
    """The better of what is known and one more search."""
    try:
        mode = find_mode(peak.target, start=start, progress=report)
    except FAILURES as error:
        return peak if peak.mode else peak._replace(failure=f"The fit failed: {error}")
    ends = (*peak.ends, height(mode)) if mode.converged else peak.ends
    if peak.mode is not None:
        gain = height(mode) - height(peak.mode)
        sounder = mode.converged and not peak.mode.converged
        if not gain > (-SAME_PEAK if sounder else SAME_PEAK):
            return peak._replace(ends=ends)
    return BestMode(peak.target, mode, "", ends)


def _with_warning(peak: BestMode) -> BestMode:
    if peak.mode is None or all(end > height(peak.mode) - SAME_PEAK for end in peak.ends):
        return peak
    warning = (
        "Searches from different starts ended on different peaks. The highest is shown, and there "
        "may be a higher: `diagnose` tries more starts."
    )
    return peak._replace(mode=replace(peak.mode, warnings=[*peak.mode.warnings, warning]))
