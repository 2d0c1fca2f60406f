"""The keys that robustness tests lean on: exchange, a maximum age, and edges added to a graph."""

import numpy as np
import pytest

import spatial_stock as ss

LAKE = """\
format: 1
years: 2001-2003
steps: 2
ages: 0-3+
areas: [north, south]
natural_mortality: 0.4
weight: 1
maturity: 1
stocks:
  perch: {recruitment: {mean: 2, split: {north: 0.5, south: 0.5}}}
"""
SURVIVORS = np.exp(-0.4 * np.arange(4))


def numbers(folder, text):
    """By year, area and age, at step 1."""
    (folder / "lake.yaml").write_text(LAKE)
    (folder / "own.yaml").write_text(f"extends: lake.yaml\n{text}")
    table = ss.run(folder / "own.yaml").tables["numbers"].query("step == 1")
    return table["numbers"].to_numpy().reshape(3, 2, 4)


def test_exchange_multiplies_the_fish_in_the_start_and_in_every_year(tmp_path):
    found = numbers(tmp_path, "exchange: [{value: 1}, {areas: north, steps: 1, ages: 1, value: 3}]")
    closed = SURVIVORS / [1, 1, 1, 1 - np.exp(-0.4)]
    assert found == pytest.approx(np.tile([closed * [1, 3, 3, 3], closed], (3, 1, 1)))


def test_fish_past_the_maximum_age_of_their_area_are_gone(tmp_path):
    found = numbers(tmp_path, "maximum_age: {north: 3, south: 1}")
    assert found[:, 1] == pytest.approx(np.tile(SURVIVORS * [1, 1, 0, 0], (3, 1)))
    assert found[:, 0, 3] == pytest.approx(SURVIVORS[3] / (1 - np.exp(-0.4)))


def test_a_negative_exchange_is_refused(tmp_path):
    with pytest.raises(ss.InputError, match=r"own\.yaml:2: `exchange` is -1"):
        numbers(tmp_path, "exchange: -1")


def test_more_movement_follows_the_edges_that_are_inherited(tmp_path):
    (tmp_path / "lake.yaml").write_text(LAKE + "movement: [{from: north, to: south, share: 0.2}]")
    more = "more_movement: [{from: north, to: south, ages: 2+, share: 0.5}]"
    (tmp_path / "own.yaml").write_text(f"extends: lake.yaml\n{more}")
    shares = ss.load(tmp_path / "own.yaml").transitions().todense()[0, :, 0, 1]
    assert list(shares) == [0.2, 0.2, 0.5, 0.5]
