"""The ladder on simulated data whose structure is known, and on Iberian sardine.

`pytest -s` prints the figures. If `STRUCTURE_TRIALS` names a folder, every run is kept there, and a
study that was stopped carries on from where it was.
"""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.special import softmax

import spatial_stock as ss
from spatial_stock.model.model import Model
from spatial_stock.structures.kinds import MEANINGS, PARTED
from spatial_stock.structures.ladder import Ladder
from tests.structures import shore
from validation import confusion

pytestmark = pytest.mark.long
RING = (0, 0, 1, 1, 1)


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    return Path(os.environ.get("STRUCTURE_TRIALS") or tmp_path_factory.mktemp("trials"))


def boundaries(result):
    return np.array([link["probability"] for link in result.summary["boundary_map"]])


@pytest.mark.parametrize("truth", MEANINGS)
def test_the_simulator_makes_what_the_rung_predicts(truth, tmp_path):
    stocks = (0, 1, 1) if truth in PARTED else (0, 0, 0)
    seen = shore.surveyed(truth, stocks, shore.links_of(3), 10, np.random.default_rng(0))
    random = np.random.default_rng(0)
    settlement, slopes = random.normal(0, 0.3, 3), random.normal(0, 0.7, 3)
    recruits = seen[..., 0] * np.exp(shore.MORTALITY / 2)
    true = {
        "level": shore.LEVEL,
        "deviation": np.log(recruits.sum(1) / shore.LEVEL),
        "mixing": shore.MIXING,
        "settlement": settlement,
        "local_sd": shore.LOCAL_SD,
        "local_deviation": np.log(recruits / recruits.sum(1, keepdims=True)) - settlement,
        "presence_level": settlement,
        "presence_slope": slopes,
        "presence_bend": np.zeros(3),
        "leakage": shore.LEAK,
        "visiting": shore.VISITING,
    }
    rung = Ladder(ss.load(shore.write(tmp_path, truth, stocks))).rung(truth, stocks).hypothesis
    values = np.concatenate([np.ravel(true[each.name]) for each in rung.parameters])
    predicted = Model(rung).evaluate(values).tables()["observations"]["predicted"]
    assert predicted.to_numpy() == pytest.approx(seen.ravel(), rel=1e-8)


@pytest.mark.parametrize("truth", MEANINGS)
def test_a_row_of_the_confusion_table(truth, trials):
    confusion.run(trials, [truth])
    table = confusion.table_of(confusion.lines_in(trials))
    print(f"\n{confusion.markdown_of(table.loc[[truth]])}")
    assert table.loc[truth, "Data sets"] == confusion.DATASETS
    if truth == "local-recruitment":
        assert table.loc[truth, "A boundary passes 0.9"] <= 1
    if truth == "separate":
        assert table.loc[truth, "The true one is highest"] >= 16


@pytest.fixture(scope="module")
def ring(trials):
    file = shore.write(trials / "ring", "separate", RING, ring=True, years=8)
    return ss.compare(file, structures=True, out=trials / "ring" / "result", resume=True)


def test_both_true_links_of_a_ring_stand_out(ring):
    print(ring.tables["boundary_map"])
    for link in ring.summary["boundary_map"]:
        if link["between"] in (["b", "c"], ["a", "e"]):
            assert link["probability"] > 0.9
        else:
            assert link["probability"] < 0.5


def test_screening_the_ring_gives_what_sampling_every_partition_does(ring, trials):
    ladder, table = Ladder(ring.hypothesis), ring.tables["partitions"]
    partitions = [tuple(ord(c) - ord("A") for c in name.split("-")[-1]) for name in table["name"]]
    logs, cuts = [], []
    for row, partition in zip(table.itertuples(), partitions, strict=True):
        rung = ladder.rung(row.structure, partition if row.structure in PARTED else None)
        out = trials / "ring" / "every" / row.name
        logs.append(ss.sample(rung.hypothesis, out=out, resume=True).log_evidence)
        cuts.append(ladder.neighbours.cuts(rung.partition))
    exact = softmax(np.log(table["prior_probability"]) + logs)
    changes = np.r_[exact - table["probability"], exact @ np.array(cuts) - boundaries(ring)]
    print(f"\nThe largest change is {np.abs(changes).max():.3f}.")
    assert np.abs(changes).max() <= 0.05


def test_the_iberian_ladder_finds_what_the_guide_says(trials):
    result = ss.compare("iberia/one-stock", structures=True, out=trials / "iberia", resume=True)
    print(f"\n{result!r}\n{result.tables['boundary_map']}")
    table = result.table.groupby("structure")["log_evidence"].max()
    stated = {"mixed": -1933.5, "areas-as-fleets": -1885.1, "local-recruitment": -1842.8}
    stated |= {"separate": -1850.6, "exchanging": -1827.0, "homing": -1827.5}
    assert result.failed_checks == []
    assert table.to_dict() == pytest.approx(stated, abs=0.6)
    assert boundaries(result)[1:] == pytest.approx([1, 1, 0, 0], abs=0.01)
    assert boundaries(result)[0] == pytest.approx(0.28, abs=0.15)
    assert not result.summary["decided"] and not result.table["fits"].any()
