"""Searches that end on a low peak, and how they are caught."""

from dataclasses import replace

import numpy as np
import pytest

from spatial_stock.arrays.backend import namespace
from spatial_stock.fitting.multistart import find_peaks
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.settings import Sampling
from tests.inference.toy_targets import make_target


def quiet(stage, fraction):
    pass


def two_peaks(values, heights):
    """At -3 and at 3."""
    low, high = heights[0] - 2 * (values[0] + 3) ** 2, heights[1] - 2 * (values[0] - 3) ** 2
    return namespace(values).logaddexp(low, high)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_variant_on_a_low_peak_is_lifted_by_another_variants_mode(threads):
    stuck = make_target(two_peaks, [-2.0], data=np.array([0.0, 5.0]))
    assert find_mode(stuck).values == pytest.approx([-3])
    free = replace(stuck, start=np.array([2.0]), data=np.array([-200.0, 1.0]))
    first, second = (peak.mode for peak in find_peaks([stuck, free], [quiet] * 2, threads))
    assert [*first.values, first.log_density] == pytest.approx([3, 5])
    assert "different peaks" in first.warnings[0]
    assert second.log_density == pytest.approx(1) and not second.warnings


def two_peaks_behind_a_wall(values, heights):
    """The second value presses on its lower bound, and the upper peak needs it to be small."""
    allowed = (values[0] < 0) | (values[1] < heights[2])
    return namespace(values).where(allowed, two_peaks(values, heights) - values[1], -np.inf)


def test_a_value_on_a_bound_is_kept_where_the_restart_cannot_run_without_it():
    stuck = make_target(
        two_peaks_behind_a_wall, [-2.0, 1.0], lower=[-9, 0], data=np.array([0.0, 5.0, 0.5])
    )
    free = replace(stuck, start=np.array([2.0, 1.0]), data=np.array([-200.0, 1.0, 9.0]))
    lifted = find_peaks([stuck, free], [quiet] * 2, 1)[0].mode
    assert [*lifted.values, lifted.log_density] == pytest.approx([3, 0, 5], abs=1e-6)


def hill_and_mountain(values, data):
    hill = -((values[0] + 2) ** 2) / 2
    return namespace(values).logaddexp(hill, 10 - (values[0] - 6) ** 2 / 2)


def test_draws_that_leave_the_mode_for_a_higher_peak_say_so():
    target, sampling = make_target(hill_and_mountain, [6.0]), Sampling(1, "sir", 8192, *[None] * 3)
    low = find_mode(target, start=[-2.2])
    assert low.values == pytest.approx([-2])
    strayed = draws_from(target, sampling, Workers(1), quiet, low)
    assert strayed.values.mean() == pytest.approx(6, abs=0.1)
    assert "more than one peak" in strayed.warnings[0]
    assert not draws_from(target, sampling, Workers(1), quiet).warnings
