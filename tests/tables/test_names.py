"""Headers and labels as people write them, their own words, and filters."""

import math
import unicodedata

import pytest

from spatial_stock.tables.cells import parse_span
from spatial_stock.tables.reader import Layout
from tests.tables.reading import SURVEY, cells, read, refused

GEARS = "year,gear,catch\n2001,seine,1\n2001,trawl,2\n2002,Seine,3\n2003,seine,4\n2003,line,?\n"


@pytest.mark.parametrize(
    "header",
    [
        " YEAR , Quarter ,AREA,Catch (t)",
        "Years,season,areas,x",
        "Año,Trimestre,Área,Captura",
        "année,time step,area,tonnes",
        "År,Kvartal,Område,Fangst",
    ],
)
@pytest.mark.parametrize("row", ["1998,1,west,5", "1998.0,Q1, WEST ,5", "1998,quarter 1,West,5"])
def test_headers_and_labels_are_recognised_however_they_are_spelt(header, row):
    assert cells(read(f"{header}\n{row}\n")) == {"1998 1 west": 5}


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize("label", ["Cádiz", "CÁDIZ", "cadiz", "\u00a0Cádiz\u200b"])
def test_accents_do_not_matter(label, form):
    content = unicodedata.normalize(form, f"area,catch\n{label},1\n")
    assert cells(read(content, Layout(named={"area": ("Cádiz",)}))) == {"Cádiz": 1}


def test_areas_may_look_like_a_missing_value_a_boolean_or_a_number():
    layout = Layout(named={"area": ("NO", "NA", "1", "4.1", "4.10")}, allow_missing=True)
    table = read("area,index\nNO,1\nNA,2\n1.0,3\n4.10,4\n4.1,5\n", layout)
    assert cells(table) == {"NO": 1, "NA": 2, "1": 3, "4.10": 4, "4.1": 5}


def test_names_that_differ_only_in_case_must_be_spelt_exactly():
    layout = Layout(named={"area": ("IVa", "IVA")})
    assert cells(read("area,catch\nIVA,1\nIVa,2\n", layout)) == {"IVA": 1, "IVa": 2}
    assert "could be IVa or IVA" in refused("area,catch\niva,1\n", layout)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("area,catch\nwest,1\neats,1\n", 't.csv:3: unknown area "eats". Did you mean "east"?'),
        ("year,area,catch\n2001,west,1\n,east,1\n", "t.csv:3: the year is empty"),
        ("year,catch\n2001.5,1\n", "must be a whole number"),
        ("age,catch\nQ1,1\n", "belongs to the step, not the age"),
        ("year,catch\n2005-2001,1\n", "runs backwards"),
        ("yaer,area,catch\n2001,west,1\n", 'unknown column "yaer". Did you mean "year"?'),
        ("year,fleet,catch\n2001,a,1\n", "cannot vary by fleet"),
        ("step,quarter,catch\n1,1,1\n", "both give the step"),
        ("year,area\n2001,west\n", "there is no value column"),
        ("year,catch,discards\n2001,1,1\n", "only one can hold the values"),
        ("area,catch\nwest;west,1\n", "names one area twice"),
        ("area,catch\n\x1b[2Jgone,1\n", r'unknown area "\x1b[2Jgone"'),
    ],
)
def test_a_wrong_name_is_refused_with_the_way_out(content, message):
    assert message in refused(content)


def test_columns_and_labels_translate_the_users_own_words():
    table = read(
        "Campaña;Zona;Época;Peso;Barco\n2001;O;primavera;1;A\n2001;Todo;otoño;2;B\n",
        columns={"year": "campana", "area": "Zona", "step": "Época", "value": "Peso"},
        labels={"Zona": {"o": "west", "Todo": "east;west"}, "step": {"Primavera": 2, "Otoño": 4}},
    )
    assert cells(table) == {"2001 2 west": 1, "2001 4 west;east": 2}
    assert table.notes == ('Columns not used: "Barco".',)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"value": "cacth"}}, 'Did you mean "catch"?'),
        ({"columns": {"gear": "area"}}, "The standard name comes first: {area: gear}"),
        ({"columns": {"area": "gear", "value": "gear"}}, 'the column "gear" twice'),
        ({"labels": {"aera": {"W": "west"}}}, 'Did you mean "area"?'),
        ({"ignore": "gears"}, 'Did you mean "gear"?'),
        ({"rows": {"gaer": "seine"}}, 'Did you mean "gear"?'),
        ({"rows": {"gear": ["seine", "trawls"]}}, 'Did you mean "trawl"?'),
        ({"rows": {"gear": "seine", "year": 1990}}, "the filters leave no row"),
    ],
)
def test_a_wrong_option_is_refused_where_it_is_written(options, message):
    error = refused(GEARS, **options)
    assert error.startswith("model.yaml:7: ")
    assert message in error


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"rows": {"gear": "seine"}}, {"2001": 1, "2002": 3, "2003": 4}),
        ({"rows": {"gear": "seine", "year": "2002+"}}, {"2002": 3, "2003": 4}),
        (
            {"rows": {"gear": ["trawl", "seine"], "year": "2001-2001"}, "duplicates": "add"},
            {"2001": 3},
        ),
        (
            {"except_rows": [{"year": 2003}, {"year": 2001, "gear": "seine"}]},
            {"2001": 2, "2002": 3},
        ),
    ],
)
def test_filters_select_rows_and_count_the_rest(options, expected):
    table = read(GEARS, **options)
    assert cells(table) == expected
    assert len(table) + sum(table.left_out.values()) == table.rows_read == 5


def test_a_filter_may_not_cut_a_range():
    error = refused("age,index\n1,1\n2+,1\n", SURVEY, rows={"age": "1-3"})
    assert "t.csv:3: the filter at model.yaml:7 takes in only part" in error


@pytest.mark.parametrize(
    ("cell", "span"),
    [
        (3, (3, 3)),
        ("3+", (3, math.inf)),
        ("+3", None),
        ("Age 6 plus", (6, math.inf)),
        ("age6plus", (6, math.inf)),
        ("1990\u20131995", (1990, 1995)),
        ("1 to 3", (1, 3)),
        ("Q2-Q3", (2, 3)),
        ("12,5", (12.5, 12.5)),
        *[(cell, None) for cell in ("", "-1", "3-", "nan", "1e3", "two", True)],
    ],
)
def test_spans(cell, span):
    if span:
        assert parse_span(cell) == span
    else:
        with pytest.raises(ValueError, match="not a number, or a range"):
            parse_span(cell)
