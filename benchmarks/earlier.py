"""Whole commands on two cores with a cold cache, against an earlier version of the package."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from benchmarks.gradients import ROOT, SIMULATED
from benchmarks.measuring import MAIN_JOB, Row, Unavailable, command

JOBS = {
    "The main job": MAIN_JOB,
    "`sample south-africa/two-stock-2016`": (
        *("sample", "south-africa/two-stock-2016", "--fix", SIMULATED / "fixed.yaml"),
    ),
}
_FROM = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); "
    "runpy.run_module('spatial_stock', run_name='__main__')"
)


def measure(scratch: Path) -> list[Row]:
    return [against_earlier(name, scratch / f"job-{at}") for at, name in enumerate(JOBS)]


def against_earlier(name: str, scratch: Path) -> Row:
    if not (earlier := os.environ.get("EARLIER_VERSION")):
        raise Unavailable("EARLIER_VERSION should name a checkout to compare with")
    now, before = (
        command(
            *(sys.executable, "-c", _FROM, checkout, *JOBS[name], "--out", scratch / label),
            cores=2,
            cache=scratch / f"cache-{label}",
        ).seconds
        for label, checkout in (("now", ROOT), ("before", earlier))
    )
    source = f"{now:.0f} s; {before:.0f} s"
    return Row(f"{name}: time against the earlier version's", now / before, source)
