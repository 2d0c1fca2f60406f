"""The ladder of structures for Iberian sardine, against the main job."""

from __future__ import annotations

from pathlib import Path

from benchmarks.measuring import MAIN_JOB, SPATIAL_STOCK, Row, command

LADDER = ("compare", "iberia/one-stock", "--structures")


def measure(scratch: Path) -> list[Row]:
    """Whole commands on two cores, each with a cold cache."""
    job, ladder = (
        command(
            *SPATIAL_STOCK, *words, "--out", scratch / name, cores=2, cache=scratch / f"for-{name}"
        ).seconds
        for name, words in (("pair", MAIN_JOB), ("ladder", LADDER))
    )
    return [
        Row("`--structures` against the main job", ladder / job, f"{ladder:.0f} s; {job:.0f} s")
    ]
