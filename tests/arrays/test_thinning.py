import numpy as np

from spatial_stock.arrays.thinning import thinned


def test_thinning_keeps_both_ends_and_repeats_no_draw():
    assert thinned(np.arange(9)[None], 3).tolist() == [[0, 4, 8]]
    assert thinned(np.arange(3), 9).tolist() == [0, 1, 2]
