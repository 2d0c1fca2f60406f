"""Costly quantities, such as the lengths at each age, worked out once for all their users.

Fleets, surveys and derived quantities each want them on a frame of their own. Here they are bound
on the whole of their own axes, which gives equal terms, and each frame looks its cells up.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import mul

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import Pooling, take_rows
from spatial_stock.arrays.terms import Constant, Term, TooLargeError
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.expressions.compounds import Call
from spatial_stock.hypothesis.expressions.frames import EXACT_LENGTH, Frame
from spatial_stock.hypothesis.expressions.quantity import Output, Quantity
from spatial_stock.hypothesis.expressions.space import NODE_AXES

_GRID = ("year", *NODE_AXES, "age")
_MOST_PADDED = 3


class _Lines(Term):
    """Whole lines along the last axis of some terms, counted through them end to end."""

    def __init__(self, tables: Sequence[Term], index: np.ndarray) -> None:
        super().__init__((*index.shape[:-1], tables[0].shape[-1]), tables, index)
        self.index = index[..., 0]

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        xp = namespace(arrays)
        tail = np.broadcast_shapes(*(array.shape[-1 - draw_axes :] for array in arrays))
        whole = [
            xp.broadcast_to(a, a.shape[: -len(tail)] + tail).reshape(-1, *tail) for a in arrays
        ]
        return take_rows(xp.concatenate(whole), self.index)


class Tabulated(Quantity):
    def __init__(self, value: Quantity) -> None:
        super().__init__(value.place, [value])
        self.grid = [axis for axis in _GRID if value.varies_by(axis)]
        self.apart = sorted(value.axes - {*_GRID, "cohort", "length"})
        """There is a table for each value of these, such as the time of year."""
        self.of_outputs = any(isinstance(part, Output) for part in value.walk())

    def _bind(self, frame: Frame) -> Term:
        try:
            term = self._looked_up(frame) if self._suits(frame) else None
        except (InputError, TooLargeError):
            # Some cell of the table has no value, which is a fault only if this frame needs it.
            term = None
        return term or self.parts[0].bind(frame)

    def _suits(self, frame: Frame) -> bool:
        space, found = frame.space, {a: frame.find(a) for a in (*self.grid, *self.apart)}
        usual = {axis: space.coordinates(axis) for axis in found if axis != "elapsed"}
        middles = space.step_starts + 0.5 * np.array(space.step_lengths)
        usual["elapsed"] = np.concatenate([space.step_starts, middles])
        if self.of_outputs or frame.zeroed is not None:
            return False
        for axis, values in found.items():
            if values is None or frame.first(~np.isin(values, usual[axis])) is not None:
                return False
        if "length" not in self.axes:
            return True
        lengths = frame.coordinates.get("length", np.zeros(1))
        in_lines = all(values is not None and values.shape[-1] == 1 for values in found.values())
        whole = lengths.shape[-1] == lengths.size and np.array_equal(lengths.flat, space.lengths)
        return in_lines and whole and EXACT_LENGTH not in frame.coordinates

    def _looked_up(self, frame: Frame) -> Term | None:
        space, by_length = frame.space, "length" in self.axes
        axes = [*self.grid, "length"] if by_length else self.grid
        grid = frame.laid_out(*({a: space.coordinates(a)} for a in axes), *[{}] * (not by_length))
        grid = grid.only(grid.node_group()[1] >= 0)
        cells = [frame.along(a, "this", self.place) - space.coordinates(a)[0] for a in self.grid]
        index, tables = np.zeros((1,) * frame.rank, int), list[Term]()
        for setting, mask in self._settings(frame):
            table = self.parts[0].bind(grid.at(**setting))
            if isinstance(table, Constant) or table.shape[-1] != grid.shape[-1]:
                return None
            own = np.ravel_multi_index([*cells, index * 0], (*table.shape[:-1], 1), mode="clip")
            index = np.where(mask, own + sum(t.size // t.shape[-1] for t in tables), index)
            tables.append(table)
        if by_length:
            return _Lines(tables, terms.squeezed(index))
        return terms.without_last_axis(_Lines(tables, terms.squeezed(index)[..., None]))

    def _settings(self, frame: Frame) -> list[tuple[dict[str, float], np.ndarray]]:
        """Each combination of `apart` that is needed, and where."""
        found: list[tuple[dict, np.ndarray]] = [({}, np.ones((1,) * frame.rank, bool))]
        for axis in self.apart:
            values = frame.along(axis, "this", self.place)
            found = [
                ({**setting, axis: value}, mask & (values == value))
                for setting, mask in found
                for value in np.unique(values)
                if frame.first(mask & (values == value)) is not None
            ]
        return found


def bound_once(quantity: Quantity, frame: Frame) -> Term:
    """`quantity.bind(frame)`, with each factor worked out once for rows that are alike to it."""
    if frame.future is not None or not frame.need.any():
        return quantity.bind(frame)
    if any(isinstance(part, Output) for part in quantity.walk()):
        if isinstance(quantity, Call) and quantity.operation == "multiply":
            return reduce(mul, (bound_once(part, frame) for part in quantity.parts))
        return quantity.bind(frame)
    count = frame.shape[0]
    # Which nodes exist can matter to a quantity that has no axis of nodes itself.
    summed = any(getattr(part, "axis", None) in NODE_AXES for part in quantity.walk())
    found = (frame.find(axis) for axis in sorted(quantity.axes.union(NODE_AXES * summed)))
    columns = [each.reshape(count, -1) for each in found if each is not None and len(each) > 1]
    if not columns:
        return quantity.bind(frame)
    _, firsts, back = np.unique(np.hstack(columns), axis=0, return_index=True, return_inverse=True)
    if 2 * len(firsts) > count:
        return quantity.bind(frame)
    need = np.zeros((len(firsts), *frame.need.shape[1:]), bool)
    np.logical_or.at(need, back.ravel(), frame.need)
    term = quantity.bind(replace(frame.rows(firsts, 0), need=need))
    # Factors of different shapes stay apart, for `sum_of_product` to put in order.
    by_shape: dict[tuple[int, ...], Term] = {}
    for factor in _factors(term):
        shape = factor.shape[1:]
        by_shape[shape] = by_shape[shape] * factor if shape in by_shape else factor
    spread = Pooling(np.arange(count), count, back.ravel())
    return reduce(
        mul, (terms.pool(f, 0, spread) if f.shape[0] > 1 else f for f in by_shape.values())
    )


def sum_of_product(term: Term, axis: int, length: int) -> Term:
    """The sum along an axis, with the factors so ordered that the largest is multiplied once."""
    one: Term = terms.filled(1, len(term.shape))
    factors = sorted(_factors(term), key=lambda factor: factor.size)
    inside = [factor for factor in factors if factor.shape[axis] > 1] or [one]
    outside = reduce(mul, (factor for factor in factors if factor.shape[axis] == 1), one)
    smaller = reduce(mul, inside[:-1], one)
    if len(inside) == 1 or terms.joint_shape(smaller.shape, inside[-1].shape) == smaller.shape:
        return terms.along("sum", axis, length, smaller * inside[-1]) * outside
    return _dot(smaller, inside[-1], axis, length) * outside


def _dot(smaller: Term, larger: Term, axis: int, length: int) -> Term:
    """Where the larger repeats a few rows, those of the smaller are sorted by the one they meet."""
    if axis and isinstance(larger, terms.Pool) and larger.axis == 0 and smaller.shape[0] > 1:
        table, spread = larger.arguments[0], larger.pooling
        slots = spread.backwards(table.shape[0]).slots
        if (spread.sizes == 1).all() and slots.size <= _MOST_PADDED * spread.count:
            sorted_rows = terms.gather(smaller, terms.positions(smaller.shape)[slots.clip(0)])
            whole = terms.gather(table, terms.positions(table.shape)[None])
            sums = terms.along("dot", axis + 1, length, sorted_rows, whole)
            cells = np.broadcast_to(terms.positions(sums.shape), slots.shape + sums.shape[2:])
            return terms.gather(sums, cells[slots >= 0][np.argsort(slots[slots >= 0])])
    return terms.along("dot", axis, length, smaller, larger)


def _factors(term: Term) -> list[Term]:
    operation = term.operation if isinstance(term, terms.Apply) else None
    if operation == "multiply":
        return [factor for argument in term.arguments for factor in _factors(argument)]
    if operation == "divide" and term.arguments[1].size < term.size:
        return [*_factors(term.arguments[0]), terms.apply("divide", 1.0, term.arguments[1])]
    return [term]
