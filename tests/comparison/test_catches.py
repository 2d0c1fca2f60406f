from pathlib import Path

import pytest

import spatial_stock as ss
from spatial_stock.comparison.catches import catch_warnings
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.model.model import Model
from tests.building import BAYS, POND, model_of

CASE = Path(__file__).parents[1] / "samples" / "cases" / "same-total-catch"
BASE = BAYS + "fleets:\n  nets: {catch: {west: 3, east: 1}}\n"


def test_the_same_total_taken_in_other_years_is_reported():
    (warning,) = require_comparable([Model(ss.load(CASE / name)) for name in ("early", "late")])
    assert "the catch by year differs in 2001, 2002, 2003 and 3 more years." in warning


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ("fleets: {nets: {catch: {west: 4}}}", "is 16 in test and 20 in test"),
        ("fleets: {nets: {unit: numbers}}", "is 16 of biomass in test and 16 of numbers"),
        ("fleets: {nets: {catch: {west: 1, east: 3}}}", "by area differs in 2001"),
        ("fleets: {nets: null}", "is 16 in test and 0 in"),
        (
            "parameters: {x: {prior: 'normal(5, 0.1)', lower: 3, upper: 7}}\n"
            "fleets: {nets: {catch: {west: x}}}",
            "is 16 in test and 24 in",
        ),
    ],
)
def test_any_other_catch_is_reported(changes, said):
    (warning,) = catch_warnings(model_of(base=BASE), model_of(changes, BASE))
    assert said in warning


def test_a_catch_moved_to_another_step_or_fleet_is_reported():
    base = (
        POND.replace("steps: 1", "steps: 2")
        + "fleets: {a: {catch: 0.2, steps: 1}, b: {catch: 0.1, steps: 1}}"
    )
    for axis, fleets in {
        "step": "a: {steps: 2}",
        "fleet": "a: {catch: 0.1}, b: {catch: 0.2}",
    }.items():
        (warning,) = catch_warnings(model_of(base=base), model_of(f"fleets: {{{fleets}}}", base))
        assert f"by {axis} differs" in warning


@pytest.mark.parametrize(
    "other",
    [
        BASE.replace("[west, east]", "[east, west]"),
        BASE.replace("steps: 1", "steps: 2").replace("nets: {", "seine: {split: 0.5, "),
        POND + "fleets: {a: {catch: 1}, b: {catch: 3}}",
    ],
)
def test_the_same_catch_in_another_structure_is_not(other):
    assert catch_warnings(model_of(base=BASE), model_of(base=other)) == []
