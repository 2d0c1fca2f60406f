import io
import json
import shlex

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.cli.option_tables import show_options
from spatial_stock.cli.screen import Screen
from spatial_stock.management.options import structure
from spatial_stock.results.summary import summary_of
from tests.building import hypothesis_of
from tests.management.stocks import AGES, LAKE, NATURAL, WEIGHT, noisy_lake, perch, run, series
from tests.management.test_equilibria_and_projections import steady_document


def by_name(result):
    return {entry["name"]: entry for entry in result.options}


def baranov(numbers, rate):
    """The lake's catch, and its numbers a year later with 1000 recruits."""
    fishing = rate * (AGES >= 2)
    left = numbers * np.exp(-NATURAL - fishing)
    later = np.r_[1000, left[:-2], left[-2] + left[-1]]
    return (numbers - left) * fishing / (fishing + NATURAL) @ WEIGHT, later


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    nets = {"timing": "continuous", "fishing_mortality": 0.25, "selectivity": "age >= 2"}
    basis = run(tmp_path_factory.mktemp("lake"), LAKE, stocks=perch(1000), fleets={"nets": nets})
    numbers = basis.tables["numbers"].query("year == 2006")["numbers"].to_numpy()
    return basis, *baranov(numbers, 0.25)


@settings(max_examples=4)
@given(rate=st.floats(0.001, 3), interim=st.none() | st.floats(0.01, 1))
def test_an_option_in_one_area_is_the_baranov_equation(lake, rate, interim):
    basis, last, numbers = lake
    if interim is not None:
        last, numbers = baranov(numbers, interim)
    catch, later = baranov(numbers, rate)
    found = ss.advise(basis, f=rate, catch=catch, interim_f=interim, runs=1)
    assert found.summary["advice_year"] == 2007 + (interim is not None)
    expected = {"fishing_mortality": rate, "catch": catch, "catch_change": catch / last - 1}
    expected["spawning_biomass"] = later @ (WEIGHT * (AGES >= 3))
    for option in found.options[-2:]:
        assert {key: option[key] for key in expected} == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_the_options_are_the_reference_points_and_the_rule_falls_below_its_trigger(lake):
    basis, _, numbers = lake
    biomass = numbers @ (WEIGHT * (AGES >= 3))
    found = by_name(ss.advise(basis, target="f_0_1", trigger=2 * biomass, limit=biomass, runs=1))
    points = ss.reference_points(basis).summary["reference_points"]["total"]
    for name in ("f_0_1", "f_spr_30", "f_spr_40"):
        assert found[name]["fishing_mortality"] == pytest.approx(points[name], 1e-9)
    assert found["rule"]["fishing_mortality"] == pytest.approx(points["f_0_1"] / 2, 1e-9)
    assert found["recent F"]["catch"] == pytest.approx(baranov(numbers, 0.25)[0], 1e-9)
    assert (found["no catch"]["risk"], found["f_spr_30"]["risk"]) == (0, 1)


def test_what_is_held_keeps_its_catch_under_every_option(tmp_path):
    shrimp = {"timing": "continuous", "catch": 5, "selectivity": "age <= 2"}
    basis = run(tmp_path, LAKE, fleets=LAKE["fleets"] | {"shrimp": shrimp})
    found = ss.advise(basis, hold_catch="shrimp=7", f=0.2, runs=1)
    np.testing.assert_allclose([option["held_catch"] for option in found.options], 7, rtol=1e-9)
    assert found.options[0]["catch"] == 0
    with pytest.raises(ss.InputError, match=r"--hold-catch shrimp=100000\.0 cannot be reached"):
        ss.advise(basis, hold_catch="shrimp=1e5", runs=1)


def test_a_target_may_be_any_share_of_the_spawners_per_recruit(lake):
    found = by_name(ss.advise(lake[0], target="f_spr_37_5", trigger=1, runs=1))
    points = ss.reference_points(lake[0], spr=37.5).summary["reference_points"]["total"]
    assert found["rule"]["fishing_mortality"] == pytest.approx(points["f_spr_37_5"], 1e-9)


def test_a_control_outside_its_range_gets_a_warning(lake):
    controls = {"trigger": -5, "trigger_share": 40}
    found = ss.project(lake[0], procedure="f-rule", controls=controls, years=1, runs=1)
    assert [text for text in found.warnings if "f-rule" in text] == [
        "In f-rule, `trigger` is -5, which is below its `lower` of 0.",
        "In f-rule, `trigger_share` is 40, which is above its `upper` of 1.",
    ]


def rule(rate, areas=(None,), **settings):
    own = {"sets": "fishing_mortality", "rule": rate, **settings}
    return {"quotas": {f"tac_{a}": own | ({"areas": a} if a else {}) for a in areas}}


def realised(result):
    return result.tables["fishing_mortality"].set_index("part")["median"]


@settings(max_examples=3, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.floats(0.01, 0.3))
def test_in_spatial_models_the_realised_fishing_mortality_is_the_target(seed, rate):
    written = steady_document(seed, 3) | {"fishing_ages": "1-2"}
    basis, areas = ss.run(hypothesis_of(written)), written["areas"]
    together = ss.project(basis, procedure=rule(rate), years=2, runs=1)
    np.testing.assert_allclose(realised(together)["total"], rate, rtol=1e-8)
    apart = realised(ss.project(basis, procedure=rule(rate, areas), years=2, runs=1))
    for part in [f"area {area}" for area in areas] if areas[1:] else ["total"]:
        np.testing.assert_allclose(apart[part], rate, rtol=1e-8)


@settings(max_examples=3, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.sampled_from([70, 80, 90]))
def test_fishing_for_ever_at_a_reference_point_gives_its_own_ratio(seed, percent):
    written = steady_document(seed, 3)
    for stock in written["stocks"].values():
        stock["recruitment"]["mean"] = 100
    basis = ss.run(hypothesis_of(written))
    points = ss.reference_points(basis, spr=percent).summary["reference_points"]["total"]
    found = ss.project(basis, procedure=rule(points[f"f_spr_{percent}"]), years=35, runs=1)
    ratio = found.summary["statistics"]["total"]["final_over_capacity"]
    assert ratio == pytest.approx(percent / 100, 1e-5)


@settings(max_examples=2, phases=[Phase.generate])
@given(st.integers(0, 10**6))
def test_fishing_for_ever_at_the_points_of_yield_gives_a_tenth_of_the_slope_and_none(seed):
    random = np.random.default_rng(seed)
    there, back, north, south = random.uniform(0.1, 0.5, 4).tolist()
    rates = {"north": north, "south": south}
    nets = {"timing": "continuous", "fishing_mortality": rates, "selectivity": "age >= 2"}
    edges = [{"from": "north", "to": "south", "share": there}]
    edges += [{"from": "south", "to": "north", "share": back}]
    stocks = perch(1000, split={"north": 0.5, "south": 0.5})
    written = LAKE | {"areas": list(rates), "stocks": stocks, "movement": edges}
    written["weight"] = "0.1 * age ** 2"  # So that yield per recruit has a peak.
    basis = ss.run(hypothesis_of(written | {"fleets": {"nets": nets}}))
    points = ss.reference_points(basis).summary["reference_points"]["total"]
    near = np.add.outer([1e-6, points["f_0_1"], points["f_max"]], [-1e-6, 1e-6]).ravel()
    rules = [rule(rate) | {"title": f"r{at}"} for at, rate in enumerate(near.tolist())]
    found = ss.project(basis, procedure=rules, years=60, runs=1).tables["trajectories"]
    last = found.query("quantity == 'catch' and part == 'total' and year == 2066")["median"]
    slopes = np.diff(last.to_numpy().reshape(3, 2))[:, 0]
    np.testing.assert_allclose(slopes / slopes[0], [1, 0.1, 0], atol=1e-3)


def test_the_assessment_has_its_stated_error_and_autocorrelation(lake):
    seen = []

    def watching(known):
        seen.append(np.log(known["assessed_biomass"]))
        return 0

    error = {"cv": 0.3, "autocorrelation": 0.6}
    found = ss.project(lake[0], procedure=rule(watching, assessment=error), years=2, runs=2000)
    errors = np.array(seen) - np.log(list(found.summary["spawning_biomass"].values()))[:, None]
    np.testing.assert_allclose(errors.std(1), np.sqrt(np.log(1.09)), rtol=0.05)
    np.testing.assert_allclose(errors.mean(1), 0, atol=0.02)
    assert np.corrcoef(errors)[0, 1] == pytest.approx(0.6, abs=0.05)


def test_the_bundled_rule_cuts_fishing_below_its_trigger(lake):
    basis, _, numbers = lake
    controls = {"target": 0.4, "trigger": 4 * numbers @ (WEIGHT * (AGES >= 3)), "cv": 0}
    found = ss.project(basis, procedure="f-rule", controls=controls, years=1, runs=1)
    assert found.summary["mean_catch"] == pytest.approx(baranov(numbers, 0.1)[0], 1e-9)
    assert found.summary["recruitment_depends_on_spawners"] is False


def test_a_procedure_can_be_tuned_to_its_highest_yearly_risk(tmp_path):
    procedure = {"controls": {"tac": {"value": 80, "lower": 0, "upper": 200}}}
    procedure["quotas"] = {"all": {"rule": "tac"}}
    settings = {"years": 8, "runs": 1000, "threshold": 450}
    found = ss.tune(noisy_lake(tmp_path), procedure, {"tac": 0.2}, yearly=True, **settings)
    own = found.summary["statistics"]["perch"]
    assert own["highest_yearly_risk"] == pytest.approx(0.2, abs=3 * np.sqrt(2 * 0.16 / 1000))
    assert own["highest_yearly_risk"] == found.tables["risk"]["risk"].max() < own["risk"]
    assert found.decision_table("highest_yearly_risk").iloc[0, 0] == own["highest_yearly_risk"]


def test_a_comparison_shows_the_risk_that_one_unit_hides(tmp_path):
    """The south is fished far harder, and under `apart` gets no fish from the north."""
    halves = {"north": 0.5, "south": 0.5}
    nets = {"timing": "continuous", "fishing_mortality": {"north": 0.05, "south": 0.6}}
    shared = {"areas": list(halves), "stocks": perch(1000, split=halves), "fleets": {"nets": nets}}
    edges = [{"from": a, "to": b, "share": 0.5} for a, b in (halves, reversed(halves))]
    runs = [
        run(tmp_path, LAKE, name="mixed", movement=edges, **shared),
        run(tmp_path, LAKE, **shared),
    ]
    entries = [{"name": "mixed", "probability": 0.98}, {"name": "apart", "probability": 0.02}]
    comparison = ss.Comparison(
        summary=summary_of("compare", {"hypotheses": entries}), posteriors=runs
    )
    found = ss.advise(comparison, runs=2, years=6)
    recent = by_name(found)["recent F"]
    assert (recent["risk"], recent["worst"]) == (0, {"part": "area south", "risk": 0.02})
    assert found.summary["structure_changes_advice"]
    cost = found.tables["structure"].set_index(["management", "truth"])
    assert cost.loc[("one unit", "apart"), "worst_local_risk"] == 1
    own = cost.loc["by area", "apart"]
    looped = ss.project(runs[1], procedure=rule(own["fishing_mortality"], halves), years=7, runs=1)
    catches, risks = series(looped, "catch"), looped.tables["risk"].query("year > 2007")["risk"]
    assert (own["catch"], own["worst_local_risk"]) == pytest.approx(
        (catches[:6].mean(), risks.max()), 3e-3
    )
    for way in ("one unit", "by area"):
        own = cost.loc[way, ["catch", "value_of_knowing"]].to_numpy()
        np.testing.assert_allclose([0.98, 0.02] @ own[:2], own[2])
    show_options(Screen(screen := io.StringIO()), found)
    assert "0.020* area south" in screen.getvalue()
    assert len(screen.getvalue().splitlines()) <= 50


def two_lakes(folder, probabilities, **changes):
    """A comparison of one hypothesis with a changed copy."""
    halves = {"north": 0.5, "south": 0.5}
    shared = {"areas": list(halves), "stocks": perch(1000, split=halves)}
    shared["fleets"] = {"nets": {"timing": "continuous", "fishing_mortality": 0.3}}
    runs = [
        run(folder, LAKE, name="first", **shared),
        run(folder, LAKE, name="second", **shared | changes),
    ]
    entries = [{"name": n, "probability": p} for n, p in zip("ab", probabilities, strict=True)]
    return ss.Comparison(summary=summary_of("compare", {"hypotheses": entries}), posteriors=runs)


def test_where_no_fishing_is_safe_the_table_of_structure_has_none_and_says_so(tmp_path):
    found = ss.advise(two_lakes(tmp_path, (0.5, 0.5)), limit=1e6, runs=1, years=2)
    assert set(found.tables["structure"]["fishing_mortality"]) == {0}
    assert 'No F is that safe for "by area"' in found.summary["cost_of_structure_method"]


def test_cutting_unsafe_trials_short_leaves_the_table_of_structure_as_it_is(tmp_path, monkeypatch):
    rivals, years = two_lakes(tmp_path, (0.97, 0.03), natural_mortality=0.15), []
    one_year, all_years = structure._Manager.run, structure._Experiment._run
    monkeypatch.setattr(structure._Manager, "run", lambda own: years.append(one_year(own)))
    quick, fewer = ss.advise(rivals, runs=1, years=4).tables["structure"], len(years)
    monkeypatch.setattr(structure._Experiment, "_run", lambda own, _, r: all_years(own, bool, r))
    assert quick.equals(ss.advise(rivals, runs=1, years=4).tables["structure"])
    assert fewer < len(years) - fewer == 2 * 14 * 5


def test_rivals_must_measure_fishing_mortality_over_the_same_ages(tmp_path):
    comparison = two_lakes(tmp_path, (0.5, 0.5), fishing_ages="2-3")
    with pytest.raises(ss.InputError, match=r"cannot be mixed\. Give --ages"):
        ss.advise(comparison, runs=1, years=0)
    assert ss.advise(comparison, ages="2-3", runs=1, years=0).options


def test_only_a_credible_rival_can_take_a_reference_point_from_the_mixture(tmp_path):
    """Where fish do not grow, yield per recruit has no peak."""
    unlikely, credible = (
        ss.advise(two_lakes(tmp_path, (1 - p, p), weight=1), runs=1, years=0) for p in (1e-9, 0.2)
    )
    own = {each["name"]: each for each in unlikely.summary["assessments"][0]["options"]}
    assert by_name(unlikely)["f_max"]["catch"] == own["f_max"]["catch"]
    assert "f_max" not in by_name(credible)
    assert any("The mixture has no f_msy or f_max" in text for text in credible.warnings)


def test_a_stock_that_collapses_does_not_put_the_options_out_of_order(tmp_path):
    """The total's F falls as the hard-fished stock dies out, although the effort rises."""
    curve = {"recruitment": {"mean": "beverton_holt(spawning_biomass, 1000, 700)"}}
    stocks = {name: {"areas": [name], **curve} for name in ("west", "east")}
    nets = {"timing": "continuous", "fishing_mortality": {"west": 0.3, "east": 0.02}}
    basis = run(tmp_path, LAKE, areas=list(stocks), stocks=stocks, fleets={"nets": nets})
    found = ss.advise(basis, spr=[50, 60, 70], runs=1)
    catches = [by_name(found)[f"f_spr_{percent}"]["catch"] for percent in (70, 60, 50, 40, 30)]
    assert catches == sorted(catches)
    for result in (found, ss.reference_points(basis, spr=[50, 60, 70])):
        assert any("does not rise steadily with effort" in text for text in result.warnings)


def test_saved_advice_opens_again_and_its_folder_repeats_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    noisy_lake(tmp_path).save("lake")
    words = "advise lake --interim-f recent --f 0.3 --limit '0.4 * unfished_spawning_biomass'"
    assert main([*shlex.split(words), "--runs", "50", "--out", "a", "--json"]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert "could not" not in printed.err
    monkeypatch.chdir("a")
    assert main([*shlex.split(summary["repeat"])[1:], "--out", "../b", "--no-report"]) == 0
    assert ss.open_result("../b").options == summary["options"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"f": 50}, "--f 50 cannot be reached.*highest fishing mortality is about 10"),
        ({"interim_catch": 1e9}, "--interim-catch 1e.09 cannot be reached"),
        ({"f": -1}, "0 or more"),
        ({"ages": "2-12"}, "ages of .* run from 1 to 8"),
        ({"ages": 1}, "has no fishing to vary. Name ages that are fished"),
        ({"biology_years": "2005-2007"}, "run from 2001 to 2006"),
        ({"interim_catch": 1, "interim_f": 1}, "one of the two"),
        ({"target": 0.2}, "both --target and --trigger"),
        ({"target": "f_01", "trigger": 1}, 'Did you mean "f_0_1"'),
        ({"hold": "net"}, 'Did you mean "nets"'),
        ({"hold": "nets"}, "All the fishing is held"),
        ({"spr": 0.35}, "a percentage"),
        ({"limit": -5}, "not above 0.*--limit"),
    ],
)
def test_what_cannot_be_advised_is_refused(lake, settings, message):
    with pytest.raises(ss.InputError, match=message):
        ss.advise(lake[0], runs=1, **settings)


def test_the_history_reports_fishing_mortality_with_a_pulse_s_equivalent(tmp_path):
    halves = {"north": 0.5, "south": 0.5}
    fleets = {"nets": {"timing": "start", "unit": "numbers", "areas": "north", "catch": 100}}
    fleets["nets"]["selectivity"] = "age == 1"
    changes = {"areas": list(halves), "stocks": perch(1000, split=halves), "fishing_ages": "1-2"}
    rows = run(tmp_path, LAKE, fleets=fleets, **changes).tables["derived"].query("year == 2003")
    found = {name: own["value"].tolist() for name, own in rows.groupby("quantity")}
    assert found["fishing_mortality_by_area"] == pytest.approx([-np.log(0.8) / 2, 0])
    assert found["fishing_mortality_at_age"] == pytest.approx([-np.log(0.9), *[0] * 7])
    assert found["fishing_mortality"] == pytest.approx([-np.log(0.9) / 2])
