"""Linear systems with one matrix for each draw."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spatial_stock.arrays.backend import Array, is_jax, namespace, repeat_while, scan

MOST_TERMS = 20_000
_MOST_ROWS_SOLVED = 12
_LEAST_LOSS = 1e-12


def solve_dominant(matrix: Array, right: Array, least_pivot: float) -> tuple[Array, Array]:
    """Solve `matrix[i, j, ...] x[j, k, ...] = right[i, k, ...]` without row swaps.

    It gives `x` and the pivots, `[i, ...]`, whose product is the determinant. A pivot under
    `least_pivot` is raised to it, so that where a Newton step would head for an unstable root it
    keeps to the direction of its residual.
    """
    xp, size = namespace(matrix, right), len(matrix)
    rows = np.arange(size).reshape(-1, *[1] * (matrix.ndim - 1))
    zeros = xp.zeros(np.broadcast_shapes(matrix.shape[2:], right.shape[2:]))

    def eliminate(system: Array, row: Array) -> tuple[Array, Array]:
        column = system[:, row]
        pivot = xp.maximum(column[row], least_pivot)
        scaled = system[row] / pivot
        return xp.where(rows == row, scaled, system - column[:, None] * scaled), pivot

    system = xp.concatenate([matrix + zeros, right + zeros], 1)
    system, pivots = scan(eliminate, system, np.arange(size), size, recompute=True)
    return system[:, size:], pivots


def solve_entries(matrix: list[list[Array]], right: list[Array], least_pivot: float) -> list[Array]:
    """The `x` of `solve_dominant`, for a few unknowns whose entries are separate arrays."""
    if not right:
        return []
    (corner, *top), *rows = matrix
    pivot = namespace(corner).maximum(corner, least_pivot)
    top, first = [entry / pivot for entry in top], right[0] / pivot
    rest = solve_entries(
        [
            [entry - row[0] * above for entry, above in zip(row[1:], top, strict=True)]
            for row in rows
        ],
        [entry - row[0] * first for entry, row in zip(right[1:], rows, strict=True)],
        least_pivot,
    )
    return [first - sum(above * x for above, x in zip(top, rest, strict=True)), *rest]


def geometric_sum(function: Callable[[Array], Array], first: Array) -> Array:
    """`first + f(first) + f(f(first)) + ...` for a linear `f` that shrinks `[row, 1, ...]`.

    `f` must treat each entry along a longer second axis alike. Beyond a few rows the cost is linear
    in them. A draw whose series does not settle gets NaN.
    """
    xp = namespace(first)
    if len(first) <= _MOST_ROWS_SOLVED:
        return _solved_sum(function, first)

    def unsettled(total: Array, term: Array) -> Array:
        return abs(term).sum(0) > 1e-16 * abs(total).sum(0)

    def series(minus: Callable[[Array], Array], start: Array) -> Array:
        def add_term(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            count, total, term = state
            term = term - minus(term)
            return count + 1, total + term, term

        _, total, term = repeat_while(
            lambda state: (state[0] < MOST_TERMS) & unsettled(*state[1:]).any(),
            add_term,
            (0, start, start),
        )
        return xp.where(unsettled(total, term), xp.nan, total)

    def remainder(array: Array) -> Array:
        return array - function(array)

    if is_jax(first):
        import jax

        return jax.lax.custom_linear_solve(remainder, first, series, series)
    return series(remainder, first)


def _solved_sum(function: Callable[[Array], Array], first: Array) -> Array:
    """By elimination, which spares a slow series its hundreds of terms."""
    xp, rows = namespace(first), len(first)
    identity = np.eye(rows).reshape(rows, rows, *[1] * (first.ndim - 2))

    matrix = identity - function(identity + xp.zeros_like(first))
    total = solve_dominant(matrix, first, _LEAST_LOSS)[0]
    return xp.where(abs(total).sum(0) * (100 * _LEAST_LOSS) > abs(first).sum(0), xp.nan, total)
