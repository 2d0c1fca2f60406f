"""Run the named benchmarks, or all of them, and print each measure with the figures behind it."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import traceback
from pathlib import Path

from benchmarks.measuring import Row, Unavailable, apart, measured

NAMES = (
    "density",
    "gradients",
    "bluefin",
    "sampling",
    "main_job",
    "earlier",
    "cores",
    "areas",
    "memory",
    "startup",
    "tables",
    "advice",
    "report",
    "verdict",
    "ladder",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"no benchmark is called {unknown[0]}; choose from {', '.join(NAMES)}")
    rows: list[Row] = []
    broken = False
    with tempfile.TemporaryDirectory(prefix="spatial-stock-bench-") as scratch:
        os.environ["SPATIAL_STOCK_CACHE"] = str(Path(scratch, "cache"))
        os.environ.setdefault("TMB_BUILD", str(Path(scratch, "tmb")))
        for name in names:
            print(f"Measuring {name} ...", file=sys.stderr, flush=True)
            try:
                rows += apart(measured, name, Path(scratch), cores=None)
            except Unavailable as reason:
                print(f"{name} was not measured: {reason}.")
            except Exception:
                traceback.print_exc()
                broken = True
    if rows:
        print("\n| Measure | Result | From |\n|---|---|---|", *rows, sep="\n")
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
