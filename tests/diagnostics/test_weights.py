"""Residuals and simulation under a `likelihood_weight`, for every likelihood."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.diagnostics import DIAGNOSTICS
from spatial_stock.diagnostics.compositions import one_step_ahead, sample_sizes
from spatial_stock.diagnostics.residuals import residuals, runs_score
from spatial_stock.model.model import Model
from spatial_stock.model.simulation import assumptions
from spatial_stock.observations.likelihoods.one_step import binomial_steps, normal_steps
from tests.building import BAYS, evaluated, model_of

CASE = Path(__file__).parent / "cases" / "weighted-compositions"
CELLS = [(year, age) for year in range(2001, 2005) for age in (1, 2, "3+")]
VALUES = np.array([12, 8, 20, 4, 16, 24, 8, 8, 28, 16, 4, 12.0])
CHECKS = residuals, one_step_ahead, sample_sizes


def observing(settings, values=VALUES, cells=CELLS, more=""):
    rows = "".join(f"{y},{a},{v}\n" for (y, a), v in zip(cells, values, strict=True))
    text = f"years: 2001-{cells[-1][0]}\nobservations:\n  seen: {{table: seen.csv, {settings}}}\n"
    return model_of(text + more, seen="year,age,value\n" + rows)


def findings(model, **values):
    """At given values, which needs no fit."""
    evaluation = evaluated(model, **values)
    at = SimpleNamespace(
        model=model, evaluation=evaluation, random=lambda _: np.random.default_rng(1)
    )
    return [check(at, None) for check in CHECKS]


def all_residuals(model, **values):
    tables = {name: t for each in findings(model, **values) for name, t in each.tables.items()}
    return [tables[name]["residual"].to_numpy() for name in tables if name.endswith("residuals")]


def drawn(model, **values):
    (component,) = model.components
    evaluate = partial(evaluated(model, **values).by_row, component)
    return component.likelihood.simulate(np.random.default_rng(1), evaluate)


def test_a_sample_of_1000_at_a_weight_of_a_twentieth_is_diagnosed_as_one_of_50():
    wanted = "residuals", "compositions", "sample-sizes"
    skip = [each.name for each in DIAGNOSTICS if each.name not in wanted]
    result = ss.diagnose(CASE / "stock.yaml", skip=skip, workers=1)
    assert result.concerns == []
    assert result.tables["composition_tests"]["statistic"][0] == pytest.approx(0.94, abs=0.005)
    assert result.tables["sample_sizes"]["stated"].item() == pytest.approx(50)
    assert result.tables["residuals"]["residual"][0] == pytest.approx(-1.05, abs=0.005)
    assert "(0.05) is taken to multiply the sample size" in result.summary["assumptions"][0]


def test_it_is_simulated_as_one_of_50_too():
    result = ss.simulate(CASE / "stock.yaml", CASE / "values.json")
    shares = Model(result.hypothesis).components[0].rows.values
    assert shares * 50 == pytest.approx(np.round(shares * 50))
    other = ss.simulate(CASE / "fifty.yaml", CASE / "values.json")
    assert result.hypothesis.files == other.hypothesis.files
    assert "is taken to multiply the sample size" in result.summary["assumptions"][0]


@pytest.mark.parametrize(
    ("name", "stated", "same", "units"),
    [
        ("lognormal", "sd: 0.1", "sd: 0.2", 1),
        ("robust_lognormal", "sd: 0.1", "sd: 0.2", 1),
        ("logistic_normal", "sd: age / 10", "sd: age / 5", 1),
        ("multinomial", "sample_size: 80", "sample_size: 20", 1),
        ("dirichlet_multinomial, overdispersion: 2", "sample_size: 80", "sample_size: 20", 1),
        ("square_root, sample_size: 50", "sd: 0.1", "sd: 0.2", 1),
        ("adjusted_lognormal, sample_size: 50", "sd: 0.1", "sd: 0.2", 1),
        ("binomial, over: age", "sample_size: 40", "sample_size: 10", 4),
        ("poisson", "catchability: 8", "catchability: 2", 4),
        (
            "negative_binomial",
            "catchability: 8, overdispersion: 0.1",
            "catchability: 2, overdispersion: 0.4",
            4,
        ),
    ],
)
def test_a_weight_is_the_same_as_the_errors_that_it_stands_for(name, stated, same, units):
    weighted = observing(f"of: numbers, likelihood: {name}, {stated}, likelihood_weight: 0.25")
    plain = observing(f"of: numbers, likelihood: {name}, {same}", VALUES / units)
    assert drawn(weighted) / units == pytest.approx(drawn(plain))
    for ours, theirs in zip(all_residuals(weighted), all_residuals(plain), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
    ours, theirs = (evaluated(each).tables()["observations"] for each in (weighted, plain))
    np.testing.assert_allclose(ours["residual"], theirs["residual"])
    assert "(0.25) is taken to" in assumptions(weighted)[0]


def test_an_estimated_sd_already_fits_the_scatter_so_its_weight_is_not_used():
    text = "of: numbers, sd: 'where(year < 2003, 0.1, spread)', likelihood_weight: {}"
    more = "parameters: {spread: {prior: 'uniform(0, 1)'}}"
    weighted, plain = (observing(text.format(weight), more=more) for weight in (0.25, 1))
    ours, theirs = (
        evaluated(each, spread=0.3).tables()["observations"]["residual"]
        for each in (weighted, plain)
    )
    np.testing.assert_allclose(ours / theirs, np.repeat([0.5, 1], 6))
    assert "is not used" in assumptions(weighted)[1]


def test_a_weight_that_differs_within_a_sample_is_not_used():
    text = "of: numbers, likelihood: multinomial, sample_size: 80"
    weighted = observing(f"{text}, likelihood_weight: 1 / age")
    assert drawn(weighted) == pytest.approx(drawn(observing(text)))
    assert "differs among the bins of one sample" in assumptions(weighted)[0]


@pytest.mark.parametrize("name", ["lognormal, sd: 0.2", "poisson", "multinomial, sample_size: 9"])
def test_rows_of_no_weight_are_as_good_as_absent(name):
    weighted = observing(f"of: numbers, likelihood: {name}, likelihood_weight: year < 2004")
    without = observing(f"of: numbers, likelihood: {name}", VALUES[:9], CELLS[:9])
    for ours, theirs in zip(all_residuals(weighted), all_residuals(without), strict=True):
        np.testing.assert_allclose(ours, theirs)
    assert "Rows of weight 0 are left out, in seen." in findings(weighted)[0].text


def test_a_source_with_no_weight_at_all_is_still_predicted():
    table = evaluated(observing("of: numbers, sd: 1, likelihood_weight: 0")).tables()
    assert list(table["observations"]["predicted"][:2]) == pytest.approx([1, np.exp(-0.2)])
    assert not table["observations"]["log_likelihood"].any()


@pytest.mark.parametrize("total", [0.05, 3.0, 200.0, 1e6])
@pytest.mark.parametrize("counts", [(0, 3, 9), (5, 0, 1), (400, 30, 70)])
def test_a_bin_of_a_dirichlet_multinomial_is_beta_binomial(total, counts):
    counts, shares = np.array(counts, float), np.array([0.6, 0.02, 0.38])
    below, upto = binomial_steps(counts, shares, np.full(3, 1 / total), [np.arange(3)])
    for at in range(2):
        law = stats.betabinom(counts[at:].sum(), total * shares[at], total * shares[at + 1 :].sum())
        assert (below[at], upto[at]) == pytest.approx(law.cdf(counts[at] - [1, 0]), abs=2e-3)


def test_the_steps_of_a_logistic_normal_are_independent_standard_normals():
    sds = np.array([0.25, 0.5, 0.1, 0.75])
    # Each row is the response to one sd of one error, with a shift that should not matter.
    chances = [normal_steps(each + 3, sds, [np.arange(4)])[0][:-1] for each in np.diag(sds)]
    responses = stats.norm.ppf(chances)
    np.testing.assert_allclose(responses.T @ responses, np.eye(3), atol=1e-12)


@pytest.mark.parametrize(
    ("truth", "claim"),
    [
        [f"dirichlet_multinomial, sample_size: 100, overdispersion: {x}" for x in (4, 1)],
        [f"logistic_normal, sd: age / {x}" for x in (4, 7)],
    ],
)
def test_overdispersed_compositions_pass_if_right_and_fire_if_too_sure(truth, claim):
    cells = [(year, age) for year in range(2001, 2301) for age in (1, 2, "3+")]
    values = drawn(observing(f"of: numbers, likelihood: {truth}", np.ones(900), cells))
    right, wrong = (
        findings(observing(f"of: numbers, likelihood: {each}", values, cells))
        for each in (truth, claim)
    )
    assert (right[1].status, wrong[1].status) == ("quiet", "concern")
    if "dirichlet" in truth:
        found = right[1].tables["composition_residuals"]["residual"].dropna()
        assert stats.kstest(found, "norm").pvalue > 0.01
        assert (right[2].status, wrong[2].status) == ("quiet", "concern")
        assert right[2].tables["sample_sizes"]["stated"].item() == pytest.approx(104 / 5)


def test_a_check_names_the_likelihoods_that_it_leaves_out():
    for finding in findings(observing("of: numbers, likelihood: square_root"))[1:]:
        assert (finding.status, finding.text[-20:]) == ("not run", " seen (square_root).")


def test_the_names_and_the_order_of_areas_change_no_residual():
    def found(west, east, order):
        base = BAYS.replace("[west, east]", order).replace("west", west).replace("east", east)
        rows = [f"{2001 + i // 2},{(west, east)[i % 2]},{n}\n" for i, n in enumerate(VALUES[:8])]
        model = model_of(
            "observations:\n  n: {table: seen.csv, of: numbers / 30, likelihood: poisson}\n"
            "  split: {table: seen.csv, of: numbers, likelihood: multinomial, sample_size: 9}",
            base,
            seen="year,area,value\n" + "".join(rows),
        )
        return np.sort(np.concatenate(all_residuals(model)))

    np.testing.assert_allclose(found("a", "b", "[west, east]"), found("z", "c", "[east, west]"))


@pytest.mark.parametrize(("signs", "score"), [("++--++--+-", 0), ("+++++-----", -2.348)])
def test_the_runs_test_corrects_towards_its_mean_and_never_past_it(signs, score):
    assert runs_score(np.array(list(signs)) == "+") == pytest.approx(score, abs=1e-3)
