"""Sums over groups of rows, at a cost that is linear in the rows."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from spatial_stock.arrays.backend import Array, is_jax, namespace

_UNROLLED = 16
_FEW_GROUPS = 4
"""NumPy adds up so many one at a time, which needs no padding and often no copy."""
_PADDING_IS_FREE = 20_000
"""In so few cells, one padded loop beats several exact ones."""


def take_rows(array: Array, index: np.ndarray) -> Array:
    """`array[index]`."""
    flat, shape = index.ravel(), index.shape + array.shape[1:]
    if run := _as_slice(flat):
        return array[run].reshape(shape)
    if not is_jax(array):
        return array[index]
    return Pooling(np.arange(flat.size), flat.size, flat).total(array).reshape(shape)


def _as_slice(index: np.ndarray) -> slice | None:
    """None unless the rows follow one another."""
    if not index.size or (first := index.item(0)) + index.size - 1 != index.item(-1):
        return None
    follow = index.size < 3 or (index[1:] - index[:-1] == 1).all()
    return slice(first, first + index.size) if follow else None


def add_up(array: Array, axis: int) -> Array:
    """The sum along an axis, which is kept with length 1."""
    return array if array.shape[axis] == 1 else array.sum(axis, keepdims=True)


class Pooling:
    """Adds row `members[i]` of an array into group `groups[i]`, for each `i`.

    It only ever gathers, and so does its derivative: a scatter is slow on a CPU.
    """

    def __init__(self, groups: np.ndarray, count: int, members: np.ndarray | None = None) -> None:
        self.groups = np.asarray(groups, dtype=int)
        self.count = count
        self.members = np.arange(len(self.groups)) if members is None else members
        self.sizes = np.bincount(self.groups, minlength=count)

    def __reduce__(self) -> tuple[object, ...]:
        """Without what is cached, so that equal models have equal pickles."""
        return Pooling, (self.groups, self.count, self.members)

    def total(self, array: Array) -> Array:
        """`[row, ...]` to `[group, ...]`."""
        if len(array) == self.count and self._changes_nothing:
            return array
        if is_jax(array):
            from spatial_stock.arrays.primitives import pooled

            return pooled(array, self)
        if 0 < self.count <= _FEW_GROUPS and self.groups.size:
            return np.concatenate([array[rows].sum(0, keepdims=True) for rows in self._by_group])
        if self._only_picks:
            return array[self._in_order]
        return self.gathered(array)

    def spread(self, array: Array) -> Array:
        """`[group, ...]` to `[row, ...]`: each row gets its group's value."""
        return array if len(array) == 1 else take_rows(array, self.groups)

    def backwards(self, rows: int) -> Pooling:
        """The transpose, for an array of so many rows."""
        return Pooling(self.members, rows, self.groups)

    @cached_property
    def _only_picks(self) -> bool:
        return bool((self.sizes == 1).all())

    @cached_property
    def _changes_nothing(self) -> bool:
        return self._only_picks and np.array_equal(self.groups, self.members)

    @cached_property
    def _by_group(self) -> list[slice | np.ndarray]:
        return [_as_slice(rows) or rows for rows in np.split(self._in_order, self._firsts[1:])]

    def padding(self) -> int:
        """How many more cells `slots` has than there are members."""
        return int(self.sizes.max(initial=0)) * self.count - len(self.groups)

    @cached_property
    def slots(self) -> np.ndarray:
        """`[slot, group]`: each group's members, padded with -1."""
        slot = np.arange(self.sizes.max(initial=0))[:, None]
        return np.where(
            slot < self.sizes, self._in_order.take(self._firsts + slot, mode="clip"), -1
        )

    @cached_property
    def _in_order(self) -> np.ndarray:
        return self.members[np.argsort(self.groups, kind="stable")]

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    def gathered(self, array: Array) -> Array:
        """`total`, in plain array operations."""
        xp, padding = namespace(array), self.padding()
        small = padding * math.prod(array.shape[1:]) <= _PADDING_IS_FREE
        if not self.groups.size:
            return xp.zeros((self.count, *array.shape[1:]))
        if small or padding <= len(self.groups):
            return _sum_of_rows(array, self.slots)
        sums = [
            _sum_of_rows(
                array, self._in_order[self._firsts[self.sizes == n] + np.arange(n)[:, None]]
            )
            for n in np.unique(self.sizes)
        ]
        return xp.concatenate(sums)[np.argsort(np.argsort(self.sizes, kind="stable"))]


def _rows_at(array: Array, index: np.ndarray) -> Array:
    """`array[index]`. JAX's own indexing adds operations to deal with a negative index."""
    if not is_jax(array) or not index.size:
        return array[index]
    from jax import lax

    kept = tuple(range(index.ndim, index.ndim + array.ndim - 1))
    return lax.gather(
        array,
        index[..., None].astype(np.int32),
        lax.GatherDimensionNumbers(kept, (0,), (0,)),
        (1, *array.shape[1:]),
        mode="promise_in_bounds",
    )


def _sum_of_rows(array: Array, slots: np.ndarray) -> Array:
    xp = namespace(array)

    def rows(index: np.ndarray) -> Array:
        if index.size == 1:
            return array[index.item() : index.item() + 1].reshape(index.shape + array.shape[1:])
        found, absent = _rows_at(array, np.maximum(index, 0)), index < 0
        mask = absent.reshape(index.shape + (1,) * (array.ndim - 1))
        return xp.where(mask, 0.0, found) if absent.any() else found

    if not is_jax(array) or not 0 < len(slots) <= _UNROLLED or array.shape[-1] == 1 < len(slots):
        return rows(slots).sum(0)
    return sum(map(rows, slots[1:]), rows(slots[0]))
