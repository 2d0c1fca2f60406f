"""Two operations whose versions in JAX are slow on a CPU: the logarithm, and pooling rows."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SERIES_TERMS = 10


@jax.custom_jvp
def vector_log(x: Array) -> Array:
    """A float64 log in plain arithmetic. The compiler's own calls the C library for each number."""
    bits = jax.lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    # log(m) = 2 atanh(s), and m lies within a factor of root 2 of 1, so that |s| < 0.172.
    s = (mantissa - 1) / (mantissa + 1)
    square, series = s * s, jnp.zeros_like(s)
    for term in range(_SERIES_TERMS, 0, -1):
        series = (series + 2 / (2 * term + 1)) * square
    log = exponent.astype(jnp.int32).astype(jnp.float64) * math.log(2) + (2 * s + s * series)
    special = jnp.where(x == 0, -jnp.inf, jnp.where(x > 0, jnp.inf, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), log, special)


vector_log.defjvps(lambda change, _, x: change / x)


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def summed(array: Array, axis: int, total: Any) -> Array:
    """`total(array, axis)`, a sum whose transpose is a broadcast and not a pad for each slice."""
    return total(array, axis)


@summed.defjvp
def _summed_change(axis: int, total: Any, arrays: Any, changes: Any) -> tuple[Array, Array]:
    change = jax.lax.optimization_barrier(changes[0].sum(axis, keepdims=True))
    return summed(arrays[0], axis, total), change


def pooled(array: Array, pooling: Any) -> Array:
    """`Pooling.total`, whose transpose is the same pooling backwards, and not a scatter."""
    return _POOLED.bind(array, pooling=pooling, rows=len(array))


def _total(array: Array, *, pooling: Any, rows: int) -> Array:
    return pooling.gathered(jnp.asarray(array))


def _transposed(change: Array, _: Array, *, pooling: Any, rows: int) -> list[Array]:
    return [pooled(ad.instantiate_zeros(change), pooling.backwards(rows))]


def _batched(arrays: Any, axes: Any, *, pooling: Any, rows: int) -> tuple[Array, int]:
    return pooled(jnp.moveaxis(arrays[0], axes[0], -1), pooling), arrays[0].ndim - 1


_POOLED = Primitive("pooled")
_POOLED.def_impl(_total)
_POOLED.def_abstract_eval(
    lambda array, *, pooling, rows: jax.core.ShapedArray(
        (pooling.count, *array.shape[1:]), array.dtype
    )
)
mlir.register_lowering(_POOLED, mlir.lower_fun(_total, multiple_results=False))
ad.deflinear2(_POOLED, _transposed)
batching.primitive_batchers[_POOLED] = _batched
