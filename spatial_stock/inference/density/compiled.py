"""A target's compiled functions: densities and gradients of a batch, and a point's gradient."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, runtime_checkable

import jax
import numpy as np
from jax import lax

from spatial_stock.arrays.backend import Array
from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.sharing import shared
from spatial_stock.inference.density.checks import check_batch, check_batch_gradients
from spatial_stock.target import Target

DENSITIES_KEPT = 16
GRADIENT_BATCH = 32
"""A gradient keeps every year's state, so fewer draws fit in a core's cache."""
LANES = 32
"""The draws that run together: enough for vector loops, and few enough to stay in the cache."""


def with_gradients(function: Callable[..., Array]) -> Callable[..., tuple[Array, Array]]:
    """For a function of `values[parameter, draw]` whose draws do not affect one another."""

    def both(values: Array, *rest: Any) -> tuple[Array, Array]:
        found, pull_back = jax.vjp(lambda at: function(at, *rest), values)
        return found, pull_back(jax.numpy.ones_like(found))[0]

    return both


def _in_lanes(log_density: Callable[[Array, Any], Array]) -> Callable[..., Array]:
    """The density of a batch's first `count` draws, or a few more. The rest of it means nothing.

    The compiler makes the loop one kernel, which runs on the caller's thread. Outside a loop, it
    would hand hundreds of small operations to a pool of threads. A model with a small batch
    has large operations, and the loop would only make it slower to compile.
    """

    def of_batch(values: Array, count: Array, data: Any) -> Array:
        if values.shape[1] <= LANES or values.shape[1] % LANES:
            return log_density(values, data)

        def one_more(turn: Array, found: Array) -> Array:
            own = log_density(lax.dynamic_slice_in_dim(values, turn * LANES, LANES, 1), data)
            return lax.dynamic_update_slice_in_dim(found, own.astype(float), turn * LANES, 0)

        turns = lax.div(count + (LANES - 1), LANES)
        return lax.fori_loop(0, turns, one_more, jax.numpy.zeros(values.shape[1]))

    return of_batch


@runtime_checkable
class InOtherCoordinates(Protocol):
    """A density that is another one after a change of variables. That one's data come first."""

    @property
    def log_density(self) -> Callable[[Array, Any], Array]: ...

    def changed(self, values: Array, data: Any) -> tuple[Array, Array]:
        """The other density's values, and the log Jacobian."""


def _batch_gradients(density: Callable[[Array, Any], Array]) -> Callable[..., Any]:
    """After a change of variables, by the chain rule, so that the model is compiled only once."""
    if not isinstance(density, InOtherCoordinates):
        return compiled(with_gradients(density))

    def pulled_back(values: Array, data: Any, found: Array, slopes: Array) -> tuple[Array, Array]:
        (_, log_jacobian), pull_back = jax.vjp(lambda at: density.changed(at, data), values)
        return found + log_jacobian, pull_back((slopes, jax.numpy.ones_like(found)))[0]

    there, back = compiled(lambda *given: density.changed(*given)[0]), compiled(pulled_back)
    inner = _code_for(density.log_density).batch_gradients
    return lambda values, data: back(values, data, *inner(there(values, data), data[0]))


@shared
def _functions(log_density: Callable[[Array, Any], Array]) -> tuple[Callable[..., Any], ...]:
    """Data are arguments, so other data reuse these."""

    def of_point(point: Array, data: Any) -> Array:
        return log_density(point[:, None], data)[0]

    return (
        compiled(_in_lanes(log_density)),
        _batch_gradients(log_density),
        compiled(jax.value_and_grad(of_point)),
    )


class _Code:
    """What is compiled for one log density. Code that it shares is checked against it afresh."""

    def __init__(self, log_density: Callable[[Array, Any], Array]) -> None:
        self._kept_alive = log_density
        self.batch, self.batch_gradients, self.value_and_gradient = _functions(log_density)
        # The first call for each shape holds a lock, so that threads share one compilation.
        self.batch_lock, self.gradient_lock = threading.Lock(), threading.Lock()
        self.checked_batches: set[Any] = set()
        self.compiled_gradients: set[Any] = set()
        self.checked_batch_gradients: set[Any] = set()


_codes: OrderedDict[tuple[int, int], _Code] = OrderedDict()
_codes_lock = threading.RLock()


def _code_for(log_density: Callable[[Array, Any], Array]) -> _Code:
    # A bound method is a new object at each mention. The code keeps both identities alive.
    owner = getattr(log_density, "__self__", None)
    key = id(owner), id(getattr(log_density, "__func__", log_density))
    with _codes_lock:
        if key not in _codes:
            _codes[key] = _Code(log_density)
        _codes.move_to_end(key)
        if len(_codes) > DENSITIES_KEPT:
            _codes.popitem(last=False)
        return _codes[key]


class Density:
    """A target's log density, from NumPy arrays to NumPy arrays. Threads may share one.

    Each function is compiled at its first use, once for all targets with the same `log_density`.
    """

    def __init__(self, target: Target, threads: int = 1) -> None:
        self.target, self._threads = target, threads
        self._code = _code_for(target.log_density)
        self._data = jax.device_put(target.data)
        leaves, structure = jax.tree.flatten(self._data)
        arrays = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        self._shapes = hash((len(target.names), target.batch, structure, arrays))

    def __reduce__(self) -> tuple[Any, ...]:
        return Density, (self.target,)

    def batch(self, values: np.ndarray) -> np.ndarray:
        """`[draw]` for any number of `values[parameter, draw]`. The first use is checked."""
        if self._shapes not in self._code.checked_batches:
            with self._code.batch_lock:
                if self._shapes not in self._code.checked_batches:
                    self.check_batch(values)
        return self._in_batches(values)

    def batch_gradients(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`[draw]` and `[parameter, draw]`. The first use is checked."""
        if self._shapes not in self._code.checked_batch_gradients:
            with self._code.gradient_lock:
                if self._shapes not in self._code.checked_batch_gradients and check_batch_gradients(
                    self.target, values[:, :GRADIENT_BATCH], self._gradients_in_batches
                ):
                    self._code.checked_batch_gradients.add(self._shapes)
        return self._gradients_in_batches(values)

    def value_and_gradient(self, values: np.ndarray) -> tuple[Any, np.ndarray]:
        """For `values[parameter]` a number and `[parameter]`; with a draw axis, one for each."""
        values = np.asarray(values, float)
        if values.ndim == 2:
            each = [self.value_and_gradient(point) for point in values.T]
            return np.array([value for value, _ in each]), np.stack([g for _, g in each], axis=1)
        if self._shapes not in self._code.compiled_gradients:
            with self._code.gradient_lock:
                self._code.value_and_gradient(values, self._data)
                self._code.compiled_gradients.add(self._shapes)
        value, gradient = self._code.value_and_gradient(values, self._data)
        return float(value), np.asarray(gradient)

    def check_batch(self, values: np.ndarray) -> None:
        """Raise `CompilerError` unless the first batch of these draws comes out as in NumPy."""
        values = values[:, : self.target.batch]
        has_single = self._shapes in self._code.compiled_gradients
        single = (lambda point: self.value_and_gradient(point)[0]) if has_single else None
        if check_batch(self.target, values, self._in_batches(values), single):
            self._code.checked_batches.add(self._shapes)

    def _in_batches(self, values: np.ndarray) -> np.ndarray:
        def of_part(part: np.ndarray, count: int) -> np.ndarray:
            return np.asarray(self._code.batch(part, count, self._data))

        found = self._each(of_part, values, self.target.batch)
        return np.concatenate([*found, []])[: values.shape[1]]

    def _gradients_in_batches(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def of_part(part: np.ndarray, _: int) -> list[np.ndarray]:
            return [np.asarray(each) for each in self._code.batch_gradients(part, self._data)]

        found = self._each(of_part, values, min(self.target.batch, GRADIENT_BATCH))
        densities, gradients = (np.concatenate(each, -1) for each in zip(*found, strict=True))
        return densities[: values.shape[1]], gradients[:, : values.shape[1]]

    def _each(self, function: Callable[..., Any], values: np.ndarray, size: int) -> list:
        """Of each batch, with the number of its draws that are no padding."""
        counts = [min(left, size) for left in range(values.shape[1], 0, -size)]
        # Until the code has been checked, threads would each compile it.
        ready = self._shapes in self._code.checked_batches | self._code.checked_batch_gradients
        if self._threads == 1 or values.shape[1] <= size or not ready:
            return list(map(function, padded_batches(values, size), counts))
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(function, padded_batches(values, size), counts))


def padded_batches(values: np.ndarray, size: int) -> Iterator[np.ndarray]:
    for first in range(0, values.shape[1], size):
        part = np.asarray(values[:, first : first + size], float)
        if part.shape[1] < size:
            part = part.take(np.arange(size) % part.shape[1], axis=1)
        yield np.ascontiguousarray(part)
