from dataclasses import replace

import numpy as np
import pytest

from spatial_stock.hypothesis.loading import load
from spatial_stock.inference.nuts.sampler import sample_chains
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.model.model import Model
from tests.building import BAYS, model_of

POND = """
format: 1
years: 2001-2006
ages: {ages}
steps: 1
parameters:
  most: {{prior: "lognormal(100, 0.3)"}}
  wobble: {{prior: "normal(0, 0.5)", by: [year], {bounds}}}
natural_mortality: {mortality}
weight: 1
maturity: age > 0
stocks:
  perch:
    start: {{numbers: "20 * (age > 1)"}}
    recruitment: {{mean: "{mean}", deviation: "{deviation}"}}
observations:
  survey: {{table: survey.csv, of: numbers, sd: 0.2, catchability: "exp(0.1 * wobble)"}}
"""
USUAL = {
    "ages": "0-3+",
    "bounds": "",
    "mortality": 0.7,
    "mean": "beverton_holt(spawning_biomass, most, 80)",
    "deviation": "wobble",
}


@pytest.fixture
def pond(tmp_path):
    def build(fixed=None, **changes):
        (tmp_path / "survey.csv").write_text("year,fish\n2002,70\n2003,60\n2004,90\n2006,120\n")
        (tmp_path / "pond.yaml").write_text(POND.format(**USUAL | changes))
        return Model(load(tmp_path / "pond.yaml"), fixed)

    return build


def points_of(target):
    spread = np.random.default_rng(0).uniform(-1, 1, (target.start.size, 5))
    return target.start[:, None] + target.scale[:, None] * spread


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"ages": "1-3+"},
        {"deviation": "wobble - 0.125"},
        {"deviation": "where(year < 2005, wobble, 0)"},
        {"fixed": {"most": 90, "wobble": {2003: 0.4}}},
    ],
)
def test_the_change_keeps_density_and_volume_and_can_be_undone(pond, changes):
    target = pond(**changes).target()
    change, values, data = target.recentring, points_of(target), target.data
    moved = change.forward(values, data)
    assert (moved != values).any(1).sum() >= 4
    assert change.back(moved, data) == pytest.approx(values)
    assert change(moved, data) == pytest.approx(target.log_density(values, data), abs=1e-9)
    nudged = change.forward(values[:, :1] + 1e-6 * np.eye(len(values)), data)
    assert np.linalg.det((nudged - moved[:, :1]) / 1e-6) == pytest.approx(1, abs=1e-5)


def test_the_new_coordinates_are_the_log_recruits(pond):
    model = pond()
    target = model.target()
    values = points_of(target)
    recruits = model.derived(values)["recruits"].array[:, 0]
    assert target.recentring.forward(values, target.data)[1:] == pytest.approx(np.log(recruits))


@pytest.mark.parametrize(
    "changes",
    [
        {"mean": "most"},
        {"bounds": "lower: -3"},
        {"deviation": "0.7 * wobble"},
        {"deviation": "min(wobble, 2)"},
        {"deviation": "wobble + mean(wobble, year)"},
        {"mortality": "0.7 * exp(0.1 * wobble)"},
    ],
)
def test_a_deviation_that_is_anything_more_than_an_added_term_is_left_alone(pond, changes):
    assert pond(**changes).target().recentring is None


def test_chains_ignore_coordinates_that_belong_to_another_density(pond):
    def changes(target):
        peaks = find_peaks(target, 1, effort=0.1)
        return peaks.for_sampler(
            gradients=True, recentred=True, stretched=False
        ).coordinates.changes

    target = pond().target()
    assert changes(target)[0][0] is target.recentring
    other = replace(target, log_density=pond(mortality=0.6).target().log_density)
    assert changes(other) == ()


def test_recentred_chains_give_draws_of_the_model_as_written(pond):
    target = pond().target()
    sample = sample_chains(find_peaks(target, 1), seed=1, workers=Workers(1), warmup=40, draws=80)
    expected = target.log_density(sample.values.reshape(len(target.names), -1), target.data)
    assert sample.log_density.ravel() == pytest.approx(expected)
    assert not np.allclose(sample.points[1:], sample.values[1:])


LOCAL = """
parameters:
  shared: {{prior: "normal(0, 0.4)", by: year}}
  own: {{prior: "autoregressive(0, 0.5, 0.3, 0, 0.5)", by: [year, area]}}
stocks:
  fish:
    recruitment: {{mean: "beverton_holt(spawning_biomass, 100, 80)", deviation: "{}"}}
observations: {{survey: {{table: survey.csv, of: numbers, sd: 0.2}}}}
"""


@pytest.mark.parametrize(
    ("deviation", "fixed", "count"),
    [
        ("own", None, 6),
        ("shared + own", None, 3),
        ("own", {"own": {2003: {"east": 0.2}}}, 4),
    ],
)
def test_local_deviations_move_together_or_not_at_all(deviation, fixed, count):
    survey = "year,area,fish\n2002,west,200\n2003,east,60\n2004,west,300\n"
    target = model_of(LOCAL.format(deviation), BAYS, fixed, survey=survey).target()
    change, values, data = target.recentring, points_of(target), target.data
    moved = change.forward(values, data)
    assert (moved != values).any(1).sum() == count
    assert change.back(moved, data) == pytest.approx(values)
    assert change(moved, data) == pytest.approx(target.log_density(values, data), abs=1e-9)
