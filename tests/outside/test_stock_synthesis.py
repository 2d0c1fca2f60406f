"""The engine against the output of Stock Synthesis."""

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss

KEYS = ["year", "step", "stock", "area", "state", "age"]


@pytest.fixture(scope="module")
def folder(outside):
    return outside / "stock-synthesis"


def theirs(path):
    wide = pd.read_csv(path).rename(columns={"season": "step", "sex": "state"})
    keys = [column for column in wide if not column.startswith("age")]
    long = wide.melt(keys, var_name="age", value_name="theirs")
    return long.assign(age=long.age.str.removeprefix("age").astype(int))


def assert_same(ours, expected, keys, cells):
    both = expected.merge(ours.astype(dict.fromkeys(keys, int)), on=keys, validate="1:1")
    assert len(both) == len(expected) == cells
    np.testing.assert_allclose(both.numbers, both.theirs, rtol=1e-4, atol=0)


def test_every_number_and_catch_at_age_is_repeated(folder):
    tables = ss.run("outside/stock-synthesis", data=folder).tables
    cells = 31 * 2 * 8 * 41
    numbers = theirs(folder / "numbers_at_age.csv").query("era == 'TIME'")
    assert_same(tables["numbers"], numbers, KEYS, cells)
    assert_same(tables["catch"], theirs(folder / "catch_at_age.csv"), [*KEYS, "fleet"], cells)


def test_the_unfished_equilibrium_is_repeated_and_lasts(folder, tmp_path):
    (tmp_path / "unfished.yaml").write_text(
        "extends: outside/stock-synthesis\nfleets: null\nquantities: {entering: unfished_recruits}"
    )
    numbers = ss.run(tmp_path / "unfished.yaml", data=folder).tables["numbers"]
    unfished = theirs(folder / "numbers_at_age.csv").query("era == 'VIRG'")
    for year in (1971, 2001):
        assert_same(numbers, unfished.assign(year=year), KEYS, 2 * 8 * 41)
