"""The same model, however it is written, gives the same figures.

`validation/test_equivalence.py` tries the same rewritings on more and larger models.
"""

import pytest

import spatial_stock as ss
from tests.equivalence.catalogue import REWRITINGS
from tests.equivalence.figures import (
    PROJECTION,
    Reading,
    differences,
    projections,
    reference_points,
)
from tests.equivalence.fisheries import TRAITS, drawn
from tests.equivalence.rewriting import Trial, of_file, trials
from tests.equivalence.writing import written

SMALL = {"areas": (1, 2), "steps": ([1.0], [0.3, 0.7])}
# Two stocks take several times as long, so the rewritings that need them are left to validation.
OF_ONE_STOCK = [each for each in REWRITINGS if "stocks" not in each.needs]
TRIALS = list(trials(OF_ONE_STOCK, 3, stocks=(1,), **SMALL))
SMALLEST = {trait: choices[0] for trait, choices in TRAITS.items()}


@pytest.mark.parametrize("trial", TRIALS, ids=lambda trial: trial.seed)
def test_a_rewriting_changes_no_figure(trial):
    assert trial.faults() == []


def test_a_change_of_meaning_shows_in_every_set_of_figures():
    @of_file("")
    def not_the_same(model, reading):
        model.document["natural_mortality"] += " * 1.01"
        model.document["observations"]["otoliths"]["sample_size"] += 1

    faults = Trial(1, SMALLEST, [[not_the_same]]).faults()
    assert [fault.split(": ")[1] for fault in faults] == [
        *["run"] * 4,
        "reference-points",
        *["project"] * 3,
        "simulate",
        *["diagnose"] * 3,
    ]


def test_advice_does_not_depend_on_the_names_or_the_order_of_hypotheses_and_catches(tmp_path):
    models = [written(drawn(seed, SMALLEST)) for seed in (1, 2)]
    catches = [0, 40 * models[0].fishery.quota]

    def advice(names, order):
        runs = [
            ss.run(model.save(tmp_path / name, name), model.values)
            for name, model in zip(names, models, strict=True)
        ][::order]
        projected = ss.project(runs, catch=catches[::order], start=2007, **PROJECTION)
        tables, found = projected.tables | ss.reference_points(runs).tables, {}
        for number, name in enumerate(names):
            own = {key: table[table["hypothesis"] == name] for key, table in tables.items()}
            figures = reference_points(own, Reading()) | projections(own, Reading())
            found |= {f"{number} {key}": values for key, values in figures.items()}
        return found, len(projected.summary["warnings"])

    (first, warned), (second, warned_too) = advice(["a", "b"], 1), advice(["z", "y"], -1)
    assert list(differences(first, second, rtol=1e-12)) == []
    assert warned == warned_too
