import math

import numpy as np
import pytest
from scipy import stats

from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import InputError
from tests.building import BAYS, evaluated, model_of, table_of

FISHED = BAYS.replace("steps: 1", "steps: 2").replace("weight: 1", "weight: age") + (
    "spawning_step: {west: 1, east: 2}\n"
    "fleets: {net: {catch: {west: 20, east: 4}, split: 0.5, selectivity: age / 3, weight: 2}}\n"
)
FISHED = FISHED.replace("maturity: 1", "maturity: (age - 1) / 2")


def observing(settings, table, more=""):
    return model_of(
        f"{more}\nobservations: {{seen: {{table: t.csv, {settings}}}}}", FISHED, t=table
    )


def predicted(settings, table="year,value\n2003,1"):
    return (
        evaluated(observing(f"sd: 1, {settings}", table))
        .tables()["observations"]["predicted"]
        .tolist()
    )


@pytest.fixture(scope="module")
def year():
    """Numbers and catch in 2003, `[step, area, age]`."""
    model = model_of("", FISHED)
    return [
        table_of(model, name)[2003].to_numpy().reshape(2, 2, 3) for name in ("numbers", "catch")
    ]


AGES, MATURE = np.array([1, 2, 3]), np.array([0, 0.5, 1])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("of: numbers", lambda n, c: n[0].sum()),
        (
            "of: biomass, step: 2, ages: 2+, catchability: 3",
            lambda n, c: 3 * (n[1] * AGES)[:, 1:].sum(),
        ),
        ("of: numbers, areas: east, selectivity: 1 / age", lambda n, c: (n[0, 1] / AGES).sum()),
        ("of: spawning_biomass", lambda n, c: (n[0, 0] + n[1, 1]) @ (AGES * MATURE)),
        ("of: spawning_biomass, ages: 3", lambda n, c: 3 * (n[0, 0, 2] + n[1, 1, 2])),
        ("of: spawners, step: 2", lambda n, c: (n[1] * MATURE).sum()),
        ("of: catch", lambda n, c: c.sum()),
        ("of: catch, steps: 2, ages: 1", lambda n, c: c[1, :, 0].sum()),
        ("of: catch_biomass", lambda n, c: 24),
        ("of: catch_biomass / biomass", lambda n, c: 24 / (n[0] * AGES).sum()),
        ("of: numbers, elapsed: 0.6", lambda n, c: n[1].sum() * math.exp(-0.02)),
        (
            "of: numbers, elapsed: 0.9",
            lambda n, c: n[1].sum() * math.exp(-0.08) - c[1].sum() * math.exp(-0.03),
        ),
    ],
)
def test_a_prediction_adds_up_the_cells_that_it_covers(settings, expected, year):
    assert predicted(settings) == pytest.approx([expected(*year)])


def test_rows_pool_areas_and_ages_and_settings_vary_by_survey(year):
    table = "survey,year,area,age,value\nA,2003,west;east,2+,1\nB,2003,east,1-2,1"
    found = predicted(
        "of: {A: numbers, B: biomass}, step: {A: 1, B: 2}, catchability: {A: 1, B: 5}", table
    )
    assert found == pytest.approx([year[0][0, :, 1:].sum(), 5 * year[0][1, 1, :2] @ AGES[:2]])


def test_the_lognormal_is_scipys(year):
    model = observing("of: numbers, additional_variance: 0.1", "year,value,cv\n2003,400,0.5")
    expected = stats.lognorm(math.sqrt(math.log(1.25) + 0.1), scale=year[0][0].sum()).logpdf(400)
    assert evaluated(model).log_likelihood["seen"] == pytest.approx(expected)


COMPOSITION = "of: numbers, likelihood: multinomial, sample_size: 10"


@pytest.mark.parametrize(
    ("table", "more", "bins", "counts"),
    [
        ("age,n\n2003,1,2\n2003,2,3\n2003,3+,5", "", lambda n: n.sum(0), [2, 3, 5]),
        ("age,n\n2003,1,0.2\n2003,2+,0.8", "", lambda n: [n[:, 0].sum(), n[:, 1:].sum()], [2, 8]),
        ("age,n\n2003,2,6\n2003,3,2\n2003,4,8\n2003,5+,4", "", lambda n: n.sum(0)[1:], [3, 7]),
        (
            "age,n\n2003,1,2\n2003,2,3\n2003,3,5",
            ", ages: 1-2+",
            lambda n: [n[:, 0].sum(), n[:, 1:].sum()],
            [2, 8],
        ),
        ("area,n\n2003,west,9\n2003,east,1", "", lambda n: n.sum(1), [9, 1]),
    ],
    ids=["ages", "younger plus group", "older plus group", "pooled by a setting", "areas"],
)
def test_the_multinomial_is_scipys(table, more, bins, counts, year):
    shares = np.array(bins(year[0][0]))
    expected = stats.multinomial(10, shares / shares.sum()).logpmf(counts)
    model = observing(COMPOSITION + more, f"year,{table}")
    assert evaluated(model).log_likelihood["seen"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "table", "words"),
    [
        ("of: numbers", "year,n\n2003,1", "no `sd` or `cv`"),
        ("of: numbers, sd: 1, step: 3", "year,n\n2003,1", "from 1 to 2"),
        ("of: numbers, sd: 1", "year,age,n\n2003,5,1", "cannot tell this age"),
        ("of: numbers, likelihood: multinomial", "year,age,n\n2003,1,1", "needs a sample size"),
        (COMPOSITION, "year,age,n\n2003,1-2,1\n2003,2+,1", "overlaps"),
        (COMPOSITION, "year,age,n\n2003,1,0\n2003,2+,0", "every value"),
        ("of: numbers, likelihood: lognromal", "year,n\n2003,1", 'Did you mean "lognormal"?'),
    ],
)
def test_doubtful_observations_are_refused(settings, table, words):
    with pytest.raises(InputError) as caught:
        observing(settings, table)
    assert words in str(caught.value)


INDEX = "year,area,n\n2002,west,5\n2003,west;east,7"


@pytest.mark.parametrize(
    ("settings", "table", "more", "words"),
    [
        (
            "sd: 0.2",
            INDEX.replace("7", "8"),
            "",
            "value for year 2003, area east;west is 7 against 8",
        ),
        ("sd: 0.2", INDEX.replace(";east", ""), "", "has a row for year 2003"),
        ("sd: 0.3", INDEX, "", "the sd for year 2002"),
        ("sd: 0.2, likelihood_weight: 2", INDEX, "", "likelihood weight"),
        ("sd: 0.2", INDEX, "parameters: {q: {prior: flat}}", "improper"),
        ("sd: 0.2", INDEX, "penalties: {p: 1}", "improper"),
    ],
)
def test_hypotheses_with_other_data_or_improper_priors_cannot_be_compared(
    settings, table, more, words
):
    first = observing("of: numbers, sd: 0.2", INDEX)
    with pytest.raises(InputError) as caught:
        require_comparable([first, observing(f"of: numbers, {settings}", table, more)])
    assert words in str(caught.value)


def test_the_same_data_in_another_order_under_another_model_can_be_compared():
    other = observing("of: biomass, sd: 0.2, step: 2", "year,area,n\n2003,East;West,7\n2002,west,5")
    assert require_comparable([observing("of: numbers, sd: 0.2", INDEX), other]) == []


def test_the_lengths_of_several_fleets_equal_their_catches_at_age_spread_by_hand():
    """Fleets share a pulse, and one is idle in a step. Rows are uneven among the fleets."""
    peaks = {"net": 14.0, "line": 22.0, "trap": 30.0}
    cells = [(y, f) for y in range(2001, 2005) for f in peaks if (y, f) != (2002, "line")]
    model = model_of(
        """
        steps: 2
        lengths: {first: 10, last: 30, width: 10}
        length_at_age: {mean: 10 * age, sd: 6}
        parameters: {peak: {prior: "normal(20, 9)", by: [fleet]}}
        fleets:
          net: &fleet {catch: 9, split: 0.25, selectivity: "bell(length, peak, 8)"}
          line: *fleet
          trap:
            {catch: 4, steps: 2, split: 0.5, timing: start, selectivity: "bell(length, peak, 8)"}
        observations: {seen: {table: t.csv, of: catch, sd: 1}}
        """,
        BAYS,
        t="year,fleet,length,value\n"
        + "".join(f"{y},{f},{length},1\n" for y, f in cells for length in (10, 20, 30)),
    )
    tables = evaluated(model, peak=peaks).tables()
    caught = tables["catch"].groupby(["year", "fleet", "age"])["numbers"].sum()
    key = np.diff(stats.norm.cdf([-np.inf, 20, 30, np.inf], 10 * AGES[:, None], 6))
    expected = []
    for year, fleet in cells:
        selected = key * np.exp(-0.5 * ((np.array([15, 25, 35]) - peaks[fleet]) / 8) ** 2)
        expected += list(caught[year, fleet].to_numpy() @ (selected.T / selected.sum(1)).T)
    np.testing.assert_allclose(tables["observations"]["predicted"], expected, rtol=1e-12)
