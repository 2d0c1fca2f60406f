"""Peak memory at the paper's 20 million draws, against 2 million."""

from __future__ import annotations

from pathlib import Path

from benchmarks.measuring import SPATIAL_STOCK, TWO_BAYS, Row, command


def measure(scratch: Path) -> list[Row]:
    job = *SPATIAL_STOCK, "sample", TWO_BAYS, "--method", "sir", "--seed", 1
    job += "--out", scratch / "memory", "--force", "--draws"
    # The first run fills the cache, so that the compiler's own peak hides nothing in the others.
    _, few, many = (
        command(*job, draws, cores=None).peak_megabytes for draws in (20_000, 2_000_000, 20_000_000)
    )
    measure = "Peak memory at 20 million draws against 2 million"
    return [Row(measure, many / few, f"{many:.0f} MB; {few:.0f} MB")]
