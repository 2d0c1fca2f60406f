"""Made-up stocks whose right figures come from sums per recruit, worked out separately."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.hypothesis.files.documents import to_yaml
from tests.building import model_of
from tests.management.stocks import LAKE, noisy_lake, perch, run, series

CASES = Path(__file__).parent / "cases"


def case(path, values=None):
    path = CASES / path
    return ss.run(path, values and path.parent / values)


def changed(folder, path, values, **changes):
    (folder / "changed.yaml").write_text(to_yaml({"extends": str(CASES / path), **changes}))
    return ss.run(folder / "changed.yaml", values)


def points(basis, **settings):
    return defined(ss.reference_points(basis, **settings).summary)


def defined(summary):
    return {k: v for k, v in summary["reference_points"]["total"].items() if v is not None}


@pytest.mark.parametrize(
    ("file", "values"),
    [
        ("stock.yaml", "values.json"),
        ("as-selectivity.yaml", "values.json"),
        ("walk.yaml", "rising.json"),
        ("table.yaml", None),
    ],
)
def test_recent_fishing_is_the_mean_of_what_the_fish_met(file, values):
    found = points(case(f"recent-f-by-age/{file}", values))
    assert found["recent_fishing_mortality"] == pytest.approx(0.6, 1e-7)
    assert found["fishing_over_msy"] == pytest.approx(2.711, abs=5e-4)
    assert found["spawning_potential_ratio"] == pytest.approx(0.149, abs=5e-4)


def test_a_closed_last_year_leaves_a_table_of_fishing_its_recent_shape(tmp_path):
    rates = "where(year < 2006, 0.3, 0)"
    found = [
        series(ss.project(run(tmp_path, LAKE, fleets={"nets": nets}), years=3, catch=40, runs=1))
        for nets in (
            {"timing": "continuous", "fishing_mortality": f"{rates} * age / 8"},
            {"timing": "continuous", "fishing_mortality": rates, "selectivity": "age / 8"},
        )
    ]
    np.testing.assert_allclose(*found, rtol=1e-9)


def test_a_fleet_needs_no_weights_for_the_years_before_it_began(tmp_path):
    nets = LAKE["fleets"]["nets"] | {"years": 2006}
    usual = points(run(tmp_path, LAKE, fleets={"nets": nets}))
    late = run(
        tmp_path,
        LAKE,
        fleets={"nets": nets | {"weight": {"year": {2006: "0.2 * age"}}, "catch": 100}},
    )
    assert points(late)["msy"] == pytest.approx(2 * usual["msy"], 1e-8)


def test_an_import_of_the_first_release_spawns_under_each_equilibrium_s_own_fishing():
    found = ss.reference_points(case("first-release-import/stock.yaml", "values.json"))
    own = found.summary["reference_points"]["total"]
    expected = {"unfished_spawning_biomass": 5230.6, "spawning_biomass_at_msy": 976.6, "msy": 531.2}
    assert {key: own[key] for key in expected} == pytest.approx(expected, abs=0.06)
    assert own["depletion"] == pytest.approx(0.156, abs=5e-4)
    assert any("Import the files again" in text for text in found.warnings)
    assert not found.failed_checks


def test_any_other_past_fishing_in_the_maturity_fails_the_checks(tmp_path):
    nets = {"timing": "continuous", "fishing_mortality": "rate"}
    changes = {"quantities": {"rate": 0.4}, "maturity": "(age >= 3) * exp(-rate / 2)"}
    basis = run(tmp_path, LAKE, fleets={"nets": nets}, **changes)
    assert "set `spawning_time`" in basis.warnings[0]
    assert "set `spawning_time`" in ss.project(basis, years=1, catch=1, runs=1).failed_checks[0]


CURVE = "beverton_holt_steepness(spawning_biomass, h, r0, spawners_per_recruit)"
CORRECTIONS = {
    "setting": {"bias_correction": True},
    "deviation": {"deviation": "dev - 0.8 ** 2 / 2"},
    "mean": {"mean": f"{CURVE} * where(equilibrium, 1, exp(-0.8 ** 2 / 2))"},
}


@pytest.fixture(scope="module")
def corrected():
    basis = case("bias-corrected-b0/stock.yaml", "values.json")
    return points(basis), ss.project(basis, years=4, catch=200, runs=50).table["value"]


def test_a_corrected_curve_gives_mean_recruits(corrected):
    expected = {"unfished_spawning_biomass": 5412.9, "msy": 300.0}
    assert {key: corrected[0][key] for key in expected} == pytest.approx(expected, abs=0.06)
    assert corrected[0]["depletion"] == pytest.approx(0.437, abs=5e-4)
    assert corrected[0]["fishing_mortality_at_msy"] == pytest.approx(0.198, abs=5e-4)


def centred(tmp_path, recruitment):
    written = json.loads((CASES / "bias-corrected-b0/values.json").read_text())["dev"]
    return changed(
        tmp_path,
        "bias-corrected-b0/stock.yaml",
        {"dev": {year: value + 0.32 for year, value in written.items()}},
        parameters={"dev": {"prior": "normal(0, 0.8)"}},
        stocks={"cod": {"recruitment": recruitment}},
    )


@pytest.mark.parametrize("where", CORRECTIONS)
def test_the_correction_gives_the_same_figures_wherever_it_is_written(tmp_path, corrected, where):
    basis = centred(tmp_path, CORRECTIONS[where])
    found = ss.reference_points(basis).summary
    assert defined(found) == pytest.approx(corrected[0], 1e-6)
    assert "which is their mean" in found["assessments"][0]["assumptions"][1]
    projected = ss.project(basis, years=4, catch=200, runs=50).table["value"]
    np.testing.assert_allclose(projected, corrected[1], rtol=1e-7)


def test_an_uncorrected_curve_gives_median_recruits_and_says_so(tmp_path):
    found = ss.reference_points(centred(tmp_path, {"mean": CURVE})).summary
    unfished = found["reference_points"]["total"]["unfished_spawning_biomass"]
    assert unfished == pytest.approx(5412.9, abs=0.06)
    assert "median. Their mean is 1.38 times" in found["assessments"][0]["assumptions"][1]


@pytest.mark.parametrize(
    ("file", "years", "unfished"),
    [("stock.yaml", None, 1065.3), ("trend.yaml", None, 701.5), ("trend.yaml", 2006, 629.0)],
)
def test_the_biology_is_that_of_the_stated_years(file, years, unfished):
    found = points(case(f"future-weights/{file}"), biology_years=years)
    assert found["unfished_spawning_biomass"] == pytest.approx(unfished, abs=0.06)


def test_a_held_fleet_keeps_its_own_fishing_while_the_rest_is_searched():
    basis = case("bycatch-fleet-msy/stock.yaml")
    found = points(basis, hold="shrimp")
    expected = {"msy": 136.4, "msy_with_held_catch": 218.2, "spawning_biomass_at_msy": 839.2}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.06)
    assert found["fishing_mortality_at_msy"] == pytest.approx(0.197, abs=5e-4)
    assert points(basis, hold="shrimp=0.3") == pytest.approx(found, 1e-6)
    by_catch = points(basis, hold_catch={"shrimp": 40})
    assert by_catch["msy_with_held_catch"] - by_catch["msy"] == pytest.approx(40, 1e-8)


@pytest.mark.parametrize("catches", [[900, 0], [0, 900]])
def test_the_start_of_a_projection_is_before_any_of_its_catch(catches):
    found = ss.project(case("starts-below-threshold/stock.yaml"), years=5, catch=catches, runs=2)
    assert not any("starts below" in text for text in found.warnings)
    final = series(found, procedure="catch 900")[-1]
    ratio = found.decision_table("final_over_start").loc["catch 900"].item()
    assert final / ratio == pytest.approx(854.1, abs=0.06)


def test_rounding_error_is_no_variation_in_a_constant_catch(tmp_path):
    rows = ss.project(run(tmp_path, LAKE), years=9, catch=33.3, runs=3).table
    own = rows.query("statistic == 'average_annual_variation'")
    assert (own[["value", "standard_error"]] == 0).all(axis=None)


def test_a_curve_in_tiny_units_has_the_same_reference_points(tmp_path):
    def in_units(scale):
        stocks = {
            "perch": {"recruitment": {"mean": f"ricker(spawning_biomass / {scale}, 5, 0.002)"}}
        }
        return points(run(tmp_path, LAKE, weight=f"{scale} * age / 10", stocks=stocks, fleets={}))

    assert in_units(1e-12)["depletion"] == pytest.approx(1, 1e-6)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ("fleets: {nets: {timing: continuous, fishing_mortality: 0.1, split: 1}}", "split"),
        ("fleets: {nets: {timing: continuous, catch: 0.1, order: 2}}", "order"),
        (
            "fleets: {nets: {timing: continuous, fishing_mortality: 1, selectivity: age > 9}}",
            "fishing_mortality",
        ),
        ("stocks: {fish: {recruitment: {lag: 2}}}", "lag"),
        ("stocks: {fish: {recruitment: {bias_correction: true}}}", "bias_correction"),
        ("stocks: {fish: {start: {fleet: nets}}}", "fleet"),
        ("fishing_before_spawning: 0.5", "fishing_before_spawning"),
        ("maximum_age: 9", "maximum_age"),
    ],
)
def test_a_setting_with_no_effect_draws_a_warning(changes, key):
    assert [text for text in model_of(changes).warnings if f"`{key}` has no effect" in text]


def test_a_closed_year_counts_as_no_fishing_in_the_recent_mean(tmp_path):
    nets = {"timing": "continuous", "fishing_mortality": "where(year < 2005, 0.6, 0)"}
    found = ss.reference_points(run(tmp_path, LAKE, fleets={"nets": nets}))
    assert defined(found.summary)["recent_fishing_mortality"] == pytest.approx(0.2)
    assert any("no catch in 2005-2006" in text for text in found.warnings)


def unfished_recruits(tmp_path, mean, prior, values):
    parameters = {"noise": {"prior": prior, "by": ["year"]}}
    changes = {"parameters": parameters, "stocks": perch(mean), "fleets": {}}
    given = {"noise": dict(zip(range(2001, 2007), values, strict=True))}
    found = ss.reference_points(run(tmp_path, LAKE, given, **changes))
    assert any("as the `deviation`" in text for text in found.warnings)
    own = defined(found.summary)
    return own["unfished_spawning_biomass"] / own["spawners_per_recruit"]


@pytest.mark.parametrize(
    ("mean", "prior", "recruits"),
    [
        ("1000 * exp(noise - 0.6 ** 2 / 2)", "normal(0, 0.6)", 1000),
        ("exp(log(1000) + noise)", "normal(0, 0.6)", 1000),
        ("1000 * noise", "lognormal(1, 0.6)", 1000),
        # Free recruits under a vague prior have no curve, and keep their past mean.
        ("exp(noise)", "normal(0, 10)", np.e),
        ("1000 * noise", "lognormal(50, 2)", 1000),
    ],
)
def test_a_deviation_within_the_mean_leaves_equilibria_on_the_curve(
    tmp_path, mean, prior, recruits
):
    values = [0.5, 1.5] * 3 if recruits == np.e or "50" in prior else [0.2, 0.6] * 3
    assert unfished_recruits(tmp_path, mean, prior, values) == pytest.approx(recruits)


def test_under_a_bias_ramp_a_projection_states_the_mean_that_it_really_has(tmp_path):
    stocks = perch(1, deviation="noise - 0.5 * (2006 - max(year, 2004)) * (year < 2006) * 0.125")
    basis = noisy_lake(tmp_path, stocks=stocks, weight=1, maturity="age == 1", fleets={})
    found = ss.project(basis, years=10, catch=0, runs=2000)
    assert any("ramp of bias correction" in text for text in found.warnings)
    stated = re.search(r"average about (\S+) times", " ".join(found.summary["assumptions"]))[1]
    assert float(stated) == pytest.approx(series(found, column="mean").mean(), abs=0.03)
