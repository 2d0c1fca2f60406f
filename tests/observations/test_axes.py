"""Outputs along every axis, unequal length classes, and settings that do nothing."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.model.model import Model
from tests.building import derived_of, evaluated, model_of

CASES = Path(__file__).parent / "cases"
BINS = CASES / "unequal-length-bins"
SIZED = """\
lengths: [10, 20, 25, 40]
length_at_age: {mean: 8 + 9 * (age + elapsed), sd: 5}
weight: length / 10
maturity: length > 25
fleets: {nets: {fishing_mortality: 0.3, timing: continuous, selectivity: length / 50}}
"""
MIDDLES = np.array([15, 22.5, 32.5, 47.5])
NUMBERS = np.exp(-0.2 * np.arange(3)) / [1, 1, 1 - np.exp(-0.2)]


def key(elapsed=0.0):
    """`[age, length]`."""
    means = 8 + 9 * (np.arange(1, 4)[:, None] + elapsed)
    return np.diff(stats.norm.cdf([-np.inf, 20, 25, 40, np.inf], means, 5))


def first_year(of, by="", changes=SIZED, **tables):
    text = f"{changes}derived: {{it: {{of: '{of}', by: [year, {by}]}}}}"
    return derived_of(model_of(text, **tables), "it")[0]


def test_numbers_in_an_expression_are_shared_among_the_lengths():
    model = Model(ss.load(CASES / "length-in-expressions" / "stock.yaml"))
    assert derived_of(model, "smallest_fish") == pytest.approx(813.99, abs=0.005)
    assert derived_of(model, "mean_length") == pytest.approx(34.894, abs=0.0005)
    assert model.warnings == []


def test_every_amount_of_fish_has_lengths():
    fish, selected = NUMBERS @ key(), key(0.5) * MIDDLES / 50
    rates = 0.3 * selected.sum(1)
    caught = NUMBERS / (rates + 0.2) * -np.expm1(-rates - 0.2) @ selected * 0.3
    wanted = {
        "numbers": fish,
        "biomass": fish * MIDDLES / 10,
        "spawners": fish * (MIDDLES > 25),
        "spawning_biomass": fish * (MIDDLES > 25) * MIDDLES / 10,
        "catch": caught,
        "catch_biomass": caught * MIDDLES / 10,
    }
    listed = ", ".join(f"all_{name}: {{of: {name}, by: [year, length]}}" for name in wanted)
    found = model_of(f"{SIZED}derived: {{{listed}}}").derived(np.zeros((0, 1)))
    for name, right in wanted.items():
        np.testing.assert_allclose(found[f"all_{name}"].array[0, :, 0], right, err_msg=name)


@pytest.mark.parametrize(
    "fish",
    [
        "numbers",
        "numbers * length_at_age",
        "length_classes(8 + 9 * age, 5) * (2 * numbers) / 2",
        "numbers * (key.csv * length) / length",
    ],
)
def test_fish_are_shared_out_once_however_it_is_written(fish):
    rows = (
        f"{age + 1},{(10, 20, 25, 40)[at]},{share}\n" for (age, at), share in np.ndenumerate(key())
    )
    table = "age,length,share\n" + "".join(rows)
    found = first_year(f"sum({fish} * length, length, age)", key=table)
    assert found == pytest.approx(NUMBERS @ key() @ MIDDLES)


@pytest.mark.parametrize(
    ("of", "right"),
    [
        ("at(numbers, length=20)", NUMBERS @ key()[:, 1]),
        ("at(numbers, length=24.9)", NUMBERS @ key()[:, 1]),
        ("at(numbers, length=99)", NUMBERS @ key()[:, 3]),
        ("at(numbers, length=20, age=2)", NUMBERS[1] * key()[1, 1]),
        ("sum(numbers, lengths=25+)", NUMBERS @ key()[:, 2:].sum(1)),
        ("sum(numbers * (length < 20), length)", NUMBERS @ key()[:, 0]),
        ("at(biomass, length=20)", NUMBERS @ key()[:, 1] * 2.25),
        ("at(spawning_biomass, length=25)", NUMBERS @ key()[:, 2] * 3.25),
        ("at(catch, length=39) / sum(catch, lengths=25)", 1),
        ("at(weight, length=21)", 2.1),
        ("at(sum(length, length), length=21)", MIDDLES.sum()),
        ("at(numbers, cohort=1999)", NUMBERS[1]),
        ("at(biomass, cohort=1999)", NUMBERS[1] * key()[1] @ MIDDLES / 10),
        ("at(biomass, cohort=2002)", 0),
        ("sum(numbers, cohorts=1998-1999)", NUMBERS[1:].sum()),
    ],
)
def test_an_output_follows_the_axis_that_is_named(of, right):
    assert first_year(of) == pytest.approx(right)


def test_a_cohort_is_followed_through_the_years():
    text = "derived: {it: {of: 'sum(numbers, year)', by: [cohort], cohorts: 2002-2003}}"
    assert derived_of(model_of(text), "it") == pytest.approx([1 + np.exp(-0.2), 1])


def test_an_expression_is_observed_by_length_as_its_name_is():
    table = "year,length,n\n2001,10,1\n2001,20-25,2\n2002,40,3\n"
    text = SIZED + "observations: {n: {table: n.csv, of: %s, sd: 1, selectivity: length / 9}}"
    named, written = (evaluated(model_of(text % of, n=table)) for of in ("biomass", "1 * biomass"))
    assert written.log_likelihood == pytest.approx(named.log_likelihood)


@pytest.mark.parametrize("name", ["classes", "edges"])
def test_bins_may_be_named_by_their_classes_or_by_their_edges(name):
    result = ss.run(BINS / f"{name}.yaml")
    assert result.summary["log_likelihood"]["sizes"] == pytest.approx(-13.352, abs=5e-4)
    assert result.summary["warnings"] == []


def test_bins_named_by_uneven_lower_bounds_are_shown_both_ways_out():
    (warning,) = Model(ss.load(BINS / "stock.yaml")).warnings
    assert "(16-18, 20-22, 24-28, and 30+ for the rest)" in warning
    classes = "lengths: [10, 12, 14, 16, 20, 24, 30]"
    assert f"`{classes}`" in warning
    tables = {"lower-bounds": (BINS / "lower-bounds.csv").read_text()}
    model = model_of(classes, (BINS / "stock.yaml").read_text(), **tables)
    assert evaluated(model).log_likelihood["sizes"] == pytest.approx(-13.352, abs=5e-4)
    assert model.warnings == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (SIZED.replace("20, 25", "25, 20"), "rising"),
        (SIZED + "observations: {n: {table: n.csv, of: numbers, sd: 1}}", "inside a length class"),
        (SIZED + "observations: {n: {table: m.csv, of: numbers, sd: 1, cv: 1}}", "and not both"),
        ("derived: {it: {of: 'at(numbers, elapsed=1.5)', by: year}}", "from 0 to 1"),
    ],
)
def test_what_the_model_cannot_tell_is_refused(changes, words):
    with pytest.raises(ss.InputError, match=words):
        model_of(changes, n="year,length,n\n2001,10-22,1\n2001,22-40,2\n", m=BY_YEAR)


BY_YEAR, BY_AGE = "year,n\n2001,1\n2002,2\n", "year,age,n\n2001,1,1\n2001,2+,2\n"
SHARES = "of: numbers, likelihood: multinomial, sample_size: 9"


@pytest.mark.parametrize(
    ("settings", "table", "words"),
    [
        ("of: numbers, sd: 1, weight: 2", BY_YEAR, "`weight` has no effect"),
        ("of: numbers, sd: 1, over: age", BY_AGE, "`over` has no effect"),
        ("of: numbers, sd: 1, cohorts: 2000", BY_AGE, "`cohorts` has no effect"),
        ("of: recruits, sd: 1, elapsed: 0.5", BY_YEAR, "`elapsed` has no effect"),
        ("of: numbers, sd: [{years: 2001, value: 2}, {value: 1}]", BY_YEAR, "a later one overrid"),
        ("of: numbers, sd: [{value: 1}, {years: 2001, value: 2}]", BY_YEAR, None),
        ("of: recruits, sd: 1, ages: 1", BY_YEAR, "`ages` has no effect"),
        ("of: recruits, sd: 1", BY_AGE, "every age is predicted by the same total"),
        ("of: numbers, sd: 1, elapsed: 0.5", "year,n,elapsed\n2001,1,0.2\n", "has its own"),
        (f"{SHARES}, catchability: year / 2000", BY_AGE, "`catchability` has no effect"),
        ("of: 'at(spawning_biomass, age=2)', sd: 1", BY_YEAR, "`age` has no effect in this at()"),
        ("of: numbers, sd: 1, years: 2001", BY_YEAR, "leaves out 1 row(s) of n.csv"),
        (f"{SHARES}, catchability: age", BY_AGE, None),
        ("of: biomass, sd: 1, weight: 2, ages: 2+, years: 2001 to last_year - 2", BY_YEAR, None),
    ],
)
def test_a_setting_with_no_effect_draws_a_warning(settings, table, words):
    warnings = model_of(f"observations: {{n: {{table: n.csv, {settings}}}}}", n=table).warnings
    assert [words in each for each in warnings] == [True] * bool(words)


def test_a_moment_within_the_only_step_does_not_change_its_catch():
    text = SIZED + "observations: {n: {table: n.csv, of: catch, sd: 1, elapsed: 0.5}}"
    (warning,) = model_of(text, n=BY_YEAR).warnings
    assert "`elapsed` has no effect" in warning


def warnings_with(factor, shares):
    rows = (f"{a + 1},{(10, 20, 25, 40)[at]},{v}\n" for (a, at), v in np.ndenumerate(shares))
    text = f"{SIZED}derived: {{it: {{of: 'numbers * ({factor})', by: [year, age, length]}}}}"
    return model_of(text, key="age,length,share\n" + "".join(rows)).warnings


@pytest.mark.parametrize(
    ("factor", "shares", "total"),
    [
        ("key.csv", key() * 100, "100"),
        ("key.csv * length", key() * [[1], [0.9], [1]], "0.9 over the lengths of age 2"),
        ("key.csv", key() / key().sum(0), f"{(key() / key().sum(0))[0].sum():.4g}"),
        ("0.2 + (age - length / 20) / 100", key(), "0.781"),
    ],
)
def test_a_key_of_ones_own_that_does_not_add_to_one_is_warned_of(factor, shares, total):
    (warning,) = warnings_with(factor, shares)
    assert f"looks like an age-length key, but adds to {total}" in warning


@pytest.mark.parametrize(
    ("factor", "shares"),
    [
        ("key.csv", key()),
        ("key.csv / sum(key.csv, length)", key() * 100),
        ("key.csv", key().cumsum(1)),
        ("age * 100 / length", key()),
    ],
)
def test_a_sound_key_or_another_factor_is_not(factor, shares):
    assert warnings_with(factor, shares) == []
