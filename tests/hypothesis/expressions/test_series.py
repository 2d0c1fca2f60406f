"""cumulative() and centred(), in the past and in the years to come."""

import numpy as np
import pytest
from scipy import integrate, stats

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.faults import InputError
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from tests.building import model_of

X = np.array([0.5, -0.2, 0.9])
DECLARED = 'years: 2001-2005\nparameters: {x: {prior: "normal(0, 0.5)", by: year, years: %s}}\n'


def found(of, by="year"):
    model = model_of(DECLARED % "2002-2004" + f"derived: {{it: {{of: '{of}', by: {by}}}}}")
    return model.derived(X[:, None])["it"].array[..., 0]


@pytest.mark.parametrize(
    ("of", "by", "expected"),
    [
        ("cumulative(x, year)", "year", [0, 0.5, 0.3, 1.2, 1.2]),
        ("cumulative(2 * x, years=2003-2004)", "year", [0, 0, -0.4, 1.4, 1.4]),
        ("cumulative(age ** 2, age)", "age", [1, 5, 14]),
        ("cumulative(recruits, year)", "year", [1, 2, 3, 4, 5]),
        (
            "cumulative(cohort - 2000, age)",
            "[year, age]",
            np.outer(range(5), [1, 2, 3]) - [0, 1, 3],
        ),
        ("where(abs(year - 2003) < 2, centred(x, year), 9)", "year", [9, 0.1, -0.6, 0.5, 9]),
        ("centred(age, ages=1-2)", "age", [-0.5, 0.5, 1.5]),
    ],
)
def test_series(of, by, expected):
    np.testing.assert_allclose(found(of, by), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("of", "words"),
    [
        ("cumulative(1, area)", "no order"),
        ("cumulative(x, years=1990)", "no year of the model"),
        ("cumulative(recruits, age)", "no age axis"),
        ("centred(x, age)", "same for every age"),
    ],
)
def test_a_series_along_the_wrong_axis_is_refused(of, words):
    with pytest.raises(InputError, match=words):
        found(of)


def test_centred_deviations_have_the_evidence_of_the_constrained_model():
    changes = """
years: 2001-2002
parameters: {x: {prior: "normal(0, 0.5)", by: year}}
stocks: {fish: {recruitment: {deviation: "centred(x, year)"}}}
observations: {young: {table: young.csv, of: recruits, sd: 0.3}}
"""
    model, grid = model_of(changes, young="year,n\n2001,1.5\n2002,0.9\n"), np.linspace(-3, 3, 61)
    logs = model.posterior(np.reshape(np.meshgrid(grid, grid), (2, -1)), model.data)
    evidence = integrate.simpson(integrate.simpson(np.exp(logs).reshape(61, 61), x=grid), x=grid)
    law = stats.multivariate_normal(cov=0.25 * (np.eye(2) - 0.5) + 0.09 * np.eye(2))
    assert evidence == pytest.approx(law.pdf(np.log([1.5, 0.9])) / (1.5 * 0.9), rel=1e-5)


def future(deviation, years):
    """Log recruits: those projected, by year and run, and that of the equilibrium."""
    model = model_of(DECLARED % years + f"stocks: {{fish: {{recruitment: {{{deviation}}}}}}}")
    conditioning = Conditioning(model, X[:, None], 2006, 1, None)
    plan = ProjectionPlan(conditioning, range(2006, 2026))
    sources = plan.sources(np.zeros(1000, int), RandomStreams(1, range(1000)))
    (steady,) = equilibrium_models(conditioning)[1]
    logs = np.log(Evaluator(sources)(plan.recruitment)[:, 0, 0])
    return logs, np.log(steady.unfished.recruits.item())


def test_the_mean_of_past_values_does_not_shift_the_future():
    written = "deviation: 'where(year > 2002, centred(x, year), 0)', bias_correction: true"
    logs, level = future(written, "2003-2005")
    assert logs[5:].mean() == pytest.approx(-0.125, abs=0.02)
    assert level == pytest.approx(0, abs=1e-9)


def test_a_running_sum_goes_on_from_its_last_value_or_stays_where_it_ended():
    logs, level = future("deviation: 'cumulative(x, year)'", "2003-2005")
    assert level == pytest.approx(1.2)
    assert logs[-1].std() > 3 * logs[0].std() > 0
    logs, level = future("mean: 'exp(cumulative(x, year))'", "2002-2004")
    np.testing.assert_allclose([*logs.ravel(), level], 1.2)


def test_the_steps_of_a_running_sum_are_drawn_from_their_prior_and_bring_no_trend():
    logs = future("mean: 'exp(cumulative(x, year))'", "2003-2005")[0]
    assert logs[-1].mean() == pytest.approx(1.2, abs=0.25)
    assert logs[-1].std() == pytest.approx(0.5 * np.sqrt(20), rel=0.1)


def test_a_sum_over_ages_keeps_the_stock_and_the_exact_length_of_its_place():
    changes = """
areas: [a, b]
lengths: [10, 20]
length_at_age: {mean: 10, sd: 1}
stocks: {fish: {areas: a}, wide: {recruitment: {mean: 1, split: 0.5}}}
derived:
  homes: {of: "sum(sum(age, area), age)", by: stock}
  exact: {of: "at(sum(age * length, age), length=11)"}
"""
    derived = model_of(changes).derived(np.zeros((0, 1)))
    np.testing.assert_allclose(derived["homes"].array.ravel(), [6, 12])
    np.testing.assert_allclose(derived["exact"].array, 66)
