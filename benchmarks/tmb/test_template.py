"""The yardstick must be right before it is timed: `pytest benchmarks/tmb`. It compiles once."""

import json
import os

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln

from benchmarks.tmb.driver import HERE, NAMES, TABLES, Tmb, available

KNOWN = json.loads((HERE.parents[1] / "tests/samples/iberian_known_answers.json").read_text())
POINTS = KNOWN["one-stock"]


@pytest.fixture(scope="module")
def tmb():
    if not available():
        pytest.skip("R with TMB is not installed")
    with Tmb(os.environ.get("TMB_BUILD")) as model:
        yield model


def vector(point):
    flat = {}
    for name, value in POINTS[point]["values"].items():
        if isinstance(value, dict):
            flat |= {f"{name}[{label}]": each for label, each in value.items()}
        else:
            flat[name] = value
    return np.array([flat[name] for name in NAMES])


def dropped_constants():
    """What the known answers leave out of a fully normalised likelihood."""

    def coefficients(shares, size):
        return sum(gammaln(size + 1) - gammaln(size * p / p.sum() + 1).sum() for p in shares)

    def samples(name, *keys):
        table = pd.read_csv(TABLES / f"{name}.csv")
        return [rows["proportion"] for _, rows in table.groupby(["survey", "year", *keys])]

    catch = pd.read_csv(TABLES / "catch_numbers_at_age.csv", index_col="year").loc[1978:2003] / 1000
    return {
        "catch_at_age": coefficients(catch.to_numpy(), 50),
        "catch_total": -np.log(catch.sum(axis="columns") * np.sqrt(np.pi)).sum(),
        "depm_split": coefficients(samples("depm_split"), 10),
        "acoustic_age": coefficients(samples("acoustic_age", "area"), 10),
    }


@pytest.mark.parametrize("point", POINTS)
def test_the_template_gives_the_known_answers(tmb, point):
    known, constants = POINTS[point], dropped_constants()
    likelihood = {name: x + constants.get(name, 0) for name, x in known["log_likelihood"].items()}
    report = tmb.report(vector(point))
    assert report.log_prior == pytest.approx(known["log_prior"], rel=1e-9)
    assert report.log_likelihood == pytest.approx(likelihood, abs=1e-6)
    for ours, name in [
        (report.spawning_biomass, "spawning_biomass"),
        (report.numbers[-1, -1], "numbers_2003_step_4"),
    ]:
        np.testing.assert_allclose(ours, list(known[name].values()), rtol=1e-9)
    for evaluation in ("taped", "double"):
        density = tmb.log_density(vector(point)[:, None], evaluation)
        assert density == pytest.approx([known["log_prior"] + sum(likelihood.values())], abs=1e-6)


def test_the_gradient_equals_finite_differences(tmb):
    point = vector("near_published")[:, None]
    steps = np.diag(1e-5 * np.maximum(abs(point[:, 0]), 1))
    rise = tmb.log_density(point + steps) - tmb.log_density(point - steps)
    np.testing.assert_allclose(tmb.gradient(point)[:, 0], rise / (2 * steps.diagonal()), rtol=1e-5)


def test_a_point_outside_the_prior_has_no_density(tmb):
    point = vector("near_published")
    point[NAMES.index("late_survey_a50_shift")] = 1.1
    for evaluation in ("taped", "double"):
        assert tmb.log_density(point[:, None], evaluation) == [-np.inf]
