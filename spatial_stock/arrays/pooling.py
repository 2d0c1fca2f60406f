"""Sums over groups of rows, at a cost that is linear in the rows."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from spatial_stock.arrays.backend import Array, is_jax, namespace

_UNROLLED = 16
_PADDING_IS_FREE = 20_000
"""In so few cells, one padded loop beats several exact ones."""


def take_rows(array: Array, index: np.ndarray) -> Array:
    """`array[index]`."""
    flat, shape = index.ravel(), index.shape + array.shape[1:]
    if flat.size and np.array_equal(flat, np.arange(flat[0], flat[0] + flat.size)):
        return array[int(flat[0]) : int(flat[0]) + flat.size].reshape(shape)
    if not is_jax(array):
        return array[index]
    return Pooling(np.arange(flat.size), flat.size, flat).total(array).reshape(shape)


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

    def total(self, array: Array) -> Array:
        """`[row, ...]` to `[group, ...]`."""
        if len(array) == self.count and (self.sizes == 1).all() and self._keeps_order:
            return array
        if is_jax(array):
            from spatial_stock.arrays.primitives import pooled

            return pooled(array, self)
        return self.gathered(array)

    def spread(self, array: Array) -> Array:
        """`[group, ...]` to `[row, ...]`: each row gets its group's value."""
        return array if len(array) == 1 else take_rows(array, self.groups)

    def backwards(self, rows: int) -> Pooling:
        """The transpose, for an array of so many rows."""
        return Pooling(self.members, rows, self.groups)

    @property
    def _keeps_order(self) -> bool:
        return np.array_equal(self.groups, self.members)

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
        found, absent = _rows_at(array, index.clip(0)), index < 0
        mask = absent.reshape(index.shape + (1,) * (array.ndim - 1))
        return xp.where(mask, 0.0, found) if absent.any() else found

    if not is_jax(array) or not 0 < len(slots) <= _UNROLLED or array.shape[-1] == 1 < len(slots):
        return rows(slots).sum(0)
    return sum(map(rows, slots[1:]), rows(slots[0]))
