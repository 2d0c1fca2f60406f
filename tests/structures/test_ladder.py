"""The rungs, in NumPy: what they share, how they nest, and what they make of awkward files."""

from functools import cache

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.commands.inputs import Subject
from spatial_stock.commands.structures import Ascent
from spatial_stock.hypothesis.loading import load
from spatial_stock.model.model import Model
from spatial_stock.model.priors import prior_draws
from spatial_stock.structures.draft import file_text
from spatial_stock.structures.kinds import MEANINGS, PARTED
from spatial_stock.structures.ladder import Ladder
from tests.building import model_of

COAST = """\
format: 1
years: 2001-2004
steps: 2
ages: 1-3+
areas: [a, b, c]
parameters:
  level: {prior: "lognormal(1000, 0.2)", by: [stock]}
  deviation: {prior: "normal(0, 0.4)", by: [year]}
  drift: {prior: "uniform(0.1, 0.3)"}
natural_mortality: 0.4
weight: age
maturity: {age: {1: 0, 2+: 1}}
stocks:
  fish:
    recruitment: {mean: level, deviation: deviation, split: {a: 0.5, b: 0.3, c: 0.2}}
movement:
  - {from: a, to: b, steps: 2, share: drift}
  - {from: b, to: a, steps: 1, ages: 2+, share: 0.2}
  - {from: b, to: c, share: 0.1}
fleets:
  nets: {catch: {area: {a: 4, b: 3, c: 2}}, split: 0.5}
observations:
  survey: {table: survey.csv, of: biomass, step: 2, sd: 0.3}
"""
TABLES = {
    "survey": "year,area,biomass\n2002,a,900\n2003,b,800\n2004,c,700\n2004,a;b,2000\n",
    "flows": "from,to,year,share\n"
    + "".join(
        f"{ends},{year},0.{year - 2000}\n" for ends in ("a,b", "c,b") for year in range(2001, 2005)
    ),
    "weights": "stock,age,weight\nwest,1+,1\neast,1+,2\n",
}
CURVE = "beverton_holt_steepness(spawning_biomass, 0.7, level, spawners_per_recruit)"
TWO_STOCKS = """\
parameters:
  deviation: {by: [stock, year]}
  mortality: {prior: "lognormal(0.4, 0.1)", by: [stock]}
natural_mortality: mortality * where(stock == "east", 1.5, 1)
weight: weights.csv
maturity: [{value: 1}, {ages: 1, value: 0}, {stocks: east, ages: 2, value: 0.5}]
quantities: {curve: "%s"}
stocks:
  fish: null
  west:
    areas: [a, b]
    recruitment: {mean: curve, deviation: deviation, split: {a: 0.6, b: 0.4}}
  east: {areas: [c], recruitment: {mean: curve, deviation: deviation}}
remove_movement: [{between: [b, c]}]
"""
STEADY = {
    "plain": "",
    "by area": """\
parameters: {level: {by: [area]}}
stocks: {fish: {recruitment: {mean: "sum(level, area)", split: "level / sum(level, area)"}}}
""",
    "table of edges": "movement: flows.csv",
    "odds and sexes": """\
states: [female, male]
stocks: {fish: {recruitment: {split: {a: {female: 0.3, male: 0.2}, b: 0.15, c: 0.1}}}}
movement:
  - {from: a, to: b, log_odds: log(drift)}
  - {from: b, to: a, states: male, log_odds: -1}
  - {from: b, to: c, log_odds: -2}
  - {from: c, to: b, log_odds: -2}
""",
    "given start": """\
steps: 1
stocks: {fish: {start: {numbers: {age: {1: 0, 2+: 500}}, split: {a: 0.2, b: 0.2, c: 0.6}}}}
movement: []
fleets: {nets: {split: null}}
observations: {survey: {step: 1}}
""",
    "fished start": """\
stocks: {fish: {start: {catch: {a: 9, b: 5, c: 2}}, recruitment: {bias_correction: true}}}
natural_mortality: {fish: 0.3}
""",
    "own year classes": """\
parameters: {own: {prior: "normal(0, 0.3)", by: [year, area]}}
stocks: {fish: {recruitment: {deviation: deviation + own}}}
""",
    "two stocks": TWO_STOCKS % "level",
    "sharing stocks": """\
stocks:
  fish: {areas: [a, b], recruitment: {split: {a: 1, b: 0, c: null}}}
  other: {areas: [b, c], spawning_areas: [c], recruitment: {mean: level}}
""",
}
FILES = STEADY | {
    "curve": f'stocks: {{fish: {{recruitment: {{mean: "{CURVE}"}}}}}}',
    "start without areas": """\
quantities: {curve: "hockey_stick(spawning_biomass, level, 3 * level)"}
stocks:
  fish: {start: {catch: 60, split: {a: 0.2, b: 0.2, c: 0.6}}, recruitment: {mean: curve}}
""",
}
CUT = (0, 0, 1)


@cache
def ladder_of(changes):
    return Ladder(model_of(changes, COAST, **TABLES).hypothesis)


@cache
def rung(changes, kind, partition=CUT):
    return Model(ladder_of(changes).rung(kind, partition).hypothesis)


def drawn(*models):
    """One draw of the prior, by the names of the cells of all the models."""
    random, found = np.random.default_rng(1), {}
    for model in models:
        found |= dict(zip(model.parameters.names, prior_draws(model, random, 1)[:, 0], strict=True))
    return found


def vector(model, values):
    return np.array([values[name] for name in model.parameters.names])


def predicted(model, values):
    evaluation = model.evaluate(vector(model, values))
    return evaluation.tables()["observations"]["predicted"].to_numpy()


def recruits(model, values):
    return model.derived(vector(model, values)[:, None])["recruits"].array.sum(1)


@pytest.mark.parametrize("name", STEADY)
def test_every_rung_has_the_same_total_recruits_and_so_the_same_prior_on_them(name):
    models = [rung(STEADY[name], kind) for kind in MEANINGS]
    values = drawn(*models)
    for model in models:
        assert recruits(model, values) == pytest.approx(recruits(models[0], values), rel=1e-12)
        assert model.warnings == []
    assert [len(model.hypothesis.space.stocks) for model in models] == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("name", ["plain", "by area", "odds and sexes", "fished start", "curve"])
def test_the_first_rung_is_the_file_when_its_shares_are_the_files(name):
    original, mixed = model_of(FILES[name], COAST, **TABLES), rung(FILES[name], "mixed")
    values = drawn(original)
    own = dict.fromkeys(mixed.parameters.names, 0.0) | values
    own["level"] = values.get("level[fish]")
    assert predicted(mixed, own) == pytest.approx(predicted(original, values), rel=1e-10)


@pytest.mark.parametrize("name", ["plain", "table of edges", "odds and sexes", "given start"])
def test_the_rungs_nest(name):
    mixed, local, _, separate, exchanging, homing = (rung(FILES[name], k) for k in MEANINGS)
    values = drawn(mixed, local, exchanging, homing)
    shared = values | {key: 0.0 for key in values if key.startswith("local_deviation")}
    for one, changed, other in [
        (local, shared, mixed),
        (exchanging, values | {"leakage": 1.0}, local),
        (exchanging, values | {"leakage": 1e-14}, separate),
        (homing, values | {"visiting": 1e-14}, separate),
    ]:
        assert predicted(one, changed) == pytest.approx(predicted(other, values), rel=1e-9)
        assert predicted(one, values) != pytest.approx(predicted(other, values), rel=1e-4)


@pytest.mark.parametrize("name", ["plain", "odds and sexes", "curve", "start without areas"])
def test_the_screens_one_model_is_each_partition_in_turn(name):
    hypothesis, switches = ladder_of(FILES[name]).switched(PARTED)
    for kind, partition in zip(PARTED, [CUT, (0, 1, 1), CUT], strict=True):
        own, switched = (
            rung(FILES[name], kind, partition),
            Model(hypothesis, switches(kind, partition)),
        )
        values = drawn(switched)
        assert predicted(switched, values) == pytest.approx(predicted(own, values), rel=1e-6)


def test_parting_a_files_own_stocks_again_gives_them_back():
    changes = TWO_STOCKS % CURVE
    original, separate = model_of(changes, COAST, **TABLES), rung(changes, "separate")
    values = dict.fromkeys(original.parameters.names, 0.2) | {
        "level[west]": 1200,
        "level[east]": 500,
        "mortality[west]": 0.35,
    }
    own = dict.fromkeys(separate.parameters.names, 0.0) | {"local_sd": 1.0}
    for name, value in values.items():
        own[name.replace("[west, ", "_west[").replace("[west]", "_west")] = value
        own[name.replace("[east]", "_east")] = value
    assert predicted(separate, own) == pytest.approx(predicted(original, values), rel=1e-8)


@pytest.mark.parametrize("name", ["plain", "two stocks"])
def test_the_graph_files_read_back_as_the_rungs(name, tmp_path):
    ladder = ladder_of(FILES[name])
    parent, homing = ladder.original.save(tmp_path), ladder.rung("homing", CUT)
    for each in (homing.parent.parent, homing.parent, homing):
        text = file_text({"format": 1, "extends": parent.name, **each.changes})
        (parent := tmp_path / f"{each.kind}.yaml").write_text(text)
    assert load(parent).document == homing.hypothesis.document


def test_one_pool_holds_the_same_share_of_each_age_in_every_year():
    model = rung("", "areas-as-fleets")
    table = model.evaluate(vector(model, drawn(model))).tables()["numbers"]
    shares = table["numbers"] / table.groupby(["year", "step", "age"])["numbers"].transform("sum")
    by_cell = shares.groupby([table["area"], table["age"]])
    assert (by_cell.max() - by_cell.min()).max() < 1e-12 < by_cell.mean().std()


def test_homing_fish_feed_abroad_and_are_all_home_to_spawn():
    model = rung("", "homing")
    table = model.evaluate(vector(model, drawn(model))).tables()["numbers"]
    abroad = table[(table["stock"] == "c-stock") & (table["area"] == "b") & (table["age"] > 1)]
    assert (abroad["numbers"] > 0).tolist() == (abroad["step"] == 2).tolist()


def test_the_rate_of_exchange_is_the_share_that_crosses_in_a_year():
    model = rung("", "exchanging")
    rate = model.derived(vector(model, drawn(model) | {"leakage": 0.5})[:, None])["exchange_rate"]
    assert rate.labels == (("b",),)
    assert rate.array.item() == pytest.approx(1 - (1 - 0.1 * 0.5) ** 2)


def test_the_rate_of_homing_allows_for_fish_that_take_other_edges():
    model = rung("", "homing", (0, 1, 1))
    rate = model.derived(vector(model, drawn(model) | {"visiting": 0.2})[:, None])["exchange_rate"]
    assert rate.array.ravel() == pytest.approx([0.2, 0.2 * (1 - 0.1)])


def test_values_that_are_fixed_by_stock_follow_their_parameters():
    ladder = ladder_of(STEADY["two stocks"])
    fix = {"mortality": {"West": 0.3}, "drift": 0.2, "deviation": {"east": {2001: 1}}}
    held = ladder.held(fix, ladder.rung("areas-as-fleets").hypothesis)
    assert held == {"mortality_west": 0.3}


@pytest.mark.parametrize(
    ("changes", "kinds", "reason"),
    [
        ("stocks: {fish: {recruitment: {deviation: 0}}}", ["local-recruitment"], "no year classes"),
        (
            "stocks: {fish: {recruitment: {split: {a: 1, b: 0, c: 0}}}}",
            ["local-recruitment", *PARTED],
            "one area",
        ),
        (
            "observations: {survey: {table: total.csv}}",
            ["local-recruitment", "areas-as-fleets", "exchanging", "homing"],
            "No observation tells the areas apart",
        ),
    ],
)
def test_a_rung_that_the_file_cannot_carry_is_left_out_with_its_reason(changes, kinds, reason):
    model = model_of(changes, COAST, total="year,biomass\n2002,2000\n", **TABLES)
    left_out = Ascent(Subject("coast", model, None), None, 1).left_out
    assert sorted(left_out) == sorted(kinds)
    assert all(reason in text for text in left_out.values())


def test_bad_requests_are_refused_before_anything_is_fitted(two_bays):
    file = two_bays / "two-bays.yaml"
    for given, options, message in [
        ([file, file], {}, "--structures takes one hypothesis"),
        (file, {"boundaries": True}, "Give only one"),
        (file, {"prior_odds": [1, 2]}, "6 positive numbers"),
        (model_of().hypothesis, {}, "two or more areas"),
        (model_of("", COAST.split("observations")[0]).hypothesis, {}, "has no observations"),
    ]:
        with pytest.raises(ss.InputError, match=message):
            ss.compare(given, structures=True, **options)
