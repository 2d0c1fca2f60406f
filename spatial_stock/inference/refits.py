"""What the commands that fit many times share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.settings import Sampling
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

if TYPE_CHECKING:
    from spatial_stock.inference.mode.find import Mode
    from spatial_stock.inference.samplers import Draws


def draws_from(
    target: Target,
    sampling: Sampling,
    workers: Workers,
    report: StageProgress,
    mode: Mode | None = None,
) -> Draws:
    """The posterior as `sample` draws it, with no summaries."""
    from spatial_stock.inference.mode.find import find_mode
    from spatial_stock.inference.samplers import Job, draw

    mode = mode or find_mode(target, progress=report, exact=sampling.choose(target)[0] != "sir")
    return draw(Job(target, True, mode, sampling, workers, None, report))
