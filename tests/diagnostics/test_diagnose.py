import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.diagnostics import DIAGNOSTICS
from spatial_stock.diagnostics.rows import randomised
from spatial_stock.observations.likelihoods.one_step import binomial_steps
from tests.commands import pond
from tests.diagnostics import lake

NAMES = [each.name for each in DIAGNOSTICS]
LOGS = np.log(pond.SURVEY / pond.BIOMASS)
CONFOUNDED = """\
parameters: {gear: {prior: "lognormal(1, 1)"}}
observations: {nets: {catchability: gear}}
"""
ABSOLUTE_INDEX = "parameters: {catchability: {value: 1}}"
TWO_PEAKS = "stocks: {perch: {recruitment: {mean: 100 * exp(4 * (level - 0.01) ** 2)}}}"


def only(*names, **options):
    return {"skip": [name for name in NAMES if name not in names], "workers": 1, **options}


def pond_with(folder, text):
    pond.write(folder)
    (folder / "own.yaml").write_text(f"extends: pond.yaml\n{text}")
    return folder / "own.yaml"


def level_from(logs):
    """The posterior mean and variance in the pond."""
    variance = 1 / (0.5**-2 + len(logs) / pond.SD**2)
    return variance * logs.sum() / pond.SD**2, variance


@pytest.fixture(scope="module")
def of_pond(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diagnose")
    ss.fit(pond.write(folder), out=folder / "fit")
    assert main(["diagnose", folder / "fit", "--jitters", 2, "--out", folder / "out"]) == 0
    return ss.open_result(folder / "out")


def test_every_registered_diagnostic_is_run_in_order(of_pond):
    table = of_pond.tables["diagnostics"]
    assert table["name"].tolist() == NAMES
    assert not table["finding"].isin(["It failed.", "It was skipped."]).any()


def test_a_peel_is_the_fit_to_the_earlier_years(of_pond):
    (whole, after), (peeled, before) = level_from(LOGS), level_from(LOGS[:3])
    rho = of_pond.tables["mohns_rho"].iloc[0]
    assert rho["rho"] == pytest.approx(np.expm1(peeled - whole), abs=1e-6)
    assert rho["sd_by_chance"] == pytest.approx((before - after) ** 0.5, rel=1e-3)


def test_a_forecast_uses_no_later_data(of_pond):
    peeled, variance = level_from(LOGS[:3])
    assert of_pond.tables["forecasts"]["log_sd"].item() == pytest.approx(
        np.hypot(variance**0.5, pond.SD)
    )
    mase = abs(LOGS[3] - peeled) / abs(LOGS[3] - LOGS[2])
    assert of_pond.tables["hindcast_skill"]["mase"].item() == pytest.approx(mase, rel=1e-5)


def test_a_profile_follows_the_likelihood_and_the_posterior(of_pond):
    table, posterior = of_pond.tables["profiles"], pond.posterior()
    for part, density in [("nets", np.vectorize(pond.log_likelihood)), ("total", posterior.logpdf)]:
        own = table[table["part"] == part]
        expected = density(own["value"]) - density(posterior.mean())
        assert len(own) == 7
        assert list(own["change"]) == pytest.approx(expected, abs=1e-5)


def test_the_width_that_is_kept_is_the_posterior_sd_over_the_priors(of_pond):
    kept = of_pond.tables["information"]["width_kept"].item()
    assert kept == pytest.approx(pond.posterior().std() / 0.5, rel=0.05)
    assert list(of_pond.table["status"]).count("not run") == 2


def test_peels_count_back_from_the_last_year_with_data(tmp_path):
    result = ss.diagnose(pond_with(tmp_path, "years: 2001-2009"), **only("retrospective"))
    assert list(result.tables["peels"]["last_year"].unique()) == [2004, 2003]


def test_one_step_residuals_are_independent_standard_normals():
    random, shares = np.random.default_rng(0), np.array([0.5, 0.02, 0.3, 0.18])
    samples = random.multinomial(10, shares, 1500).astype(float)
    order = np.arange(samples.size).reshape(samples.shape)
    below, upto = binomial_steps(samples.ravel(), np.tile(shares, 1500), np.zeros(6000), order)
    table = pd.DataFrame({"series": "", "year": 2001, "below": below, "upto": upto})
    found = randomised(table, random).to_numpy().reshape(samples.shape)[:, :-1]
    assert all(stats.kstest(column, "norm").pvalue > 0.003 for column in found.T)
    assert np.corrcoef(found.T) == pytest.approx(np.eye(3), abs=0.08)


def test_every_diagnostic_is_quiet_on_data_from_the_model(tmp_path):
    result = ss.diagnose(lake.write(tmp_path), jitters=2, workers=1)
    assert set(result.table["status"]) == {"quiet"}
    assert result.verdict.startswith("No fault is found by 9 diagnostics")
    sizes = result.tables["sample_sizes"].iloc[0]
    assert sizes["francis_q025"] < lake.SAMPLE < 2 * sizes["francis_q975"]


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"jump": 3, "since": 2003}, ["residuals", "predictive"]),
        ({"reported": 0.3, "since": 1991, "extra": ABSOLUTE_INDEX}, ["profiles"]),
        ({"reported": 0.3}, ["retrospective", "hindcast"]),
        ({"clumping": 5}, ["compositions", "sample-sizes"]),
    ],
    ids=[
        "a jump in catchability",
        "catch always under-reported",
        "catch lately under-reported",
        "samples worth less than stated",
    ],
)
def test_a_planted_fault_in_the_data_is_caught(tmp_path, fault, expected):
    assert ss.diagnose(lake.write(tmp_path, **fault), **only(*expected)).concerns == expected


def test_two_confounded_parameters_are_named(tmp_path):
    result = ss.diagnose(pond_with(tmp_path, CONFOUNDED), **only("information"))
    assert "only a combination of gear and level" in result.table["finding"].iloc[-1]


def test_jittered_starts_find_a_second_peak(tmp_path):
    assert ss.diagnose(pond_with(tmp_path, TWO_PEAKS), **only("jitter")).concerns == ["jitter"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"skip": ["jiter"]}, 'Did you mean "jitter"'),
        ({"profile": ["levl"]}, 'Did you mean "level"'),
        ({"peels": 0}, "--peels must be"),
        ({"fix": {"level": 0}}, "no fit to diagnose"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, words):
    with pytest.raises(ss.InputError, match=words):
        ss.diagnose(pond.write(tmp_path), **options)
