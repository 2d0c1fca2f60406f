"""Compositions on two axes, added constants, ageing error by year, and averages."""

import numpy as np
import pytest
from scipy import stats

from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.estimated_weights import with_estimated_weights
from spatial_stock.comparison.pointwise import points_of
from spatial_stock.diagnostics.rows import labelled_rows
from spatial_stock.faults import InputError
from spatial_stock.model.model import Model
from spatial_stock.model.simulation import simulate
from tests.building import evaluated
from tests.observations.samples import (
    AT_AGE,
    FISH,
    MIDDLES,
    SEXED,
    TOTAL,
    drawn,
    observing,
    rows_of,
)

BOTH_SEXES = """year,state,length,count
2001,female;male,10,5
2001,female,20,3
2001,female,30+,8
2001,male,20,0
2001,male,30,3
2001,male,40,1
"""
COUNTS, (FEMALES, MALES) = np.array([5, 3, 8, 0, 3, 1]), FISH.sum(1) / FISH.sum()
SHARES = np.array([FEMALES[0] + MALES[0], FEMALES[1], FEMALES[2:].sum(), *MALES[1:]])
SAMPLE = "likelihood: multinomial, sample_size: 20, over: [state, length]"


def log_likelihood(model, **values):
    return evaluated(model, **values).log_likelihood["seen"]


def test_one_composition_may_span_both_sexes():
    model = observing(SAMPLE, BOTH_SEXES, SEXED)
    assert model.warnings == []
    assert log_likelihood(model) == pytest.approx(stats.multinomial.logpmf(COUNTS, 20, SHARES))
    np.testing.assert_allclose(drawn(model, 2000).mean(0) / 20, SHARES, atol=0.01)
    assert points_of(model)[0]["label"].tolist() == ["year 2001"]
    labels = labelled_rows(model.components[0])
    assert (set(labels["series"]), labels["bin"][1]) == ({"seen"}, "20, female")
    turned = observing(SAMPLE.replace("state, length", "lengths, states"), BOTH_SEXES, SEXED)
    assert require_comparable([model, turned]) == []


def test_bins_on_two_axes_may_not_overlap_and_are_not_those_of_one():
    with pytest.raises(InputError, match=r"t\.csv:8.*overlaps"):
        observing(SAMPLE, BOTH_SEXES + "2001,male,10,1\n", SEXED)
    assert (
        "skip" in observing(SAMPLE, BOTH_SEXES.replace("2001,male,20,0\n", ""), SEXED).warnings[0]
    )
    apart = observing(SAMPLE.replace("state, ", ""), BOTH_SEXES, SEXED)
    with pytest.raises(InputError, match="axis of bins"):
        require_comparable([observing(SAMPLE, BOTH_SEXES, SEXED), apart])


def test_a_constant_added_to_the_prediction_leaves_a_distribution():
    model, shares = (
        observing(f"{SAMPLE}, added_constant: 0.1", BOTH_SEXES, SEXED),
        (SHARES + 0.1) / 1.6,
    )
    assert log_likelihood(model) == pytest.approx(stats.multinomial.logpmf(COUNTS, 20, shares))
    np.testing.assert_allclose(drawn(model, 2000).mean(0) / 20, shares, atol=0.01)
    assert model.warnings == require_comparable([model, model]) == []
    (wider,), (added,), _ = with_estimated_weights([model])
    assert log_likelihood(Model(wider), **{added["parameter"]: 2}) == pytest.approx(
        stats.dirichlet_multinomial.logpmf(COUNTS, shares * 10, 20)
    )


def test_a_constant_added_to_both_is_drawn_without_it_and_compared_with_a_warning():
    settings = f"{SAMPLE}, added_constant: 0.1, added_to: both".replace("20", "32")
    model = observing(settings, BOTH_SEXES, SEXED)
    expected = stats.multinomial.logpmf(COUNTS + 2, 32, (SHARES + 0.1) / 1.6)
    assert log_likelihood(model) == pytest.approx(expected)
    np.testing.assert_allclose(drawn(model, 2000).mean(0) / 20, SHARES, atol=0.01)
    assert "`added_to: both`, does not integrate" in require_comparable([model, model])[0]
    with pytest.raises(InputError, match="only a `multinomial`"):
        observing(settings.replace("multinomial", "square_root"), BOTH_SEXES, SEXED)


def test_a_constant_allows_a_bin_but_not_a_sample_that_the_model_cannot_fill():
    settings = f"{SAMPLE}, added_constant: 1e-4, selectivity: "
    assert np.isfinite(log_likelihood(observing(settings + "length > 20", BOTH_SEXES, SEXED)))
    with pytest.raises(InputError, match="the model can have nothing"):
        observing(settings + "length > 90", BOTH_SEXES, SEXED)


MISREAD = """year,true_age,read_age,chance
2001,1,1,1
2001,2,2,1
2002-2003,1,1,0.7
2002-2003,1,2,0.3
2002-2003,2,2,0.9
2002-2003,2,3,0.1
2001-2003,3,3,1
"""
READ = np.array([[0.7, 0.3, 0], [0, 0.9, 0.1], [0, 0, 1]])


def ages_in(*years):
    return "year,age,count\n" + "".join(f"{y},{a},1\n" for y in years for a in (1, 2, 3))


@pytest.mark.parametrize("offset", [0, 1])
def test_ageing_error_may_change_with_the_year_of_the_table(offset):
    settings = (
        f"likelihood: multinomial, sample_size: 9, ageing_error: e.csv, year_offset: {offset}"
    )
    found = rows_of(observing(settings, ages_in(2003, 2001, 2002), e=MISREAD))["predicted"]
    np.testing.assert_allclose(found * TOTAL, np.r_[AT_AGE @ READ, AT_AGE, AT_AGE @ READ])


def test_each_year_with_data_needs_a_whole_matrix_of_ageing_error():
    settings = "likelihood: multinomial, sample_size: 9, ageing_error: e.csv"
    with pytest.raises(InputError, match=r"e\.csv: there are no rows for 2004"):
        observing(settings, ages_in(2001, 2004), e=MISREAD)
    with pytest.raises(InputError, match=r"e\.csv:6: the chances for true age 2 add to 0\.9"):
        observing(settings, ages_in(2001, 2002), e=MISREAD.replace("2002-2003,2,3,0.1\n", ""))


def test_mean_length_at_read_age_scatters_as_a_sample_of_the_models_fish():
    table = "year,state,age,value,sample_size\n2002,female,1,20,4\n2002,male,2+,30,25\n"
    settings = "average: length, selectivity: length / 50, ageing_error: e.csv, likelihood: normal"
    model = observing(settings, table, SEXED, e=MISREAD)
    seen = np.einsum("sal,ar->srl", FISH * MIDDLES, READ)
    shares = [own / own.sum() for own in (seen[0, 0], seen[1, 1:].sum(0))]
    sizes = [stats.rv_discrete(values=(MIDDLES, own)) for own in shares]
    means, sds = [own.mean() for own in sizes], np.array([own.std() for own in sizes]) / [2, 5]
    assert model.warnings == []
    np.testing.assert_allclose(rows_of(model)["predicted"], means)
    assert log_likelihood(model) == pytest.approx(stats.norm.logpdf([20, 30], means, sds).sum())


NET = (
    "fleets: {net: {catch: 1, unit: numbers, timing: start, selectivity: length, weight: length^2}}"
)
CAUGHT = FISH.sum((0, 1)) * MIDDLES


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("average: age", AT_AGE @ [1, 2, 3] / TOTAL),
        ("average: weight", 1),
        ("average: weight, weight: 2 * length", 2 * CAUGHT.sum() / FISH.sum()),
        ("average: length, of: catch", CAUGHT @ MIDDLES / CAUGHT.sum()),
        ("average: weight, of: catch", CAUGHT @ MIDDLES**2 / CAUGHT.sum()),
    ],
)
def test_an_average_is_taken_over_the_fish_that_are_seen(settings, expected):
    model = observing(f"sd: 1, {settings}", "year,value\n2001,1\n", SEXED, NET)
    assert model.warnings == []
    assert rows_of(model)["predicted"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("average: length, likelihood: poisson", "cannot be poisson"),
        ("average: length, of: biomass, sd: 1", "in numbers"),
        ("average: length, likelihood: normal", "or a `sample_size`"),
        ("average: age, likelihood: normal, sample_size: 5", "no `sd` or `cv`"),
    ],
)
def test_a_faulty_average_is_refused(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        observing(settings, "year,value\n2001,1\n", SEXED)


def test_discards_landings_and_the_mean_stock_are_sampled_by_length():
    fleet = "fishing_mortality: 0.5, timing: continuous, retention: length / 50"
    more = f"fleets: {{net: {{{fleet}, discard_mortality: 0.4, discard_weight: length}}}}"
    kept, by_length = MIDDLES / 50, FISH / FISH.sum(2, keepdims=True)
    hazard = 0.2 + 0.5 * by_length @ (kept + 0.4 * (1 - kept))
    mean = np.einsum("sal,sa->l", FISH, -np.expm1(-hazard) / hazard)
    thrown = mean * 0.5 * (1 - kept)
    table = "year,length,value\n" + "".join(f"2001,{low},1\n" for low in (10, 20, 30, 40))
    wanted = {
        "mean_numbers": mean,
        "catch": mean * 0.5 * kept,
        "discards": thrown,
        "dead_discard_biomass": thrown * 0.4 * MIDDLES,
    }
    for name, right in wanted.items():
        found = rows_of(observing(f"of: {name}, sd: 1", table, SEXED, more))["predicted"]
        np.testing.assert_allclose(found, right, err_msg=name)
    model = observing("of: discards, average: weight, sd: 1", "year,value\n2001,1\n", SEXED, more)
    assert rows_of(model)["predicted"].item() == pytest.approx(thrown @ MIDDLES / thrown.sum())


def test_rows_that_share_a_bin_count_as_one_within_their_own_sample():
    marks = ["shared_bin", 0, 0, "", "", 7, 7]
    rows = [f"{row},{mark}\n" for row, mark in zip(BOTH_SEXES.split(), marks, strict=True)]
    table = "".join([*rows, *(row.replace("2001", "2002") for row in rows[1:])])
    model = observing(f"{SAMPLE}, added_constant: 0.1", table, SEXED)
    counts, shares = (np.bincount([0, 0, 1, 2, 3, 3], each) for each in (COUNTS, SHARES))
    expected = stats.multinomial.logpmf(counts, 20, (shares + 0.1) / 1.4)
    assert model.warnings == []
    assert log_likelihood(model) == pytest.approx(2 * expected)
    again = observing(SAMPLE, simulate(model, np.zeros(0), 1)["t.csv"].decode(), SEXED)
    assert again.components[0].rows.values.reshape(2, 4).sum(1).tolist() == [20, 20]
    with pytest.raises(InputError, match="overlaps"):
        observing(SAMPLE, table + "2001,female,10,1,0\n", SEXED)
