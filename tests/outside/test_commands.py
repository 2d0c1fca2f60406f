"""Each new kind of data through `simulate`, `fit` and `diagnose`. All data here are simulated."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.diagnostics.residuals import count_chances
from spatial_stock.diagnostics.rows import randomised
from tests.outside.small import write

EVERYTHING = """
years: 2001-2012
stocks: {fish: {start: {numbers: start.csv}}}
parameters:
  eastward: {prior: "normal(0, 2)"}
  reporting: {prior: "beta(1, 1)"}
movement: [{from: west, to: east, log_odds: eastward}, {from: east, to: west, share: 0.1}]
fleets: {nets: {timing: continuous, fishing_mortality: 0.2}}
observations:
  tags:
    table: recaptures.csv
    of: recaptures
    tags: {releases: releases.csv, reporting: reporting}
    likelihood: negative_binomial
    overdispersion: 0.2
  ages:
    table: ages.csv
    of: catch
    ageing_error: errors.csv
    likelihood: dirichlet_multinomial
    sample_size: 200
    overdispersion: 5
  otoliths:
    table: otoliths.csv
    of: numbers
    assignment: {warm: {west: 0.8, east: 0.3}, cold: {west: 0.2, east: 0.7}}
    likelihood: logistic_normal
    sd: 0.2
"""


def grid(header, *axes):
    return "\n".join([header, *(",".join(map(str, row)) for row in itertools.product(*axes))])


def test_diagnose_is_quiet_on_the_true_model_and_finds_tags_in_the_wrong_area(tmp_path):
    years, areas = range(2001, 2013), ("west", "east")
    file = write(
        tmp_path,
        EVERYTHING,
        start=grid("area,age,n", areas, [1], [0]) + grid("", areas, [2, 3, 4], [200]),
        releases=grid("release,year,area,age,n", (f"{y},{y}" for y in years), ["west"], [2], [400]),
        recaptures="release,year,area,n\n2001,2001,west,1",
        ages=grid("year,area,age,n", years, areas, [1, 2, 3, 4], [1]),
        errors="true_age,read_age,p\n1,1,1\n2,1,0.2\n2,2,0.8\n3,3,1\n4,4,1",
        otoliths=grid("year,assigned,n", years, ["warm", "cold"], [1]),
    )
    simulated = ss.simulate(file, {"eastward": -1, "reporting": 0.6}).hypothesis
    skip = ["predictive", "jitter", "profiles", "information", "retrospective", "hindcast"]
    found = ss.diagnose(simulated, skip=skip, workers=1).tables
    assert set(found["residuals"].series) == {
        *(f"{name}, {area}" for name in ("tags", "ages") for area in areas),
        "otoliths",
    }
    assert not found["residual_tests"].flagged.any()
    wrong = {"eastward": -2.5}
    tests = ss.diagnose(simulated, fix=wrong, skip=skip, workers=1).tables["residual_tests"]
    assert {"tags, west", "tags, east"} <= set(tests.series[tests.flagged])


@pytest.mark.parametrize("overdispersion", [0, 0.8])
def test_the_residuals_of_small_counts_are_standard_normal(overdispersion):
    random = np.random.default_rng(0)
    mean = random.uniform(0.01, 3, 5000)
    noise = random.gamma(1 / overdispersion, overdispersion, mean.size) if overdispersion else 1
    counts = random.poisson(mean * noise).astype(float)
    below, upto = count_chances(counts, mean, mean + overdispersion * mean**2)
    residuals = randomised(
        pd.DataFrame({"series": "", "year": 2001, "below": below, "upto": upto}), random
    )
    assert stats.kstest(residuals, "norm").pvalue > 0.01
