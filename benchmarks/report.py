"""What its report adds to the main job, with a cold cache."""

from __future__ import annotations

import os
import time
from pathlib import Path

from benchmarks.measuring import Row, apart, seconds


def measure(scratch: Path) -> list[Row]:
    os.environ["SPATIAL_STOCK_CACHE"] = str(scratch / "for-report")
    folder = scratch / "reported"
    job, report = apart(_times, folder, cores=2)
    megabytes = (folder / "report.html").stat().st_size / 1e6
    rows = [
        Row(f"The report over the main job: {clock}", b / a, f"{b:.1f} s; {a:.1f} s")
        for clock, a, b in zip(("CPU time", "elapsed, two cores"), job, report, strict=True)
    ]
    return [*rows, Row("The main job's report, in MB", megabytes, "report.html")]


def _times(folder: Path) -> list[tuple[float, float]]:
    """In one process, as in the command. Each step pays for its own imports."""
    import spatial_stock as ss

    def timed(name: str, *arguments: object, **settings: object) -> tuple[float, float]:
        started = time.perf_counter()
        used = seconds(lambda: getattr(ss, name)(*arguments, **settings))
        return used, time.perf_counter() - started

    rivals = ["iberia/one-stock", "iberia/two-stock"]
    return [timed("compare", rivals, out=folder), timed("write_report", folder)]
