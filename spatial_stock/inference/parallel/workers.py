"""Where work runs: on threads of this process, or on a dask.distributed cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Self, TypeVar

from spatial_stock.faults import refusal
from spatial_stock.inference.parallel.cluster import Cluster

Item = TypeVar("Item")
Result = TypeVar("Result")

IN_FLIGHT_PER_WORKER = 2


def available_cores() -> int:
    """The cores that this process may use, which a batch system may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _BlasLimit:
    """Holds BLAS to one thread for as long as any thread of the process asks for that.

    BLAS's own threads would fight the workers, and their number changes how sums are rounded.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._controller: Any = None
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._controller is None:
                import scipy.linalg  # noqa: F401  (only a loaded BLAS can be limited)
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if self._holders == 0:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    self._limit.restore_original_limits()


one_blas_thread = _BlasLimit()


def _on_one_blas_thread(function: Callable[[Any, Item], Result], shared: Any, item: Item) -> Result:
    with one_blas_thread():
        return function(shared, item)


class Workers:
    """A context manager that maps a function over items, with the same results wherever it runs.

    Compiled code releases the interpreter's lock, so threads use every core and share one
    compilation. With `scheduler`, the cluster's own size decides and `count` is not used.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and count < 1:
            raise refusal(None, f"The number of workers must be at least 1, not {count}.")
        self.threads = count or available_cores()
        """Of this process."""
        self.scheduler = scheduler
        self._pool: ThreadPoolExecutor | None = None
        self._cluster: Cluster | None = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        if self.scheduler is not None:
            self._cluster = Cluster(self.scheduler)
            self._open.callback(self._cluster.close)
        elif self.threads > 1:
            self._pool = ThreadPoolExecutor(self.threads, thread_name_prefix="worker")
        self._open.enter_context(one_blas_thread())
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=error_type is None, cancel_futures=True)
        self._pool = self._cluster = None
        self._open.close()

    @property
    def count(self) -> int:
        """How many items can run at once."""
        return self.threads if self._cluster is None else self._cluster.threads()

    def map(
        self, function: Callable[[Any, Item], Result], shared: Any, items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        """Give `function(shared, item)` for each item in order, running only a little ahead.

        A cluster's worker receives `shared` once. The parts of a plain tuple travel separately,
        so a target that is one of them is sent and compiled once, however many calls it is in.
        Work that runs on these workers must not use them itself: give it `Workers(1)`.
        """
        if self._cluster is not None:
            submit = self._cluster.submitter(partial(_on_one_blas_thread, function), shared)
            yield from self._in_order(submit, items)
        elif (pool := self._pool) is not None:
            yield from self._in_order(lambda item: pool.submit(function, shared, item), items)
        elif self.threads == 1 and self.scheduler is None:
            yield from (function(shared, item) for item in items)
        else:
            raise RuntimeError("Use Workers in a `with` statement.")

    def _in_order(self, submit: Callable[[Item], Any], items: Iterable[Item]) -> Iterator[Any]:
        pending: deque[Any] = deque()
        cluster = self._cluster
        try:
            for item in items:
                pending.append(submit(item))
                while len(pending) >= IN_FLIGHT_PER_WORKER * self.count:
                    yield self._first_result(pending)
            while pending:
                yield self._first_result(pending)
        finally:
            if cluster is not None and pending:
                cluster.cancel(pending)
            else:
                for future in pending:
                    future.cancel()

    def _first_result(self, pending: deque[Any]) -> Any:
        first = pending[0]
        result = first.result() if self._cluster is None else self._cluster.result(first)
        pending.popleft()
        return result
