"""Terms: arrays that wait for the parameters.

A quantity in a user's file becomes a term once its axes are laid out. Whatever depends on no
parameter is worked out at once, in NumPy, and an axis along which nothing varies has length 1.
Shapes leave out the draws. Equal terms have equal keys, and are evaluated once.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.operations import ALONG, ELEMENTWISE
from spatial_stock.arrays.pooling import Pooling, take_rows

MOST_CELLS = 200_000_000
Shape = tuple[int, ...]


class TooLargeError(MemoryError):
    """A term would hold more than `MOST_CELLS` cells."""


def joint_shape(*shapes: Shape) -> Shape:
    shape = np.broadcast_shapes(*shapes)
    if math.prod(shape) > MOST_CELLS:
        raise TooLargeError
    return shape


def squeezed(array: np.ndarray) -> np.ndarray:
    """The array, with length 1 along every axis on which it does not vary."""
    for axis in range(array.ndim):
        if array.shape[axis] > 1:
            first = array.take([0], axis)
            if (array == first).all():
                array = first
    return array


class Term:
    """An operation on other terms. `compute` gets their arrays, and how many axes hold draws."""

    def __init__(self, shape: Shape, arguments: Sequence[Term], *settings: Any) -> None:
        self.shape = shape
        self.arguments = tuple(arguments)
        self.sources: frozenset[Hashable] = frozenset().union(*(a.sources for a in arguments))
        digest = hashlib.blake2b(f"{type(self).__name__}{shape}".encode(), digest_size=16)
        for part in (*(argument.key for argument in arguments), *settings):
            digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        self.key: str = digest.hexdigest()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        raise NotImplementedError

    def __add__(self, other: Term | float) -> Term:
        return apply("add", self, other)

    def __sub__(self, other: Term | float) -> Term:
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> Term:
        return apply("subtract", other, self)

    def __mul__(self, other: Term | np.ndarray | float) -> Term:
        return apply("multiply", self, other)

    def __truediv__(self, other: Term | float) -> Term:
        return apply("divide", self, other)


class Constant(Term):
    def __init__(self, value: np.ndarray) -> None:
        self.value = squeezed(np.asarray(value, dtype=float))
        super().__init__(self.value.shape, (), self.value)

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        return self.value.reshape(self.shape + (1,) * draw_axes)


class Source(Term):
    """An array that is handed in at evaluation: the parameters, or something the model made."""

    def __init__(self, name: Hashable, shape: Shape) -> None:
        super().__init__(shape, (), name)
        self.name = name
        self.sources = frozenset([name])


class Apply(Term):
    def __init__(self, operation: str, arguments: Sequence[Term]) -> None:
        super().__init__(joint_shape(*(a.shape for a in arguments)), arguments, operation)
        self.operation = operation

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        return ELEMENTWISE[self.operation](namespace(arrays), *arrays)


class Gather(Term):
    """The cells of a term at flat positions."""

    def __init__(self, term: Term, index: np.ndarray) -> None:
        super().__init__(index.shape, (term,), index)
        self.index = index

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        return take_rows(arrays[0].reshape((-1, *arrays[0].shape[-draw_axes:])), self.index)


class Along(Term):
    """An operation along an axis of the given length, such as a sum."""

    def __init__(self, operation: str, axis: int, length: int, arguments: Sequence[Term]) -> None:
        shape = list(joint_shape(*(a.shape for a in arguments)))
        shape[axis] = length if operation in ("autoregression", "increments") else 1
        super().__init__(tuple(shape), arguments, operation, axis, length)
        self.operation, self.axis, self.length = operation, axis, length

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        whole = [_stretched(array, self.axis, self.length) for array in arrays]
        return ALONG[self.operation](namespace(arrays), self.axis, *whole)


class Dropped(Term):
    """A term without its last axis, which has length 1."""

    def __init__(self, term: Term) -> None:
        super().__init__(term.shape[:-1], (term,))

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        return arrays[0].squeeze(len(self.shape))


class Pool(Term):
    """Sums over groups along an axis."""

    def __init__(self, term: Term, axis: int, pooling: Pooling) -> None:
        shape = (*term.shape[:axis], pooling.count, *term.shape[axis + 1 :])
        super().__init__(shape, (term,), axis, pooling.groups, pooling.members)
        self.axis, self.pooling = axis, pooling

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        xp = namespace(arrays)
        whole = _stretched(arrays[0], self.axis, int(self.pooling.members.max(initial=0)) + 1)
        return xp.moveaxis(self.pooling.total(xp.moveaxis(whole, self.axis, 0)), 0, self.axis)


class Join(Term):
    """Terms end to end along an axis, on which they have the given lengths."""

    def __init__(self, terms: Sequence[Term], axis: int, lengths: Sequence[int]) -> None:
        shape = list(joint_shape(*((*t.shape[:axis], 1, *t.shape[axis + 1 :]) for t in terms)))
        shape[axis] = sum(lengths)
        super().__init__(tuple(shape), terms, axis, tuple(lengths))
        self.axis, self.lengths = axis, lengths

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        xp, axis = namespace(arrays), self.axis
        shape = np.broadcast_shapes(*((*a.shape[:axis], 1, *a.shape[axis + 1 :]) for a in arrays))
        parts = [
            xp.broadcast_to(array, (*shape[:axis], length, *shape[axis + 1 :]))
            for array, length in zip(arrays, self.lengths, strict=True)
        ]
        return xp.concatenate(parts, axis)


def _stretched(array: Array, axis: int, length: int) -> Array:
    if array.shape[axis] != 1:
        return array
    shape = (*array.shape[:axis], length, *array.shape[axis + 1 :])
    return namespace(array).broadcast_to(array, shape)


def filled(value: float, rank: int) -> Term:
    return Constant(np.full((1,) * rank, value))


def is_filled(term: Term, value: float) -> bool:
    """Whether every cell is known to hold the value."""
    return isinstance(term, Constant) and term.size == 1 and term.value.item() == value


def is_choice(term: Term) -> bool:
    """Whether the term picks one of two constants by a condition."""
    return (
        isinstance(term, Apply)
        and term.operation == "where"
        and all(isinstance(branch, Constant) for branch in term.arguments[1:])
    )


def _folded(
    build: Callable[[Sequence[Term]], Term], arguments: Sequence[Term], axis: int | None = None
) -> Term:
    """Build a term, working out constants now, also on both sides of a shared condition.

    `axis` is one along which the operation mixes cells, so that the condition may not vary on it.
    """
    if all(isinstance(argument, Constant) for argument in arguments):
        with np.errstate(all="ignore"):
            return Constant(
                build(arguments).compute([a.compute((), 1) for a in arguments], 1)[..., 0]
            )
    unknown = [argument for argument in arguments if not isinstance(argument, Constant)]
    if all(map(is_choice, unknown)) and len({term.arguments[0].key for term in unknown}) == 1:
        condition = unknown[0].arguments[0]
        if axis is None or condition.shape[axis] == 1:
            sides = [
                _folded(build, [a.arguments[side] if a.arguments else a for a in arguments])
                for side in (1, 2)
            ]
            return where(condition, *sides)
    return build(arguments)


def _as_terms(values: Sequence[Term | np.ndarray | float]) -> list[Term]:
    rank = max(len(getattr(value, "shape", ())) for value in values)
    return [
        value if isinstance(value, Term) else Constant(np.array(value, dtype=float, ndmin=rank))
        for value in values
    ]


def apply(operation: str, *values: Term | np.ndarray | float) -> Term:
    """An elementwise operation on terms of one rank."""
    arguments = _as_terms(values)
    first, last = arguments[0], arguments[-1]
    if operation == "where":
        return where(*arguments)
    if operation in ("add", "subtract") and is_filled(last, 0):
        return first
    if operation in ("multiply", "divide", "power") and is_filled(last, 1):
        return first
    if (operation, is_filled(first, 0)) == ("add", True):
        return last
    if operation == "multiply" and (is_filled(first, 1) or is_filled(last, 0)):
        return last
    if operation == "multiply" and is_filled(first, 0):
        return first
    if operation == "power" and is_filled(last, 2):
        return apply("square", first)
    return _folded(lambda terms: Apply(operation, terms), arguments)


def where(*values: Term | np.ndarray | float) -> Term:
    """`where(condition, a, b)`: `a` where the condition is not 0, and `b` elsewhere."""
    condition, chosen, other = _as_terms(values)
    if is_choice(chosen) and chosen.arguments[0].key == condition.key:
        chosen = chosen.arguments[1]
    if is_choice(other) and other.arguments[0].key == condition.key:
        other = other.arguments[2]
    if chosen.key == other.key:
        return chosen
    if not isinstance(condition, Constant):
        return Apply("where", (condition, chosen, other))
    if condition.size == 1:
        return other if is_filled(condition, 0) else chosen
    return _folded(lambda terms: Apply("where", terms), (condition, chosen, other))


def positions(shape: Shape) -> np.ndarray:
    """The flat position of each cell of a shape."""
    return np.arange(math.prod(shape)).reshape(shape)


def gather(term: Term, index: np.ndarray) -> Term:
    """The cells at flat positions of the term's own shape."""
    if isinstance(term, Constant):
        return Constant(term.value.ravel()[index])
    if isinstance(term, Gather):
        return gather(term.arguments[0], term.index.ravel()[index])
    index = squeezed(index)
    if index.shape == term.shape and np.array_equal(index, positions(term.shape)):
        return term
    return Gather(term, index)


def pick(term: Term, *indices: np.ndarray | int) -> Term:
    """`term[indices]`, with an index for each axis; they broadcast to the shape of the result."""
    rank = max(np.ndim(index) for index in indices)
    flat = np.zeros((1,) * rank, dtype=int)
    for length, index in zip(term.shape, indices, strict=True):
        if length > 1:
            joint_shape(flat.shape, np.shape(index))
            flat = flat * length + index
    return gather(term, flat)


def take(term: Term, index: np.ndarray, axis: int) -> Term:
    """The entries at `index` along one axis, taken before an elementwise operation."""
    if term.shape[axis] == 1:
        return term
    if isinstance(term, Apply):
        return apply(term.operation, *(take(a, index, axis) for a in term.arguments))
    return gather(term, positions(term.shape).take(index, axis))


def along(operation: str, axis: int, length: int, *terms: Term) -> Term:
    return _folded(lambda arguments: Along(operation, axis, length, arguments), terms, axis)


def without_last_axis(term: Term) -> Term:
    if isinstance(term, Constant):
        return Constant(term.value[..., 0])
    return Dropped(term)


def pool(term: Term, axis: int, pooling: Pooling) -> Term:
    return _folded(lambda arguments: Pool(arguments[0], axis, pooling), (term,), axis)


def join(terms: Sequence[Term], axis: int, lengths: Sequence[int]) -> Term:
    if len({term.key for term in terms}) == 1 and (len(terms) == 1 or terms[0].shape[axis] == 1):
        return terms[0]
    return _folded(lambda arguments: Join(arguments, axis, lengths), terms, axis)


def in_order(terms: Iterable[Term], known: Callable[[Term], bool] = lambda _: False) -> list[Term]:
    """The terms and all that they are made of, each once and after its arguments."""
    ordered: dict[str, Term] = {}
    pending = [(term, False) for term in terms]
    while pending:
        term, ready = pending.pop()
        if term.key in ordered or known(term):
            continue
        if ready:
            ordered[term.key] = term
        else:
            pending.append((term, True))
            pending.extend((argument, False) for argument in term.arguments)
    return list(ordered.values())
