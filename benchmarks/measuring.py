"""What the benchmarks share. Whatever is timed runs in a new process, on a set number of cores."""

from __future__ import annotations

import importlib
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

TWO_BAYS = Path(__file__).resolve().parents[1] / "tests/samples/two-bays/two-bays.yaml"
SPATIAL_STOCK = (sys.executable, "-m", "spatial_stock")
MAIN_JOB = ("compare", "iberia/one-stock", "iberia/two-stock")


class Unavailable(Exception):
    """This machine lacks what a benchmark needs."""


class Row(NamedTuple):
    measure: str
    result: float
    source: str
    """The figures behind the result."""

    def __str__(self) -> str:
        result = f"{self.result:,.0f}" if self.result >= 100 else f"{self.result:.3g}"
        return f"| {self.measure} | {result} | {self.source} |"


@contextmanager
def pinned(cores: int | None) -> Iterator[None]:
    """Confine the processes that are started within the block to so many cores."""
    if cores is None:
        yield
        return
    if not hasattr(os, "sched_setaffinity"):
        raise Unavailable("only Linux can pin a process to its cores")
    allowed = os.sched_getaffinity(0)
    if len(allowed) < cores:
        raise Unavailable(f"it needs {cores} cores")
    os.sched_setaffinity(0, sorted(allowed)[-cores:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def apart(function: Callable[..., Any], *arguments: Any, cores: int | None = 1) -> Any:
    """Call a function in a new process: JAX and BLAS count the cores once, when they load."""
    with pinned(cores), ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measured(name: str, scratch: Path) -> list[Row]:
    """Run a benchmark. Call this `apart`, as a command's peak memory starts from its parent's."""
    module = importlib.import_module(f"benchmarks.{name}")
    return module.measure(scratch) if hasattr(module, "measure") else apart(module.main) or []


def best_seconds(*functions: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The least time of each. They take turns, so that a busy moment falls on all alike."""
    times = [[seconds(function) for function in functions] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def seconds(function: Callable[[], Any]) -> float:
    """CPU time, that of finished commands included. Other work on the machine disturbs it least."""
    started = _cpu_clock()
    function()
    return _cpu_clock() - started


def _cpu_clock() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


class Usage(NamedTuple):
    seconds: float
    peak_megabytes: float


def command(*words: object, cores: int | None = 1, cache: Path | None = None) -> Usage:
    """Run a command, which must succeed."""
    settings = os.environ | ({"SPATIAL_STOCK_CACHE": str(cache)} if cache else {})
    with pinned(cores), tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, words)), stdout=output, stderr=output, env=settings
        )
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise RuntimeError(f"{process.args} ended with {process.returncode}:\n{output.read()}")
    return Usage(elapsed, usage.ru_maxrss / 1024)
