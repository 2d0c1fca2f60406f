"""One source for two runners: NumPy, which needs no compiler, and JAX.

Code asks `namespace` which of the two its arrays belong to. JAX is imported only once an array
of its own turns up, which keeps `check` and `run` quick, and gives every compiled model an
evaluation to be checked against that the compiler had no part in.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = Any
"""A NumPy or a JAX array. Docstrings give its axes; the last is the draw."""

Carry = TypeVar("Carry")

KEPT = "kept"
"""Marks what is dear to work out and small to store, so that a scan does not recompute it."""
_PLAIN = (np.ndarray, np.generic, float, int, type(None))
_NESTS = (dict, tuple, list)


def map_arrays(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """Apply a function to the arrays of nested dicts, lists and tuples, keeping the nesting."""
    if tree is None:
        return None
    if isinstance(tree, dict):
        return {key: map_arrays(function, tree[key], *(o[key] for o in others)) for key in tree}
    if isinstance(tree, tuple | list):
        branches = [map_arrays(function, *each) for each in zip(tree, *others, strict=True)]
        return type(tree)(*branches) if hasattr(tree, "_fields") else type(tree)(branches)
    return function(tree, *others)


def is_jax(*trees: Any) -> bool:
    for tree in trees:
        if isinstance(tree, _PLAIN):
            continue
        if not isinstance(tree, _NESTS):
            return True
        if is_jax(*(tree.values() if isinstance(tree, dict) else tree)):
            return True
    return False


def namespace(*trees: Any) -> Any:
    """`jax.numpy` if any of the arrays is JAX's, else `numpy`."""
    if is_jax(*trees):
        import jax.numpy

        return jax.numpy
    return np


def special(*trees: Any) -> Any:
    """`jax.scipy.special` if any of the arrays is JAX's, else `scipy.special`."""
    if is_jax(*trees):
        import jax.scipy.special

        return jax.scipy.special
    import scipy.special

    return scipy.special


def log(array: Array) -> Array:
    if is_jax(array) and array.dtype == np.float64 and array.shape[-1:] > (1,):
        from spatial_stock.arrays.primitives import vector_log

        return vector_log(array)
    return namespace(array).log(array)


def expm1(array: Array) -> Array:
    if is_jax(array):
        from spatial_stock.arrays.primitives import vector_expm1

        return vector_expm1(array)
    return np.expm1(array)


def as_root(
    root: Any, arguments: Any, residual: Callable[..., Any], solve: Callable[..., Any]
) -> Any:
    """A root that was found without derivatives, given those of the implicit function theorem.

    `residual(root, arguments)` is 0. `solve(root, arguments, r)` is the Newton step for a residual
    `r`. Neither may close over an array that has derivatives.
    """
    if is_jax(root):
        from jax.ad_checkpoint import checkpoint_name

        from spatial_stock.arrays.primitives import implicit

        kept = map_arrays(lambda array: checkpoint_name(array, KEPT), held_constant(root))
        return implicit(residual, solve, kept, arguments)
    return root


def held_constant(tree: Any) -> Any:
    """The same values, through which no gradient passes."""
    if is_jax(tree):
        import jax

        return jax.lax.stop_gradient(tree)
    return tree


def scan(
    function: Callable[[Carry, Any], tuple[Carry, Any]],
    carry: Carry,
    inputs: Any,
    length: int,
    *,
    recompute: bool = False,
) -> tuple[Carry, Any]:
    """`jax.lax.scan`, run by JAX if the carry is JAX's.

    With `recompute`, the gradient stores only the carries, and works the rest out again. What is
    the same in every round is then done once, before the first.
    """
    if is_jax(carry):
        import jax

        from spatial_stock.arrays.programs import hoisted

        if recompute:
            one = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), inputs)
            policy = jax.checkpoint_policies.save_only_these_names(KEPT)
            function = jax.checkpoint(
                hoisted(function, carry, one), prevent_cse=False, policy=policy
            )
        return jax.lax.scan(function, carry, inputs, length=length)
    outputs = []
    for index in range(length):
        carry, output = function(carry, map_arrays(lambda x, at=index: x[at], inputs))
        outputs.append(output)
    return carry, map_arrays(lambda *each: np.stack(each), *outputs)


def repeat_while(
    condition: Callable[[Carry], Any], function: Callable[[Carry], Carry], carry: Carry
) -> Carry:
    """`jax.lax.while_loop`, run by JAX if the carry is JAX's."""
    if is_jax(carry):
        import jax

        return jax.lax.while_loop(condition, function, carry)
    while condition(carry):
        carry = function(carry)
    return carry
