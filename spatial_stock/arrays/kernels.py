"""Deciding which arrays the compiled code stores, and which it works out where they are read.

Left to itself, the compiler copies a chain of cheap operations into every loop that reads its
result, however long the chain. In a gradient most results have several readers, so the same work
is done many times. `planned` rewrites a traced function, after it has been differentiated, with a
barrier behind each array that is cheaper to store. No value changes beyond the order of sums.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable
from typing import Any

import jax
import numpy as np
from jax import Array, lax
from jax.extend import core
from jax.extend.mlir import ir
from jax.extend.mlir.dialects import stablehlo
from jax.interpreters import mlir

from spatial_stock.arrays.programs import Operation, Program, Value, flattened, traced

# Costs are in additions of one cell.
_COST_OF_A_LOOP = 3000
_COST_OF_STORING = 2
_COST_OF_A_FUNCTION = 10
_LONGEST_REPEATED = 12
"""A longer chain of operations is never repeated, for the sake of the time to compile."""
_LONGEST_SUMMED = 6
"""The same for the terms of a sum, since each term gets its own copy of the chain."""
_MOST_SLICES = 24

_VIEWS = {
    "broadcast_in_dim",
    "reshape",
    "squeeze",
    "slice",
    "transpose",
    "iota",
    "split",
    "unstack",
}
_FUNCTIONS = {
    *("div", "exp", "expm1", "log", "log1p", "sqrt", "rsqrt", "pow"),
    *("tanh", "logistic", "erf", "erfc", "lgamma", "digamma"),
}
_REDUCTIONS = {"reduce_sum": lax.add, "reduce_max": lax.max, "reduce_min": lax.min}
_OPAQUE = {"scan", "while", "cond", "custom_linear_solve", "dot_general", "optimization_barrier"}
"""The compiler stores their arguments and their results in any case."""
_SHIFTS = {"slice", "dynamic_slice", "gather", "pad", "rev"}
"""Each reads other cells than the rest of its loop does, so that it shares no work with it."""
_JOINS = {"concatenate", "stack"}
"""A loop that holds one has a branch, and is not vectorised."""


def planned(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function of arrays, to be compiled as it is: it cannot be differentiated."""

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        closed, structure = traced(function, *arguments)
        return jax.tree.unflatten(structure, _run(flattened(closed), *jax.tree.leaves(arguments)))

    return run


def _run(program: Program, *arguments: Array) -> list[Array]:
    stored, costs = _choose(program)
    arrays = program.constants | dict(zip(program.inputs, arguments, strict=True))
    for operation in program.operations:
        inputs = [arrays[value] for value in operation.inputs]
        if _is_across_rows(operation):
            array = (
                _stored(inputs[0])
                if costs.get(operation.inputs[0], 0) > _LONGEST_SUMMED
                else inputs[0]
            )
            found = [_reduced(array, operation.name, tuple(operation.settings["axes"]))]
        else:
            settings = {name: _replanned(each) for name, each in operation.settings.items()}
            found = operation.apply(inputs, settings)
        for value, array in zip(operation.outputs, found, strict=True):
            arrays[value] = _stored(array) if value in stored else array
    return [arrays[value] for value in program.results]


def _replanned(setting: Any) -> Any:
    """A setting of an operation, with any function in it planned: the body of a loop, say."""
    if isinstance(setting, core.ClosedJaxpr):
        return jax.make_jaxpr(functools.partial(_run, flattened(setting)))(*setting.in_avals)
    if isinstance(setting, tuple) and any(isinstance(s, core.ClosedJaxpr) for s in setting):
        parts = [_replanned(part) for part in setting]
        return tuple(parts) if type(setting) is tuple else type(setting)(*parts)
    return setting


def _choose(program: Program) -> tuple[set[Value], dict[Value, float]]:
    """The values to store, and what a cell of each of the others costs to work out."""
    needed, repeats = _demands(program)
    stored, costs = set[Value](), dict[Value, float]()
    for operation in program.operations:
        name = operation.name
        if name in _OPAQUE or operation.constant:
            continue
        cost = sum(costs.get(value, 0) for value in set(operation.inputs))
        cost += 0 if name in _VIEWS else _COST_OF_A_FUNCTION if name in _FUNCTIONS else 1
        for value in operation.outputs:
            waste = cost * repeats.get(value, 0)
            pays = waste > _COST_OF_A_LOOP + _COST_OF_STORING * value.size
            wanted = value in needed or pays or (waste > 0 and cost > _LONGEST_REPEATED)
            if wanted and name not in _VIEWS and value.dtype == np.float64 and value.size > 1:
                stored.add(value)
            else:
                costs[value] = cost
    return stored, costs


def _demands(program: Program) -> tuple[set[Value], dict[Value, float]]:
    """The values that must be stored; and for others, how many cells would be worked out again.

    It goes backwards, counting the cells of each value that each loop reads, on the assumption
    that whatever is read more than once will be stored.
    """
    needed, repeats = set(program.results), dict[Value, float]()
    reads: dict[Value, dict[Hashable, float]] = {v: {None: v.size} for v in program.results}
    for operation in reversed(program.operations):
        name, shares = operation.name, dict[Hashable, float]()
        apart = name in _OPAQUE or name in _JOINS
        for value in operation.outputs:
            readers = reads.get(value, {})
            if apart or name in _REDUCTIONS or (name in _FUNCTIONS and len(readers) > 1):
                needed.add(value)
            repeats[value] = max(sum(readers.values()) - value.size, 0)
            if name not in _VIEWS and (value in needed or repeats[value]):
                readers = {operation: value.size}
            for loop, cells in readers.items():
                shares[loop] = shares.get(loop, 0) + cells / value.size / len(operation.outputs)
        first = operation.outputs[0] if operation.outputs else None
        once = apart or name in _REDUCTIONS or name in ("pad", "split", "unstack")
        for value in operation.inputs:
            own = reads.setdefault(value, {})
            for loop, share in shares.items():
                key = (loop, operation) if name in _SHIFTS else loop
                own[key] = max(
                    own.get(key, 0), share * (value if once or not first else first).size
                )
            if apart or (name in _VIEWS and first in needed and first.size == value.size):
                needed.add(value)
    return needed, repeats


def _stored(array: Array) -> Array:
    return _STORED.bind(array)


def _behind_barrier(_: Any, array: Any) -> list[Any]:
    """A dependency on nothing. Unlike JAX's barrier, it is allowed in a loop that is one kernel."""
    from jaxlib.mlir.dialects import mhlo

    # A loop that overwrites its input is not vectorised. With another shape, it cannot do so.
    own = ir.RankedTensorType(array.type)
    other = stablehlo.reshape(ir.RankedTensorType.get([1, *own.shape], own.element_type), array)
    return [stablehlo.reshape(own, mhlo.AddDependencyOp(other, stablehlo.create_token()).result)]


_STORED = core.Primitive("stored")
_STORED.def_impl(lambda array: array)
_STORED.def_abstract_eval(lambda array: array)
mlir.register_lowering(_STORED, _behind_barrier)


def _is_across_rows(operation: Operation) -> bool:
    """Whether it is a reduction that leaves the innermost axis, such as that of the draws."""
    if operation.name not in _REDUCTIONS or operation.inputs[0].dtype != np.float64:
        return False
    shape = operation.inputs[0].shape
    long = [axis for axis, length in enumerate(shape) if length > 1]
    return 0 not in shape and bool(long) and long[-1] not in operation.settings["axes"]


@functools.partial(jax.jit, static_argnums=(1, 2))
def _reduced(array: Array, name: str, axes: tuple[int, ...]) -> Array:
    """The compiler runs additions of slices across the draws as vectors, but not a reduction."""
    kept = tuple(length for axis, length in enumerate(array.shape) if axis not in axes)
    long = [axis for axis in sorted(axes) if array.shape[axis] > 1]
    for axis in long:
        array = _along(array if axis == long[0] else _stored(array), _REDUCTIONS[name], axis)
    return array.reshape(kept)


def _along(array: Array, combine: Callable[[Array, Array], Array], axis: int) -> Array:
    length = array.shape[axis]
    width = 1 if length <= _MOST_SLICES else length // min(math.isqrt(length), _MOST_SLICES)
    whole = length - length % width
    parts = [lax.slice_in_dim(array, i, i + width, axis=axis) for i in range(0, whole, width)]
    total = functools.reduce(combine, parts)
    if width > 1:
        total = _along(_stored(total), combine, axis)
    if whole < length:
        rest = lax.slice_in_dim(array, whole, length, axis=axis)
        total = combine(total, _along(rest, combine, axis))
    return total
