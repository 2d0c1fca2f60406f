"""The closed list of operations that terms, and so users' expressions, are made of."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from spatial_stock.arrays.backend import Array, is_jax, log, special
from spatial_stock.arrays.pooling import add_up


def _logistic(xp: Any, x: Array) -> Array:
    if is_jax(x):
        return special(x).expit(x)
    return 1 / (1 + xp.exp(-x))


def _normal_cdf(x: Array) -> Array:
    if is_jax(x):
        from spatial_stock.arrays.primitives import vector_normal_cdf

        return vector_normal_cdf(x)
    return special(x).erfc(x * -(0.5**0.5)) / 2


def _increments(xp: Any, axis: int, totals: Array) -> Array:
    steps = xp.diff(totals, axis=axis, prepend=0.0)
    return xp.where(steps <= 0, 0.0, steps)


def _power(xp: Any, base: Array, exponent: Array) -> Array:
    return xp.power(base, exponent)


def _autoregression(xp: Any, innovations: Array, correlation: Array) -> Array:
    """Each pass doubles how far back a value reaches."""
    innovations, kept = xp.broadcast_arrays(innovations, correlation)
    values = xp.concatenate([innovations[:1], xp.sqrt(1 - kept[1:] ** 2) * innovations[1:]])
    reach = 1
    while reach < len(values):
        values = xp.concatenate([values[:reach], values[reach:] + kept[reach:] * values[:-reach]])
        kept = xp.concatenate([kept[:reach], kept[reach:] * kept[:-reach]])
        reach *= 2
    return values


def _dot(xp: Any, axis: int, a: Array, b: Array) -> Array:
    """The sum of a product. As a matrix product it is faster, unless both sides have many draws."""
    if is_jax(a, b) and min(a.shape[-1], b.shape[-1]) > 1:
        return add_up(a * b, axis)
    shape = list(xp.broadcast_shapes(a.shape, b.shape))
    shape[axis] = 1
    own = [[i for i, length in enumerate(s) if length > 1] for s in (a.shape, b.shape, shape)]
    return xp.einsum(a.squeeze(), own[0], b.squeeze(), own[1], own[2]).reshape(shape)


ELEMENTWISE: dict[str, Callable[..., Array]] = {
    "add": lambda xp, a, b: a + b,
    "subtract": lambda xp, a, b: a - b,
    "multiply": lambda xp, a, b: a * b,
    "divide": lambda xp, a, b: a / b,
    "power": _power,
    "square": lambda xp, a: a * a,
    "exp": lambda xp, a: xp.exp(a),
    "log": lambda xp, a: log(a),
    "sqrt": lambda xp, a: xp.sqrt(a),
    "abs": lambda xp, a: xp.abs(a),
    "tanh": lambda xp, a: xp.tanh(a),
    "floor": lambda xp, a: xp.floor(a),
    "logistic": _logistic,
    "normal_cdf": lambda xp, a: _normal_cdf(a),
    "log_gamma": lambda xp, a: special(a).gammaln(a),
    "min": lambda xp, a, b: xp.minimum(a, b),
    "max": lambda xp, a, b: xp.maximum(a, b),
    "greater": lambda xp, a, b: xp.where(a > b, 1.0, 0.0),
    "equal": lambda xp, a, b: xp.where(a == b, 1.0, 0.0),
    "where": lambda xp, condition, a, b: xp.where(condition != 0, a, b),
}
"""Each takes the array namespace, then arrays that broadcast together."""

ALONG: dict[str, Callable[..., Array]] = {
    "sum": lambda xp, axis, a: add_up(a, axis),
    "dot": _dot,
    "lowest": lambda xp, axis, a: a.min(axis, keepdims=True),
    "highest": lambda xp, axis, a: a.max(axis, keepdims=True),
    "increments": _increments,
    "autoregression": lambda xp, axis, a, b: xp.moveaxis(
        _autoregression(xp, xp.moveaxis(a, axis, 0), xp.moveaxis(b, axis, 0)), 0, axis
    ),
}
"""Each takes the array namespace, the axis that it works along, then arrays."""
