"""A traced function as one flat list of operations, each of which is needed and is done once."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend import core
from jax.interpreters.partial_eval import dce_jaxpr

_CALLS = {
    "jit": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "remat2": "jaxpr",
}
"""The operations that only call a function, with the setting that holds it."""
_MARKS = {"stop_gradient", "name"}
"""They mean something only to differentiation."""


class Value:
    def __init__(self, aval: Any) -> None:
        self.aval, self.shape, self.dtype = aval, aval.shape, aval.dtype
        self.size: int = max(math.prod(aval.shape), 1)


@dataclass(frozen=True, eq=False)
class Operation:
    primitive: Any
    settings: Mapping[str, Any]
    inputs: list[Value]
    outputs: list[Value]
    constant: bool
    """Whether it depends on no argument, so that the compiler can work it out."""
    has_effects: bool

    @property
    def name(self) -> str:
        return self.primitive.name

    def apply(self, arrays: Sequence[Any], settings: Mapping[str, Any]) -> list[Any]:
        found = self.primitive.bind(*arrays, **settings)
        return found if self.primitive.multiple_results else [found]


class Program(NamedTuple):
    inputs: list[Value]
    constants: dict[Value, Any]
    operations: list[Operation]
    results: list[Value]


def traced(function: Callable[..., Any], *arguments: Any) -> tuple[core.ClosedJaxpr, Any]:
    """The function of the arguments' leaves, and the nesting of its results."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
    jaxpr, _ = dce_jaxpr(closed.jaxpr, [True] * len(closed.jaxpr.outvars), instantiate=True)
    return core.ClosedJaxpr(jaxpr, closed.consts), jax.tree.structure(shapes)


def flattened(closed: core.ClosedJaxpr) -> Program:
    """Calls are written out. The bodies of loops are left as they are."""
    inputs, writer = [Value(aval) for aval in closed.in_avals], _Writer()
    results = writer.call(closed, inputs)
    used, kept = set(results), []
    for operation in reversed(writer.operations):
        if operation.has_effects or not used.isdisjoint(operation.outputs):
            kept.append(operation)
            used.update(operation.inputs)
    return Program(inputs, writer.constants, kept[::-1], results)


class _Writer:
    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.constants: dict[Value, Any] = {}
        self._known_early: set[Value] = set()
        self._seen: dict[Hashable, list[Value]] = {}

    def call(self, function: Any, inputs: Sequence[Value]) -> list[Value]:
        closed = isinstance(function, core.ClosedJaxpr)
        jaxpr, arrays = (function.jaxpr, function.consts) if closed else (function, ())
        values = dict(zip(jaxpr.invars, inputs, strict=True))
        for variable, array in zip(jaxpr.constvars, arrays, strict=True):
            values[variable] = self._constant(variable.aval, array, id(array))

        def read(atom: Any) -> Value:
            if isinstance(atom, core.Literal):
                return self._constant(atom.aval, atom.val, np.asarray(atom.val).tobytes())
            return values[atom]

        for equation in jaxpr.eqns:
            outputs = self._equation(equation, [read(atom) for atom in equation.invars])
            values.update(zip(equation.outvars, outputs, strict=True))
        return [read(atom) for atom in jaxpr.outvars]

    def _constant(self, aval: Any, array: Any, identity: Hashable) -> Value:
        if (aval, identity) not in self._seen:
            self._seen[aval, identity] = [value := Value(aval)]
            self.constants[value] = array
            self._known_early.add(value)
        return self._seen[aval, identity][0]

    def _equation(self, equation: Any, inputs: list[Value]) -> list[Value]:
        name, settings = equation.primitive.name, equation.params
        if name in _CALLS:
            return self.call(settings[_CALLS[name]], inputs)
        if name in _MARKS:
            return inputs
        key = (name, *inputs, *settings.items())
        if key in self._seen and not equation.effects:
            return self._seen[key]
        if name == "pooled":
            outputs = self.call(
                jax.make_jaxpr(settings["pooling"].gathered)(inputs[0].aval), inputs
            )
        else:
            outputs = [Value(variable.aval) for variable in equation.outvars]
            if constant := self._known_early.issuperset(inputs):
                self._known_early.update(outputs)
            self.operations.append(
                Operation(
                    equation.primitive, settings, inputs, outputs, constant, bool(equation.effects)
                )
            )
        self._seen[key] = outputs
        return outputs
