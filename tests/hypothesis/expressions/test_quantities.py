import math

import numpy as np
import pytest
from scipy import stats

from spatial_stock.faults import InputError
from tests.building import BAYS, derived_of, evaluated, model_of


def value_of(quantity, by="[]", more="", **values):
    model = model_of(
        f"{more}\nderived:\n  x:\n    by: {by}\n    of: {quantity}", BAYS, w="age,w\n1,2\n2+,5"
    )
    return derived_of(model, "x", **values).tolist()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2 * 3 - 8 / 4 / 2", 6),
        ("-2 ** 2 + 2 ** -1 + 2 ^ 3 ^ 2", 508.5),
        ("1 < 2 and not 2 <= 1 or 0", 1),
        ("(1 == 1) + (1 != 1) + (2 >= 2) + (2 > 2)", 2),
        ("logistic(3, 1, 2)", 1 / (1 + math.exp(-4))),
        ("logit(logistic(0.3))", 0.3),
        ("bell(3, 1, 2)", math.exp(-0.5)),
        ("von_bertalanffy(2, 20, 0.5, -1)", 20 * (1 - math.exp(-1.5))),
        ("hockey_stick(1, 8, 4) + hockey_stick(9, 8, 4)", 10),
        ("beverton_holt(1, 8, 3)", 2),
        ("beverton_holt_steepness(8 * 3, 0.7, 8, 3)", 8),
        ("beverton_holt_steepness(8 * 3 / 5, 0.7, 8, 3)", 0.7 * 8),
        ("beverton_holt_steepness(1, 1, 8, 3)", 8),
        ("dome(3, 5, 2, 9)", math.exp(-0.5)),
        ("dome(23, 5, 2, 9)", math.exp(-2)),
        ("dome(5, 5, 2, 9) + dome(23, 5, 2) + dome(3, 5, 2)", 2 + math.exp(-0.5)),
        ("richards(0, 30, 200, 9, 0.2, -0.1)", 30),
        ("richards(9, 30, 200, 9, 0.2, -0.1)", 200),
        ("richards(2, 30, 200, 999, 0.2, 1)", 200 - 170 * math.exp(-0.4)),
        ("richards(2, 30, 200, 999, 0.2, -1)", 200 / (1 + 170 / 30 * math.exp(-0.4))),
        ("ricker(2, 3, 0.5)", 6 / math.e),
        ("min(3, 1, 2) + max(abs(-4), sqrt(4)) + floor(1.9)", 6),
        ("normal_cdf(1)", stats.norm.cdf(1)),
        ("sum(age * w.csv, age)", 27),
        ("mean(year, years=2002-2003) + lowest(age, age) + highest(age, ages=1-2)", 2005.5),
        ("at(table('w.csv'), age=7)", 5),
        ("at(cohort, year=2003, age=2)", 2001),
        ("sum(area == 'west', area)", 1),
        ("at(sum(recruits, areas=east), year=2002)", 20),
    ],
)
def test_expressions_mean_what_they_say(expression, expected):
    assert value_of(f'"{expression}"') == pytest.approx(expected)


def test_a_later_case_overrides_an_earlier_one():
    cases = "[{value: 1}, {ages: 2+, value: {west: 2, east: 3}}, {age: 3, area: east, value: 4}]"
    assert value_of(cases, "[area, age]") == [[1, 2, 2], [1, 3, 4]]


def test_a_cell_that_is_not_chosen_may_be_undefined():
    assert value_of('"where(age > 1, 1 / (age - 1), 0)"', "age") == [0, 1, 0.5]


def test_an_autoregression_follows_its_recursion():
    more = 'parameters: {z: {prior: "normal(0, 1)", by: year}}'
    z = dict(zip(range(2001, 2005), [1, -1, 2, 0], strict=True))
    found = value_of('"autoregression(z, 0.6)"', "year", more, z=z)
    assert found == pytest.approx([1, -0.2, 1.48, 0.888])


def test_the_years_of_a_block_share_a_value():
    more = 'parameters: {q: {prior: "normal(0, 1)", by: year, blocks: [2001, 2002+]}}'
    assert value_of("q", "year", more, q={"2001": 5, "2002+": 7}) == [5, 7, 7, 7]


def test_a_quantity_by_length_is_averaged_over_each_age():
    more = "lengths: {first: 4, last: 8, width: 2}\nlength_at_age: {mean: 3 * age, sd: 2}"
    more += "\nweight: length"
    shares = np.diff(stats.norm.cdf([-np.inf, 6, 8, np.inf], 3, 2))
    found = value_of('"at(biomass, year=2001, age=1)"', more=more)
    assert found == pytest.approx(100 * shares @ [5, 7, 9])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("weight: [{ages: 1-2, value: 1}]", "nothing here gives a value for age 3"),
        ("weight: log(age - 1)", "undefined or infinite for age 1"),
        ("weight: age - 2", "cannot be negative"),
        ("maturity: age / 2", "must be from 0 to 1"),
        ("weight: {wets: 1, east: 1}", 'Did you mean "west"?'),
        ("weight: biomass", "cycle"),
        ("weight: numbers", "comes out of the model"),
        ("weight: beverton_holt_steepness(9, 1.4, 8, 3)", "steepness must be from 0.2 to 1"),
        ("weight: 1 +", "ends where"),
        ("weight: logistc(age)", 'Did you mean "logistic"?'),
        ("weight: 0,5", "decimal comma"),
        ("stocks: {fish: {recruitment: {mean: {west: 1, east: 2}}}}", "varies by area"),
        ('derived: {x: {of: "sum(spawning_biomass, ages=2+)", by: year}}', "no age axis"),
        ('derived: {x: {of: "at(numbers, year=1999)"}}', "no `numbers` for year 1999"),
    ],
)
def test_a_wrong_quantity_is_refused_at_its_line(changes, words):
    with pytest.raises(InputError) as caught:
        model_of(changes, BAYS)
    assert str(caught.value).startswith("changes.yaml:1: ") and words in str(caught.value)


PRIORS = {
    "normal(0.2, 0.5)": stats.norm(0.2, 0.5),
    "lognormal(2, 0.4)": stats.lognorm(0.4, scale=2),
    "uniform(0.1, 3)": stats.uniform(0.1, 2.9),
    "log_uniform(0.1, 3)": stats.loguniform(0.1, 3),
    "beta(2, 6)": stats.beta(2, 6),
    "gamma(3, 2)": stats.gamma(3, scale=0.5),
    "exponential(2)": stats.expon(scale=0.5),
    "student_t(4, 1, 2)": stats.t(4, 1, 2),
}


@pytest.mark.parametrize("bounds", [{}, {"lower": 0.3}, {"lower": 0.3, "upper": 0.9}])
@pytest.mark.parametrize("prior", PRIORS)
def test_priors_are_scipys_and_bounds_renormalise_them(prior, bounds):
    model, expected = (
        model_of(f"parameters: {{p: { ({'prior': prior, **bounds}) }}}"),
        PRIORS[prior],
    )
    low, high = expected.cdf([bounds.get("lower", -np.inf), bounds.get("upper", np.inf)])
    density = expected.logpdf(0.6) - math.log(high - low)
    assert evaluated(model, p=0.6).log_prior == pytest.approx(density, rel=1e-12)
    assert model.target().start[0] == pytest.approx(expected.ppf((low + high) / 2))


def test_a_logit_normal_prior_integrates_to_one():
    target = model_of('parameters: {p: {prior: "logit_normal(0.5, 0.8)"}}').target()
    middles = (np.arange(4000) + 0.5) / 4000
    assert np.exp(target.log_density(middles[None], target.data)).mean() == pytest.approx(1)


def test_a_hierarchical_prior_is_renormalised_at_each_value_of_its_parent():
    model = model_of(
        'parameters: {x: {prior: "normal(1, s)", lower: 0}, s: {prior: "exponential(1)"}}'
    )
    expected = stats.truncnorm(-0.5, np.inf, 1, 2).logpdf(3) - 2
    assert evaluated(model, x=3, s=2).log_prior == pytest.approx(expected)


def test_priors_that_depend_on_each_other_are_refused():
    with pytest.raises(InputError, match="cycle"):
        model_of('parameters: {a: {prior: "normal(b, 1)"}, b: {prior: "normal(a, 1)"}}')


def test_priors_on_derived_quantities_and_penalties_join_the_prior():
    model = model_of(
        """
        parameters: {r: {prior: "uniform(0, 2)"}}
        stocks: {fish: {recruitment: {mean: r}}}
        priors: {first: {of: "at(recruits, year=2001)", prior: "normal(1, 2)"}}
        penalties: {size: 3 * r}
        """
    )
    expected = -math.log(2) + stats.norm(1, 2).logpdf(1.5) - 4.5
    assert evaluated(model, r=1.5).log_prior == pytest.approx(expected)


@pytest.mark.parametrize(
    ("declared", "warns"),
    [
        ('prior: "normal(0.7, 0.2)"', True),
        ('prior: "beta(7, 3)"', True),
        ('prior: "beta(7, 3)", lower: 0.2', False),
        ("value: 0.7", False),
    ],
)
def test_a_prior_that_reaches_an_impossible_steepness_is_warned_of(declared, warns):
    text = f"parameters: {{h: {{{declared}}}}}\nweight: beverton_holt_steepness(24, h, 8, 3)"
    found = [each for each in model_of(text, BAYS).warnings if "steepness lies from 0.2" in each]
    assert [each.split(": ")[0] for each in found] == ["changes.yaml:2"] * warns
