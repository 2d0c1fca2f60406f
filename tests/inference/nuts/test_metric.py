import numpy as np
import pytest

from spatial_stock.inference.density.metric import Metric, from_curvature, refit


def test_curvature_gives_the_laplace_approximation_where_it_is_firm():
    curvature = np.array([[4.0, 30], [30, 900]])
    metric = from_curvature(np.zeros(2), curvature, np.array([10.0, 10]))
    assert metric.factor @ metric.factor.T == pytest.approx(np.linalg.inv(curvature))
    assert metric.inverse @ metric.factor == pytest.approx(np.eye(2))


def test_flat_and_undefined_directions_take_the_widest_sd_and_a_saddle_its_size():
    metric = from_curvature(np.zeros(3), np.diag([0, np.nan, -25]), np.array([2.0, 3, 4]))
    assert metric.factor @ metric.factor.T == pytest.approx(np.diag([4, 9, 1 / 25]))


def test_gradients_fit_a_normal_far_better_than_its_draws_alone():
    random = np.random.default_rng(0)
    root = np.eye(50) + random.normal(size=(50, 50)) / 20
    white = random.normal(size=(50, 200))
    points, gradients = 3 + root @ white, -np.linalg.solve(root.T, white)
    metric = refit(Metric(np.zeros(50), np.eye(50), np.eye(50)), points, gradients)
    assert np.linalg.cond(metric.inverse @ root) < 1.3 < 2 < np.linalg.cond(white)
    assert metric.centre == pytest.approx(3, abs=0.03)
    assert metric.colour(metric.whiten(points)) == pytest.approx(points)
