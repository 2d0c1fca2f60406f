"""What the commands that fit many times share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spatial_stock.commands.progress import Report
from spatial_stock.commands.sampling import Sampling
from spatial_stock.inference.workers import Workers
from spatial_stock.target import Target

if TYPE_CHECKING:
    from spatial_stock.commands.samplers import Draws
    from spatial_stock.inference.mode import Mode


def draws_from(
    target: Target, sampling: Sampling, workers: Workers, report: Report, mode: Mode | None = None
) -> Draws:
    """The posterior as `sample` draws it, with no summaries."""
    from spatial_stock.commands.samplers import Job, draw
    from spatial_stock.inference.mode import find_mode

    mode = mode or find_mode(target, progress=report, exact=sampling.choose(target)[0] != "sir")
    return draw(Job(target, True, mode, sampling, workers, None, report))
