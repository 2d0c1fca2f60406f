import numpy as np
import pytest

from spatial_stock.arrays import terms
from spatial_stock.model.build.engine import Engine
from spatial_stock.model.model import LOG_PENALTY
from tests.building import model_of

OVERFISHED = """\
parameters: {level: {prior: "lognormal(10, 1)"}}
stocks: {fish: {recruitment: {mean: level}}}
fleets: {net: {catch: 8}}
observations: {seen: {table: seen.csv, of: biomass, sd: 0.2}}
"""
LEVELS = np.linspace(1, 30, 600)[None]


@pytest.fixture
def model():
    return model_of(OVERFISHED, seen="year,biomass\n2001,20\n2003,15\n")


def test_draws_in_batches_give_what_each_gives_alone(model):
    wanted = [LOG_PENALTY, model.observations[0].log_likelihood, terms.filled(3, 1)]
    (penalties,), (likelihoods,), (threes,) = model.evaluate_terms(wanted, LEVELS)
    assert penalties[0] < 0 == penalties[-1]
    assert threes.tolist() == [3] * LEVELS.size
    for draw in (0, 255, 256, 599):
        alone = model.evaluate(LEVELS[:, draw])
        assert penalties[draw] == pytest.approx(alone.log_penalty)
        assert likelihoods[draw] == pytest.approx(alone.log_likelihood["seen"])


def test_a_repeated_draw_runs_once_and_keeps_its_places(model, monkeypatch):
    wanted, places = [model.observations[0].log_likelihood], np.arange(900) * 7 % 100
    (expected,) = model.evaluate_terms(wanted, LEVELS[:, :100])
    run, widths = Engine.run, []
    monkeypatch.setattr(Engine, "run", lambda *a: widths.append(a[1].shape[1]) or run(*a))
    (found,) = model.evaluate_terms(wanted, LEVELS[:, places])
    assert widths == [100]
    np.testing.assert_array_equal(found, expected[:, places])


def test_terms_of_the_parameters_alone_need_no_dynamics(model, monkeypatch):
    expected = model.evaluate(LEVELS[:, -1]).log_prior
    monkeypatch.delattr(Engine, "run")
    (found,) = model.evaluate_terms([model.posterior.log_prior], LEVELS)
    assert found[0, -1] == pytest.approx(expected)
