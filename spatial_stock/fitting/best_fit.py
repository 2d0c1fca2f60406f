"""A model's mode after a global search, and its peaks as a summary lists them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from spatial_stock.inference.mode.find import Mode, find_mode
from spatial_stock.inference.peaks.found import MATTERS, Peaks
from spatial_stock.inference.peaks.highest import highest_mode
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.model.model import Model
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

MOST_LISTED = 50


class BestFit(NamedTuple):
    target: Target
    """That which `mode` is the mode of: refits start from it."""
    mode: Mode
    peaks: Peaks | None
    """None if nothing is estimated."""


def best_fit(
    target: Target,
    seed: int,
    report: StageProgress,
    start: np.ndarray | None = None,
    threads: int = 1,
) -> BestFit:
    if not target.names:
        return BestFit(target, find_mode(target), None)
    peaks = find_peaks(target, seed, report, starts=start, threads=threads)
    return BestFit(*highest_mode(peaks, report), peaks)


def listed_peaks(
    model: Model, peaks: Peaks | None, draws: np.ndarray | None = None
) -> list[dict[str, Any]]:
    """The heaviest first. Their shares are those of the `draws`, if there are any."""
    if peaks is None:
        return []
    shares = peaks.shares if draws is None else peaks.shares_of(draws)
    return [
        {
            "share": shares[at],
            "log_posterior": peaks.peaks[at].log_density,
            "values": model.parameters.nested(peaks.peaks[at].values, fixed=False),
        }
        for at in np.argsort(-shares, kind="stable")[:MOST_LISTED]
        if shares[at] >= MATTERS
    ]
