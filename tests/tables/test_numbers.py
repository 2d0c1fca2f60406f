"""Numbers in any locale, and missing values against zeros."""

import numpy as np
import pytest

from tests.tables.reading import SURVEY, cells, read, refused


def column(values, delimiter=";"):
    rows = [f'{2001 + row}{delimiter}"{value}"' for row, value in enumerate(values)]
    return "\n".join([f"year{delimiter}catch", *rows])


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "0,123"], [1.234, 0.123]),
        (["1 234,5", "1\u00a0234", "1\u202f234\u202f567"], [1234.5, 1234, 1234567]),
        (["1'234.5"], [1234.5]),
        (["1e+05", "1.5E-3", "2.5D2", ".5", "5.", "+3"], [1e5, 0.0015, 250, 0.5, 5, 3]),
        (["1,5E-3", "\u22122,5"], [0.0015, -2.5]),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_marks_are_read_where_one_cell_settles_them(written, meant, delimiter):
    assert read(column(written, delimiter)).values.tolist() == meant


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_mark_must_be_stated(cell, point, comma):
    content = column(["7", cell])
    assert f't.csv:3: "{cell}" may have a decimal mark or a thousands' in refused(content)
    assert read(content, decimal=".").values[1] == point
    assert read(content, decimal=",").values[1] == comma


def test_a_point_is_a_decimal_mark_between_commas():
    assert cells(read("year,catch\n2001,1.234\n")) == {"2001": 1.234}


def test_any_column_of_numbers_may_settle_the_mark():
    assert cells(read("year;index;cv\n2001;1.234;0,2\n", SURVEY)) == {"2001": 1234}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2,5", "is not a number with a decimal point"),
        ("20%", "is a percentage"),
        ("1e999", "too large"),
        *[(cell, "is not a number") for cell in ("inf", "1_000", "1-2", "e", "12 34", "<0.1")],
        *[(cell, "is not a number") for cell in ("#DIV/0!", "TRUE", "0x10", "1e", "1.5 t")],
    ],
)
def test_a_cell_that_is_no_number_is_refused_on_its_line(cell, message):
    error = refused(column(["1.5", cell]), SURVEY)
    assert error.startswith(f't.csv:3: "{cell}" under "catch"')
    assert message in error


@pytest.mark.parametrize(
    "cell", ["", "NA", "na", "-", "\u2013", "#N/A", "NaN", "-99", "-99.0", "nd"]
)
def test_a_missing_value_is_counted_in_observations_and_refused_elsewhere(cell):
    content = column(["0", cell, "2.5"])
    table = read(content, SURVEY, missing=[-99, "ND"])
    assert cells(table) == {"2001": 0, "2003": 2.5}
    assert (table.rows_read, table.left_out) == (3, {"missing": 1})
    assert 't.csv:3: the value under "catch" is missing' in refused(content, missing=[-99, "ND"])


def test_zero_may_be_declared_missing():
    assert cells(read(column(["0", "0.0", "2"]), SURVEY, missing=0)) == {"2003": 2}


def test_scale_applies_to_the_values_alone_and_after_missing_codes():
    table = read(
        "year,index,cv\n2001,2000,0.2\n2002,-99,\n2003,1,\n", SURVEY, scale=0.5, missing=-99
    )
    assert cells(table) == {"2001": 1000, "2003": 0.5}
    np.testing.assert_array_equal(table.extras["cv"], [0.2, np.nan])
    assert "too large once scaled" in refused(column(["1e300"]), scale=1e300)


def test_faults_in_keys_and_numbers_come_together():
    error = refused("year,area,catch\n20x1,west,1\n2002,wets,1\n2003,west,one\n")
    assert [line.split(": ")[0] for line in error.splitlines()] == ["t.csv:2", "t.csv:3", "t.csv:4"]
