import statistics
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from spatial_stock.management.mse.closed_loop import Outcome
from spatial_stock.management.mse.statistics import mean_and_error, performance
from spatial_stock.management.mse.tuning import Aim, tuned

SHAPE = (4, 1, 3)


@settings(max_examples=30)
@given(
    arrays(float, SHAPE, elements=st.floats(1, 100)),
    arrays(float, SHAPE, elements=st.just(0.0) | st.floats(0.01, 50)),
    arrays(bool, SHAPE),
    arrays(float, (2, 1, 3), elements=st.floats(1, 100)),
)
def test_the_statistics_match_a_plain_calculation(biomass, catch, short, references):
    found = performance(Outcome(biomass, biomass, catch, catch / 2, short, catch), *references)
    for run in range(3):
        levels, catches = biomass[:, 0, run].tolist(), catch[:, 0, run].tolist()
        threshold, capacity = references[:, 0, run]
        changes = [abs(after - before) for before, after in pairwise(catches)]
        mean = statistics.fmean(catches)
        expected = {
            "risk": float(any(level < threshold for level in levels)),
            "mean_catch": mean,
            "average_annual_variation": statistics.fmean(changes) / mean if mean else 0,
            "final_over_capacity": levels[-1] / capacity,
            "final_over_threshold": levels[-1] / threshold,
            "final_over_start": levels[-1] / levels[0],
            "minimum_over_capacity": min(levels) / capacity,
            "minimum_over_threshold": min(levels) / threshold,
            "minimum_over_start": min(levels) / levels[0],
            "catch_not_taken": short[:, 0, run].tolist().count(True) / 4,
            "mean_bycatch": mean / 2,
        }
        assert {name: each[0, run] for name, each in found.items()} == pytest.approx(expected)


def test_the_error_counts_runs_of_one_draw_as_one():
    values = np.random.default_rng(1).normal(size=50)
    plain = values.mean(), values.std(ddof=1) / 50**0.5
    assert mean_and_error(values, 50) == pytest.approx(plain)
    assert mean_and_error(np.tile(values, 20), 50) == pytest.approx(plain)


def test_tuning_solves_two_risks_that_depend_on_each_other():
    def risks(controls):
        a, b = controls["a"], controls["b"]
        return {"one": np.floor(1000 * (a**2 + 0.1 * b)) / 1000, "two": 1 - b + 0.05 * a}

    aims = [Aim("a", 0, 1, "one", 0.1), Aim("b", 0, 1, "two", 0.3)]
    found = risks(tuned(risks, {"a": 0.5, "b": 0.0}, aims, 0.002))
    assert 0.098 <= found["one"] <= 0.1
    assert 0.298 <= found["two"] <= 0.3
