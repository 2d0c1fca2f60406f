"""Spawning part-way through a step, and the bias correction of recruitment."""

import numpy as np
import pytest

from spatial_stock.faults import InputError
from tests.building import derived_of, model_of

CURVE = "stocks: {fish: {recruitment: {mean: 'beverton_holt(spawning_biomass, 100, 30)'}}}\n"
SPAWNERS = "derived: {mature: {of: spawners, by: [year]}}\n"


def test_spawners_are_those_that_survive_their_shares_of_each_mortality():
    model = model_of(
        SPAWNERS + "spawning_time: 0.1 * age\nfishing_before_spawning: 0.25\n"
        "fleets: {nets: {timing: continuous, fishing_mortality: 0.6, selectivity: age / 3}}"
    )
    ages = np.arange(1, 4)
    unfished = np.exp(-0.2 * (ages - 1)) / [1, 1, 1 - np.exp(-0.2)]
    expected = unfished @ np.exp(-0.1 * ages * 0.2 - 0.25 * 0.6 * ages / 3)
    biomass = derived_of(model, "spawning_biomass")
    assert biomass[0] == pytest.approx(expected, 1e-12)
    np.testing.assert_allclose(derived_of(model, "mature"), biomass, 1e-9)


@pytest.mark.parametrize(
    ("whole", "split"),
    [
        (
            "timing: continuous, fishing_mortality: 0.4",
            "timing: continuous, fishing_mortality: 0.4",
        ),
        ("timing: start, catch: 20", "timing: start, catch: 20, steps: 1"),
        ("timing: middle, catch: 20, weight: 1", "timing: start, catch: 20, steps: 2, weight: 1"),
    ],
)
def test_a_time_within_one_step_equals_the_start_of_a_later_one(whole, split):
    shared = CURVE + SPAWNERS + "weight: age + elapsed\n"
    one = model_of(shared + f"spawning_time: 0.75\nfleets: {{nets: {{{whole}}}}}")
    three = model_of(
        shared + f"steps: [0.5, 0.25, 0.25]\nspawning_step: 3\nfleets: {{nets: {{{split}}}}}"
    )
    for name in ("spawning_biomass", "mature"):
        np.testing.assert_allclose(derived_of(one, name), derived_of(three, name), 1e-8)


def test_spawning_at_the_start_adds_nothing_to_the_step():
    assert model_of("spawning_time: 0").posterior.engine.year.steps[0].before_spawning is None


NOISE = "parameters: {noise: {prior: '%s', by: [year], years: 2001-2003}}\n"
DEVIATION = "stocks: {fish: {recruitment: {deviation: '%s', bias_correction: true%s}}}"


@pytest.mark.parametrize(
    ("prior", "factor", "stated", "variances"),
    [
        ("normal(0, 0.8)", 1, "", [0.64, 0.64, 0.64, 0]),
        ("autoregressive(0, 0.4, 0.5)", 2, "", [0.64, 0.64, 0.64, 0]),
        ("student_t(5, 0, 1)", 1, ", deviation_sd: 0.5", [0.25] * 4),
    ],
)
def test_the_bias_correction_takes_half_the_variance_away(prior, factor, stated, variances):
    deviation = f"where(year < 2004, {factor} * noise, 0)"
    model = model_of(NOISE % prior + DEVIATION % (deviation, stated))
    recruits = derived_of(model, "recruits", noise=dict.fromkeys(range(2001, 2004), 0.0))
    np.testing.assert_allclose(recruits[:, 0], np.exp(-np.array(variances) / 2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("spawning_time: 1.5", "must be from 0 to 1"),
        ("parameters: {t: {prior: 'uniform(0, 1)'}}\nspawning_time: t", "cannot depend on"),
        ("fishing_before_spawning: 0.5\nfleets: {nets: {catch: 1}}", "nets fishes in a pulse"),
        (CURVE + "ages: 0-3+\nmaturity: age > 0\nspawning_time: 0.5", "Set `lag: 1`"),
        (NOISE % "random_walk(1)" + DEVIATION % ("noise", ""), "`deviation_sd`"),
    ],
)
def test_what_cannot_be_done_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        model_of(changes)
