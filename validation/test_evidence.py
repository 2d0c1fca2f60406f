"""From a hypothesis file to its evidence, where that is known in closed form.

Fish live one year, so the log of each index is the sum of the logs of mean recruitment and
catchability, that year's deviation, and noise. All are normal, and so are the log indices.
"""

import numpy as np
import pytest
from scipy import stats

from spatial_stock.hypothesis.loading import load
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.model.model import Model

HYPOTHESIS = """
format: 1
title: Recruits alone, with simulated data
years: 2001-2012
steps: 1
ages: 0-1
areas: [sea]
parameters:
  mean_recruitment: {prior: "lognormal(1000, 1)"}
  deviation: {prior: "normal(0, 0.4)", by: [year]}
  catchability: {prior: "lognormal(0.5, 0.2)"}
natural_mortality: 0.6
weight: 1
maturity: 1
stocks:
  fish:
    areas: [sea]
    recruitment: {step: 1, mean: mean_recruitment, deviation: deviation}
observations:
  recruits:
    table: index.csv
    of: biomass
    step: 1
    ages: 0
    catchability: catchability
    likelihood: lognormal
"""
COVARIANCE = 1**2 + 0.2**2 + (0.4**2 + 0.25**2) * np.eye(12)
LOG_INDICES = stats.multivariate_normal(np.full(12, np.log(1000 * 0.5)), COVARIANCE)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, logs = tmp_path_factory.mktemp("closed-form"), LOG_INDICES.rvs(random_state=0)
    rows = [f"{2001 + year},{index},0.25\n" for year, index in enumerate(np.exp(logs))]
    (folder / "index.csv").write_text("# simulated\nyear,biomass,sd\n" + "".join(rows))
    (folder / "recruits.yaml").write_text(HYPOTHESIS)
    target = Model(load(folder / "recruits.yaml")).target()
    return find_peaks(target, 1), LOG_INDICES.logpdf(logs) - logs.sum()


@pytest.mark.parametrize("proposal", ["triangular", "t"])
def test_the_evidence_and_its_error_are_right_over_fifty_seeds(case, proposal):
    peaks, exact = case
    samples = [
        importance_sample(peaks, seed=seed, workers=Workers(1), proposal=proposal)
        for seed in range(1, 51)
    ]
    scores = np.array([(each.log_evidence - exact) / each.log_evidence_se for each in samples])
    low, high = stats.chi2.interval(0.99, scores.size)
    assert abs(scores[0]) < 3
    assert low < scores @ scores < high
    assert abs(scores.mean()) < 3 / np.sqrt(scores.size)
    assert not any(each.failed_checks for each in samples)
