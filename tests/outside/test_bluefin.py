"""The four hypotheses about Atlantic bluefin."""

import numpy as np
import pandas as pd
import pytest

from spatial_stock.commands.inputs import prepare
from spatial_stock.comparison.comparable import require_comparable

PARAMETERS = {"separate": 170, "east-crosses": 172, "both-cross": 174, "crossing-by-age": 178}


@pytest.fixture(scope="module")
def models(outside):
    return {
        name: prepare(f"outside/bluefin-{name}", outside / "bluefin").model for name in PARAMETERS
    }


def test_each_adds_its_crossings_and_all_fit_the_same_data(models):
    assert {name: len(model.target().names) for name, model in models.items()} == PARAMETERS
    require_comparable(list(models.values()))


def test_without_crossing_the_fullest_is_the_simplest(models):
    simple, full = models["separate"], models["crossing-by-age"]
    start = dict(zip(simple.target().names, simple.target().start, strict=True))
    still = [start.get(name, 0.0 if "_out" in name else 0.5) for name in full.target().names]
    expected = simple.evaluate(list(start.values())).log_likelihood
    assert full.evaluate(still).log_likelihood == pytest.approx(expected, rel=1e-9)


def test_fish_move_at_home_as_the_tags_did(models, outside):
    tags = pd.read_csv(outside / "bluefin/model_home_moves.csv")
    model = models["separate"]
    numbers = model.evaluate(model.target().start).tables()["numbers"]
    assert not numbers.query("area == 'GOM' and age < 9").numbers.any()
    for step, planned in enumerate(model.posterior.engine.year.steps, 1):
        own = tags[tags.step == step]
        shares = np.unique(planned.transitions[0].shares.value.round(12))
        expected = (own.moved + 2 / 3) / (own.moved + own.stayed + 4 / 3)
        np.testing.assert_allclose(shares[shares > 0], np.unique(expected.round(12)))
