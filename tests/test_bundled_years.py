"""The bundled models go on into later years."""

import re
from pathlib import Path

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.model.model import Model

ROOT = Path(__file__).parents[1]
MODELS = [
    path
    for path in sorted(ROOT.glob("models/*.yaml"))
    if re.search("(?m)^years:", path.read_text())
]


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_model_names_its_last_years_only_once(path):
    text = path.read_text()
    last = int(re.search(r"(?m)^years: \d+-(\d+)", text)[1])
    settings = re.sub("#.*", "", text[re.search("(?m)^parameters:", text).start() :])
    assert not re.findall(f"{last}|{last - 1}", settings)


def test_the_recruit_survey_is_not_negative_where_the_catch_cannot_be_taken():
    model = Model(ss.load("south-africa/one-stock-2016"))
    at_start = model.evaluate(model.target().start)
    (survey,) = (each for each in model.components if each.observation == "recruit_survey")
    assert at_start.log_penalty < 0
    assert (at_start(survey.predicted) > 0).all()
    assert np.isfinite(at_start.log_posterior)
