"""Whole comparisons with a catchability that is integrated out, zeros, and areas as fleets."""

import numpy as np
import pytest
from scipy import special, stats

import spatial_stock as ss

pytestmark = pytest.mark.long

YEARS = np.repeat(np.arange(2001, 2013), 2)
WEST = np.tile([True, False], 12)
SD, LIMIT = 0.3, 20
POOL = """\
format: 1
years: 2001-2012
steps: 1
ages: 1-3+
natural_mortality: 0.2
weight: 1
maturity: 1
parameters: {level: {prior: "lognormal(100, 0.5)"}}
stocks: {fish: {recruitment: {mean: level}}}
fleets: {z: {catch: 0}, a: {catch: 0}}
observations:
  index:
    table: {table: index.csv, columns: {fleet: area}, labels: {fleet: {west: a, east: z}}}
    of: recruits
    sd: 0.3
    catchability: 0.5
    catchability_method: integrated
    catchability_sd: 1
  larvae: {table: larvae.csv, of: recruits, catchability: 0.2, sd: 0.3, detection_limit: 20}
"""
AREAS = """\
extends: pool.yaml
areas: [west, east]
stocks: {fish: {recruitment: {split: {west: 0.55, east: 0.45}}}}
fleets: null
observations: {index: {table: index.csv, catchability: 1}}
"""


def log_evidence(index, larvae, shares, kept):
    """By quadrature over the level, with the catchability in a multivariate normal."""
    logs = np.linspace(2, 7, 2001)[:, None]
    errors = (np.log(index / shares) - logs)[:, kept]
    total = stats.multivariate_normal.logpdf(errors, cov=SD**2 * np.eye(kept.sum()) + 1)
    counts, seen = stats.lognorm(SD, scale=0.2 * np.exp(logs)), larvae[kept[::2]]
    total += np.where(seen > 0, counts.logpdf(seen.clip(1)), counts.logcdf(LIMIT)).sum(1)
    total += stats.norm.logpdf(logs[:, 0], np.log(100), 0.5) - np.log(index[kept]).sum()
    return special.logsumexp(total) + np.log(0.0025)


def test_the_evidence_and_the_predictive_scores_are_those_of_quadrature(tmp_path):
    random = np.random.default_rng(1)
    index = np.where(WEST, 80, 60) * random.lognormal(0, SD, WEST.size)
    larvae = 20 * random.lognormal(0, SD, 12)
    larvae[larvae < LIMIT] = 0
    areas = np.where(WEST, "west", "east")
    rows = (f"{y},{a},{v}\n" for y, a, v in zip(YEARS, areas, index, strict=True))
    (tmp_path / "index.csv").write_text("# simulated\nyear,area,value\n" + "".join(rows))
    rows = (f"{y},{v}\n" for y, v in enumerate(larvae, 2001))
    (tmp_path / "larvae.csv").write_text("# simulated\nyear,value\n" + "".join(rows))
    files = [tmp_path / "pool.yaml", tmp_path / "areas.yaml"]
    for file, text in zip(files, (POOL, AREAS), strict=True):
        file.write_text(text)
    found = ss.compare(files, predictive=True, seed=1, workers=1)
    assert found.failed_checks == []
    shares = {"pool": 0.5, "areas": np.where(WEST, 0.55, 0.45)}
    for entry in found.summary["hypotheses"]:
        whole, *without = (
            log_evidence(index, larvae, shares[entry["name"]], year != YEARS)
            for year in range(2000, 2013)
        )
        assert entry["fits"]
        assert entry["log_evidence"] == pytest.approx(whole, abs=0.03)
        assert entry["predictive_score"] == pytest.approx(sum(whole - np.array(without)), abs=0.15)
