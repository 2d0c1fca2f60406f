"""The verdict of `compare` as a user meets it: in words, in the result and in the report."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import spatial_stock as ss
from spatial_stock.comparison.judgement import examined
from spatial_stock.inference.importance.pareto import smoothed
from spatial_stock.results.pointwise import derived_and_data, stored_copies, stored_pointwise
from tests.building import BAYS, model_of
from tests.commands import pond
from tests.comparison import mixed
from tests.comparison.linear import Linear, times, written

SD = 0.1
NOISE = SD * np.array([0.3, -1.5, 0.9, 1.2, -0.5, -0.8, 0.1, 0.6])


def compared(folder, logs, *trends, **options):
    """Nothing is estimated, so nothing is compiled."""
    rivals = {name: Linear(trend, level=0) for name, trend in zip("abcd", trends, strict=False)}
    return ss.compare(written(folder, logs, SD, **rivals), **options)


@pytest.mark.parametrize(
    ("logs", "trends", "decided", "start", "words"),
    [
        (0.6 * times(8) + NOISE, (0.6, 0), True, "The data very strongly favour a", "is decided"),
        (5 * NOISE, (0.1, -0.1), False, "No hypothesis fits the data", "--estimate-weights"),
        (NOISE[:1], (0, 0), False, "The data barely tell", "cover 1 year,"),
        (times(3), (1, 0, -1), False, "These years' data favour a over the next best", "3 years"),
    ],
)
def test_the_verdict_says_what_the_figures_support(tmp_path, logs, trends, decided, start, words):
    result = compared(tmp_path, logs, *trends)
    verdict, summary = result.verdict, result.summary
    assert verdict.startswith(start) and words in verdict
    assert verdict.count(". ") + 1 in (3, 4)
    assert summary["decided"] is result.decided is decided is ("very strongly" in verdict)
    assert (summary["log_bayes_factor_range"] is None) == (logs.size < 4)


def test_the_reasons_are_saved_and_reported(tmp_path):
    result, problems = compared(tmp_path, 5 * NOISE[:3], 0.1, 0, out=tmp_path / "out"), []
    assert ss.open_result(tmp_path / "out").tables.keys() == result.tables.keys()
    page = ss.write_report(tmp_path / "out", warn=problems.append).read_text(encoding="utf-8")
    for words in ("Which years favour which hypothesis", "Lead without it", "What is not fitted"):
        assert words in page
    assert not problems


def test_prior_odds_enter_the_bagged_probability_and_can_keep_a_question_open(tmp_path):
    logs = 0.6 * times(8) + NOISE
    result = compared(tmp_path, logs, 0.6, 0, prior_odds=[1, 1e90])
    assert result.table["bagged_probability"][1] > 0.99 and not result.decided
    assert "with your prior odds, the probability of b" in result.verdict


def test_a_screen_decides_nothing(tmp_path):
    summary = compared(tmp_path, 0.6 * times(8) + NOISE, 0.6, 0, screen=True).summary
    assert summary["decided"] is False and summary["log_bayes_factor_range"] is None
    assert [entry["fits"] for entry in summary["hypotheses"]] == [None, None]


def test_the_groups_hold_every_kind_of_data(tmp_path):
    random = np.random.default_rng(0)
    data = {name: mixed.drawn(name, random) for name in ("multinomial", "square_root", "poisson")}
    hypothesis = mixed.model_with(data).hypothesis
    ss.sample(hypothesis, out=tmp_path / "out")
    draws = ss.open_result(tmp_path / "out").draws
    logs = draws["log_likelihood"]["observations"].isel(chain=0, draw=0)
    exact = stats.multinomial(40, mixed.SHARES).logpmf(data["multinomial"])
    assert logs[logs["source"] == "multinomial"].to_numpy() == pytest.approx(exact)
    assert logs.groupby("source").sum().to_series().to_dict() == pytest.approx(
        ss.run(hypothesis).log_likelihood
    )
    assert draws["observed_data"]["poisson"].to_numpy() == pytest.approx(data["poisson"])
    copies = draws["posterior_predictive"]
    assert set(copies.data_vars) == {"multinomial", "poisson"}
    assert copies["poisson"].mean() == pytest.approx(mixed.NUMBERS.sum() / 10, rel=0.01)


@pytest.mark.filterwarnings("ignore")
def test_arviz_compares_the_saved_posteriors(tmp_path):
    import arviz

    files = [pond.write(tmp_path, "a"), pond.write(tmp_path, "b", 6), pond.write(tmp_path, "c")]
    ss.compare(files, fix=[{}, {}, {"level": 0.6}], out=tmp_path / "out")
    saved = {name: arviz.from_netcdf(tmp_path / "out" / name / "posterior.nc") for name in "abc"}
    found, errors = arviz.loo(saved["a"], pointwise=True), np.log(pond.SURVEY / pond.BIOMASS)
    variance = 1 / (0.5**-2 + 3 / pond.SD**2)
    means = (errors.sum() - errors) / pond.SD**2 * variance
    exact = stats.norm(means, (variance + pond.SD**2) ** 0.5).logpdf(errors) - np.log(pond.SURVEY)
    has_psislw = hasattr(arviz, "psislw")  # ArviZ 1 has dropped it, and renamed the scores.
    scores = found["loo_i" if has_psislw else "elpd_i"]
    assert scores.to_numpy() == pytest.approx(exact, abs=0.05)
    assert list(arviz.compare({name: saved[name] for name in "ba"}).index) == ["a", "b"]
    logs = -saved["a"].log_likelihood["observations"].to_numpy()[0, :, 1]
    assert smoothed(logs).pareto_k == pytest.approx(float(found["pareto_k"][1]), abs=0.05)
    if has_psislw:
        # ArviZ 1 refuses a likelihood that is the same at every draw.
        assert list(arviz.compare({name: saved[name] for name in "ca"}).index) == ["a", "c"]
        theirs, k = arviz.psislw(logs.copy())
        assert smoothed(logs).pareto_k == pytest.approx(k, abs=1e-6)
        assert np.sort(smoothed(logs).shares) == pytest.approx(np.sort(np.exp(theirs)))


def test_tags_and_states_of_every_kind_are_examined():
    """At draws about the start, in two chains."""
    changes = """
parameters:
  states: {prior: about_survivors(0.2), by: [year, age, area], years: 2002+, ages: 2+}
  walk: {prior: random_walk(0.1), first: "normal(0, 1)", by: [year]}
  drift: {prior: "autoregressive(0, 0.1, 0.5)", by: [area, year]}
  share: {prior: "beta(2, 2)", by: [year]}
fleets:
  boats: {catch: {west: 5, east: 2}, unit: biomass, timing: start}
observations:
  nets: {table: nets.csv, of: biomass, sd: 0.2, catchability: share * exp(walk + drift)}
  unused: {table: unused.csv, of: biomass, sd: 0.2, likelihood_weight: 0}
  tags: {table: back.csv, of: recaptures, tags: {releases: out.csv}}
"""
    model = model_of(
        changes,
        BAYS,
        nets="year,area,biomass\n2003,west,200\n2004,west,230\n2004,east,60\n",
        unused="year,biomass\n2001,1\n",
        out="release,year,area,age,n\na,2002,west,2,50\nb,2003,west,2,50\n",
        back="release,year,area,n\na,2002,west,1\nb,2003,west,2\n",
    )
    start = model.target().start
    values = start[:, None] + np.random.default_rng(0).normal(0, 0.02, (start.size, 40))
    groups = derived_and_data(model, values.reshape(-1, 2, 20), np.arange(20), 1)[1]
    tree = xr.DataTree.from_dict(groups)
    stored = (read(tree, model, values) for read in (stored_pointwise, stored_copies))
    points, yearly, checks = examined(model, *stored, 1)
    totals = model.evaluate(values[:, 25]).log_likelihood
    assert points.log_likelihoods[:, 25].sum() == pytest.approx(sum(totals.values()))
    assert set(checks["source"]) == {"nets", "tags"} and checks["p_value"].between(0, 1).all()
    assert points.years.tolist() == [2002, 2003, 2004]
    assert (yearly.complexity < 0).all() and yearly.pulls.shape == (3, 0)


def test_hypotheses_without_data_are_not_decided(tmp_path):
    ss.compare([model_of().hypothesis] * 2, out=tmp_path / "out")
    result = ss.open_result(tmp_path / "out")
    assert "There are no observations to check them against" in result.verdict
    assert not result.decided
    ss.write_report(result, warn=pytest.fail)
