"""The commands that should feel instant, against importing pandas."""

from __future__ import annotations

import sys
from pathlib import Path

from benchmarks.measuring import SPATIAL_STOCK, TWO_BAYS, Row, best_seconds, command


def measure(scratch: Path) -> list[Row]:
    pandas, helping, checking = best_seconds(
        lambda: command(sys.executable, "-c", "import pandas"),
        lambda: command(*SPATIAL_STOCK, "--help"),
        lambda: command(*SPATIAL_STOCK, "check", TWO_BAYS),
    )
    return [
        Row(
            f"{text} against importing pandas",
            ours / pandas,
            f"{ours:.2f} s; {pandas:.2f} s",
        )
        for text, ours in [("`--help`", helping), ("`check` on two-bays", checking)]
    ]
