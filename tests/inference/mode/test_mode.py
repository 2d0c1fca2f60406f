import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from spatial_stock.arrays.backend import namespace
from spatial_stock.faults import InputError
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.target import Threshold
from tests.inference.toy_targets import make_target, normal, normal_density


def test_the_mode_and_covariance_of_a_badly_scaled_normal_are_exact():
    target, covariance, _ = normal(12)
    mode, errors = find_mode(target), np.sqrt(np.diag(covariance))
    assert mode.converged and mode.warnings == []
    np.testing.assert_allclose((mode.values - target.data["mean"]) / errors, 0, atol=1e-6)
    np.testing.assert_allclose(mode.standard_errors, errors, rtol=1e-6)
    np.testing.assert_allclose(
        (mode.covariance - covariance) / np.outer(errors, errors), 0, atol=1e-6
    )


def least_squares(target, lower, upper):
    root, mean = target.data["root"] * target.scale, target.data["mean"] / target.scale
    found = lsq_linear(root, root @ mean, (lower / target.scale, upper / target.scale), "bvls")
    return found.x * target.scale, -found.cost


@pytest.mark.parametrize("seed", range(4))
def test_a_mode_on_bounds_equals_bounded_least_squares(seed):
    target = normal(12, seed)[0]
    target = replace(target, lower=-target.scale / 2, upper=target.scale / 2)
    expected, _ = least_squares(target, target.lower, target.upper)
    on_bounds = np.isclose(np.abs(expected), target.upper)
    mode = find_mode(target)
    assert mode.converged and on_bounds.any()
    np.testing.assert_allclose(mode.values / target.scale, expected / target.scale, atol=1e-6)
    assert mode.on_bounds == tuple(np.array(target.names)[on_bounds])
    assert (np.isnan(mode.standard_errors) == on_bounds).all()
    assert all(name in mode.warnings[0] for name in mode.on_bounds)


def stepped_density(values, data):
    return normal_density(values, data) + data["jumps"] @ (values > 0.2)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_of_all_sides_of_the_thresholds(seed):
    random, count = np.random.default_rng(seed), 6
    data = {
        "root": 4 * np.eye(count) + random.normal(size=(count, count)) / 2,
        "mean": random.normal(0.2, 0.25, count),
        "jumps": random.normal(0, 2, count),
    }
    thresholds = tuple(Threshold(index, 0.2) for index in range(count))
    target = make_target(stepped_density, np.zeros(count), data=data, thresholds=thresholds)
    best = max(
        least_squares(target, np.where(above, 0.2, -np.inf), np.where(above, np.inf, 0.2))[1]
        + data["jumps"] @ above
        for above in itertools.product([0, 1], repeat=count)
    )
    mode = find_mode(target)
    assert mode.converged
    assert mode.log_density == pytest.approx(best, abs=1e-6)
    assert stepped_density(mode.values[:, None], data)[0] == pytest.approx(best, abs=1e-6)


def test_a_mode_on_a_threshold_is_named_and_keeps_its_standard_error():
    data = {"root": np.eye(1), "mean": np.zeros(1), "jumps": np.ones(1)}
    mode = find_mode(make_target(stepped_density, [-1], data=data, thresholds=(Threshold(0, 0.2),)))
    assert (mode.converged, mode.on_thresholds, mode.on_bounds) == (True, ("p0",), ())
    assert 0.2 < mode.values[0] < 0.2 + 1e-8
    assert mode.standard_errors == pytest.approx([1])


def test_the_mode_is_that_of_the_natural_scale():
    def gamma(values, data):
        return 2 * namespace(values).log(values[0]) - values[0] / 500

    mode = find_mode(make_target(gamma, [1e-3], lower=0, scale=1000))
    assert mode.values == pytest.approx([1000], rel=1e-6)
    assert mode.standard_errors == pytest.approx([1000 / np.sqrt(2)], rel=1e-5)


def test_a_singular_hessian_keeps_the_fit_and_names_the_flat_parameters():
    def ridge(values, data):
        return -((values[0] * values[1] - 6) ** 2) - 2 * (values[2] - 1) ** 2

    mode = find_mode(make_target(ridge, [1, 1, 0.5], lower=0, upper=100))
    assert mode.converged and mode.flat == ("p0", "p1")
    assert mode.values[0] * mode.values[1] == pytest.approx(6)
    np.testing.assert_allclose(mode.standard_errors, [np.nan, np.nan, 0.5], rtol=1e-6)
    assert "flat" in mode.warnings[0] and "p0, p1" in mode.warnings[0]


def test_a_narrow_curved_valley_is_followed_to_its_end():
    def rosenbrock(values, data):
        return -(100 * (values[1:] - values[:-1] ** 2) ** 2 + (1 - values[:-1]) ** 2).sum(axis=0)

    assert find_mode(make_target(rosenbrock, [-1.2, 1, -1.2])).values == pytest.approx([1, 1, 1])


def test_a_kink_at_the_mode_is_reported():
    def tent(values, data):
        return -3 * abs(values[0] - 0.3) - (values[1] - values[0]) ** 2

    mode = find_mode(make_target(tent, [1, 2]))
    assert mode.values == pytest.approx([0.3, 0.3], abs=1e-3)
    assert any("kink" in warning for warning in mode.warnings)


def test_a_density_that_rises_for_ever_is_not_called_converged():
    mode = find_mode(make_target(lambda values, data: values[0], [0]))
    assert not mode.converged and "did not converge" in mode.warnings[0]


def test_a_start_where_the_model_cannot_run_is_left():
    def partly_undefined(values, data):
        return namespace(values).log(values[0] - 1) - values[0]

    mode = find_mode(make_target(partly_undefined, [0.5]))
    assert mode.values == pytest.approx([2], rel=1e-3)


def test_a_model_that_runs_nowhere_is_refused():
    with pytest.raises(InputError, match="zero or undefined at the starting values"):
        find_mode(make_target(lambda values, data: values[0] * np.nan, [0]))


def test_a_model_without_parameters_is_its_own_mode():
    mode = find_mode(make_target(lambda values, data: values.sum(axis=0) - 3, []))
    assert (mode.log_density, mode.converged, mode.values.size) == (-3, True, 0)
