"""Traced functions, rewritten so that each operation in them is needed and is done once."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend import core
from jax.interpreters.partial_eval import dce_jaxpr

from spatial_stock.arrays.primitives import DEFINITIONS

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


def hoisted(function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
    """The function, with everything that does not depend on its arguments worked out now."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*examples)
    jaxpr, early, late = closed.jaxpr, [], []
    varying = set(jaxpr.invars)
    for equation in jaxpr.eqns:
        if equation.effects or not varying.isdisjoint(_variables(equation.invars)):
            varying.update(equation.outvars)
            late.append(equation)
            continue
        early.append(equation)
        if equation.primitive.name == "broadcast_in_dim":
            # It costs nothing where it is read, and would take room if it were handed in.
            late.append(equation)
    own = varying.union(*(equation.outvars for equation in late))
    read = [*(atom for equation in late for atom in equation.invars), *jaxpr.outvars]
    handed = [variable for variable in dict.fromkeys(_variables(read)) if variable not in own]
    before = jaxpr.replace(invars=[], outvars=handed, eqns=early, effects=core.no_effects)
    arrays = core.jaxpr_as_fun(core.ClosedJaxpr(before, closed.consts))()
    rest = core.jaxpr_as_fun(core.ClosedJaxpr(jaxpr.replace(constvars=handed, eqns=late), arrays))
    structure = jax.tree.structure(shapes)
    return lambda *arguments: jax.tree.unflatten(structure, rest(*jax.tree.leaves(arguments)))


def _variables(atoms: Sequence[Any]) -> list[Any]:
    return [atom for atom in atoms if not isinstance(atom, core.Literal)]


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
        if definition := DEFINITIONS.get(equation.primitive):
            plain = jax.make_jaxpr(partial(definition, **settings))
            outputs = self.call(plain(*(value.aval for value in inputs)), inputs)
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
