import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spatial_stock as ss
from tests.management.stocks import COASTS, COASTS_CATCH, LAKE, noisy_lake, run, series


def later_years(result, years=10):
    return list(result.summary["spawning_biomass"].values())[-years:]


def scaled_coasts(factor):
    seine, traps = COASTS["fleets"].values()
    grown = f"where(year > 2006, {factor}, 1)"
    catch = {area: f"{amount} * {grown}" for area, amount in seine["catch"].items()}
    return {"seine": seine | {"catch": catch}, "traps": traps | {"catch": f"2 * {grown}"}}


@pytest.mark.parametrize("factor", [0, 0.7, 30])
def test_a_projection_equals_the_history_of_a_longer_model(tmp_path, factor):
    longer = run(tmp_path, COASTS, years="2001-2016", fleets=scaled_coasts(factor))
    found = ss.project(run(tmp_path, COASTS), years=10, catch=COASTS_CATCH * factor, runs=2)
    assert list(found.summary["spawning_biomass"]) == [str(year) for year in range(2007, 2017)]
    np.testing.assert_allclose(later_years(found), later_years(longer), rtol=1e-10)
    short = found.summary["statistics"]["total"]["catch_not_taken"]
    assert (short, found.summary["mean_catch"] < 0.99 * COASTS_CATCH * factor) == (
        (1, True) if factor == 30 else (0, False)
    )


@pytest.mark.parametrize("unit", ["biomass", "numbers"])
def test_so_does_one_with_continuous_fishing_and_quantities_that_vary(tmp_path, unit):
    (tmp_path / "growth.csv").write_text("year,growth\n2001-2004,1\n2005,1.1\n2006,1.2\n")
    changes = {
        "weight": "0.1 * age * growth.csv",
        "natural_mortality": "0.3 + 0.002 * (year - 2000)",
        "maturity": [{"value": "age >= 3"}, {"years": "2004-2006", "value": "age >= 2"}],
    }
    nets = LAKE["fleets"]["nets"] | {"unit": unit}
    short = run(tmp_path, LAKE, **changes, fleets={"nets": nets})
    found = ss.project(short, years=10, catch=80, runs=1)
    (tmp_path / "growth.csv").write_text("year,growth\n2001-2004,1\n2005,1.1\n2006+,1.2\n")
    changes["maturity"][1]["years"] = "2004+"
    fleets = {"nets": nets | {"catch": "where(year > 2006, 80, 50)"}}
    longer = run(tmp_path, LAKE, **changes, years="2001-2016", fleets=fleets)
    np.testing.assert_allclose(later_years(found), later_years(longer), rtol=1e-10)
    rules = " ".join(found.summary["assumptions"])
    for words in ("growth.csv repeats", "years 2004-2006 goes on", "`year`", f"is in {unit}"):
        assert words in rules


def test_a_projection_can_take_over_before_the_last_year(tmp_path):
    whole = run(tmp_path, COASTS)
    found = ss.project(whole, years=3, start=2004, catch=COASTS_CATCH, runs=1)
    np.testing.assert_allclose(later_years(found), later_years(whole, 3), rtol=1e-10)


def test_an_unfished_stock_stays_put(tmp_path):
    unfished = run(tmp_path, COASTS, fleets={})
    found = ss.project(unfished, years=50, catch=0, runs=1)
    np.testing.assert_allclose(series(found), later_years(unfished, 1)[0], rtol=1e-10)
    assert found.summary["statistics"]["east"]["final_over_capacity"] == pytest.approx(1, 1e-8)


def test_the_plus_group_settles_where_it_should(tmp_path):
    stocks = {"perch": {"start": {"numbers": "0 * age"}, "recruitment": {"mean": 1}}}
    changes = {"ages": "1-3+", "natural_mortality": 0.2, "weight": 1, "maturity": "age == 3"}
    empty = run(tmp_path, LAKE, **changes, stocks=stocks, fleets={})
    assert series(ss.project(empty, years=90, catch=0, runs=1))[-1] == pytest.approx(3.69792, 1e-5)
    points = ss.reference_points(empty).summary["reference_points"]
    assert points["perch"]["spawners_per_recruit"] == pytest.approx(3.69792, 1e-5)


@pytest.fixture(scope="module")
def coasts(tmp_path_factory):
    return run(tmp_path_factory.mktemp("coasts"), COASTS)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    return noisy_lake(tmp_path_factory.mktemp("lake"))


@settings(max_examples=5)
@given(catch=st.floats(-3, 15).map(lambda power: 10.0**power))
def test_numbers_stay_positive_under_any_catch(coasts, lake, catch):
    for basis in (coasts, lake):
        found = ss.project(basis, years=4, catch=catch, runs=1)
        rows = found.tables["trajectories"]
        assert (rows.query("quantity == 'spawning_biomass'")["mean"] > 0).all()
        assert 0 < found.summary["mean_catch"] <= catch * (1 + 1e-9)


def test_rivals_meet_the_same_random_numbers(lake):
    alone = ss.project(lake, years=5, catch=60, runs=200)
    among = ss.project(lake, years=8, catch=[59, 60], runs=200)
    np.testing.assert_array_equal(series(alone), series(among, procedure="catch 60")[:5])
    rows = among.table.query("procedure == 'catch 60' and statistic == 'final_over_start'")
    assert (rows["difference"] < 0).all()
    assert (rows["difference_se"] < rows["standard_error"] / 20).all()
    assert (series(ss.project(lake, years=5, catch=60, runs=200, seed=2)) != series(alone)).any()


def test_without_recent_catch_the_shares_are_undefined(tmp_path):
    fleets = {"nets": LAKE["fleets"]["nets"] | {"years": "2001-2003"}}
    idle = run(tmp_path, LAKE, fleets=fleets)
    with pytest.raises(ss.InputError, match=r"undefined.*--recent"):
        ss.project(idle, catch=10)
    assert "--recent" in ss.reference_points(idle).warnings[-1]
    found = ss.project(idle, years=2, catch=10, recent=4, runs=1)
    assert found.summary["mean_catch"] == pytest.approx(10)
    assert "--start 2006" in found.warnings[-1]


def test_a_stock_that_cannot_replace_itself_is_not_called_safe(tmp_path):
    stock = {
        "start": {"numbers": "100 * (age > 1)"},
        "recruitment": {"mean": "0.1 * spawning_biomass"},
    }
    found = ss.project(run(tmp_path, LAKE, stocks={"perch": stock}, fleets={}), catch=0, runs=1)
    assert found.summary["statistics"]["perch"]["risk"] == 1
    assert "no unfished level" in found.warnings[0]


def test_deviations_far_calmer_than_their_prior_draw_a_warning(tmp_path):
    calm = noisy_lake(tmp_path, parameters={"noise": {"prior": "normal(0, 2)", "by": ["year"]}})
    assert "only 0.23 times" in ss.project(calm, years=1, catch=0, runs=1).warnings[1]


def test_the_threshold_is_the_options_or_the_hypothesis_s_in_its_own_measure(tmp_path):
    derived = {"risk_threshold": {"of": "at(biomass, year=2001)"}, "carrying_capacity": {"of": 500}}
    basis = run(tmp_path, LAKE, derived=derived, fleets={})
    own = ss.project(basis, years=3, catch=0, runs=1).summary["statistics"]["perch"]
    biomass = basis.tables["derived"].query("quantity == 'risk_threshold'")["value"].item()
    assert own["final_over_threshold"] == pytest.approx(1)
    assert own["final_over_capacity"] == pytest.approx(biomass / 500)
    high = ss.project(basis, years=3, catch=0, runs=1, threshold="1e6")
    assert "perch starts below its risk threshold in 100%" in high.warnings[0]
    given = high.summary["statistics"]
    assert given["perch"]["risk"] == 1
    assert given["perch"]["final_over_threshold"] == pytest.approx(later_years(basis)[0] / 1e6)
