from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spatial_stock.arrays.backend import held_constant, is_jax, namespace
from spatial_stock.inference.density.checks import CompilerError
from spatial_stock.inference.density.compiled import LANES
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.inference.peaks.highest import highest_mode
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.target import Threshold
from tests.inference.nuts.chain_targets import hierarchy
from tests.inference.toy_targets import make_target, normal, two_peaks


def wide_prior(shares, data, whole):
    return stats.norm.ppf(shares, scale=4)


def peaked(size, masses, start=-4.0):
    options = {"data": np.log(masses), "prior_quantiles": wide_prior}
    return make_target(two_peaks, [start, *np.zeros(size - 1)], **options)


@pytest.mark.parametrize("size", [1, 20, 70])
def test_each_peak_is_found_once_and_weighed_by_its_mass(size):
    def in_a_few(values, data):
        return two_peaks(values[:2], data) - (values[2:] ** 2 + np.log(2 * np.pi)).sum(0) / 2

    found = find_peaks(replace(peaked(size, [3.0, 1.0]), log_density=in_a_few), 1, effort=0.2)
    assert [peak.values[0] for peak in found.peaks] == pytest.approx([-4, 4], abs=1e-2)
    assert [peak.log_mass for peak in found.peaks] == pytest.approx(np.log([3, 1]), abs=0.02)
    assert found.warnings == []


def test_the_mode_is_the_highest_peak_though_another_is_heavier():
    target = peaked(2, [3.0, 1.0])
    assert find_mode(target).values[0] == pytest.approx(-4)
    mode = highest_mode(find_peaks(target, 1))[1]
    assert mode.values == pytest.approx([4, 0], abs=1e-6)
    assert "about 75% of its mass lies on others" in mode.warnings[0]


def test_the_start_does_not_change_the_peaks():
    one, other = (find_peaks(peaked(3, [1.0, 1.0], start), 1) for start in (-4.0, 4.0))
    assert [p.values.tolist() for p in one.peaks] == [p.values.tolist() for p in other.peaks]


def test_a_start_can_add_a_peak_that_no_draw_of_the_prior_leads_to():
    def needle(values, data):
        return namespace(values).logaddexp(-(values[0] ** 2) / 2, 20 - 1e6 * (values[0] - 9) ** 2)

    target = make_target(needle, [0.0])
    assert len(find_peaks(target, 1).peaks) == 1
    found = find_peaks(target, 1, starts=np.array([9.001]))
    assert found.peaks[0].values == pytest.approx([9])
    assert "Fewer than two of" in found.warnings[0]


def test_a_scale_is_searched_far_beyond_its_prior_but_not_where_its_digits_are_lost():
    def log_density(values, data):
        xp = namespace(values)
        logs = xp.log(values[0])
        rounding_error = xp.where(logs < -35, 50 - (logs + 40) ** 2 / 50, -np.inf)
        sound = xp.logaddexp(-(logs**2) / 2, 3 - (logs - 14) ** 2 / 2)
        return xp.maximum(sound, rounding_error) - logs

    def prior(shares, data, whole):
        return stats.lognorm.ppf(shares, 1)

    found = find_peaks(make_target(log_density, [1.0], lower=0.0, prior_quantiles=prior), 1)
    assert [np.log(peak.values[0]) for peak in found.peaks] == pytest.approx([14, 0], abs=0.01)


def test_a_peak_behind_several_thresholds_is_found():
    def gated(values, data):
        return -(values**2).sum(0) / 2 + 9.0 * (values > 1).all(0)

    target = make_target(
        gated, np.zeros(4), thresholds=tuple(Threshold(at, 1.0) for at in range(4))
    )
    assert find_mode(target).values == pytest.approx(np.zeros(4), abs=1e-6)
    assert highest_mode(find_peaks(target, 1))[1].values == pytest.approx(np.ones(4), abs=1e-6)


def test_a_badly_scaled_normal_has_one_peak_with_its_evidence():
    target, _, log_evidence = normal(80)
    (peak,) = find_peaks(target, 1).peaks
    assert peak.log_mass == pytest.approx(log_evidence, abs=0.01)


def test_a_funnel_that_the_target_does_not_declare_gives_no_collapsed_estimate():
    target, mean_sd, _ = hierarchy(100, 0.8)
    found = find_peaks(target, 1)
    assert found.peaks[0].values[0] == pytest.approx(mean_sd, abs=0.25)
    mode = highest_mode(found)[1]
    assert not mode.converged and "There is no mode" in mode.warnings[0]
    assert mode.values[0] == pytest.approx(mean_sd, abs=0.25)


def test_a_wrong_gradient_of_a_batch_stops_the_search():
    target = normal(70)[0]

    def planted(values, data):
        right = target.log_density(values, data)
        return 0.99 * right + 0.01 * held_constant(right)

    with pytest.raises(CompilerError, match="gradient"):
        find_peaks(replace(target, log_density=planted), 1)


def test_a_small_model_is_searched_without_compiling_its_gradient():
    target, traced = normal(12)[0], set()

    def log_density(values, data):
        traced.update([values.shape] * is_jax(values))
        return target.log_density(values, data) - 5000

    (peak,) = find_peaks(replace(target, log_density=log_density), 1, effort=0.1).peaks
    assert traced == {(12, LANES)}
    assert peak.log_mass == pytest.approx(normal(12)[2] - 5000, abs=0.01)
