from types import SimpleNamespace

import numpy as np

from spatial_stock.fitting.delta_method import DeltaMethod
from spatial_stock.target import Threshold

TARGET = SimpleNamespace(
    names=("near_a_bound", "near_a_jump", "flat"),
    lower=np.zeros(3),
    upper=np.array([1 + 1e-6, 9, 9]),
    scale=np.ones(3),
    thresholds=(Threshold(1, 2 - 1e-6),),
)
MODE = SimpleNamespace(
    values=np.array([1.0, 2, 3]),
    standard_errors=np.array([1, 2, np.nan]),
    covariance=np.array([[1, 0.5, np.nan], [0.5, 4, np.nan], [np.nan] * 3]),
    on_bounds=(),
)


def test_no_step_crosses_a_bound_or_a_threshold():
    first, second, _ = DeltaMethod(TARGET, MODE).points
    assert first.max() < 1 + 1e-6
    assert second.min() > 2 - 1e-6


def test_errors_follow_from_the_slopes_and_are_unknown_along_a_flat_parameter():
    delta = DeltaMethod(TARGET, MODE)
    a, b, flat = delta.points
    quantities = np.stack([a * b, a + flat])
    np.testing.assert_allclose(delta.standard_errors(quantities), [10**0.5, np.nan])
    slopes = delta.slopes(quantities)
    np.testing.assert_allclose(slopes, [[2, 1, 0], [1, 0, 1]], atol=1e-5)
    covariance = slopes @ np.nan_to_num(MODE.covariance) @ slopes.T
    np.testing.assert_allclose(covariance, [[10, 2.5], [2.5, 1]])
