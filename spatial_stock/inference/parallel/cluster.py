"""Work on a dask.distributed cluster, whose workers need no shared disk and may die."""

import hashlib
import logging
import pickle
import threading
import time
import warnings
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from spatial_stock.faults import InputError, refusal
from spatial_stock.version import __version__

CONNECT_SECONDS = 10.0
WAIT_FOR_WORKERS_SECONDS = 3600.0
RECOUNT_SECONDS = 2.0
PARCELS_KEPT = 16

_unpacked: OrderedDict[str, Any] = OrderedDict()
_unpacking = threading.Lock()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise refusal(
                None,
                "A scheduler needs dask.distributed, which is not installed. "
                'Install it with: pip install "dask[distributed]"',
            ) from None
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise refusal(
                None,
                f'No scheduler answers at "{address}" ({error}). Start one with `dask scheduler` '
                "and give the address that it prints, such as tcp://127.0.0.1:8786.",
            ) from None
        self._address = address
        self._parcels: OrderedDict[str, Any] = OrderedDict()
        self._threads, self._counted = 0, -float("inf")

    def close(self) -> None:
        self._parcels.clear()
        # A client that has lost its scheduler logs a traceback as it gives up.
        log = logging.getLogger("distributed.client")
        log.disabled, before = True, log.disabled
        try:
            self._client.close()
        finally:
            log.disabled = before

    def threads(self) -> int:
        """The cluster's present size: workers may join and leave during a run."""
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            with self._in_touch():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(self._threads, 1)

    def submitter(self, function: Callable[[Any, Any], Any], shared: Any) -> Callable[[Any], Any]:
        """A function that starts `function(shared, item)` on the cluster and gives its future."""
        is_tuple = type(shared) is tuple
        parcels = [self._send(part) for part in (shared if is_tuple else (shared,))]
        return lambda item: self._submit(
            _run, __version__, _pack((function, item)), is_tuple, *parcels
        )

    def result(self, future: Any) -> Any:
        """Wait for a future. Queued workers are worth waiting for, but not in silence."""
        from distributed import KilledWorker

        deserted = 0.0
        with self._in_touch():
            while not self._finishes(future):
                deserted = 0.0 if self._client.nthreads() else deserted + CONNECT_SECONDS
                self._mention_lack_of_workers(deserted)
            if (error := future.exception()) is None:
                return future.result()
        if isinstance(error, KilledWorker):
            raise self._failure(
                "Its workers die one after another. Their logs say why: often they lack memory, "
                "or spatial-stock is not installed there"
            )
        if isinstance(error, RuntimeError) and isinstance(cause := error.__cause__, ImportError):
            raise self._failure(f"Install spatial-stock where its scheduler runs ({cause})")
        raise error.with_traceback(future.traceback())

    def cancel(self, futures: Iterable[Any]) -> None:
        with suppress(InputError), self._in_touch():  # Work is lost with its scheduler anyway.
            if self._client.status == "running":
                self._client.cancel(list(futures))

    @contextmanager
    def _in_touch(self) -> Iterator[None]:
        """Around every call on the scheduler. Dask tells of its loss by many kinds of error."""
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._failure("The connection to it was lost") from None
            raise

    def _failure(self, problem: str) -> InputError:
        way_on = "Once it is mended, add --resume to carry on."
        return refusal(None, f'The cluster at "{self._address}" failed. {problem}. {way_on}')

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._in_touch():
            return self._client.submit(function, *arguments, pure=False)

    def _finishes(self, future: Any) -> bool:
        try:
            future.exception(timeout=CONNECT_SECONDS)
        except TimeoutError:
            return False
        return True

    def _mention_lack_of_workers(self, seconds: float) -> None:
        message = f'The scheduler at "{self._address}" has no workers'
        if seconds >= WAIT_FOR_WORKERS_SECONDS:
            raise refusal(None, f"{message}. Start some with `dask worker {self._address}`.")
        if seconds == CONNECT_SECONDS:
            warnings.warn(f"{message}; waiting for some to join.", stacklevel=1)

    def _send(self, part: Any) -> Any:
        # A task and not `scatter`: the scheduler can repeat a task when its worker dies.
        payload = _pack(part)
        digest = hashlib.sha256(payload).hexdigest()
        if digest not in self._parcels:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._parcels[digest] = self._submit(_parcel, digest, payload)
        return _most_recent(self._parcels, digest)


def _pack(anything: Any) -> bytes:
    import cloudpickle

    return bytes(cloudpickle.dumps(anything))


def _parcel(digest: str, payload: bytes) -> tuple[str, bytes]:
    return digest, payload


def _most_recent(kept: OrderedDict[str, Any], digest: str) -> Any:
    kept.move_to_end(digest)
    while len(kept) > PARCELS_KEPT:
        kept.popitem(last=False)
    return kept[digest]


def _unpack(digest: str, payload: bytes) -> Any:
    """The same object each time, so that what was compiled for it is found again."""
    with _unpacking:
        if digest not in _unpacked:
            _unpacked[digest] = pickle.loads(payload)
        return _most_recent(_unpacked, digest)


def _run(version: str, task: bytes, is_tuple: bool, *parcels: tuple[str, bytes]) -> Any:
    if version != __version__:
        raise refusal(
            None,
            f"A worker of the cluster has spatial-stock {__version__}, and this is {version}, so "
            "their results could differ. Install the same version on every machine.",
        )
    function, item = pickle.loads(task)
    parts = tuple(_unpack(*parcel) for parcel in parcels)
    return function(parts if is_tuple else parts[0], item)
