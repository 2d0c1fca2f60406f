import jax
import numpy as np
import pytest

from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.linear import geometric_sum, solve_dominant, solve_entries


def test_both_solvers_equal_numpys_and_the_pivots_give_the_determinant():
    random = np.random.default_rng(0)
    matrix, right = 4 * np.eye(4) + random.normal(size=(4, 4)), random.normal(size=(4, 2))
    found, pivots = solve_dominant(matrix[..., None], right[..., None], 1e-9)
    np.testing.assert_allclose(found[..., 0], np.linalg.solve(matrix, right))
    np.testing.assert_allclose(pivots.prod(), np.linalg.det(matrix))
    entries = solve_entries([list(row) for row in matrix], list(right[:, 0]), 1e-9)
    np.testing.assert_allclose(entries, found[:, 0, 0])


@pytest.mark.parametrize("rows", [3, 14])
def test_a_geometric_sum_and_its_derivative_equal_the_closed_form(rows):
    random = np.random.default_rng(0)
    mixing, first = random.dirichlet(np.ones(rows), rows).T, random.uniform(size=(rows, 1, 3))

    def total(survival):
        def year(x):
            return (mixing[:, :, None, None] * x[None]).sum(1) * survival

        return geometric_sum(year, first + 0 * survival).sum((0, 1))

    def both(survival):
        found, backwards = jax.vjp(total, survival)
        return found, backwards(np.ones(3))[0]

    survival = np.array([0.3, 0.9, 0.95])
    found, slope = compiled(both)(survival)
    np.testing.assert_allclose(found, first.sum((0, 1)) / (1 - survival), rtol=1e-12)
    np.testing.assert_allclose(slope, first.sum((0, 1)) / (1 - survival) ** 2, rtol=1e-12)
    assert np.isnan(total(np.array([0.3, 1, 0.9]))).tolist() == [False, True, False]
