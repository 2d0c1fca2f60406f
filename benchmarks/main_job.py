"""The whole comparison with a cold cache, against the time that TMB takes to compile one model."""

from __future__ import annotations

from pathlib import Path

from benchmarks.measuring import MAIN_JOB, SPATIAL_STOCK, Row, apart, command
from benchmarks.yardstick import compiled_template


def measure(scratch: Path) -> list[Row]:
    tmb = apart(_compile_seconds)
    job = *SPATIAL_STOCK, *MAIN_JOB, "--seed", 1
    job += "--out", scratch / "main-job", "--force"
    rows = []
    for text, cores, cache in [
        ("cold cache, one core", 1, "for-one"),
        ("cold cache, two cores", 2, "for-two"),
        ("warm cache, two cores", 2, "for-two"),
    ]:
        ours = command(*job, cores=cores, cache=scratch / cache).seconds
        source = f"{ours:.1f} s; TMB {tmb:.0f} s"
        rows.append(Row(f"The main job against TMB's compilation: {text}", ours / tmb, source))
    return rows


def _compile_seconds() -> float:
    with compiled_template() as tmb:
        return tmb.compile_seconds
