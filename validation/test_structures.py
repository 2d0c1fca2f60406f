"""The ladder on simulated data whose structure is known, and on Iberian sardine.

`pytest -s` prints the figures. If `STRUCTURE_TRIALS` names a folder, every run is kept there, and a
study that was stopped carries on from where it was.
"""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import spatial_stock as ss
from spatial_stock.structures.kinds import MEANINGS, PARTED
from spatial_stock.structures.ladder import Ladder
from tests.structures import shore

pytestmark = pytest.mark.long
DATASETS = 20
RING = (0, 0, 1, 1, 1)


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    return Path(os.environ.get("STRUCTURE_TRIALS") or tmp_path_factory.mktemp("trials"))


def ladder_on(folder, structure, stocks, **settings):
    file = shore.write(folder, structure, stocks, **settings)
    return ss.compare(file, structures=True, out=folder / "result", resume=True)


def boundaries(result):
    return np.array([link["probability"] for link in result.summary["boundary_map"]])


@pytest.mark.parametrize("truth", MEANINGS)
def test_a_row_of_the_confusion_table(truth, trials):
    """Three areas in a row. Where there are two stocks, the boundary alternates between links."""
    rows = []
    for seed in range(DATASETS):
        link = seed % 2
        stocks = [(0, 1, 1), (0, 0, 1)][link] if truth in PARTED else (0, 0, 0)
        result = ladder_on(trials / f"{truth}-{seed}", truth, stocks, seed=seed)
        best = max(result.summary["structures"], key=lambda kind: kind["probability"])
        found = boundaries(result)
        rows.append((best["structure"], found.max() > 0.9, found.argmax() == link))
        print(f"\n{truth} {seed}: {rows[-1][0]}, {found.round(2)}, {result.failed_checks}")
    table = pd.DataFrame(rows, columns=["chosen", "passes", "right"])
    print(
        truth, table["chosen"].value_counts().to_dict(), table[["passes", "right"]].sum().to_dict()
    )
    if truth == "local-recruitment":
        assert table["passes"].sum() <= 1
    if truth == "separate":
        assert table["right"].sum() >= 16


@pytest.fixture(scope="module")
def ring(trials):
    return ladder_on(trials / "ring", "separate", RING, ring=True, years=8)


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


def test_the_iberian_ladder_takes_at_most_fifteen_main_jobs(trials):
    """A run that is resumed is timed only from there."""
    began = time.process_time()
    ss.compare(["iberia/one-stock", "iberia/two-stock"])
    between = time.process_time()
    result = ss.compare("iberia/one-stock", structures=True, out=trials / "iberia", resume=True)
    ratio = (time.process_time() - between) / (between - began)
    print(f"\n{result!r}\n{result.tables['boundary_map']}\nIt took {ratio:.1f} main jobs.")
    assert ratio <= 15
