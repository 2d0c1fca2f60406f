"""Lengths at age are worked out once, and give what they would cell by cell."""

import numpy as np
import pytest
from scipy import stats

from spatial_stock.arrays.evaluation import terms_in
from spatial_stock.arrays.terms import in_order
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.loading import load
from spatial_stock.model.model import Model

POND = """
format: 1
years: 2001-2003
steps: 2
ages: 0-2
lengths: {first: 5, last: 15, width: 5}
parameters: {size: {prior: "uniform(0, 9)", by: [year], years: %s}}
length_at_age: {mean: size + 5 * (age + elapsed), sd: 3, shortest: %s}
natural_mortality: 0
weight: 1
maturity: 1
stocks: {carp: {recruitment: {mean: 10}}}
fleets: {nets: {catch: 1, unit: numbers, split: 0.5, years: 2002, selectivity: length / 20}}
observations:
  landed: {table: landed.csv, of: catch, likelihood: multinomial, sample_size: 9}
derived:
  shares: {of: "at(length_at_age, elapsed=%s)", by: [year, age, length], years: 2002}
"""


@pytest.fixture
def pond(tmp_path):
    def build(years="2001-2003", shortest="null", elapsed=0):
        (tmp_path / "landed.csv").write_text("year,step,length,n\n2002,1,5,4\n2002,1,10+,5\n")
        (tmp_path / "pond.yaml").write_text(POND % (years, shortest, elapsed))
        return Model(load(tmp_path / "pond.yaml"))

    return build


@pytest.mark.parametrize("years", ["2001-2003", "2002"], ids=["whole", "needed-years-only"])
@pytest.mark.parametrize("elapsed", [0, 0.25, 0.31])
@pytest.mark.parametrize("shortest", ["null", 0])
def test_the_shares_are_those_of_a_normal(pond, years, elapsed, shortest):
    model = pond(years, shortest, elapsed)
    sizes = np.array([[1.0], [2.0], [7.0]] if "-" in years else [[2.0]])
    edges = [-np.inf if shortest == "null" else 0, 10, 15, np.inf]
    expected = np.diff(stats.norm.cdf(edges, 2 + 5 * (np.arange(3)[:, None] + elapsed), 3))
    np.testing.assert_allclose(model.derived(sizes)["shares"].array[0, ..., 0], expected)


def test_a_fleet_and_its_samples_share_one_table_for_each_step(pond):
    posterior = pond().posterior
    everything = in_order([*terms_in(posterior.engine), *posterior.terms])
    assert sum(getattr(term, "operation", "") == "normal_cdf" for term in everything) == 2


def test_a_cell_that_is_needed_and_has_no_length_is_still_refused(pond):
    with pytest.raises(InputError, match="`size` has no value for year 2002"):
        pond(years="2001")


def test_the_shortest_length_cannot_lie_above_the_first_class(pond):
    with pytest.raises(InputError, match="`shortest` cannot"):
        pond(shortest=6)
