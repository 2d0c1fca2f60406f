"""Real models of Stock Synthesis, imported and set beside their own results."""

import json
import math

import pytest

import spatial_stock as ss
from spatial_stock.faults import InputError
from spatial_stock.importers import IMPORTERS
from spatial_stock.importers.ss3.files.results import read_summary
from spatial_stock.model.model import Model

MODELS = {
    "Hake_2018": 52,
    "simple_small": 12,
    "Simple_with_Discard": 31,
    "two_morph_seas_areas": 31,
}
PENALTIES = "Recruitment", "Parm_priors", "Parm_devs", "Parm_softbounds"


@pytest.fixture(scope="module", params=MODELS)
def imported(request, outside, tmp_path_factory):
    source = outside / "ss3-models" / request.param
    summary = ss.import_ss3(source, tmp_path_factory.mktemp("ss3") / "out")
    return request.param, summary, read_summary(source / "ss_summary.sso")


def test_spawning_biomass_agrees_in_every_year(imported):
    name, summary, _ = imported
    [output] = summary["agreement"]["outputs"]
    assert output["cells"] == MODELS[name]
    assert output["largest_difference"] < 2e-5
    assert summary["approximated"] == summary["failed_checks"] == []


def test_every_part_of_the_likelihood_agrees(imported):
    _, summary, theirs = imported
    parts = summary["agreement"]["likelihoods"]
    for part in parts:
        # The equilibrium catch is lognormal, which is Stock Synthesis's form only to first order.
        tolerance = 0.02 if part["name"] == "Equil_catch" else 1e-5
        assert part["ours"] == pytest.approx(part["theirs"], rel=tolerance), part["name"]
    total = sum(part["ours"] for part in parts) + sum(theirs.get(name, 0) for name in PENALTIES)
    assert total == pytest.approx(theirs["TOTAL_LogL"], abs=0.01)


@pytest.mark.parametrize(
    ("name", "sigma", "adjusted", "weight"),
    [
        ("Hake_2018", 1.4, 0.87 * (3.5 + 45), 1),
        ("simple_small", 0.6, 0, 1),
        ("Simple_with_Discard", 0.6, 31, 1),
        ("two_morph_seas_areas", 0.6, 31, 2),
    ],
)
def test_the_priors_of_deviations_are_their_penalties(
    outside, tmp_path, name, sigma, adjusted, weight
):
    """`adjusted` is the sum of the bias ramp, by which Stock Synthesis multiplies log(sigmaR)."""
    source = outside / "ss3-models" / name
    imported, theirs = IMPORTERS["ss3"].read(source), read_summary(source / "ss_summary.sso")
    imported.write(tmp_path)
    model, values = Model(ss.load(tmp_path / "stock.yaml")), imported.values
    zeros = {key: dict.fromkeys(own, 0.0) for key, own in values.items() if isinstance(own, dict)}
    at_zero, at_estimates = (
        model.evaluate(model.parameters.vector(each)).log_prior for each in (values | zeros, values)
    )
    ours = at_zero - at_estimates + weight * adjusted * math.log(sigma)
    assert ours == pytest.approx(theirs["Recruitment"] + theirs.get("Parm_devs", 0), abs=1e-4)


def test_yellowfin_is_refused_by_name_or_approximated(outside):
    source = outside / "ss3-models" / "yellowfin_4area"
    with pytest.raises(InputError, match=r"(?s)tag releases.*ballpark"):
        IMPORTERS["ss3"].read(source)
    assert len(IMPORTERS["ss3"].read(source, approximate=True).approximated) == 2


@pytest.mark.long
def test_a_fit_finds_stock_synthesis_s_estimates(outside, tmp_path):
    summary = ss.import_ss3(outside / "ss3-models" / "simple_small", tmp_path / "out")
    theirs = json.loads((tmp_path / "out" / "values.json").read_text())
    ours = ss.fit(summary["hypothesis"], workers=1).summary["values"]
    for name, value in theirs.items():
        assert ours[name] == pytest.approx(value, rel=1e-3, abs=1e-3), name
