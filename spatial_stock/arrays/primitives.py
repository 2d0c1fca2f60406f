"""Operations whose versions or derivatives in JAX are slow on a CPU.

Each is a primitive. A `jax.custom_jvp` would not do: JAX drops its rule when it differentiates a
scan, and a second derivative then comes out wrong in silence.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce, wraps
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from scipy.special import erfcx

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SERIES_TERMS = 10

DEFINITIONS: dict[Primitive, Callable[..., Any]] = {}
"""Each primitive in plain operations."""


def _primitive(name: str, definition: Callable[..., Any], several: bool = False) -> Primitive:
    primitive = Primitive(name)
    primitive.multiple_results = several
    primitive.def_impl(definition)
    mlir.register_lowering(primitive, mlir.lower_fun(definition, multiple_results=several))
    DEFINITIONS[primitive] = definition
    return primitive


def _elementwise(
    change: Callable[[Array, Array], Array],
) -> Callable[..., Callable[[Array], Array]]:
    """Make a function a primitive, whose result moves by `change(dx, x)`."""

    def decorate(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
        primitive = _primitive(function.__name__, function)
        primitive.def_abstract_eval(lambda x: x.update(weak_type=False))
        ad.defjvp(primitive, change)
        batching.defvectorized(primitive)
        return wraps(function)(lambda x: primitive.bind(jnp.asarray(x, float)))

    return decorate


@_elementwise(lambda change, x: change / x)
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


@_elementwise(lambda change, x: change * jnp.exp(x))
def vector_expm1(x: Array) -> Array:
    """`exp(x) - 1`, from its series where the subtraction would lose digits."""
    series = x / math.factorial(_SERIES_TERMS)
    for term in range(_SERIES_TERMS - 1, 0, -1):
        series = (series + 1 / math.factorial(term)) * x
    return jnp.where(abs(x) < 0.125, series, jnp.exp(x) - 1)


def _tail_polynomial() -> list[Any]:
    """`(a + 4) erfcx(a)` for `a` from 0 to infinity, in powers of `(a - 4) / (a + 4)`."""

    def scaled(t: np.ndarray) -> np.ndarray:
        return 8 / (1 - t) * erfcx(4 * (1 + t) / (1 - t))

    nodes = np.polynomial.chebyshev.chebpts1(200)
    series = np.polynomial.chebyshev.chebfit(nodes, scaled(nodes), 23)
    return np.polynomial.chebyshev.cheb2poly(series).tolist()


_TAIL = _tail_polynomial()


@_elementwise(lambda change, x: change * jnp.exp(-0.5 * x * x) * (2 * math.pi) ** -0.5)
def vector_normal_cdf(x: Array) -> Array:
    """One polynomial and one division. The compiler's own works out three approximations."""
    scale = 1 / (abs(x) * math.sqrt(0.5) + 4)
    t = 1 - 8 * scale
    square = t * t
    # Four short chains of multiplications run side by side.
    parts: list[Any] = [
        reduce(lambda total, term: total * (square * square) + term, _TAIL[first::4][::-1])
        for first in range(4)
    ]
    polynomial = parts[0] + t * parts[1] + square * (parts[2] + t * parts[3])
    tail = jnp.exp(-0.5 * x * x) * (0.5 * scale * polynomial)
    return jnp.where(x > 0, 1 - tail, tail)


def implicit(residual: Any, solve: Any, root: Any, arguments: Any) -> Any:
    """See `backend.as_root`."""
    arrays, nesting = jax.tree.flatten((root, arguments))
    found = _IMPLICIT.bind(*arrays, residual=residual, solve=solve, nesting=nesting)
    return jax.tree.unflatten(jax.tree.structure(root), found)


def _root(*arrays: Any, nesting: Any, **_: Any) -> list[Any]:
    return list(arrays[: nesting.children()[0].num_leaves])


def _root_change(
    arrays: Any, changes: Any, *, residual: Any, solve: Any, nesting: Any
) -> tuple[list[Array], list[Array]]:
    # The root enters through `implicit` again, which makes the higher derivatives right too.
    root, arguments = jax.tree.unflatten(nesting, arrays)
    root = implicit(residual, solve, root, arguments)
    moving = [i for i, change in enumerate(changes) if not isinstance(change, ad.Zero)]

    def residual_at(*moved: Array) -> Any:
        leaves = dict(enumerate(arrays)) | dict(zip(moving, moved, strict=True))
        return residual(root, jax.tree.unflatten(nesting, leaves.values())[1])

    change = jax.jvp(residual_at, [arrays[i] for i in moving], [changes[i] for i in moving])[1]
    return jax.tree.leaves(root), jax.tree.leaves(solve(root, arguments, change))


def _roots_batched(
    arrays: Any, axes: Any, *, residual: Any, solve: Any, nesting: Any
) -> tuple[list[Array], list[int]]:
    size = next(a.shape[axis] for a, axis in zip(arrays, axes, strict=True) if axis is not None)
    arrays = [batching.bdim_at_front(a, axis, size) for a, axis in zip(arrays, axes, strict=True)]
    roots = _IMPLICIT.bind(
        *arrays, residual=jax.vmap(residual), solve=jax.vmap(solve), nesting=nesting
    )
    return roots, [0] * len(roots)


_IMPLICIT = _primitive("implicit", _root, several=True)
_IMPLICIT.def_abstract_eval(_root)
ad.primitive_jvps[_IMPLICIT] = _root_change
batching.primitive_batchers[_IMPLICIT] = _roots_batched


def pooled(array: Array, pooling: Any) -> Array:
    """`Pooling.total`, whose transpose is the same pooling backwards, and not a scatter."""
    return _POOLED.bind(array, pooling=pooling, rows=len(array))


def _total(array: Array, *, pooling: Any, rows: int) -> Array:
    return pooling.gathered(jnp.asarray(array))


def _transposed(change: Array, _: Array, *, pooling: Any, rows: int) -> list[Array]:
    return [pooled(ad.instantiate_zeros(change), pooling.backwards(rows))]


def _batched(arrays: Any, axes: Any, *, pooling: Any, rows: int) -> tuple[Array, int]:
    return pooled(jnp.moveaxis(arrays[0], axes[0], -1), pooling), arrays[0].ndim - 1


_POOLED = _primitive("pooled", _total)
_POOLED.def_abstract_eval(
    lambda array, *, pooling, rows: jax.core.ShapedArray(
        (pooling.count, *array.shape[1:]), array.dtype
    )
)
ad.deflinear2(_POOLED, _transposed)
batching.primitive_batchers[_POOLED] = _batched
