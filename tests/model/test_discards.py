"""Retention, discards and their mortality, against the catch equations written out by length."""

import numpy as np
import pytest
from scipy import optimize, stats

from spatial_stock.faults import InputError
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.population import OperatingModel
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from tests.building import POND, derived_of, evaluated, model_of, table_of

NAMES = [
    "catch",
    "catch_biomass",
    "discards",
    "discard_biomass",
    "dead_discards",
    "dead_discard_biomass",
]
SIZED = POND.replace("mean: 1", "mean: 1000").replace("weight: 1", "weight: length / 10") + (
    """
lengths: [10, 20, 30, 40]
length_at_age: {mean: 10 * (age + elapsed), sd: 6}
fleets:
  nets:
    selectivity: length / 50
    retention: (length > 20) * age / 3
    discard_mortality: length / 100
    discard_weight: length / 20
derived:
  sizes: {of: "at(discards, year=2001)", by: [length]}
"""
    + "".join(f"  my_{name}: {{of: 'at({name}, year=2001)', by: [age]}}\n" for name in NAMES)
)
AGES, LENGTHS = np.arange(1, 4)[:, None], np.array([15, 25, 35, 45])
UNFISHED = 1000 * np.exp(-0.2 * np.arange(3)) / [1, 1, 1 - np.exp(-0.2)]
KEPT, DYING = (LENGTHS > 20) * AGES / 3, LENGTHS / 100


def plain(rate, timing):
    """The first year's survivors, and its outputs by age and length."""
    edges = [-np.inf, 20, 30, 40, np.inf]
    shares = np.diff(stats.norm.cdf(edges, 10 * (AGES + 0.5 * (timing != "start")), 6))
    met = rate * shares * LENGTHS / 50
    killed = (met * (KEPT + (1 - KEPT) * DYING)).sum(1)
    exposed = UNFISHED * np.exp(-0.1 * (timing == "middle"))
    survivors = UNFISHED * (1 - killed) * np.exp(-0.2)
    if timing == "continuous":
        survivors = UNFISHED * np.exp(-0.2 - killed)
        exposed = (UNFISHED - survivors) / (0.2 + killed)
    landed, thrown = (exposed[:, None] * met * share for share in (KEPT, 1 - KEPT))
    found = [landed, landed * LENGTHS / 10, thrown, thrown * LENGTHS / 20]
    return survivors, dict(zip(NAMES, [*found, found[2] * DYING, found[3] * DYING], strict=True))


@pytest.mark.parametrize("timing", ["start", "middle", "continuous"])
@pytest.mark.parametrize(("unit", "given"), [("biomass", "catch_biomass"), ("numbers", "catch")])
def test_the_catch_is_landed_and_dead_discards_come_on_top(timing, unit, given):
    model = model_of(f"fleets: {{nets: {{catch: 600, unit: {unit}, timing: {timing}}}}}", SIZED)
    rate = optimize.brentq(lambda f: plain(f, timing)[1][given].sum() - 600, 0, 3)
    survivors, expected = plain(rate, timing)
    for name in NAMES:
        np.testing.assert_allclose(derived_of(model, f"my_{name}"), expected[name].sum(1))
    np.testing.assert_allclose(derived_of(model, "sizes"), expected["discards"].sum(0))
    np.testing.assert_allclose(table_of(model, "catch")[2001], expected["catch"].sum(1))
    np.testing.assert_allclose(table_of(model)[2002][1:], [survivors[0], survivors[1:].sum()])


RELEASED = POND + (
    """
fleets:
  rods: {fishing_mortality: 0.5, timing: continuous, retention: age >= 2, discard_mortality: 0}
derived: {let_go: {of: discards, by: [year, age]}}
"""
)


def test_fish_that_all_survive_their_release_are_still_counted():
    model = model_of(base=RELEASED)
    expected = [0.5 * (1 - np.exp(-0.2)) / 0.2, 0, 0]
    np.testing.assert_allclose(derived_of(model, "let_go"), [expected] * 4)
    np.testing.assert_allclose(table_of(model)[2002].iloc[1], np.exp(-0.2))


def test_tags_are_reported_from_the_landings_alone():
    changes = """
fleets: {rods: {retention: 0.4, discard_mortality: 0.5}}
observations: {tags: {table: back.csv, of: recaptures, tags: {releases: out.csv}}}
"""
    tables = {
        "out": "release,year,age,tagged\na,2004,2,100\n",
        "back": "release,year,n\na,2004,9\n",
    }
    rows = evaluated(model_of(changes, RELEASED, **tables)).tables()["observations"]
    assert rows["predicted"].item() == pytest.approx(100 * 0.2 / 0.55 * (1 - np.exp(-0.55)))


def test_reference_points_and_projections_are_in_landings_and_say_so():
    model = model_of("fleets: {rods: {discard_mortality: 0.4}}", RELEASED)
    conditioning = Conditioning(model, np.zeros((0, 1)), 2005, 3, None)
    plan, (steady,) = equilibrium_models(conditioning)
    cells, older = steady.holding.everything, np.exp(-0.2 - 0.2 * 2)
    assert steady.at(2.0).catch(cells).item() == pytest.approx(older / 1.2)
    future = ProjectionPlan(conditioning, range(2005, 2095))
    truth = OperatingModel(future, [], RandomStreams(1, range(1)), False)
    state = truth.first_state()
    for year in future.years:
        truth.enter(year)
        state, records = truth.fished(state, np.full((1, 1, 1, 1), np.exp(-0.26) * 0.15 / 0.35))
    assert records[0].deaths.removals[0].rate.item() == pytest.approx(0.15, rel=1e-4)
    for notes in (plan.describe(), future.describe()):
        assert "Catch and yield are landings" in " ".join(notes)


def test_a_fleet_that_lands_nothing_is_named_in_advice():
    model = model_of("fleets: {rods: {retention: 0, discard_mortality: 1}}", RELEASED)
    (warning,) = Conditioning(model, np.zeros((0, 1)), 2005, 3, None).warnings
    assert warning.startswith("rods lands nothing")


@pytest.mark.parametrize("key", ["retention", "discard_mortality"])
def test_a_share_above_one_is_refused_at_any_length(key):
    with pytest.raises(InputError, match=f"`{key}` is 1.125.*length 40"):
        model_of(f"fleets: {{nets: {{catch: 1, {key}: length / 40}}}}", SIZED)


def test_discard_settings_without_retention_are_idle():
    (warning,) = model_of("fleets: {rods: {retention: null}}", RELEASED).warnings
    assert "`discard_mortality` has no effect" in warning


@pytest.mark.parametrize("name", NAMES)
def test_an_observation_sees_each_part_of_the_catch_by_length(name):
    changes = f"""
fleets: {{nets: {{fishing_mortality: 0.7, timing: continuous}}}}
observations: {{seen: {{table: seen.csv, of: {name}, sd: 1, selectivity: 1 / length}}}}
"""
    model = model_of(changes, SIZED, seen="year,length,n\n2001,20,1\n2001,30+,1\n")
    expected = (plain(0.7, "continuous")[1][name] / LENGTHS).sum(0)
    found = evaluated(model).tables()["observations"]["predicted"]
    np.testing.assert_allclose(found, [expected[1], expected[2:].sum()])
