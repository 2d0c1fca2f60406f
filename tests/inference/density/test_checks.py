"""Each fault is planted in what JAX runs and not in what NumPy runs, as a compiler's would be."""

from dataclasses import replace

import numpy as np
import pytest

from spatial_stock.arrays.backend import held_constant, is_jax
from spatial_stock.inference.density.box import Box
from spatial_stock.inference.density.checks import CompilerError, check_hessian
from spatial_stock.inference.density.compiled import LANES, Density
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from tests.inference.toy_targets import normal, normal_density

TARGET, COVARIANCE, _ = normal(5)
DRAWS = np.random.default_rng(0).normal(size=(5, 1500)) * TARGET.scale[:, None] / 10


def planted(fault):
    def log_density(values, data):
        right = normal_density(values, data)
        return fault(right, values) if is_jax(values) else right

    return replace(TARGET, log_density=log_density)


def test_a_wrong_value_stops_the_search():
    with pytest.raises(CompilerError, match=r"for the log density, against .* from NumPy"):
        find_mode(planted(lambda right, values: right + 1e-3))


def test_a_gradient_that_is_one_percent_out_stops_the_search():
    with pytest.raises(CompilerError, match="for the gradient"):
        find_mode(planted(lambda right, values: 0.99 * right + 0.01 * held_constant(right)))


def test_one_wrong_draw_in_a_batch_stops_the_run_every_time():
    density = Density(planted(lambda right, values: right + 0.01 * (values[0] == DRAWS[0, 77])))
    for _ in range(2):
        with pytest.raises(CompilerError, match="log density of a batch"):
            density.batch(DRAWS)


@pytest.mark.parametrize("function", ["batch", "batch_gradients"])
def test_a_batch_with_no_hope_raises_no_alarm_and_is_not_taken_for_a_check(function):
    call = getattr(Density(planted(lambda right, values: right * 1.001)), function)
    call(TARGET.start[:, None] + 1e4 * TARGET.scale[:, None] + DRAWS[:, :40])
    with pytest.raises(CompilerError, match="log density of a batch"):
        call(DRAWS)


def test_a_fault_that_the_search_never_meets_still_stops_the_sampling():
    target = planted(
        lambda right, values: right + 0.01 * (values[0].std() > 0.01 * TARGET.scale[0])
    )
    peaks = find_peaks(TARGET, 1)
    peaks = replace(peaks, coordinates=peaks.coordinates._replace(target=target))
    peaks = replace(peaks, space=peaks.coordinates.space(exact=False))
    with pytest.raises(CompilerError, match="log density of a batch"):
        importance_sample(peaks, seed=1, workers=Workers(1))


def test_draws_that_affect_one_another_stop_the_run():
    def leaking(values, data):
        return normal_density(values, data) + (values - values[:, :1]).sum(axis=0)

    with pytest.raises(CompilerError, match="from a single draw"):
        Density(replace(TARGET, log_density=leaking, batch=LANES)).batch(DRAWS)


def test_a_wrong_hessian_is_caught_and_the_right_one_is_not():
    hessian, box = -np.linalg.inv(COVARIANCE), Box(TARGET.lower, TARGET.upper)
    place = TARGET.data["mean"], np.sqrt(np.diag(COVARIANCE)), box
    check_hessian(TARGET, hessian, *place)
    with pytest.raises(CompilerError, match="for the Hessian"):
        check_hessian(TARGET, 1.1 * hessian, *place)


@pytest.mark.parametrize("count", [0, 1, 32, 33, 1024, 1500])
def test_a_sound_batch_of_any_size_equals_numpy(count):
    values = DRAWS[:, :count]
    np.testing.assert_allclose(Density(TARGET).batch(values), normal_density(values, TARGET.data))


def test_other_data_and_other_counts_reuse_the_compiled_code():
    traced = []
    target = planted(lambda right, values: traced.append(values.shape) or right)
    for seed, count in enumerate([3, 1500]):
        other = replace(target, data=normal(5, seed)[0].data)
        found = Density(other).batch(DRAWS[:, :count])
        np.testing.assert_allclose(found, normal_density(DRAWS[:, :count], other.data))
    assert traced == [(5, LANES)]
