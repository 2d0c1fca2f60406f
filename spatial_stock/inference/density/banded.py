"""Sparse symmetric matrices that are known through their products with vectors.

Columns that share no row get one colour, and are measured by a single product. With the rows
ordered into a narrow band the matrix is block tridiagonal, and all work is linear in its size.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.csgraph import reverse_cuthill_mckee

_SMALLEST_BLOCK = 32


class Pattern:
    """Where a matrix may be other than 0. Its *entries* are the values at `rows` and `columns`."""

    def __init__(self, mask: sparse.sparray) -> None:
        self.size = mask.shape[0]
        self.mask = sparse.csr_array(mask + mask.T + sparse.eye_array(self.size), dtype=bool)
        self.rows, self.columns = self.mask.nonzero()
        self.colours = _colours(self.mask)
        self.seeds = np.eye(self.colours.max() + 1)[self.colours]
        """`[row, colour]`: the vectors whose products hold every entry."""
        self.position = np.argsort(reverse_cuthill_mckee(self.mask, symmetric_mode=True))
        band = np.abs(self.position[self.rows] - self.position[self.columns]).max()
        self.block = int(min(max(band, _SMALLEST_BLOCK), self.size))
        self.blocks = -(-self.size // self.block)
        ends = self.position[self.rows], self.position[self.columns]
        (high, row), (low, column) = (
            np.divmod(np.maximum(*ends), self.block),
            np.divmod(np.minimum(*ends), self.block),
        )
        self.cells = high - low, low, row, column
        """Each entry's place in the lower half of `[on or below the diagonal, block, i, j]`."""

    def entries(self, products: np.ndarray) -> np.ndarray:
        return products[self.rows, self.colours[self.columns]]

    def by_colour(self, entries: np.ndarray) -> np.ndarray:
        """The inverse of `entries`."""
        products = np.zeros_like(self.seeds)
        products[self.rows, self.colours[self.columns]] = entries
        return products

    def matrix(self, entries: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((entries, (self.rows, self.columns)), self.mask.shape)


def _colours(mask: sparse.csr_array) -> np.ndarray:
    near = mask @ mask
    colours = np.full(mask.shape[0], mask.shape[0])
    for column, rivals in enumerate(np.split(near.indices, near.indptr[1:-1])):
        taken = np.zeros(mask.shape[0] + 1, bool)
        taken[colours[rivals]] = True
        colours[column] = taken.argmin()
    return colours


class Factor:
    """Of a positive definite matrix; any other raises `numpy.linalg.LinAlgError`."""

    def __init__(self, pattern: Pattern, entries: np.ndarray) -> None:
        self._pattern, unit = pattern, np.eye(pattern.block)
        blocks = np.zeros((2, pattern.blocks, *unit.shape))
        # The last block is filled up with ones along its diagonal.
        blocks[0] = unit
        blocks[pattern.cells] = entries
        self._inverses, self._gains = np.empty_like(blocks)
        self.log_determinant, carried = 0.0, 0.0 * unit
        for i, (own, below) in enumerate(zip(*blocks, strict=True)):
            root = cho_factor(own - carried, lower=True, check_finite=False)
            self.log_determinant += 2 * np.log(np.diag(root[0])).sum()
            self._inverses[i] = cho_solve(root, unit, check_finite=False)
            self._gains[i] = cho_solve(root, below.T, check_finite=False)
            carried = below @ self._gains[i]

    def solve(self, right: np.ndarray) -> np.ndarray:
        pattern = self._pattern
        flat = np.zeros((pattern.blocks * pattern.block, *right.shape[1:]))
        flat[pattern.position] = right
        parts = np.split(flat, pattern.blocks)
        for i in range(1, pattern.blocks):
            parts[i] -= self._gains[i - 1].T @ parts[i - 1]
        later = np.zeros_like(parts[0])
        for i in reversed(range(pattern.blocks)):
            later = parts[i][...] = self._inverses[i] @ parts[i] - self._gains[i] @ later
        return flat[pattern.position]

    def inverse_entries(self) -> np.ndarray:
        """The inverse, but only where the pattern has entries."""
        blocks = np.empty((2, *self._inverses.shape))
        later = np.zeros_like(self._inverses[0])
        for i in reversed(range(self._pattern.blocks)):
            blocks[1, i] = -later @ self._gains[i].T
            later = blocks[0, i] = self._inverses[i] - self._gains[i] @ blocks[1, i]
        return blocks[self._pattern.cells]
