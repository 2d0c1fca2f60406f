"""What a refit may know, where it starts, and what stops it."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.diagnostics import jitter
from spatial_stock.diagnostics.foreknowledge import assumed, given_away
from spatial_stock.fitting import fitted
from spatial_stock.inference.density.checks import CompilerError
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.progress import report_for
from tests.building import model_of
from tests.commands import pond
from tests.diagnostics.test_diagnose import only

CASE = Path(__file__).parent / "cases" / "hindcast-leak"
INDEX = "year,value\n2001,3\n2002,4\n2003,5\n2004,7\n"


def test_a_year_with_a_uniform_prior_is_forecast_from_its_middle():
    result = ss.diagnose(CASE / "stock.yaml", peels=2, **only("hindcast"))
    forecasts = result.tables["forecasts"]
    assert list(forecasts["forecast"]) == pytest.approx(
        np.array([3400, 4100]) * np.exp(-0.7) + 1000, rel=1e-4
    )
    # The prior's half-width is 2.05 at one sd, and new recruits are a third of the forecast.
    assert (forecasts["log_sd"] > 2.05 * 1000 / forecasts["forecast"]).all()
    assert "0 of 1 series better" in result.summary["diagnostics"][5]["finding"]


@pytest.mark.parametrize("prior", ["flat", "'exponential(0.5)'"])
def test_a_year_whose_prior_has_no_peak_is_not_forecast(tmp_path, prior):
    shutil.copytree(CASE, tmp_path, dirs_exist_ok=True)
    (tmp_path / "flat.yaml").write_text(
        f"extends: stock.yaml\nyears: 2001-2004\nparameters: {{dev: {{prior: {prior}}}}}"
    )
    result = ss.diagnose(tmp_path / "flat.yaml", **only("hindcast"))
    assert "forecasts" not in result.tables
    assert "survey has no forecast for 2004" in result.summary["diagnostics"][5]["finding"]


def test_an_index_with_a_year_offset_is_forecast_without_its_own_value(tmp_path):
    (tmp_path / "seen.csv").write_text("year,value\n2002,3\n2003,4\n2004,5\n2005,70\n")
    (tmp_path / "stock.yaml").write_text(
        "format: 1\nyears: 2001-2005\nages: 1-2\nsteps: 1\n"
        "natural_mortality: 0.2\nweight: 1\nmaturity: 1\n"
        "parameters: {dev: {prior: 'normal(0, 0.5)', by: [year]}}\n"
        "stocks: {fish: {recruitment: {mean: 4, deviation: dev}}}\n"
        "observations: {seen: {table: seen.csv, of: numbers, ages: 1, year_offset: -1, sd: 0.2}}"
    )
    result = ss.diagnose(tmp_path / "stock.yaml", peels=1, **only("hindcast"))
    (row,) = result.tables["forecasts"].itertuples()
    assert (row.year, row.observed) == (2005, 70)
    assert (row.forecast, row.log_sd) == pytest.approx((4, np.hypot(0.5, 0.2)), rel=1e-4)


def test_a_peel_holds_nothing_of_the_later_values():
    def peeled(last):
        model = model_of(
            "parameters:\n  sd: {prior: 'uniform(0, 1)'}\n"
            "  dev: {prior: 'normal(0, sd)', by: [year]}\n"
            "stocks: {fish: {recruitment: {deviation: dev}}}\n"
            "observations: {seen: {table: seen.csv, of: numbers, sd: sd}}",
            seen=INDEX.replace("2004,7", f"2004,{last}"),
        )
        at = SimpleNamespace(model=model, _unfitted=fitted.adjustable(model))
        return fitted.FittedModel.knowing_only(at, lambda each: each.rows.years < 2004)

    one, other = peeled(7), peeled(700)
    np.testing.assert_equal(one.data, other.data)
    deviates = one.variance_components.deviates(one.start[:, None], one.data)[-4:, 0]
    assert list(deviates != 0) == [True, True, True, False]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("stocks: {fish: {recruitment: {mean: seen.csv}}}", "seen.csv holds the same values"),
        ("stocks: {fish: {recruitment: {mean: copy.csv}}}", "copy.csv holds the same values"),
        ("fleets: {nets: {catch: 0.1}}", "a catch that every peel is given"),
        ("fleets: {nets: {fishing_mortality: other.csv, timing: continuous}}", ""),
    ],
)
def test_an_index_that_the_inputs_give_away_is_not_forecast(changes, words):
    of = "catch" if "fleets" in changes else "numbers"
    text = f"{changes}\nobservations: {{seen: {{table: seen.csv, of: {of}, sd: 1}}}}"
    model = model_of(text, seen=INDEX, copy=INDEX, other="year,value\n2001-2003,1\n2004,7\n")
    reason = given_away(model, model.components[0], [2004])
    assert words in reason if words else reason == ""


def test_what_a_peel_knows_of_later_years_is_named():
    model = model_of(
        "weight: growth.csv\n"
        "priors: {depletion: {of: 'at(biomass, year=2004)', prior: 'normal(9, 1)'}}",
        growth=INDEX,
    )
    tables, priors = assumed(model, [SimpleNamespace(last_year=2003)])
    assert tables.endswith("later years of growth.csv.")
    assert priors.endswith("in depletion.")


def test_jittered_starts_cover_the_prior_and_all_run():
    model = model_of(
        "parameters: {when: {prior: 'uniform(0, 20)'}, m: {prior: 'normal(0.1, 0.2)'}}\n"
        "natural_mortality: m\nstocks: {fish: {recruitment: {mean: 1 + when}}}\n"
        "observations: {seen: {table: seen.csv, of: numbers, ages: 1, sd: 0.5}}",
        seen=INDEX,
    )
    at = fitted.FittedModel(model, None, 1, Workers(1), report_for("", None))
    starts = dict(zip(at.target.names, jitter._starts(at, 40).T, strict=True))
    assert len(starts["m"]) == 40
    assert (starts["m"] > 0).all()
    assert np.quantile(starts["when"], [0.1, 0.5, 0.9]) == pytest.approx([2, 10, 18], abs=2)


def test_a_wrong_compiler_in_a_refit_stops_the_run(tmp_path, monkeypatch):
    def wrong(*_, **__):
        raise CompilerError("wrong")

    monkeypatch.setattr(fitted, "find_mode", wrong)
    with pytest.raises(CompilerError):
        ss.diagnose(pond.write(tmp_path), **only("profiles"))
