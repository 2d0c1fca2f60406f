"""Progress on standard error: bars on a terminal, and a line for each stage in a log."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from spatial_stock.cli.screen import console_on
from spatial_stock.cli.stopping import when_stopped
from spatial_stock.progress import Progress
from spatial_stock.results.summary import read_summary
from spatial_stock.results.wording import one_line

if TYPE_CHECKING:
    from rich.progress import TaskID

LOG_SECONDS = 30.0


@contextmanager
def watched(out: Path, *, resume: bool = False) -> Iterator[Progress]:
    """Show the progress of a run, and if it is interrupted say how to carry on."""
    from spatial_stock.results.destination import can_resume, let_go

    def farewell() -> None:
        let_go()
        if sys.stderr.isatty():
            console_on(sys.stderr).show_cursor()
        way_on = " Run the same command with --resume to carry on." if can_resume(out) else ""
        _say(f"Stopped.{way_on}")

    if resume:
        _say(
            f"Resuming {out}."
            if can_resume(out)
            else f"A finished result is in {out}."
            if read_summary(out)
            else f"No state is saved for {out}: starting."
        )
    when_stopped(farewell)
    if sys.stderr.isatty():
        with _bars() as progress:
            yield progress
    else:
        yield _Log()


def _say(text: str) -> None:
    sys.stderr.write(one_line(text) + "\n")
    sys.stderr.flush()


class _Log:
    def __init__(self) -> None:
        self._last: dict[str, tuple[str, float]] = {}

    def __call__(self, name: str, stage: str, fraction: float | None) -> None:
        last_stage, at = self._last.get(name, ("", 0.0))
        if stage != last_stage:
            _say(f"{name}: {stage}")
        elif fraction is not None and time.monotonic() - at > LOG_SECONDS:
            _say(f"{name}: {stage}, {fraction:.0%}")
        else:
            return
        self._last[name] = stage, time.monotonic()


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress as rich

    bars = rich.Progress(
        rich.TextColumn("{task.description}", style="bold", markup=False),
        rich.BarColumn(bar_width=20),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.fields[stage]}", markup=False),
        console=console_on(sys.stderr),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    tasks: dict[str, TaskID] = {}
    lock = threading.Lock()

    def update(name: str, stage: str, fraction: float | None) -> None:
        with lock:
            if name not in tasks:
                tasks[name] = bars.add_task(one_line(name), stage="")
            # Just short of full, since a full bar would stop its clock for the later stages.
            done = 1.0 if stage == "done" else min(fraction or 0.0, 0.999)
            bars.update(tasks[name], total=1.0, completed=done, stage=one_line(stage))

    with bars:
        yield update
