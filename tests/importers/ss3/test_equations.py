"""Each option gives what Stock Synthesis's equations give, worked out here in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.importers.ss3.sample import AGES, YEARS, Run, female, line, lines, short


def lengths_at(ages, rate=0.4, power=1.0):
    """From 15 at age 1 to 40 at age 6, and straight from 10 before that."""
    longest = 15**power + (40**power - 15**power) / (1 - np.exp(-5 * rate))
    curve = longest - (longest - 15**power) * np.exp(-rate * np.maximum(ages - 1, 0))
    return np.where(ages < 1, 10 + 5 * ages, curve ** (1 / power)), longest ** (1 / power)


def females_at(elapsed, what="mean_length"):
    return f"at({what}, state=female, elapsed={elapsed})", "age"


def test_growth_is_held_within_a_subseason_and_the_plus_group_is_older(tmp_path):
    asked = {"start": females_at(0.4), "middle": females_at(0.9), "cv": females_at(0, "length_cv")}
    run = Run(tmp_path, asked, growth="1\n1 6 0.3 0", female=female(spread=[0.1, 0.15]))
    older, longest = lengths_at(6.0 + np.arange(13))
    plus = np.average(older, weights=np.exp(-0.3 * np.arange(13)))
    start = np.append(lengths_at(AGES[:-1])[0], plus)
    assert_allclose(run["start"], start)
    grown = longest - (longest - plus) * np.exp(-0.2)
    assert_allclose(run["middle"], np.append(lengths_at(AGES[:-1] + 0.5)[0], grown))
    assert_allclose(run["cv"], np.interp(start, [15, 40], [0.1, 0.15]))


def test_richards_growth_and_offsets_for_males(tmp_path):
    run = Run(
        tmp_path,
        {
            "length": ("at(mean_length, elapsed=0)", "state, age"),
            "m": ("natural_mortality", "state"),
        },
        growth="2\n1 6 -998 0",
        offsets=2,
        female=female(growth=[15, 40, 0.4, 1.5]),
        male=lines(0.2, 0, 0, -0.1, 0.3, 0, 0, 1e-5, 3),
    )
    males = lengths_at(AGES, 0.4 * np.exp(-0.1), 1.5 * np.exp(0.3))[0]
    assert_allclose(run["length"], [lengths_at(AGES, 0.4, 1.5)[0], males])
    assert_allclose(run["m"], [0.3, 0.3 * np.exp(0.2)])


def test_growth_with_a_rate_for_each_age(tmp_path):
    run = Run(
        tmp_path,
        {"start": females_at(0), "middle": females_at(0.5)},
        growth="3\n1 6 -998 0 2\n2 4",
        female=female(growth=[15, 40, 0.4, 0.5, 3]),
        male=lines(0, 0, 0, 0, 0, 0, 0, 0, 1e-5, 3),
    )
    rates, longest, start = np.array([0.4, 0.2, 0.2, 0.6, 0.6, 0.6]), lengths_at(AGES, 0.6)[1], [15]
    for rate in rates[:-1]:
        start.append(longest - (longest - start[-1]) * np.exp(-rate))
    assert_allclose(run["start"][1:], start)
    assert_allclose(run["middle"][1:], longest - (longest - np.array(start)) * np.exp(-rates / 2))


MIDDLE, LONGEST = lengths_at(AGES + 0.5)
LORENZEN = np.log(MIDDLE / (MIDDLE + LONGEST * np.expm1(0.4)))
BY_AGE = np.linspace(0.8, 0.2, 7)


@pytest.mark.parametrize(
    ("option", "rates", "expected"),
    [
        ("1 2\n1 4", [0.6, 0.3], np.interp(AGES, [1, 4], [0.6, 0.3])),
        ("2 3", [0.3], 0.3 * LORENZEN / LORENZEN[3]),
        ("6 2 4", [0.3], 0.3 * LORENZEN / LORENZEN[2:5].mean()),
        ("3" + ("\n" + " ".join(map(str, BY_AGE))) * 2, [], BY_AGE),
    ],
)
def test_natural_mortality_by_age(tmp_path, option, rates, expected):
    male = lines(*rates, 0, 36, 0, 0, 0, 1e-5, 3)
    asked = {"m": females_at(0.5, "natural_mortality")}
    run = Run(tmp_path, asked, mortality=option, female=female(mortality=rates), male=male)
    assert_allclose(run["m"], expected)


CURVES = {
    2: ((1.2,), lambda s, _: s * np.exp(1.2 * (1 - s))),
    3: ((0.7,), lambda s, _: 2.8 * s / (0.3 + 2.5 * s)),
    4: ((0.7,), lambda s, _: 1),
    7: ((0.4, 1.5), lambda s, per: s * np.exp((1 - s**1.5) * 0.4 * np.log(per))),
    8: ((0.6, 2), lambda s, _: 13 * 0.96 * s / (1 - 13 * 0.04 + 12 * s**2)),
    9: ((0.6, 2), lambda s, _: min(s, 1) * np.exp(np.log(3) * max(1 - s, 0) ** 2 / 0.64)),
}
WEIGHTS, EGGS = 0.1 + 0.2 * AGES, np.array([0, 0.1, 0.5, 0.9, 1.3, 1.6, 1.8])
DEVIATIONS = dict(
    zip(range(1998, 2007), [0.3, -0.2, 0.5, -0.4, 0.1, 0.6, -0.7, -0.2, 0.25], strict=True)
)
RATES = np.array([0.2, 0.5, 0.3, 0.4, 0.1, 0.6])


def plain_history(months=(12,), spawning=1, month=1, age=0, curve=3, start_f=0.0, moving=False):
    """Spawning biomass, season by season as Stock Synthesis has it. F acts in season 1, area 1."""
    lengths = np.array(months) / 12
    starts, selected = np.cumsum(lengths) - lengths, 1 / (1 + 19 ** (-(AGES - 2.5) / 2))
    spawns, settles = (int((starts <= (m - 1) / 12).sum()) - 1 for m in (spawning, month))
    lag, r0 = max(age, month < spawning), np.exp(6.5)
    shares = np.array([1, np.e]) / (1 + np.e) if moving else np.array([1, 0])
    entering = shares * np.exp(0.3 * ((month - 1) / 12 - starts[settles]))
    odds = np.exp(np.interp(AGES, [2, 5], [-2, 0])) * (lengths[-1] if len(months) > 1 else 1)
    leaving = odds / (1 + odds) * (AGES >= 2) * moving

    def year(numbers, rate, recruits):
        numbers = numbers.copy()
        for season, length in enumerate(lengths):
            total = 0.3 + np.outer([rate * (season == 0), 0], selected)
            if season == spawns:
                passed = (spawning - 1) / 12 - starts[season]
                spawners = (numbers * np.exp(-total * passed) @ EGGS).sum()
            if season == settles:
                numbers[:, age] = entering * recruits(None if lag else spawners)
                if season == spawns and age:
                    spawners += EGGS[age] * numbers[:, age] @ np.exp(-total[:, age] * passed)
            numbers = numbers * np.exp(-total * length)
        numbers = np.column_stack([[0, 0], numbers[:, :-2], numbers[:, -2:].sum(1)])
        return numbers + np.outer([-1, 1], numbers[0] * leaving), spawners

    def steady(rate):
        numbers = np.zeros((2, 7))
        for _ in range(150):
            numbers, spawners = year(numbers, rate, lambda _: r0)
        return numbers, spawners

    def strength(born):
        ramp = np.interp(born, [1998, 2002, 2004, 2007], [0, 0.8, 0.8, 0]) * (curve != 4)
        return np.exp(DEVIATIONS.get(born, 0) - ramp * 0.125)

    def born_in(when, spawners):
        return r0 * CURVES[curve][1](spawners / unfished, unfished / r0) * strength(when)

    unfished, numbers, found = steady(0)[1], steady(start_f)[0], {}
    numbers = numbers * [strength(2001 - each) for each in AGES]
    for now, rate in zip(YEARS, RATES, strict=True):

        def recruits(spawners, now=now):
            if now - lag < 2001:
                return r0 * (strength(now - age) if age else 1)
            return born_in(now - lag, found.get(now - lag, spawners))

        numbers, found[now] = year(numbers, rate, recruits)
    return list(found.values())


@pytest.mark.parametrize(
    "case",
    [
        *({"curve": curve} for curve in CURVES),
        {"start_f": 0.3},
        {"month": 7},
        {"spawning": 7, "age": 1, "start_f": 0.3},
        {"spawning": 7, "age": 0, "start_f": 0.3},
        {"months": (3, 9), "month": 6, "start_f": 0.3},
        {"months": (3, 9), "spawning": 4, "month": 4, "moving": True},
        {"moving": True, "start_f": 0.3},
        {"centred": True},
    ],
    ids=str,
)
def test_the_history_is_that_of_a_plain_implementation(tmp_path, case):
    months, curve = case.get("months", (12,)), case.get("curve", 3)
    settlement = f"1 {case.get('month', 1)} {{}} {case.get('age', 0)}"
    rows = [(0, WEIGHTS), (1, WEIGHTS), (2, WEIGHTS), (-2, EGGS)]
    weights = "".join(
        f"-2001 {season + 1} 1 1 1 {fleet} {' '.join(map(str, values))}\n"
        for season in range(len(months))
        for fleet, values in rows
    )
    changes = {"settlement": f"4 1 1 0\n{settlement.format(1)}"}
    if case.get("moving"):
        changes = {
            "areas": 2,
            "settlement": f"3 1 2 0\n{settlement.format(1)}\n{settlement.format(2)}",
            "shares": lines(0, 1),
            "movement": f"1 2\n{len(months)} 1 1 2 2 5",
            "moves": lines(-2, 0),
        }
    if rate := case.get("start_f"):
        catch = "".join(f"{year} 1 1 10 0.05\n" for year in (-999, *YEARS))
        changes |= {"catch": catch, "start_f": short(rate)}
    values, eras = np.array(list(DEVIATIONS.values())), "2 2002 2005 2\n1 -4"
    vectors = {"recdev_early": values[:4], "recdev2": values[4:8]}
    if case.get("centred"):  # The main era begins before the model, and its mean is taken off.
        eras, vectors = "1 1998 2005 2\n1 0", {"recdev2": values[:8] + 0.3}
    run = Run(
        tmp_path,
        more_files={"wtatage.ss": f"6\n{weights}-9999{' 0' * 12}\n"},
        vectors=vectors | {"Fcast_recruitments": [values[8], 0], "F_rate": RATES},
        seasons=f"{len(months)}\n{' '.join(map(str, months))}",
        spawning_month=case.get("spawning", 1),
        empirical=1,
        sexes=1,
        male="",
        lengths=0,
        ages=0,
        curve=curve,
        curve_lines=line(6.5, 1) + lines(*CURVES[curve][0]),
        deviations=f"{eras} 3 0 1 1998 2002 2004 2007 0.8 0 -5 5 0",
        fishing="2 3 0.1 1 0",
        length_pattern="0 0 0 0",
        age_pattern="12 0 0 0",
        selectivity=lines(2.5, 2),
        approximate=curve == 7,
        **changes,
    )
    plain = {key: value for key, value in case.items() if key != "centred"}
    assert_allclose(run["total"], plain_history(**plain), rtol=1e-6)


def test_an_index_with_a_power_and_an_offset(tmp_path):
    run = Run(
        tmp_path,
        {"seen": ("at(biomass, elapsed=0.5)", "year")},
        index_units="1 5",
        q_settings="6 0 1 0 0",
        q_lines=line(0.1, 1) + lines(20, -0.2, 0.05),
        adjustments="1 2 0.1\n",
        lambdas="1 2 1 0.5 1\n",
    )
    expected, seen = np.exp(0.1) * (run["seen"][1::2] + 20) ** 0.8, np.array([310, 280, 240])
    density = stats.t.logpdf(np.log(seen), 5, np.log(expected), [0.35, 0.4, 0.35]) - np.log(seen)
    assert run.log_likelihood["acoustic_index"] == pytest.approx(0.5 * density.sum())


def test_ages_at_length_with_pooled_tails(tmp_path):
    ages = "3\n1 2 4\n1\n" + "-1 " * 7 + "\n" + "0.001 " * 7 + "\n" + "0 0 0 0 0 0 1\n" * 2 + "3\n"
    ages += "2004 7 2 1 0 1 25 30 20 0 9 3 0 0 0\n2004 7 2 1 0 1 15 20 10 6 2 0 0 0 0\n"
    asked = {"fish": ("at(numbers, year=2004, elapsed=0.5, state=female)", "age, length")}
    run = Run(tmp_path, asked, ages=ages + "-9999" + " 0" * 14)
    long, short_fish = run["fish"][:, 3:5].sum(1), run["fish"][:, 1:3].sum(1)
    first = stats.binom.logpmf(15, 20, long[:4].sum() / long.sum())
    share = short_fish[:2].sum() / short_fish.sum()
    second = stats.beta.logpdf(share, 8.5, 3.5) - np.log(11)  # 7.5 of 10 fish, as a binomial.
    assert run.log_likelihood["acoustic_ages_at_length"] == pytest.approx(first + second)


@pytest.mark.parametrize(
    ("prior", "penalty"),
    [
        ("26 5 6", lambda x: ((x - 26) / 5) ** 2 / 2),
        ("0 2 1", lambda x: -2 * np.log((x - 10) * (40 - x))),
        ("20 4 2", lambda x: (1 - 11.5 / 3) * np.log(x - 10) + (1 - 23 / 3) * np.log(40 - x)),
        ("3.2 0.3 3", lambda x: ((np.log(x) - 3.2) / 0.3) ** 2 / 2),
        ("3.2 0.3 4", lambda x: ((np.log(x) - 3.2 + 0.045) / 0.3) ** 2 / 2),
        ("24 6 5", lambda x: x / 1.5 - 15 * np.log(x)),
    ],
)
def test_each_prior_has_the_shape_of_its_penalty(tmp_path, prior, penalty):
    run = Run(tmp_path, selectivity=line(25, 2, prior, bounds="10 40") + line(8))
    moved = run.model.parameters.vector(run.imported.values | {"trawl_length_middle": 31})
    change = run.model.evaluate(moved).log_prior - run.model.evaluate(run.vector).log_prior
    assert change == pytest.approx(penalty(25) - penalty(31))
