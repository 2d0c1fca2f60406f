"""Deviations that must make up for a change in an unknown year, in simulated data."""

import numpy as np
import pytest

from spatial_stock.hypothesis.loading import load
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.model.model import Model

POND = """
format: 1
years: 2001-2012
ages: 0-2+
steps: 1
parameters:
  change: {{prior: "uniform(2002, 2011)"}}
  shift: {{prior: "normal(0, 0.7)"}}
  sigma: {{prior: "lognormal(0.3, 0.7)"}}
  tau: {{prior: "lognormal(0.1, 0.7)"}}
  wobble: {{prior: "normal(0, {sd})", by: [year]}}
  {more}
natural_mortality: 0.6
weight: 1
maturity: age > 0
stocks:
  perch:
    start: {{numbers: "50 * (age > 0)"}}
    recruitment: {{{recruitment}}}
observations:
  survey: {{table: survey.csv, of: numbers, ages: 0, sd: {noise}, catchability: "exp({logs})"}}
"""
STEP = {
    "sd": "sigma",
    "noise": "tau",
    "more": "",
    "recruitment": "mean: 100",
    "logs": "wobble + shift * (year > change)",
}
WAYS = {
    "a step": {},
    "a step and a trend": {"logs": "wobble + (shift + 0.01 * (year - change)) * (year > change)"},
    "a known sd": {"noise": 0.02},
    "an sd that changes": {"noise": '"where(year > change, tau, 0.3)"', "logs": "wobble + shift"},
    "a multiplier": {"sd": 1, "logs": "sigma * wobble + shift * (year > change)"},
    "recentred recruits": {
        "more": 'own: {prior: "normal(0, 0.05)", by: [year]}',
        "recruitment": 'mean: "beverton_holt(spawning_biomass, 110, 10)", deviation: own',
    },
}


@pytest.mark.parametrize("way", WAYS)
def test_scaled_deviations_stay_standard_in_any_year_of_change(way, tmp_path):
    logs = np.random.default_rng(0).normal(0, 0.3, 12) + 0.6 * (np.arange(12) > 4)
    rows = "".join(f"{2001 + at},{100 * np.exp(log)}\n" for at, log in enumerate(logs))
    (tmp_path / "survey.csv").write_text(f"# simulated\nyear,fish\n{rows}")
    (tmp_path / "pond.yaml").write_text(POND.format(**STEP | WAYS[way]))
    target = Model(load(tmp_path / "pond.yaml")).target()
    peaks = find_peaks(target, 1, effort=0.1)
    scaled = peaks.for_sampler(gradients=True, recentred=True, stretched=True)
    coordinates, space = scaled.coordinates, scaled.space
    cells = np.char.startswith(target.names, "wobble")

    # With a small observation sd, 0 is still the peak of the scaled deviations.
    values = space.values(np.tile(scaled.peaks[0].normal.centre[:, None], 9))
    values[0], values[3], values[cells] = np.arange(2002.5, 2011), 0.02, 0
    assert np.abs(space.slopes(space.points(values))[1][cells]).max() < 0.1

    own = values[:, :1]
    back = coordinates.back(own)
    assert coordinates.forward(back) == pytest.approx(own, abs=1e-8)
    slopes = (coordinates.back(own + 1e-7 * np.eye(own.size)) - back) / 1e-7
    expected = target.log_density(back, target.data) + np.linalg.slogdet(slopes)[1]
    found = coordinates.target.log_density(own, coordinates.target.data)
    assert found == pytest.approx(expected, abs=1e-3)
