"""How a long command reports on itself, and how several hypotheses share the cores."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from functools import partial
from typing import TypeVar

Progress = Callable[[str, str, float | None], None]
"""Is told the hypothesis, the stage, and the fraction of the stage that is done if it is known."""
StageProgress = Callable[[str, float | None], None]
"""Progress for one hypothesis: the stage, and the fraction of it that is done if it is known."""

PATIENCE_SECONDS = 10.0
"""For stopped jobs to save their state. One that waits on a cluster ends when that is closed."""

Outcome = TypeVar("Outcome")


def report_for(name: str, progress: Progress | None) -> StageProgress:
    return (lambda stage, fraction: None) if progress is None else partial(progress, name)


def side_by_side(
    jobs: Sequence[tuple[Callable[[StageProgress], Outcome], StageProgress]], threads: int
) -> list[Outcome]:
    """Call each job with its report. A failure or Ctrl-C stops the rest at their next report.

    Compiling and the search for a mode each use one core, so hypotheses overlap to use them all.
    """
    if threads == 1:
        return [job(report) for job, report in jobs]
    stopped = threading.Event()

    def unless_stopped(report: StageProgress, stage: str, fraction: float | None) -> None:
        if stopped.is_set():
            raise CancelledError
        report(stage, fraction)

    pool = ThreadPoolExecutor(threads, thread_name_prefix="hypothesis")
    futures = [pool.submit(job, partial(unless_stopped, report)) for job, report in jobs]
    try:
        pending = set(futures)
        while pending:  # On Windows, Ctrl-C cannot break into a wait that has no timeout.
            done, pending = wait(pending, timeout=0.5, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
        return [future.result() for future in futures]
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in futures if not future.cancelled()], timeout=PATIENCE_SECONDS)
