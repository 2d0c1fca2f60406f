import json
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spatial_stock.hypothesis.loading import load
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.model.model import Model
from tests.building import derived_of, evaluated, table_of

KNOWN = json.loads((Path(__file__).parents[1] / "samples/iberian_known_answers.json").read_text())
POINTS = ["near_published", "best_known_mode"]


@cache
def iberian(name):
    return Model(load(f"iberia/{name}"))


def test_two_bays_gives_its_likelihood_and_numbers(two_bays):
    model, values = Model(load(two_bays / "two-bays.yaml")), read_values(two_bays / "values.json")
    assert evaluated(model, **values).log_likelihood == {
        "acoustic": pytest.approx(-36.98992072, abs=1e-8)
    }
    expected = pd.read_csv(two_bays / "expected_numbers.csv")
    expected = expected.set_index(list(expected.columns[:-1]))["numbers"]
    found = table_of(model, **values).reset_index().set_index(expected.index.names)["numbers"]
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=1e-8)
    assert model.warnings == []


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize("name", KNOWN)
def test_iberian_prior_biomass_and_numbers_match_another_implementation(name, point):
    model, known = iberian(name), KNOWN[name][point]
    assert evaluated(model, **known["values"]).log_prior == pytest.approx(known["log_prior"], 1e-6)
    biomass = derived_of(model, "spawning_biomass", **known["values"])
    np.testing.assert_allclose(biomass, list(known["spawning_biomass"].values()), rtol=1e-6)
    last = table_of(model, **known["values"])[2003, 4].droplevel("stock")
    for area, numbers in known["numbers_2003_step_4"].items():
        np.testing.assert_allclose(last[area], numbers, rtol=1e-6)


@pytest.mark.parametrize("name", KNOWN)
def test_iberian_likelihoods_differ_between_the_points_as_in_another_implementation(name):
    ours = [evaluated(iberian(name), **KNOWN[name][p]["values"]).log_likelihood for p in POINTS]
    theirs = [KNOWN[name][point]["log_likelihood"] for point in POINTS]
    assert ours[0].keys() == theirs[0].keys()
    for key in theirs[0]:
        difference = theirs[0][key] - theirs[1][key]
        assert ours[0][key] - ours[1][key] == pytest.approx(difference, abs=1e-4)


@pytest.mark.parametrize("name", KNOWN)
def test_the_iberian_files_raise_no_doubt_and_name_their_thresholds(name):
    target = iberian(name).target()
    assert iberian(name).warnings == []
    expected = {(f"recruitment_deviation[{year}]", 0.2) for year in range(1978, 2004)}
    assert {(target.names[index], value) for index, value in target.thresholds} == expected


def test_a_saved_or_pickled_hypothesis_needs_no_other_file(tmp_path):
    model, values = iberian("two-stock"), KNOWN["two-stock"]["near_published"]["values"]
    expected = evaluated(model, **values).log_posterior
    for copy in (
        load(model.hypothesis.save(tmp_path)),
        pickle.loads(pickle.dumps(model.hypothesis)),
    ):
        assert evaluated(Model(copy), **values).log_posterior == expected
    target = pickle.loads(pickle.dumps(model.target()))
    point = model.parameters.vector(values)[:, None]
    assert target.log_density(point, target.data)[0] == pytest.approx(expected, rel=1e-12)
