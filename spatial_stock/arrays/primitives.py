"""Operations whose versions or derivatives in JAX are slow on a CPU."""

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


@jax.custom_jvp
def vector_expm1(x: Array) -> Array:
    """`exp(x) - 1`, from its series where the subtraction would lose digits."""
    series = x / math.factorial(_SERIES_TERMS)
    for term in range(_SERIES_TERMS - 1, 0, -1):
        series = (series + 1 / math.factorial(term)) * x
    return jnp.where(abs(x) < 0.125, series, jnp.exp(x) - 1)


vector_expm1.defjvps(lambda change, _, x: change * jnp.exp(x))


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def implicit(residual: Any, solve: Any, root: Array, arguments: Any) -> Array:
    """See `backend.as_root`."""
    return root


@implicit.defjvp
def _implicit_change(residual: Any, solve: Any, inputs: Any, changes: Any) -> tuple[Array, Array]:
    # The root enters through `implicit` again, which makes the higher derivatives right too.
    root, arguments = implicit(residual, solve, *inputs), inputs[1]
    change = jax.jvp(partial(residual, root), (arguments,), (changes[1],))[1]
    return root, solve(root, arguments, change)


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
