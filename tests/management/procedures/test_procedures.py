from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spatial_stock as ss
from spatial_stock.management.procedures.limits import QuotaConstraints, exceptional_share
from spatial_stock.management.procedures.procedure import bundled_procedures, load_procedure
from tests.management.stocks import COASTS, LAKE, quotas, run, series

SAMPLE = Path(__file__).parents[2] / "samples" / "procedure-format-1" / "procedure.yaml"
amounts, shares = st.floats(0, 1e6), st.floats(0, 1)


@given(st.floats(-1e6, 1e7), amounts, amounts, amounts, shares, st.floats(0, 5), amounts)
def test_quotas_obey_their_limits(wanted, previous, minimum, room, cut, rise, tier):
    maximum = minimum + room
    quota = QuotaConstraints(minimum, maximum, cut, rise, tier).apply(wanted, previous)
    floor, ceiling = (1 - cut) * min(previous, tier), (1 + rise) * previous or np.inf
    assert minimum <= quota <= maximum
    assert quota >= floor or quota == maximum
    assert quota <= ceiling or quota == minimum
    if max(floor, minimum) <= wanted <= min(ceiling, maximum):
        assert quota == wanted


@given(amounts, amounts, st.floats(1, 1e6), st.floats(0, 0.9), st.floats(0.1, 4))
def test_exceptional_circumstances_cut_smoothly_to_nothing(index, more, threshold, closed, power):
    def share(at):
        return exceptional_share(at, threshold, closed * threshold, power)

    assert 0 <= share(index) <= share(index + more) <= 1
    assert (share(closed * threshold), share(threshold)) == (0, 1)
    assert share(threshold * (1 - 1e-9)) == pytest.approx(1, abs=1e-6)


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surveyed")
    rows = (f"{y},{a},{y - 1960},{sd}\n" for y in range(2003, 2007) for a, sd in SDS.items())
    (folder / "nets.csv").write_text("year,area,biomass,sd\n" + "".join(rows))
    nets = {"table": "nets.csv", "of": "biomass", "ages": "2+", "catchability": 0.8}
    late = nets | {"elapsed": 0.6}
    return run(folder, COASTS, observations={"nets": nets, "late": late})


SDS = {"west": 0.2, "east": 0.4}


def procedure(rule, survey=None, **keys):
    surveys = {"index": survey or {"observation": "nets", "area": "west"}}
    return {"surveys": surveys, "quotas": {"tac": {"rule": rule, **keys}}}


def test_a_closed_loop_equals_the_longer_model_with_its_quotas_as_the_catch(tmp_path, surveyed):
    roach = run(tmp_path, LAKE)
    found = ss.project([surveyed, roach], procedure=SAMPLE, years=8, runs=1)
    west, years = quotas(found, "west"), range(2007, 2015)
    spring, summer, initial = {2006: 46.0}, {}, {}

    # The same model over more years, in which the fleet takes what the procedure allowed.
    split = np.array([0.1, 0.2, 0.3, 0.4])
    catch = dict.fromkeys(range(2001, 2015), 4 * split)
    previous = 6
    for year, quota in zip(years, west, strict=True):
        spring[year] = 0.8 * biomass_of(tmp_path, catch, year, step=1, youngest=2)
        wanted = 0.3 * (spring[year] + spring[year - 1]) / 2
        limited = np.clip(np.clip(wanted, 0.8 * min(previous, 12), 1.5 * previous), 1, 40)
        initial[year] = limited * min((spring[year] - 5) / 55, 1) ** 2
        catch[year] = initial[year] * split
        summer[year] = biomass_of(tmp_path, catch, year, step=3, youngest=0)
        revised = np.clip(0.15 * summer[year], 0.8 * min(previous, 12), 1.5 * previous)
        previous = max(initial[year], revised)
        assert quota == pytest.approx(previous, 1e-10)
        catch[year] = catch[year] + (previous - initial[year]) * split * [0, 0, 1, 1] / 0.7
        if year == 2009:
            break
    assert (west[:3] > list(initial.values())).any()
    np.testing.assert_allclose(series(found, "catch", "perch area west"), west, rtol=1e-10)
    np.testing.assert_allclose(series(found, "catch", "perch area east"), 4, rtol=1e-10)
    np.testing.assert_allclose(quotas(found, "roach"), 0.2 * west)
    own = found.summary["statistics"]["roach"]
    assert (own["mean_catch"], own["mean_bycatch"]) == (0, pytest.approx(0.2 * west.mean()))
    assert "No quota covers traps in east" in " ".join(found.summary["assumptions"])


def biomass_of(folder, catch, year, step, youngest):
    rows = (
        f"{y},{at + 1},west,{amounts[at]!s}\n{y},{at + 1},east,{2 * share}\n"
        for y, amounts in catch.items()
        for at, share in enumerate([0.1, 0.2, 0.3, 0.4])
    )
    (folder / "catch.csv").write_text("year,step,area,catch\n" + "".join(rows))
    seine = {"catch": "catch.csv", "selectivity": COASTS["fleets"]["seine"]["selectivity"]}
    fleets = COASTS["fleets"] | {"seine": seine}
    numbers = run(folder, COASTS, years=f"2001-{year}", fleets=fleets).tables["numbers"]
    own = numbers.query(f"year == {year} and step == {step} and area == 'west'")
    own = own[own["age"] >= youngest]
    return (own["numbers"] * 0.02 * (own["age"] + (step - 1) / 4 + 0.5)).sum()


def test_a_survey_has_its_bias_and_error_and_its_past_is_the_data(surveyed):
    seen = {}

    def rule(known):
        seen.update(known)
        return 0

    surveys = {area: {"observation": "nets", "area": area} for area in SDS}
    surveys |= {"both": {"observation": "nets"}, "late": {"observation": "late"}}
    surveys["truth"] = {"of": "sum(biomass, ages=2+, area=west)", "cv": 0}
    keys = {"controls": {"share": 0.5}, "surveys": surveys, "quotas": {"tac": {"rule": rule}}}
    ss.project(surveyed, procedure=keys, years=1, runs=2000)
    assert set(seen) == {"year", "share", "tac", *surveys}
    errors = np.log(seen["west"][-1] / (0.8 * seen["truth"][-1]))
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.2), abs=0.012)
    assert np.log(seen["east"][-1]).std() == pytest.approx(0.4, abs=0.025)
    np.testing.assert_allclose(seen["both"], seen["west"] + seen["east"])
    np.testing.assert_allclose(seen["west"][:-1, 0], [43, 44, 45, 46])
    np.testing.assert_allclose(seen["late"][:, 0], [86, 88, 90, 92])
    np.testing.assert_allclose(seen["tac"][:, 0], 8)


def test_a_python_rule_does_what_its_expression_does(surveyed):
    rules = ["0.1 * index + 0.01 * mean(index, years=2003-2004)"]
    rules.append(lambda known: 0.1 * known["index"][-1] + 0.435)
    found = ss.project(surveyed, procedure=[procedure(rule) for rule in rules], years=3, runs=50)
    np.testing.assert_allclose(*quotas(found, "tac", "q95").reshape(2, 3), rtol=1e-12)


LATE = {"observation": "late"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (procedure("0.1 * spawning_biomass"), "cannot see the true"),
        (procedure("at(index, year=year + 1)"), "not yet known"),
        (procedure("index", LATE), r"not yet known.*year=year - 1"),
        (procedure(1, LATE, revision={"step": 3, "rule": "index"}), "not yet known"),
        (procedure("tac"), "not yet known"),
        (procedure("mean(index, years=2001-2004)"), "begins in 2003"),
        (procedure("indx"), 'Did you mean "index"'),
        (procedure("log(index - 1000)"), "undefined"),
        (procedure(1, {"observation": "net"}), 'Did you mean "nets"'),
        (procedure(1, {"observation": "nets", "ages": 2}), "no lognormal rows"),
        (procedure(1, {"of": "biomas", "cv": 0}), 'Did you mean "biomass"'),
        (procedure(1, {"of": "biomass"}), "needs a `cv`"),
        (procedure(1, largest_cut=15), "0.15 for 15%"),
        (procedure(1, minimum=5, maximum=2), "above the `maximum`"),
        (procedure(1, maximun=5), 'Did you mean "maximum"'),
        (procedure(1, areas="wst"), 'Did you mean "west"'),
        (procedure(1, areas="west", fleets="traps"), "undefined.*--recent"),
        (procedure(1, revision={"step": 5, "rule": 1}), "no step 5"),
        (procedure(1, bycatch_of="tac"), "no quota before"),
        (procedure(lambda known: [1, 2, 3]), "one for each run"),
        (procedure(1) | {"format": 2}, "upgrade"),
        (procedure(1) | {"controls": {"index": 1}}, "Rename one"),
        ({"quotas": {"a": {"rule": 1}, "b": {"rule": 1, "area": "east"}}}, "earlier quota covers"),
        (SAMPLE, "one result for each species"),
        ("one-qota", 'Did you mean "one-quota"'),
    ],
)
def test_a_faulty_procedure_is_refused_with_the_way_out(surveyed, keys, message):
    with pytest.raises(ss.InputError, match=message):
        ss.project(surveyed, procedure=keys, years=1, runs=2)


def test_faults_come_together_with_their_lines(tmp_path, surveyed):
    text = "format: 1\nquotas:\n  tac:\n    rule: shar\n    maximum: 2 *\n"
    (tmp_path / "rule.yaml").write_text(text)
    with pytest.raises(ss.InputError) as caught:
        ss.project(surveyed, procedure=tmp_path / "rule.yaml", years=1, runs=1)
    assert [fault.place.line for fault in caught.value.faults] == [4, 5]


def test_a_bundled_procedure_is_found_by_name_and_can_be_extended():
    assert {"one-quota", "quota-by-coast", "sardine-anchovy"} <= set(bundled_procedures())
    assert all(load_procedure(name).file.title for name in bundled_procedures())
    child = {"extends": "models/procedures/one-quota", "controls": {"share": {"value": 0.05}}}
    assert load_procedure(child).controls == {"share": 0.05}
