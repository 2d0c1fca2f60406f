"""The final sample of a long run, on two cores against one."""

from __future__ import annotations

import time
from pathlib import Path

from benchmarks.measuring import Row, apart
from benchmarks.sampling import timed_sample
from benchmarks.yardstick import target_of
from spatial_stock.inference.peaks.search import find_peaks

DRAWS = 1_000_000


def measure(scratch: Path) -> list[Row]:
    (two, evidence_of_two), (one, evidence_of_one) = (apart(_run, cores=count) for count in (2, 1))
    return [
        Row("Two cores against one", one / two, f"{two:.1f} s; {one:.1f} s"),
        Row(
            "The difference between their log evidences",
            abs(evidence_of_two - evidence_of_one),
            f"{evidence_of_one:.9f}",
        ),
    ]


def _run() -> tuple[float, float]:
    target = target_of("iberia/one-stock")
    sample, seconds = timed_sample(find_peaks(target, 1), time.perf_counter, draws=DRAWS)
    return seconds, sample.log_evidence
