"""Wide tables, movement matrices, and rows that give a cell twice."""

import re

import numpy as np
import pytest

from spatial_stock.tables.reader import Layout
from tests.tables.reading import AREAS, MOVEMENT, SURVEY, cells, read, refused

LENGTHS = Layout(("year", "age", "length"), {"area": AREAS}, extras=("sample_size",))
SHARES = {"west west": 0.7, "west east": 0.3, "east west": 0.1, "east east": 0.9}


@pytest.mark.parametrize(
    "top",
    ["age0,age1,age2plus", "0,1,2+", "Age 0,Age 1,Age 2+", "X0,X1,X2.", "a0,a1,a2+", "0.0,1.0,2+"],
)
@pytest.mark.parametrize("corner", ["year", "Year/Age", "year\\age", ""])
def test_ages_may_run_across(corner, top):
    table = read(f"{corner},{top}\n2001,1,2,3\n")
    assert cells(table) == {"2001 0": 1, "2001 1": 2, "2001 2+": 3}
    assert table.rows_read == 3


def test_areas_years_steps_and_lengths_may_run_across():
    assert cells(read("year,West,EAST\n2001,1,2\n")) == {"2001 west": 1, "2001 east": 2}
    assert cells(read("age,2001,2002\n0,1,2\n")) == {"2001 0": 1, "2002 0": 2}
    assert cells(read("year,Q1,Q2\n2001,1,2\n")) == {"2001 1": 1, "2001 2": 2}
    table = read("year,sample size,L10,L10.5\n2001,50,1,2\n", LENGTHS)
    assert cells(table) == {"2001 10": 1, "2001 10.5": 2}
    assert table.extras["sample_size"].tolist() == [50, 50]


def test_bare_numbers_across_the_top_must_be_explained():
    content = "year,1,2\n2001,5,6\n"
    assert "Set `across: step` or `across: age`" in refused(content)
    assert list(read(content, across="quarter").keys) == ["year", "step"]


def test_one_area_across_the_top_is_not_taken_for_every_area():
    assert "Set `across: area`" in refused("year,west\n2001,5\n")
    assert "Set `across: age`" in refused("year,age3\n2001,5\n")
    assert cells(read("year,west\n2001,5\n", across="area")) == {"2001 west": 5}
    assert cells(read("year,west\n2001,5\n", columns={"value": "west"})) == {"2001": 5}


def test_a_misspelt_area_across_the_top_is_named():
    assert 't.csv:1: unknown area "eats". Did you mean "east"?' in refused(
        "year,west,eats\n1,1,2\n"
    )


def test_a_total_column_must_be_ignored_by_name():
    content = "year,age0,age1,total\n2001,1,2,3\n"
    assert '"total"' in refused(content)
    assert cells(read(content, ignore="total")) == {"2001 0": 1, "2001 1": 2}


def test_a_gap_in_a_wide_table_is_named_by_line_and_column():
    assert 't.csv:3: the value under "age1"' in refused("year,age0,age1\n2001,1,2\n2002,1,\n")
    assert 't.csv:2: "?" under "age1"' in refused("year,age0,age1\n2001,1,?\n2002,1,2\n")


@pytest.mark.parametrize("corner", ["", "area", "x"])
def test_a_matrix_must_state_its_direction(corner):
    content = f"{corner},west,east\nwest,0.7,0.3\neast,0.1,0.9\n"
    assert "must state its direction" in refused(content, MOVEMENT)
    assert cells(read(content, MOVEMENT, direction="rows-to-columns")) == SHARES
    assert cells(read(content, MOVEMENT, direction="columns-to-rows"))["west east"] == 0.1


@pytest.mark.parametrize("corner", ["from", "From/To", "from \\ to"])
def test_the_corner_of_a_matrix_may_state_its_direction(corner):
    content = f"{corner},west,east\nwest,0.7,0.3\neast,0.1,0.9\n"
    assert cells(read(content, MOVEMENT)) == SHARES
    assert "opposite directions" in refused(content, MOVEMENT, direction="columns-to-rows")


def test_a_matrix_of_numbered_areas_keeps_its_first_column():
    layout = Layout(("age",), {"from": ("1", "2"), "to": ("1", "2")})
    table = read('"","1","2"\n"1",0.7,0.3\n"2",0.1,0.9\n', layout, direction="rows-to-columns")
    assert cells(table) == {"1 1": 0.7, "1 2": 0.3, "2 1": 0.1, "2 2": 0.9}


def test_one_translation_of_areas_serves_both_ends_of_a_move():
    table = read("from,to,share\nW,E,0.3\n", MOVEMENT, labels={"area": {"W": "west", "E": "east"}})
    assert cells(table) == {"west east": 0.3}


def test_duplicates_are_refused_with_both_lines_or_added():
    content = "year,area,catch\n2001,west,1\n2001,east,2\n2001.0,West,4\n"
    assert "t.csv:4: year 2001, area west is given twice, here and on line 2" in refused(content)
    table = read(content, duplicates="add")
    assert cells(table) == {"2001 west": 5, "2001 east": 2}
    assert table.left_out == {"added together": 1}


def test_a_sum_with_a_missing_part_is_missing():
    table = read("year,index\n2001,1\n2001,NA\n2002,3\n", SURVEY, duplicates="add")
    assert cells(table) == {"2002": 3}
    assert "1 sum(s) count as missing" in table.notes[0]


def test_rows_with_different_errors_cannot_be_added():
    content = "year,index,cv\n2001,1,0.2\n2001,1,0.3\n"
    assert "Their cv differs" in refused(content, SURVEY, duplicates="add")


@pytest.mark.parametrize("rows", ["1-3,west,1\n3+,west,2", "1,west;east,1\n1,east,2"])
def test_overlapping_rows_are_refused(rows):
    error = refused(f"age,area,weight\n{rows}\n")
    assert error.startswith("t.csv:3:")
    assert "overlaps the row on line 2" in error


def test_an_area_may_be_observed_alone_and_in_a_join():
    assert len(read("year,area,index\n2001,west;east,3\n2001,east,2\n", SURVEY)) == 2


def test_find_gives_the_row_that_covers_each_point():
    table = read("age,area,weight\n0,west;east,1\n2-3,west,2\n4+,east,3\n")
    found = table.find({"age": np.arange(6), "area": np.array([[0], [1], [-1]])})
    assert found.tolist() == [[0, -1, 1, 1, -1, -1], [0, -1, -1, -1, 2, 2], [-1] * 6]


def test_an_assessors_own_file_is_usable_as_it_stands(outside):
    import pandas as pd

    path = outside / "iberia" / "acoustic_surveys_by_area_age.csv"
    names = {"can": "8c-east", "ngal": "8c-west", "sgal": "9a-north", "npor": "9a-central-north"}
    names |= {"swpor": "9a-central-south", "spor": "algarve", "cad": "cadiz"}
    layout = Layout(
        ("year", "step", "age"), {"area": tuple(names.values()), "survey": None}, allow_missing=True
    )
    options = {
        "columns": {"value": "n"},
        "labels": {"area": names},
        "except_rows": {"area": "bisc"},
    }
    frame = pd.read_csv(path).query("area != 'bisc'")
    keys = ["year", "quarter", "age", "area", "survey"]

    error = refused(path.read_bytes(), layout, **options)
    named = re.findall(r"t.csv:(\d+): year \d+, .* is given twice, here and on line (\d+)", error)
    assert len(named) == len(error.splitlines()) == 3
    lines = frame.index[frame.duplicated(keys, keep=False)] + 2
    assert sorted(int(line) for pair in named for line in pair) == list(lines)

    table = read(path.read_bytes(), layout, duplicates="add", scale=0.001, **options)
    sums = frame.groupby(keys, sort=False).n.agg(lambda parts: parts.to_numpy().sum()).dropna()
    np.testing.assert_allclose(table.values, sums / 1000)
