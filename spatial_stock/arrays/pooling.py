"""Sums over groups of rows, at a cost that is linear in the rows."""

from __future__ import annotations

import numpy as np

from spatial_stock.arrays.backend import Array, namespace


def take_rows(array: Array, index: np.ndarray) -> Array:
    """`array[index]`, as a slice where the index is a run."""
    flat = index.ravel()
    if flat.size and np.array_equal(flat, np.arange(flat[0], flat[0] + flat.size)):
        return array[int(flat[0]) : int(flat[0]) + flat.size].reshape(index.shape + array.shape[1:])
    return array[index]


def add_up(array: Array, axis: int) -> Array:
    """The sum along an axis, which is kept with length 1."""
    return array.sum(axis, keepdims=True)


class Pooling:
    """Adds row `members[i]` of an array into group `groups[i]`, for each `i`.

    Groups of one size are gathered together, so there is no scatter, which is slow on a CPU.
    """

    def __init__(self, groups: np.ndarray, count: int, members: np.ndarray | None = None) -> None:
        self.groups = np.asarray(groups, dtype=int)
        self.count = count
        self.members = np.arange(len(self.groups)) if members is None else members
        sizes = np.bincount(self.groups, minlength=count)
        in_order = self.members[np.argsort(self.groups, kind="stable")]
        firsts = np.cumsum(sizes) - sizes
        self._buckets = [
            in_order[firsts[sizes == size] + np.arange(size)[:, None]] for size in np.unique(sizes)
        ]
        self._position = np.argsort(np.argsort(sizes, kind="stable"))

    def total(self, array: Array) -> Array:
        """`[row, ...]` to `[group, ...]`."""
        sums = [add_up(take_rows(array, bucket), 0)[0] for bucket in self._buckets]
        return take_rows(namespace(array).concatenate(sums), self._position)

    def spread(self, array: Array) -> Array:
        """`[group, ...]` to `[row, ...]`: each row gets its group's value."""
        return array if len(array) == 1 else take_rows(array, self.groups)
