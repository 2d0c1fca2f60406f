"""The bundled files, on the engine, against the papers' equations in plain loops."""

from functools import partial
from math import comb, log, pi

import numpy as np
import pytest
from ruamel.yaml import YAML

from spatial_stock import bundled
from spatial_stock.hypothesis.loading import load
from spatial_stock.model.model import Model
from tests.south_africa import paper_2007, paper_2015, paper_2016, plain

ONE, TWO = ["sardine"], ["western", "southern"]
HALF_LOG_TWO_PI = log(2 * pi) / 2
BASE_CASE = {
    "mortality_residual": {year: {0: 0, "1+": 0} for year in range(1983, 2016)},
    "mortality_correlation": 0,
    "own_spawning_share": {"western": 1, "southern": 1},
}
VARYING_MORTALITY_AND_MIXED_SPAWNERS = """
parameters:
  mortality_residual: {prior: "normal(0, 0.1)"}
  mortality_correlation: {prior: "uniform(0, 1)"}
  own_spawning_share: {prior: "uniform(0, 1)"}
"""
PEAK_VARIANCE = """
parameters: {peak_recruitment_variance: {prior: "uniform(0.16, 10)"}}
quantities:
  residual_variance: where(peak_period, peak_recruitment_variance, recruitment_variance)
"""
CASES = {
    "2007": ("sardine-2007-simulated", paper_2007.transcribe, "", {}),
    "2007-peak": (
        "sardine-2007-simulated",
        partial(paper_2007.transcribe, peak=True),
        PEAK_VARIANCE,
        {"peak_recruitment_variance": 1.6},
    ),
    "2007-lengths": ("sardine-2007-lengths", partial(paper_2007.transcribe, lengths=True), "", {}),
    "2015-one": ("one-stock-2015", partial(paper_2015.transcribe, stocks=ONE), "", {}),
    "2015-two": ("two-stock-2015", partial(paper_2015.transcribe, stocks=TWO), "", {}),
    "2016-one": ("one-stock-2016", partial(paper_2016.transcribe, names=ONE), "", {}),
    "2016-two": ("two-stock-2016", partial(paper_2016.transcribe, names=TWO), "", {}),
    "2016-two-varied": (
        "two-stock-2016",
        partial(paper_2016.transcribe, names=TWO),
        VARYING_MORTALITY_AND_MIXED_SPAWNERS,
        {
            "mortality_residual": {
                year: {0: 0.1 * np.sin(year), "1+": 0.05 * np.cos(2 * year)}
                for year in range(1983, 2016)
            },
            "mortality_correlation": 0.6,
            "own_spawning_share": {"western": 0.9, "southern": 0.4},
        },
    ),
}
LENGTH_WEIGHTS = {
    "2007": {"catch_lengths": 0.05},
    "2015": {"survey_lengths": 0.167, "catch_lengths": 0.04},
    "2016": {"survey_lengths": 0.5 * 0.167, "catch_lengths": 0.5 * 0.04},
}


class Pair:
    """The engine and a transcription, a little off the truth so that no value is 0 or 1."""

    def __init__(self, case, scratch):
        name, transcribe, changes, further = CASES[case]
        self.paper, self.folder = case[:4], plain.DATA / "simulated" / name
        file = scratch / "changed.yaml"
        file.write_text(f"format: 1\nextends: {bundled.path(f'south-africa/{name}')}\n{changes}")
        self.model = model = Model(load(file))
        truth = YAML(typ="safe").load(self.folder / "truth.yaml")
        vector, target = model.parameters.vector(truth | further), model.target()
        vector += np.random.default_rng(1).uniform(0.01, 0.03, len(vector)) * (
            target.start - vector
        )
        self.vector, self.evaluation = vector, model.evaluate(vector)
        self.values = plain.Values(BASE_CASE | model.parameters.nested(vector, fixed=False))
        self.answers = transcribe(self.values, self.folder)

    def dropped_constant(self, name):
        """The part of the log likelihood that depends on the data alone, which the papers omit."""
        table = plain.rows(self.folder, f"{name}.csv")
        if name.endswith("survey"):
            return -sum(log(row.get("biomass") or row["numbers"]) for row in table)
        if name == "prevalence":
            return sum(log(comb(int(row["sample_size"]), int(row["count"]))) for row in table)
        weight = LENGTH_WEIGHTS[self.paper][name]
        if self.paper == "2016":
            return -weight * HALF_LOG_TWO_PI * len(table)
        shares = [row["count"] / 1000 for row in table if row["count"]]
        return -weight * sum(HALF_LOG_TWO_PI + log(share) for share in shares)


@pytest.fixture(scope="module", params=CASES)
def pair(request, tmp_path_factory):
    return Pair(request.param, tmp_path_factory.mktemp("case"))


def assert_same(engine, transcribed):
    assert transcribed
    np.testing.assert_allclose(
        [engine[key] for key in transcribed], list(transcribed.values()), rtol=1e-8, atol=1e-14
    )


def test_numbers_and_catch_match_below_the_cap(pair):
    assert pair.evaluation.log_penalty == 0
    tables = pair.evaluation.tables()
    november = {
        (row.year, row.stock, getattr(row, "state", None), row.age): row.numbers
        for row in tables["numbers"].query("step == 1").itertuples()
    }
    assert november.keys() == pair.answers.november.keys()
    assert_same(november, pair.answers.november)
    catch = tables["catch"].assign(year=tables["catch"].year + 1)
    assert_same(catch.groupby(["year", "step", "stock", "age"]).numbers.sum(), pair.answers.catch)


def test_every_likelihood_term_matches(pair):
    expected = {
        name: pair.dropped_constant(name) - term for name, term in pair.answers.terms.items()
    }
    assert pair.evaluation.log_likelihood == pytest.approx(expected, rel=0, abs=1e-8)


def test_the_penalty_on_selectivity_matches(pair):
    penalties = pair.model.hypothesis.file.penalties.values()
    found = (pair.model.hypothesis.read(each).bind(pair.model.base) for each in penalties)
    assert sum(pair.evaluation(term).item() for term in found) == pytest.approx(
        pair.answers.penalty
    )


def test_derived_quantities_match(pair):
    engine = {}
    for name, (_, labels, array) in pair.model.derived(pair.vector[:, None]).items():
        for cell in np.ndindex(array.shape[:-1]):
            key = (own[i] for own, i in zip(labels, cell, strict=True))
            engine[(name, *key)] = array[cell].item()
    assert_same(engine, pair.answers.derived)
