"""The rewritings of `tests/equivalence`, on more and larger models, and through a whole fit."""

import pytest

import spatial_stock as ss
from spatial_stock.diagnostics import DIAGNOSTICS
from tests.equivalence import of_fishing, of_observations, of_structure
from tests.equivalence.catalogue import REWRITINGS
from tests.equivalence.figures import RESIDUALS, differences, residuals
from tests.equivalence.fisheries import TRAITS, drawn
from tests.equivalence.rewriting import rewritten, trials


@pytest.mark.long
@pytest.mark.parametrize("seed", [11, 12, 13])
def test_a_rewriting_changes_no_figure(seed):
    assert [fault for trial in trials(REWRITINGS, seed) for fault in trial.faults()] == []


@pytest.mark.long
def test_diagnose_finds_the_same_residuals_at_the_mode(tmp_path):
    """The quick tests take the residuals at given values. Here each model is fitted first."""
    fishery = drawn(1, {trait: choices[0] for trait, choices in TRAITS.items()})
    bundle = [
        of_structure.one_fleet_as_two_identical_ones,
        of_structure.grams_and_single_fish,
        of_fishing.f_at_age_as_a_table,
        of_observations.a_weight_against_a_sample_size,
        of_observations.a_weight_against_an_sd,
    ]
    skip = [each.name for each in DIAGNOSTICS if each.name not in RESIDUALS]
    found = []
    for name, together in {"original": [], "rewritten": bundle}.items():
        file = rewritten(fishery, together)[0].save(tmp_path / name)
        found.append(residuals(ss.diagnose(file, skip=skip, workers=1).tables))
    assert list(differences(*found, rtol=1e-3)) == []
