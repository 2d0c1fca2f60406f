import math

import numpy as np
import pytest

from spatial_stock.faults import InputError
from spatial_stock.inference.density.compiled import Density
from tests.building import BAYS, POND, derived_of, evaluated, model_of, table_of

PLUS_GROUP = [1, 0.81873, 3.69792]


def refused(*arguments, **tables):
    with pytest.raises(InputError) as caught:
        model_of(*arguments, **tables)
    return str(caught.value)


def test_the_plus_group_at_equilibrium_in_the_start_and_per_recruit():
    model = model_of("derived: {each: {of: spawners_per_recruit}}")
    np.testing.assert_allclose(table_of(model), PLUS_GROUP * 4, atol=5e-6)
    assert derived_of(model, "each") == pytest.approx(sum(PLUS_GROUP), abs=1e-5)


def test_a_plus_group_may_grow_older_and_younger_without_losing_fish():
    model = model_of("ages: 1-4+\nplus_group: {year: {2001: 3, 2002: 4, 2003: 4, 2004: 2}}")
    numbers = table_of(model)
    np.testing.assert_allclose(numbers.groupby("year").sum(), 1 / (1 - math.exp(-0.2)))
    assert numbers.groupby("year").size().tolist() == [3, 4, 4, 2]
    assert numbers[2002, 1, "fish", "all", 4] == pytest.approx(3.69792 * 0.81873, rel=1e-5)


def test_zero_catch_an_absent_stock_and_empty_bins_leave_density_and_gradient_finite():
    model = model_of(
        """
        parameters: {r: {prior: "lognormal(100, 1)"}, a50: {prior: "normal(2, 1)"}}
        stocks: {fish: {recruitment: {mean: r, split: {west: 1, east: 0}}}}
        fleets:
          net:
            catch: [{value: 0}, {years: 2002, area: west, value: 5}]
            selectivity: [{value: "logistic(age, a50, 2)"}, {ages: 1, value: 0}]
          line: {catch: 0, timing: start}
        observations:
          ages: {table: ages.csv, of: catch, likelihood: multinomial, sample_size: 9}
          split: {table: split.csv, of: biomass, likelihood: multinomial, sample_size: 9}
        """,
        BAYS,
        ages="year,age,share\n2002,1,0\n2002,2,0.4\n2002,3+,0.6",
        split="year,area,share\n2003,west,1\n2003,east,0",
    )
    value, gradient = Density(model.target()).value_and_gradient(np.array([90.0, 2.2]))
    assert np.isfinite([value, *gradient]).all()
    assert evaluated(model, r=90, a50=2.2).log_likelihood["split"] == pytest.approx(0, abs=1e-12)
    assert "no fish can reach fish in east" in model.warnings[0]


def test_a_value_above_zero_where_the_model_has_nothing_is_named():
    message = refused(
        """
        stocks: {fish: {recruitment: {split: {west: 1, east: 0}}}}
        observations:
          split: {table: split.csv, of: biomass, likelihood: multinomial, sample_size: 9}
        """,
        BAYS,
        split="year,area,share\n2003,west,0.9\n2003,east,0.1",
    )
    assert message.startswith("split.csv:3: this is above 0 (year 2003, area east)")


def test_a_lognormal_refuses_a_zero_by_row():
    changes = "observations: {index: {table: index.csv, of: biomass, sd: 0.2}}"
    message = refused(changes, index="year,biomass\n2001,3\n2002,0\n2003,")
    assert message.startswith("index.csv:3: a lognormal needs a value above 0")
    assert "leave the cell empty" in message and "index.csv:4" not in message


@pytest.mark.parametrize(
    ("column", "wrong", "right"), [("area", "wets", "west"), ("fleet", "nett", "net")]
)
def test_a_misspelt_name_in_a_table_is_refused_with_the_nearest(column, wrong, right):
    table = f"year,{column},catch\n2001-2004,{wrong},1"
    message = refused("fleets: {net: {catch: catch.csv}}", BAYS, catch=table)
    assert message.startswith("catch.csv:2:") and f'Did you mean "{right}"?' in message


@pytest.mark.parametrize("timing", ["start", "middle", "continuous"])
def test_catch_above_what_is_there_is_capped_penalised_and_placed(timing):
    catch = "[{value: 0.1}, {years: 2003, value: 50}]"
    model = model_of(f"fleets: {{net: {{timing: {timing}, catch: {catch}}}}}")
    found = evaluated(model)
    assert (table_of(model) > 0).all()
    assert -1000 < found.log_penalty == found.log_posterior < -700
    assert "net in 2003, step 1, all" in found.warnings[0]


def test_a_pulse_is_exact_up_to_the_cap_and_smooth_beyond():
    total = 1 / (1 - math.exp(-0.2))
    model = model_of(
        'parameters: {c: {prior: "uniform(0, 99)"}}\n'
        "fleets: {net: {catch: c, years: 2001, timing: start}}"
    )
    shares = np.array([0.5, 0.85, 0.8501, 0.99, 9])
    taken = [table_of(model, "catch", c=share * total).sum() / total for share in shares]
    np.testing.assert_allclose(taken[:4], [0.5, 0.85, 0.8501, 0.92], atol=1e-7)
    assert taken[4] < 0.99
    assert evaluated(model, c=0.85 * total).log_penalty == 0


def fished_start(catch, mean="1"):
    return model_of(
        f"""
        fleets: {{net: {{catch: {catch}, timing: start}}}}
        maturity: {{age: {{1: 0, 2+: 1}}}}
        stocks: {{fish: {{start: {{catch: {catch}}}, recruitment: {{mean: "{mean}"}}}}}}
        """
    )


def test_a_fished_equilibrium_is_the_larger_root():
    # With every age selected, N = R(S) + s (N - C), and S = s (N - C).
    s, catch = math.exp(-0.2), 0.2
    roots = np.roots([1 / s - 1, 1 / s - 1 + catch - 1, catch])
    assert np.isreal(roots).all() and (roots > 0).all()
    model = fished_start(catch, "beverton_holt(spawning_biomass, 1, 1)")
    np.testing.assert_allclose(derived_of(model, "spawning_biomass"), roots.max(), rtol=1e-9)


def test_a_catch_with_no_equilibrium_has_a_penalty_that_leads_back():
    penalties = [evaluated(fished_start(catch)).log_penalty for catch in (0.5, 1.5, 3)]
    assert 0 == penalties[0] > penalties[1] > penalties[2]
    assert any("cannot be sustained" in w for w in evaluated(fished_start(3)).warnings)


def test_a_stock_that_cannot_replace_itself_says_so():
    model = model_of(
        'stocks: {fish: {recruitment: {mean: "beverton_holt(spawning_biomass, 1, 99)"}}}'
    )
    assert "cannot replace itself" in evaluated(model).warnings[0]


def test_a_plus_group_that_never_dies_has_no_equilibrium():
    changes = "natural_mortality: 0\nmovement: [{from: west, to: east, share: 0.1}]"
    assert refused(changes, BAYS).startswith("changes.yaml:1: natural mortality is 0")


def test_recruits_are_counted_once_with_several_steps_and_areas():
    model = model_of("steps: 4\nstocks: {fish: {recruitment: {step: 3}}}", BAYS)
    youngest = table_of(model)[2002].xs(1, level="age").groupby("step").sum()
    np.testing.assert_allclose(youngest, [0, 0, 100, 100 * math.exp(-0.05)])
    np.testing.assert_allclose(derived_of(model, "recruits"), 100)


THREE = POND.replace("{mean: 1}", "{mean: 1, split: 0.333}") + "areas: [a, b, c]\n"


def leaving(share):
    second = f"{{from: a, to: c, ages: 2+, share: {share}}}"
    return f"movement:\n- {{from: a, to: b, share: 0.5}}\n- {second}"


def test_shares_that_add_to_more_than_one_are_refused_with_the_node_and_the_sum():
    message = refused(leaving(0.65), THREE)
    assert message.startswith("changes.yaml:3:") and "area a, age 2) add to 1.15" in message


def test_rounding_in_shares_is_rescaled_with_a_note():
    model = model_of(leaving(0.505), THREE)
    np.testing.assert_allclose(table_of(model).groupby("age").sum() / 4, PLUS_GROUP, atol=5e-6)
    assert sum("rescaled" in warning for warning in model.warnings) == 2


def test_estimated_shares_that_add_to_more_than_one_get_no_weight():
    model = model_of('parameters: {p: {prior: "uniform(0, 1)"}}\n' + leaving("p"), THREE)
    target = model.target()
    assert target.log_density(np.array([[0.4, 0.6]]), target.data).tolist() == [0, -np.inf]
    with pytest.raises(InputError, match=r"add to 1\.1"):
        evaluated(model, p=0.6)


def test_asking_for_more_output_changes_nothing():
    changes = (
        'parameters: {r: {prior: "lognormal(1, 1)"}}\nstocks: {fish: {recruitment: {mean: r}}}\n'
    )
    plain, more = (
        model_of(changes + extra).target()
        for extra in ("", "derived: {b: {of: biomass, by: year}}")
    )
    point = np.array([[1.3]])
    assert plain.log_density(point, plain.data) == more.log_density(point, more.data)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("steps: 4\nfleets: {net: {catch: {west: 1, east: 2}}}", "not given by step"),
        ("fleets: {net: {catch: 3}}", "not given by area"),
        ("fleets: {net: {catch: 3, split: 0.4}}", "add to 0.8"),
        ("fleets: {net: {catch: joined.csv}}", "covers several areas"),
        ("fleets: {net: {catch: short.csv}}", "no row for year 2004, area west"),
        ("steps: 2\nfleets: {net: {catch: {west: 1, east: {step: {1: 1, 2: 1}}}}}", "only part of"),
        ("stocks: {fish: {start: {numbers: {west: 5, east: 5}}}}", "needs numbers by age"),
        ("stocks: {fish: {start: {numbers: 5 * age}}}", "need a `split`"),
        ("stocks: {fish: {recruitment: {split: null}}}", "need a `split`"),
        ("fleets: {net: {catch: 0}}\nstocks: {fish: {start: {catch: 5}}}", "not given by area"),
    ],
)
def test_an_amount_is_never_repeated(changes, words):
    joined = "year,area,catch\n2001-2004,west;east,3"
    short = "year,area,catch\n2001-2003,west,3\n2001-2004,east,3"
    assert words in refused(changes, BAYS, joined=joined, short=short)


def test_a_yearly_catch_is_split_as_stated():
    fleet = "{catch: {west: 8, east: 4}, split: {step: {1: 0.25, 2: 0.75}}}"
    catch = table_of(model_of(f"steps: 2\nfleets: {{net: {fleet}}}", BAYS), "catch")[2003]
    expected = {(1, "west"): 2, (2, "west"): 6, (1, "east"): 1, (2, "east"): 3}
    assert catch.groupby(["step", "area"]).sum().to_dict() == pytest.approx(expected)


def test_catch_that_the_model_leaves_out_is_reported():
    table = "year,area,catch\n1999,west,1\n2001-2004,west,3\n2001-2004,east,3"
    model = model_of("fleets: {net: {catch: catch.csv, areas: west}}", BAYS, catch=table)
    assert model.warnings[0].startswith("catch.csv:4: 1 row(s) of the catch of net")
    assert "1 row(s) outside the model's years" in model.warnings[1]
    assert (model.table_uses()[0].rows_read, model.table_uses()[0].rows_used) == (3, 1)


def test_recruits_cannot_come_from_spawning_that_is_yet_to_happen():
    changes = """
        ages: 0-2+
        steps: 2
        spawning_step: 2
        stocks: {fish: {recruitment: {mean: "ricker(spawning_biomass, 2, 1)"}}}
        """
    assert "Set `lag: 1`" in refused(changes)


def test_a_fixed_parameter_adds_nothing_to_the_prior():
    changes = 'parameters: {d: {prior: "normal(0, 1)", by: year}}\n'
    changes += "stocks: {fish: {recruitment: {deviation: d}}}"
    model = model_of(changes, fixed={"d": {2002: 3.0, 2004: -1.0}})
    assert model.parameters.names == ("d[2001]", "d[2003]")
    assert model.evaluate([0.0, 0.5]).log_prior == pytest.approx(-math.log(2 * math.pi) - 0.125)
    recruits = model.derived(np.array([[0.0], [0.5]]))["recruits"].array.ravel()
    np.testing.assert_allclose(np.log(recruits), [0, 3, 0.5, -1])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, 'no value for "p"'),
        ({"p": 0.5, "pp": 1}, 'Did you mean "p"?'),
        ({"p": 1.5}, "its prior runs from 0 to 1"),
        ({"p": "half"}, "finite number"),
    ],
)
def test_wrong_values_are_refused(values, words):
    with pytest.raises(InputError) as caught:
        evaluated(model_of('parameters: {p: {prior: "beta(2, 2)"}}\nmaturity: p'), **values)
    assert words in str(caught.value)
