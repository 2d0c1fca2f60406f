"""The time and memory that reading a table takes, at a million rows against 100,000."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.measuring import Row
from spatial_stock.faults import Place
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.reader import Layout, read_table

AREAS = tuple(f"area-{number}" for number in range(1000))
LAYOUT = Layout(("year", "step"), {"area": AREAS})


def simulated_catch(years: int) -> bytes:
    """Four steps in 1,000 areas, in random order, in UTF-16 with semicolons and decimal commas."""
    random = np.random.default_rng(1)
    keys = [f"{1750 + y},{step},{area}" for y in range(years) for step in "1234" for area in AREAS]
    rows = (f"{keys[row]},{random.lognormal(5):.2f}\n" for row in random.permutation(len(keys)))
    text = "year,step,area,catch\n" + "".join(rows)
    return text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16")


def cpu_seconds(read: Callable[[], object], times: int) -> float:
    started = time.process_time()
    for _ in range(times):
        read()
    return (time.process_time() - started) / times


def peak_megabytes(read: Callable[[], object]) -> float:
    """What Python and NumPy allocate for the reading, so that no fixed cost flatters the ratio."""
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    options = TableOptions(table="catch.csv")
    small, large = (
        partial(read_table, simulated_catch(years), "catch.csv", options, LAYOUT, Place("model"))
        for years in (25, 250)
    )
    # Ten small readings last as long as one large one, so both meet the same disturbances.
    few, many = np.min([(cpu_seconds(small, 10), cpu_seconds(large, 1)) for _ in range(3)], axis=0)
    measure = "to read a million rows against 100,000"
    print(Row(f"CPU time {measure}", many / few, f"{many:.2f} s; {few:.3f} s"))
    few, many = peak_megabytes(small), peak_megabytes(large)
    print(Row(f"Memory {measure}", many / few, f"{many:.0f} MB; {few:.1f} MB"))


if __name__ == "__main__":
    main()
