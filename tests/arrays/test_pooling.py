import pickle

import numpy as np
import pytest

from spatial_stock.arrays.pooling import Pooling, take_rows

ROWS = np.random.default_rng(0).normal(size=(6, 3, 2))


@pytest.mark.parametrize(
    ("groups", "count", "members"),
    [
        ([0, 0, 0, 0, 0, 0], 1, range(6)),
        ([0, 2, 0, 2, 2, 0], 4, range(6)),
        ([0, 0, 0, 0], 1, [1, 1, 3, 4]),
        ([5, 0, 1, 2, 3, 4], 6, range(6)),
        ([0, 1, 2, 3, 4], 5, [3, 3, 0, 1, 5]),
        ([0, 0, 1, 4, 4, 4], 5, range(6)),
        ([], 2, []),
    ],
)
def test_totals_are_those_of_a_plain_loop(groups, count, members):
    expected = np.zeros((count, *ROWS.shape[1:]))
    for group, member in zip(groups, members, strict=True):
        expected[group] += ROWS[member]
    pooling = Pooling(np.array(groups), count, np.array(members, int))
    np.testing.assert_allclose(pooling.total(ROWS), expected)


@pytest.mark.parametrize("index", [[2, 3, 4], [1, 3, 2, 4], [2, 2], [4], [[0, 1], [2, 3]]])
def test_taking_rows_is_indexing(index):
    np.testing.assert_array_equal(take_rows(ROWS, np.array(index)), ROWS[np.array(index)])


def test_use_leaves_a_pickle_as_it_was():
    pooling = Pooling(np.array([0, 0, 1, 1, 1, 0]), 2)
    before = pickle.dumps(pooling)
    pooling.total(ROWS)
    assert pickle.dumps(pooling) == before
