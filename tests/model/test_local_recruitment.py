"""Recruitment deviations by area, their correlation, and spawning areas."""

import numpy as np
import pytest
from scipy import special, stats

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.faults import InputError
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from tests.building import BAYS, derived_of, evaluated, model_of, table_of

YEARS = range(2001, 2005)
LOCAL = """
parameters: {{noise: {{prior: "{prior}", by: [year, area]}}}}
stocks: {{fish: {{recruitment: {{deviation: noise, bias_correction: {corrected}}}}}}}
fleets: {{nets: {{catch: {{west: 5, east: 1}}}}}}
"""
NOISE = np.array([[0.3, -0.2], [-0.5, 0.1], [0.2, 0.6], [0.0, -0.4]])
VALUES = {y: {"west": w, "east": e} for y, (w, e) in zip(YEARS, NOISE, strict=True)}


def local(prior="normal(0, 0.5)", corrected="false"):
    return model_of(LOCAL.format(prior=prior, corrected=corrected), BAYS)


def conditioned(model, **values):
    return Conditioning(model, model.parameters.vector(values)[:, None], 2005, 3, None)


@pytest.mark.parametrize(("corrected", "shift"), [("false", 0), ("true", -0.125)])
def test_each_area_has_its_own_year_classes_and_the_start_has_none(corrected, shift):
    numbers = table_of(local(corrected=corrected), noise=VALUES)
    recruits = numbers.xs(1, level="age").to_numpy().reshape(4, 2)
    np.testing.assert_allclose(recruits, [80, 20] * np.exp(NOISE + shift))
    np.testing.assert_allclose(numbers[2001].xs(2, level="age"), np.array([80, 20]) * np.exp(-0.2))


def test_an_area_without_recruits_needs_no_deviation():
    model = model_of(
        "stocks: {fish: {recruitment: {split: {west: 1, east: 0}, deviation: {west: 0.5}}}}", BAYS
    )
    np.testing.assert_allclose(derived_of(model, "recruits").ravel(), 100 * np.exp(0.5))


def three_areas(prior, by="[year, area, age]"):
    return model_of(
        "areas: [a, b, c]\nstocks: {fish: {recruitment: {split: 1/3}}}\n"
        f'parameters: {{x: {{prior: "{prior}", by: {by}}}}}'
    )


@pytest.mark.parametrize("rho", [0.7, -0.3])
def test_the_correlated_prior_is_a_multivariate_normal_and_its_draws_have_that_law(rho):
    model = three_areas(f"autoregressive(0.1, 0.5, 0.6, 0.4, {rho})")
    years, ages = (r ** abs(np.subtract.outer(range(n), range(n))) for r, n in ((0.6, 4), (0.4, 3)))
    covariance = 0.25 * np.kron(np.kron(years, rho + (1 - rho) * np.eye(3)), ages)
    x = np.random.default_rng(1).normal(size=36)
    expected = stats.multivariate_normal(np.full(36, 0.1), covariance).logpdf(x)
    assert model.evaluate(x).log_prior == pytest.approx(expected)
    factor = model.prior_quantiles(special.ndtr(np.eye(36)), model.data) - 0.1
    np.testing.assert_allclose(factor @ factor.T, covariance, atol=1e-10)


@pytest.mark.parametrize(
    ("prior", "by", "words"),
    [
        ("autoregressive(0, 1, 0, 0, -0.6)", "[year, area]", "between -0.5 and 1"),
        ("random_walk(1, 0, 0.5)", "[year]", "must be `by` one of these"),
    ],
)
def test_an_impossible_correlation_is_refused(prior, by, words):
    with pytest.raises(InputError, match=words):
        three_areas(prior, by)


def test_projected_year_classes_keep_their_correlation_and_their_mean():
    model = local("autoregressive(0, 0.5, 0, 0, 0.8)", "true")
    plan = ProjectionPlan(conditioned(model, noise=VALUES), range(2005, 2015))
    sources = plan.sources(np.zeros(2000, int), RandomStreams(1, range(2000)))
    shares = Evaluator(sources)(plan.year.steps[0].recruit_split)[:, :, 0]
    np.testing.assert_allclose(shares.mean((0, 2)), [0.8, 0.2], rtol=0.02)
    logs = np.log(shares).swapaxes(0, 1).reshape(2, -1)
    np.testing.assert_allclose(np.cov(logs), 0.25 * np.array([[1, 0.8], [0.8, 1]]), rtol=0.05)
    assert "average about 1.00 times its curve" in " ".join(plan.describe())


@pytest.mark.parametrize(
    ("prior", "levels"),
    [("normal(0, 0.5)", np.zeros(2)), ("random_walk(0.3)", NOISE[-1])],
)
def test_an_equilibrium_has_each_area_where_its_deviation_settles(prior, levels):
    (model,) = equilibrium_models(conditioned(local(prior), noise=VALUES))[1]
    recruits = [80, 20] * np.exp(levels)
    np.testing.assert_allclose(model.unfished.recruits[:, 0], recruits.sum())
    np.testing.assert_allclose(model.unfished.spawning[:, 0], recruits / (1 - np.exp(-0.2)))


def test_a_table_of_local_deviations_cannot_be_projected():
    rows = "".join(f"{y},{a},{x}\n" for y, own in VALUES.items() for a, x in own.items())
    changes = "stocks: {fish: {recruitment: {deviation: noise.csv}}}"
    model = model_of(changes, BAYS, noise="year,area,value\n" + rows)
    with pytest.raises(InputError, match="Make them a parameter"):
        ProjectionPlan(conditioned(model), range(2005, 2008))


HOMING = """
areas: [home, away]
stocks:
  fish:
    spawning_areas: home
    recruitment: {mean: "beverton_holt(spawning_biomass, 100, 50)"}
movement: [{from: home, to: away, ages: 2, share: 0.25}]
derived:
  mature: {of: spawners, by: [year, area]}
  each: {of: spawners_per_recruit, by: [stock]}
"""


def test_only_fish_in_the_spawning_areas_spawn():
    model, survival = model_of(HOMING), np.exp(-0.2)
    per_recruit = 1 + 0.75 * survival / (1 - survival)
    spawning = 100 * per_recruit - 50
    np.testing.assert_allclose(derived_of(model, "each"), per_recruit)
    np.testing.assert_allclose(derived_of(model, "spawning_biomass"), spawning)
    np.testing.assert_allclose(derived_of(model, "mature"), [[spawning, 0]] * 4)
    (steady,) = equilibrium_models(conditioned(model))[1]
    np.testing.assert_allclose(steady.unfished.spawning[:, 0], [spawning, 0])


def test_a_start_without_areas_says_that_it_ignores_spawning_areas():
    model = model_of(HOMING.replace("  fish:", "  fish:\n    start: {split: 0.5}"))
    assert "all its mature fish count as spawners" in " ".join(model.warnings)
    assert not evaluated(model).warnings


def test_a_stock_cannot_spawn_where_it_does_not_live():
    with pytest.raises(InputError, match="fish does not live in away"):
        model_of("areas: [home, away]\nstocks: {fish: {areas: home, spawning_areas: away}}")
