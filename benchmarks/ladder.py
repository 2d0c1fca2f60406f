"""The ladder of structures for Iberian sardine, against the main job."""

from __future__ import annotations

from pathlib import Path

from benchmarks.measuring import SPATIAL_STOCK, Row, command


def measure(scratch: Path) -> list[Row]:
    """Whole commands on two cores, each with a cold cache."""
    job, ladder = (
        command(
            *SPATIAL_STOCK,
            *("compare", "iberia/one-stock", word, "--out", scratch / name),
            cores=2,
            cache=scratch / f"for-{name}",
        ).seconds
        for name, word in (("pair", "iberia/two-stock"), ("ladder", "--structures"))
    )
    return [
        Row("`--structures` against the main job", ladder / job, f"{ladder:.0f} s; {job:.0f} s")
    ]
