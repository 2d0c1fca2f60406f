"""Priors along years and ages, process error in survival, and F by age."""

import numpy as np
import pytest
from scipy import stats

from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import InputError
from tests.outside.small import model_of, table_of

SURVIVAL = "prior: about_survivors(0.2), by: [year, area, age], years: 2002+, ages: 2+"


def correlations(rho, size):
    return rho ** abs(np.subtract.outer(np.arange(size), np.arange(size)))


def test_the_steps_of_a_random_walk_correlate_between_ages(tmp_path):
    model = model_of(
        tmp_path, 'parameters: {x: {prior: "random_walk(age / 4, 0.7)", by: [age, year]}}'
    )
    values, sds = np.random.default_rng(0).normal(size=(4, 6)), np.arange(1, 5) / 4
    steps = stats.multivariate_normal(cov=correlations(0.7, 4) * np.outer(sds, sds))
    wanted = steps.logpdf(np.diff(values).T).sum()
    assert model.evaluate(values.ravel()).log_prior == pytest.approx(wanted)
    with pytest.raises(InputError, match="improper"):
        require_comparable([model, model])


@pytest.mark.parametrize(("written", "between_ages"), [("", 0), (", -0.4", -0.4)])
def test_an_autoregressive_prior_is_the_separable_normal(tmp_path, written, between_ages):
    prior = f'prior: "autoregressive(1, 0.5, 0.8{written})", by: [area, year, age]'
    model = model_of(tmp_path, f"parameters: {{x: {{{prior}}}}}")
    values = np.random.default_rng(0).normal(size=(2, 24))
    covariance = 0.25 * np.kron(correlations(0.8, 6), correlations(between_ages, 4))
    wanted = stats.multivariate_normal(np.ones(24), covariance).logpdf(values).sum()
    assert model.evaluate(values.ravel()).log_prior == pytest.approx(wanted)


def test_estimated_numbers_scatter_about_the_survivors_and_then_move(tmp_path):
    moving = "movement: [{from: west, to: east, share: 0.25}]\n"
    exact = table_of(model_of(tmp_path, moving), "numbers").numbers
    model = model_of(tmp_path, moving + f"parameters: {{log_numbers: {{{SURVIVAL}}}}}")
    start = model.target().start
    assert not model.warnings
    np.testing.assert_allclose(table_of(model, "numbers", start).numbers, exact)

    logs = (start + np.random.default_rng(0).normal(0, 0.2, 30)).reshape(5, 2, 3)
    numbers = table_of(model, "numbers", logs.ravel()).numbers.to_numpy().reshape(6, 2, 4)
    np.testing.assert_allclose(numbers[1:, :, 1:], [[0.75, 0], [0.25, 1]] @ np.exp(logs))
    survivors = numbers[:-1] @ np.eye(3)[[0, 1, 2, 2]] * np.exp(-0.3)
    wanted = stats.norm.logpdf(logs, np.log(survivors), 0.2).sum()
    assert model.evaluate(logs.ravel()).log_prior == pytest.approx(wanted)


def test_fishing_mortality_may_vary_by_age_and_sex(tmp_path):
    model = model_of(
        tmp_path,
        "states: [female, male]\n"
        "stocks: {fish: {recruitment: {split: [{state: female;male, value: 0.25}]}}}\n"
        "fleets: {nets: {timing: continuous, fishing_mortality: f.csv}}",
        f="sex,age,f\nfemale,1-2,0.1\nfemale,3+,0.5\nmale,1+,0.2\n",
    )
    rates = np.array([[0.1, 0.1, 0.5, 0.5], [0.2] * 4])
    shares = table_of(model, "catch").numbers / table_of(model, "numbers").numbers
    wanted = rates / (rates + 0.3) * -np.expm1(-rates - 0.3)
    np.testing.assert_allclose(shares, np.tile(wanted.ravel(), 12))


def test_only_the_free_cells_of_a_random_parameter_are_integrated_out(tmp_path):
    plain = 'prior: "normal(0, 1)", by: [area]'
    model = model_of(tmp_path, f"parameters: {{a: {{{plain}}}, b: {{{plain}, random: true}}}}")
    assert model.target().random == (2, 3)
    held = type(model)(model.hypothesis, fixed={"a": {"west": 0}, "b": {"west": 0}})
    assert held.target().random == (1,)


@pytest.mark.parametrize(
    ("parameter", "rest", "message"),
    [
        ("prior: random_walk(1), by: [age]", "", "Add `year` to `by`"),
        ('prior: "random_walk(1, 0.5)", by: [year]', "", "Add `age` to `by`"),
        ('prior: "autoregressive(0, 1, 1)", by: [year]', "", "between -1 and 1"),
        ('prior: "autoregressive(0, 1)", by: [year]', "", "this prior is written"),
        ("prior: random_walk(1), by: [year], lower: 0", "", "cannot have bounds"),
        (SURVIVAL.replace("area, ", ""), "", r"by: \[year, age, area\]"),
        (SURVIVAL.replace("2002+", "2001+"), "", "no survivors for year 2001"),
        (SURVIVAL.replace("ages: 2+", "ages: 1+"), "", "no survivors for age 1"),
        (f"{SURVIVAL}}}, y: {{{SURVIVAL}", "", "another parameter already"),
        (SURVIVAL, "stocks: {fish: {recruitment: {split: {west: 1, east: 0}}}}", "no fish survive"),
        ("prior: flat, random: true", "natural_mortality: 0.2 + (x > 0)", "has a threshold"),
        ("prior: flat", "priors: {p: {of: x, prior: random_walk(1)}}", "parameters only"),
    ],
)
def test_a_random_effect_that_makes_no_sense_is_refused(tmp_path, parameter, rest, message):
    with pytest.raises(InputError, match=message):
        model_of(tmp_path, f"parameters: {{x: {{{parameter}}}}}\n{rest}").target()
