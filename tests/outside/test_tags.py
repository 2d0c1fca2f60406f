"""Tagged fish, against conservation, closed forms and plain loops."""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import spatial_stock as ss
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import InputError
from spatial_stock.model.model import Model
from tests.outside.small import model_of, table_of, write

RELEASES = "release,year,area,age,tagged\nA,2001,west,1,100\nA,2001,west,3,50\nB,2003,east,2,80\n"
RECAPTURES = "release,year,area,found\nA,2001,west,3\nA,2002,east,2\nB,2004,east,4\n"


def tagging(
    tags="",
    observation="",
    table="recaptures.csv",
    fleet="timing: continuous, fishing_mortality: 0.2",
):
    return (
        f"fleets: {{nets: {{{fleet}}}}}\n"
        "movement: [{from: west, to: east, share: 0.3}, {from: east, to: west, share: 0.1}]\n"
        f"observations: {{tags: {{table: {table}, of: recaptures, {observation}\n"
        f"  tags: {{releases: releases.csv, {tags}}}}}}}\n"
    )


def rows_of(folder, changes, releases=RELEASES, recaptures=RECAPTURES):
    model = model_of(folder, changes, releases=releases, recaptures=recaptures)
    return table_of(model, "observations")


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(2, 4))
def test_every_tag_is_recaptured_or_lost_in_a_known_share(seed, steps, areas):
    """Whatever the graph: of the tags that leave the sea, F / (F + M + shedding) are caught.

    Fishing ends with so high a rate that none are left.
    """
    random = np.random.default_rng(seed)
    names, (deaths, shed, killed, reported) = "abcd"[:areas], random.uniform(0, 0.9, 4)
    edges = [
        f"{{from: {a}, to: {b}, ages: {random.integers(1, 4)}+, log_odds: {random.normal()}}}"
        for a in names
        for b in names
        if a != b and random.random() < 0.7
    ]
    sizes = random.uniform(1, 100, 5)
    dates = random.integers(2001, 2007, 5), random.integers(1, steps + 1, 5)
    ages, homes = random.choice(["1", "2-3", "7", "1+"], 5), random.choice(list(names), 5)
    lines = [
        ",".join(map(str, row)) for row in zip(range(5), *dates, homes, ages, sizes, strict=True)
    ]
    changes = f"""
steps: {steps}
areas: [{", ".join(names)}]
states: [healthy, infected]
state_changes: [{{from: healthy, to: infected, share: 0.2}}]
quantities: {{pace: "where(year == 2006 and step == {steps}, 150, 1)"}}
natural_mortality: {deaths} * pace
stocks: {{fish: {{recruitment: {{split: {1 / areas}}}}}}}
movement: [{", ".join(edges)}]
fleets:
  nets: {{timing: continuous, fishing_mortality: 0.4 * pace}}
  lines: {{timing: continuous, fishing_mortality: 0.2 * pace}}
observations:
  tags:
    table: recaptures.csv
    of: recaptures
    tags:
      releases: releases.csv
      mortality: {killed}
      shedding: {shed} * pace
      reporting: {reported}
"""
    with tempfile.TemporaryDirectory() as folder:
        releases = "\n".join(["release,year,step,area,age,tagged", *lines])
        recaptures = f"release,year,step,area,fleet,found\n0,2006,{steps},a,nets,0"
        rows = rows_of(Path(folder), changes, releases, recaptures)
    wanted = sizes * (1 - killed) * reported * 0.6 / (0.6 + deaths + shed)
    np.testing.assert_allclose(rows.groupby("release").predicted.sum(), wanted, rtol=1e-9)


def test_recaptures_by_area_and_age_are_those_of_plain_loops(tmp_path):
    tags = "mortality: 0.1, shedding: 0.05, reporting: {west: 0.5, east: 0.8}, years_followed: 2"
    fleet = "timing: continuous, fishing_mortality: 0.1 * (year - 2000), selectivity: age / 4"
    recaptures = "release,year,area,age,found\nA,2001,west,1,3\nA,2001,west,2,1\n"
    changes = tagging(f"{tags}, age_groups: [1-2, 3+]", fleet=fleet)
    rows = rows_of(tmp_path, changes, recaptures=recaptures)
    wanted = {}
    for release, first, fish in (
        ("A", 2001, np.array([[100, 0, 50, 0], [0, 0, 0, 0]])),
        ("B", 2003, np.array([[0, 0, 0, 0], [0, 80, 0, 0]])),
    ):
        fish = 0.9 * fish
        for year in (first, first + 1):
            fishing = 0.1 * (year - 2000) * np.arange(1, 5) / 4
            total = fishing + 0.35
            seen = fish * fishing / total * (1 - np.exp(-total)) * [[0.5], [0.8]]
            for area, own in zip(("west", "east"), seen, strict=True):
                wanted[release, year, area, "1-2"] = own[:2].sum()
                wanted[release, year, area, "3+"] = own[2:].sum()
            fish = [[0.7, 0.1], [0.3, 0.9]] @ (fish * np.exp(-total)) @ np.eye(4)[[1, 2, 3, 3]]
    found = rows.set_index(["release", "year", "area", "age"]).predicted
    assert set(found.index) <= set(wanted)
    assert {key: found.get(key, 0) for key in wanted} == pytest.approx(wanted)
    assert list(rows.observed[rows.observed > 0]) == [4]
    np.testing.assert_allclose(
        rows.log_likelihood, stats.poisson.logpmf(rows.observed, rows.predicted), atol=1e-12
    )


@pytest.mark.parametrize("timing", ["start", "middle", "continuous"])
def test_if_every_fish_is_tagged_the_recaptures_are_their_catch(tmp_path, timing):
    """The releases give no ages, so they are shared among those that are present."""
    changes = tagging(fleet=f"timing: {timing}, catch: {{west: 500, east: 900}}, selectivity: age")
    numbers = table_of(model_of(tmp_path, changes.split("observations")[0]), "numbers")
    present = numbers.query("year == 2002").groupby("area").numbers.sum()
    releases = f"release,year,area,tagged\nA,2002,west,{present.west}\nA,2002,east,{present.east}"
    model = model_of(tmp_path, changes, releases=releases, recaptures="release,year,n\nA,2003,1")
    catch = table_of(model, "catch").query("year >= 2002 and (age > year - 2002 or age == 4)")
    wanted = catch.groupby("year").numbers.sum().loc[:2005]
    np.testing.assert_allclose(table_of(model, "observations").predicted[:4], wanted)


def test_draws_of_tags_run_in_a_batch_as_they_do_alone_and_need_no_file(tmp_path):
    changes = tagging("shedding: loss, mortality: loss", fleet="catch: {west: 500, east: 900}")
    changes += 'parameters: {loss: {prior: "beta(1, 4)"}}\nnatural_mortality: 2 * loss'
    model = model_of(tmp_path, changes, releases=RELEASES, recaptures=RECAPTURES)
    target, draws = pickle.loads(pickle.dumps(model.target())), np.array([[0.05, 0.1, 0.15]])
    alone = [model.evaluate(draw).log_posterior for draw in draws.T]
    np.testing.assert_allclose(target.log_density(draws, target.data), alone)


def test_a_release_late_in_the_year_meets_only_the_rest_of_its_fishing(tmp_path):
    rows = rows_of(tmp_path, tagging("step: 4") + "steps: 4").query("release == 'B'")
    assert list(rows.predicted[:2]) == pytest.approx([0, 80 * 0.4 * (1 - np.exp(-0.5 / 4))])


def test_fish_from_outside_bring_no_tags(tmp_path):
    closed, gaining, losing = (
        rows_of(tmp_path, tagging() + f"exchange: {factor}").predicted for factor in (1, 1.1, 0.9)
    )
    np.testing.assert_allclose(gaining, closed)
    assert losing.sum() < 0.95 * closed.sum()


def test_rows_that_are_left_out_are_counted_with_their_reason(tmp_path):
    changes = tagging("mixing: 1, years_followed: 4", "years: 2001-2003,")
    recaptures = RECAPTURES + "A,2006,west,1\nC,2001,west,1\n"
    model = model_of(
        tmp_path, changes, releases=RELEASES + "C,1999,west,1,9\n", recaptures=recaptures
    )
    assert model.table_uses()[0].left_out == {
        "released outside the model's years": 1,
        "within the mixing period": 1,
        "past `years_followed`": 1,
        "outside the observation's years": 1,
    }
    rows = table_of(model, "observations")
    assert list(zip(rows.year, rows.observed, strict=True)) == [
        (2002, 0),
        (2002, 2),
        (2003, 0),
        (2003, 0),
    ]


def test_simulated_recaptures_are_read_back_through_the_same_options(tmp_path):
    table = (
        "{table: recaptures.csv, columns: {release: batch}, labels: {area: {W: west}}, "
        "rows: {kind: dart}, ignore: boat}"
    )
    file = write(
        tmp_path,
        tagging("age_groups: [1-2, 3+]", table=table),
        releases=RELEASES.replace("0\n", "00000\n"),
        recaptures="batch,year,area,age,kind,boat,found\nA,2001,W,1,disc,x,9\nA,2001,W,1,dart,y,3\n",
    )
    simulated = ss.simulate(file).hypothesis
    rows = table_of(Model(simulated), "observations")
    assert simulated.simulated
    assert (rows.observed > 0).sum() > 15
    assert rows.residual.abs().max() < 4
    with pytest.raises(InputError, match="the value for release a, year 2001, area west"):
        require_comparable([Model(ss.load(file)), Model(simulated)])


@pytest.mark.parametrize(
    ("changes", "release", "recapture", "message"),
    [
        (tagging(), "", "Z,2002,west,1", "recaptures.csv:5: .* no such release"),
        (tagging(), "", "B,2002,west,1", "recaptures.csv:5: .* before their release"),
        (tagging(), "", "B,2005,west,-1", "cannot be negative"),
        (tagging(), "", "B,2005,west,NA", "would count as no recaptures"),
        (tagging(), "", "B,2005-2006,west,1", "give this row one year"),
        (tagging(), "", "B,2003,west,1", "the model can have nothing"),
        (tagging(), "A,2002,west,2,5", "", "releases.csv:5: this release has another year"),
        (tagging(), "C,2002,west,0,5", "", "the model has no such fish"),
        (tagging() + "steps: 2", "", "", "releases need their step"),
        (tagging("step: 2"), "", "", "must be a step of the model"),
        (tagging("reporting: 1.2"), "", "", "must be from 0 to 1"),
        (tagging("age_groups: [1+]"), "", "", "needs a table of recaptures with an `age`"),
        (tagging("", "likelihood: lognormal,"), "", "", "`poisson` or `negative_binomial`"),
        (tagging("", "likelihood: negative_binomial,"), "", "", "needs `overdispersion`"),
        (tagging("", "elapsed: 0.5,"), "", "", "no meaning for tags"),
        (tagging(fleet="catch: {west: 0, east: 0}"), "", "", "nothing is fished"),
        (tagging().replace("of: recaptures", "of: catch"), "", "", "go together"),
    ],
)
def test_tags_that_make_no_sense_are_refused(tmp_path, changes, release, recapture, message):
    with pytest.raises(InputError, match=message):
        rows_of(tmp_path, changes, RELEASES + release, RECAPTURES + recapture)


def test_the_sablefish_model_uses_every_tag(outside):
    model = Model(ss.load("outside/sablefish", data=outside / "sablefish"))
    rows = table_of(model, "observations", model.target().start).query("observation == 'tags'")
    assert not model.warnings
    assert rows.observed.sum() == pytest.approx(13_760 - 499), "less those of the release year"
