"""Linear systems with one matrix for each draw."""

from __future__ import annotations

from collections.abc import Callable

from spatial_stock.arrays.backend import Array, is_jax, namespace, repeat_while

MOST_TERMS = 20_000


def solve_dominant(matrix: Array, right: Array, least_pivot: float = 1e-300) -> Array:
    """Solve `matrix[i, j, ...] x[j, ...] = right[i, ...]` for a small matrix, without row swaps.

    A pivot under `least_pivot` is raised to it, so that where a Newton step would head for an
    unstable root it keeps to the direction of its residual.
    """
    xp = namespace(matrix, right)
    rows, sums, pivots = _eliminated(matrix, right, least_pivot)
    solved: list[Array] = []
    for i in reversed(range(len(rows))):
        known = (rows[i][i + 1 :] * xp.stack(solved)).sum(0) if solved else 0.0
        solved.insert(0, (sums[i] - known) / pivots[i])
    return xp.stack(solved)


def solve_entries(matrix: list[list[Array]], right: list[Array], least_pivot: float) -> list[Array]:
    """`solve_dominant` for a few unknowns whose entries are separate arrays, and stay so."""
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


def pivots_of(matrix: Array, least_pivot: float) -> Array:
    """`[i, ...]`, as `solve_dominant` finds them. Their product is the determinant."""
    return namespace(matrix).stack(_eliminated(matrix, matrix[0], least_pivot)[2])


def _eliminated(matrix: Array, right: Array, least_pivot: float) -> tuple[list[Array], ...]:
    xp = namespace(matrix, right)
    rows, sums = list(matrix), list(right)
    pivots = []
    for i in range(len(rows)):
        pivots.append(xp.maximum(rows[i][i], least_pivot))
        if i + 1 < len(rows):
            factors = xp.stack(rows[i + 1 :])[:, i] / pivots[i]
            rows[i + 1 :] = list(xp.stack(rows[i + 1 :]) - factors[:, None] * rows[i])
            sums[i + 1 :] = list(xp.stack(sums[i + 1 :]) - factors * sums[i])
    return rows, sums, pivots


def geometric_sum(function: Callable[[Array], Array], first: Array) -> Array:
    """`first + f(first) + f(f(first)) + ...` for a linear `f` that shrinks `[row, ...]`.

    The cost is linear in the rows. A draw whose series does not settle gets NaN.
    """
    xp = namespace(first)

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
