import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import spatial_stock as ss
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.units import units_of
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from spatial_stock.management.reference_points.targets import efforts_at, targets
from spatial_stock.model.model import Model
from tests.management.stocks import AGES, COASTS, LAKE, NATURAL, WEIGHT, perch, run, series, written


def points(basis):
    return ss.reference_points(basis).summary["reference_points"]


def per_recruit(fishing):
    """Spawning biomass and yield in the lake."""
    deaths = NATURAL + fishing * (AGES >= 2)
    alive = np.exp(-np.cumsum([0, *deaths[:-1]]))
    alive[-1] /= 1 - np.exp(-deaths[-1])
    caught = (deaths - NATURAL) / deaths * (1 - np.exp(-deaths))
    return alive @ (WEIGHT * (AGES >= 3)), alive @ (WEIGHT * caught)


def test_msy_matches_the_closed_form_of_a_pulse_on_one_age(tmp_path):
    """If a share e escapes, recruits are most - half / (e * survival), and 1 - e are caught."""
    most, half, survival = 1000, 100, np.exp(-NATURAL)
    changes = {"ages": "1-2", "weight": 1, "maturity": "age == 2"}
    changes["stocks"] = perch(f"beverton_holt(spawning_biomass, {most}, {half})")
    changes["fleets"] = {"nets": {"catch": 50, "timing": "start", "selectivity": "age == 1"}}
    found = points(run(tmp_path, LAKE, **changes))["perch"]
    escape = np.sqrt(half / (most * survival))
    assert found["msy"] == pytest.approx(most * (1 - escape) ** 2, 1e-9)
    assert found["fishing_mortality_at_msy"] == pytest.approx(-np.log(escape), 1e-5)
    assert found["spawning_biomass_at_msy"] == pytest.approx(most * survival * escape - half, 1e-5)
    assert found["unfished_spawning_biomass"] == pytest.approx(most * survival - half, 1e-10)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    basis = run(tmp_path_factory.mktemp("lake"), LAKE)
    return basis, points(basis)["perch"]


def test_msy_matches_a_plain_yield_per_recruit_analysis(lake):
    def catch(fishing):
        spawners, caught = per_recruit(fishing)
        return (1000 - 300 / spawners) * caught

    best = minimize_scalar(lambda f: -catch(f), bounds=(0, 1), options={"xatol": 1e-10})
    basis, found = lake
    assert found["msy"] == pytest.approx(-best.fun, 1e-9)
    assert found["fishing_mortality_at_msy"] == pytest.approx(best.x, 1e-5)
    assert found["spawners_per_recruit"] == pytest.approx(per_recruit(0)[0], 1e-10)
    recent = per_recruit(found["recent_fishing_mortality"])[0]
    assert found["spawning_potential_ratio"] == pytest.approx(recent / per_recruit(0)[0], 1e-10)
    biomass = basis.summary["spawning_biomass"]
    assert found["depletion"] == pytest.approx(biomass["2006"] / biomass["2001"], 1e-9)


def test_fishing_at_f_msy_gives_the_promised_equilibrium(tmp_path, lake):
    promised = lake[1]
    nets = {"timing": "continuous", "selectivity": "age >= 2"}
    nets["fishing_mortality"] = promised["fishing_mortality_at_msy"]
    fished = run(tmp_path, LAKE, years="2001-2250", fleets={"nets": nets})
    found = points(fished)["perch"]
    assert found["fishing_over_msy"] == pytest.approx(1, 1e-5)
    last = fished.summary["spawning_biomass"]["2250"]
    assert last == pytest.approx(promised["spawning_biomass_at_msy"], 1e-8)
    held = ss.project(fished, years=10, catch=promised["msy"], runs=1)
    np.testing.assert_allclose(series(held), last, rtol=1e-7)


def test_the_peak_of_a_hockey_stick_is_at_the_edge_of_collapse(tmp_path):
    found = points(run(tmp_path, LAKE, stocks=perch("hockey_stick(spawning_biomass, 1000, 700)")))
    assert found["perch"]["spawning_biomass_at_msy"] == pytest.approx(700, 1e-5)
    fishing = found["perch"]["fishing_mortality_at_msy"]
    assert found["perch"]["msy"] == pytest.approx(1000 * per_recruit(fishing)[1], 1e-8)


def test_a_catch_with_no_peak_gives_no_msy_and_says_so(tmp_path):
    found = ss.reference_points(run(tmp_path, LAKE, weight=1, stocks=perch(1000)))
    assert found.summary["reference_points"]["perch"]["msy"] is None
    assert "no MSY" in found.warnings[0]


def test_two_identical_areas_add_up_to_one(tmp_path, lake):
    halves = {"north": 0.5, "south": 0.5}
    edges = [{"from": a, "to": b, "share": 0.2} for a, b in (halves, reversed(halves))]
    fleets = {"nets": LAKE["fleets"]["nets"] | {"split": halves}}
    changes = {"areas": list(halves), "stocks": perch(split=halves), "movement": edges}
    found = points(run(tmp_path, LAKE, **changes, fleets=fleets))
    assert found["perch"].pop("f_max") is lake[1]["f_max"] is None
    assert found["perch"] == pytest.approx({k: v for k, v in lake[1].items() if v}, 1e-5)
    for key in ("msy", "unfished_biomass", "spawners_per_recruit"):
        assert found["area north"][key] == pytest.approx(lake[1][key] / 2, 1e-5)


def test_stocks_that_mix_settle_at_their_reference_points(tmp_path):
    def fished(rate, years):
        rates = {"west": 2 * rate, "east": rate}
        nets = {"fishing_mortality": rates, "timing": "continuous", "selectivity": "age >= 1"}
        result = run(tmp_path, COASTS, years=years, fleets={"nets": nets})
        rows = result.tables["derived"].query("quantity == 'spawning_biomass_by_area'")
        return result, rows.groupby("stock")["value"]

    basis, biomass = fished(0.05, "2001-2003")
    found = points(basis)
    settled = fished(0.05 / found["total"]["fishing_over_msy"], "2001-2300")[1].last()
    for stock in ("west", "east"):
        own = found[stock]
        assert own["unfished_spawning_biomass"] == pytest.approx(biomass.first()[stock], 1e-8)
        assert own["spawning_biomass_at_total_msy"] == pytest.approx(settled[stock], 1e-6)
        assert own["msy"] > own["catch_at_total_msy"]
    total = found["west"]["catch_at_total_msy"] + found["east"]["catch_at_total_msy"]
    assert found["total"]["msy"] == pytest.approx(total)


def test_a_draw_has_the_same_points_alone_as_among_others(tmp_path):
    """The draws' searches end in different rounds, and those that have ended are left out."""
    parameters = {"deaths": {"prior": "uniform(0.1, 1)"}}
    changes = {"parameters": parameters, "natural_mortality": "deaths"}
    changes["stocks"] = {
        name: own | {"recruitment": {"mean": "1000 * deaths" if name == "west" else 300}}
        for name, own in COASTS["stocks"].items()
    }
    model = Model(ss.load(written(tmp_path, COASTS, **changes)))
    total = units_of(model.hypothesis.space)[0]

    def efforts(*deaths):
        conditioning = Conditioning(model, np.array([deaths]), 2007, 3, "biomass")
        (steady,) = equilibrium_models(conditioning)[1]
        return np.array([efforts_at(steady, total, targets()[name]) for name in ("f_0_1", "f_max")])

    deaths = 0.15, 0.25, 0.4, 0.5
    together = efforts(*deaths)
    assert np.isfinite(together).all()
    np.testing.assert_allclose(together, np.hstack([efforts(each) for each in deaths]), 1e-6)
