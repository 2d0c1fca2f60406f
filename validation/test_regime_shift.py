"""A simulated shift in recruitment in an unknown year, with two sds that can explain the rest.

Each year of change is a peak with arms of its own. Given that year and the two sds, the log index
is jointly normal, so the evidence is a sum over years and a grid.
"""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import spatial_stock as ss

YEARS = np.arange(2001, 2046)
CHANGES = np.arange(2003.5, 2043)
FILE = """
format: 1
title: Simulated regime shift
years: 2001-2045
steps: 1
ages: 0-1+
natural_mortality: 0.4
weight: 1
maturity: 1
parameters:
  r0: {prior: "lognormal(100, 1)"}
  shift: {prior: "normal(0, 1)"}
  change: {prior: "uniform(2003, 2043)"}
  sigma: {prior: "lognormal(0.3, 0.8)"}
  tau: {prior: "lognormal(0.2, 0.8)"}
  dev: {prior: "normal(0, sigma)", by: [year]}
stocks:
  fish: {recruitment: {mean: r0, deviation: "dev + shift * (year > change)"}}
observations:
  juveniles: {table: index.csv, of: numbers, ages: 0, likelihood: lognormal, sd: tau}
"""


def exact_log_evidence(logs):
    normal, spacing = np.linspace(-7, 7, 141, retstep=True)
    sigma, tau = 0.3 * np.exp(0.8 * normal), 0.2 * np.exp(0.8 * normal)
    noise = (sigma[:, None] ** 2 + tau**2)[..., None]
    prior = stats.norm.logpdf(normal) + np.log(spacing)
    by_change = []
    for change in CHANGES:
        design = np.c_[np.ones(YEARS.size), change < YEARS]
        variances, axes = np.linalg.eigh(design @ design.T)
        given = stats.norm.logpdf((logs - np.log(100)) @ axes, 0, np.sqrt(variances + noise))
        by_change.append(logsumexp(given.sum(-1) + prior[:, None] + prior))
    return logsumexp(by_change) - np.log(CHANGES.size) - logs.sum()


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_evidence_covers_the_arms_of_every_year_of_change(seed, tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.35, YEARS.size)
    logs = np.log(100) + 0.6 * (YEARS >= 2014) + 0.6 * (YEARS >= 2033) + noise
    rows = "".join(f"{year},{value}\n" for year, value in zip(YEARS, np.exp(logs), strict=True))
    (tmp_path / "index.csv").write_text("year,value\n" + rows)
    (path := tmp_path / "shift.yaml").write_text(FILE)
    found, truth = ss.sample(path, seed=seed), exact_log_evidence(logs)
    miss, error = found.log_evidence - truth, found.summary["log_evidence_se"]
    print(f"\nseed {seed}: {miss:+.3f} from {truth:.3f}, error {error:.3f}")
    assert found.failed_checks == []
    assert abs(miss) <= max(4 * error, 0.02) and error <= 0.1
