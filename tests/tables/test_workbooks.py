"""Formulas, merged cells and hidden sheets, as each library and spreadsheet leaves them."""

import io
import re
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest

import spatial_stock as ss
from spatial_stock.faults import InputError
from tests.tables.reading import CATCH, MOVEMENT, SURVEY, cells, read, refused, workbook

CASES = Path(__file__).parents[1] / "samples" / "cases"
ROWS = [["year", "landings", "catch"], [2001, 5, 111], [2002, 6, 222], [2003, 7, 8]]
MARKED, UNMARKED = 'calcId="1" fullCalcOnLoad="1"', 'calcId="1"'


def with_formulas(first, second='<c r="C3"><v>7</v></c>', settings=MARKED, chain=False):
    """`ROWS`, with this XML for the cells C2 and C3, and these settings for calculation."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(one=ROWS))) as old, zipfile.ZipFile(saved, "w") as new:
        for part in old.namelist():
            text = re.sub("<calcPr[^>]*>", f"<calcPr {settings}/>", old.read(part).decode())
            text = re.sub('<c r="C2".*?</c>', first, text)
            new.writestr(part, re.sub('<c r="C3".*?</c>', second, text))
        if chain:
            new.writestr("xl/calcChain.xml", "<calcChain/>")
    return saved.getvalue()


def merged(rows, *ranges):
    book, saved = openpyxl.load_workbook(io.BytesIO(workbook(one=rows))), io.BytesIO()
    for cells_merged in ranges:
        book.active.merge_cells(cells_merged)
    book.save(saved)
    return saved.getvalue()


ZERO, OTHER_ZERO = (f'<c r="C{row}"><f>B{row}*2</f><v>0</v></c>' for row in (2, 3))
ARRAY = '<c r="C2"><f t="array" ref="C2:C3">B2:B3*2</f>{}</c>'


@pytest.mark.parametrize(
    ("book", "names"),
    [
        (with_formulas('<c r="C2"><f>B2*2</f></c>', settings=UNMARKED), "C2"),
        (with_formulas('<c r="C2"><f>B2*2</f><v/></c>', settings=UNMARKED), "C2"),
        (with_formulas('<c r="C2" t="str"><f>B2*2</f></c>', settings=UNMARKED), "C2"),
        (with_formulas('<c r="C2" t="str"><f>B2*2</f><v></v></c>'), "C2"),
        (with_formulas("<c><f>B2*2</f><v>0.0</v></c>"), "C2"),
        (with_formulas(ZERO), "C2"),
        (with_formulas(ZERO, settings='fullCalcOnLoad="true"', chain=True), "C2"),
        (with_formulas(ZERO, settings='calcMode="manual" calcOnSave="0"'), "C2"),
        (with_formulas(ZERO, OTHER_ZERO, UNMARKED), "C2 C3"),
        (with_formulas(ZERO, '<c r="C3"><f t="shared" si="0"/><v>0</v></c>'), "C2 C3"),
        (with_formulas(ARRAY.format("<v>0</v>"), '<c r="C3"><v>0</v></c>'), "C2 C3"),
        (with_formulas(ARRAY.format("<v/>"), "", UNMARKED), "C2 C3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_formula_whose_value_is_not_in_the_file_is_refused_by_name(book, names):
    for layout in (CATCH, SURVEY):
        message = refused(book, layout, ignore="landings")
        assert re.findall(r"no saved value, in (\w+)", message) == names.split()
    assert cells(read(book, ignore="catch")) == {"2001": 5, "2002": 6, "2003": 7}
    assert cells(read(book, ignore="landings", rows={"year": 2003})) == {"2003": 8}


@pytest.mark.parametrize(
    ("book", "values"),
    [
        (with_formulas(ZERO, settings=UNMARKED), [0, 7, 8]),
        (with_formulas(ZERO, OTHER_ZERO.replace(">0<", ">12<"), UNMARKED), [0, 12, 8]),
        (with_formulas(ZERO, OTHER_ZERO, UNMARKED, chain=True), [0, 0, 8]),
        (with_formulas('<c r="C2"><v>0</v></c>'), [0, 7, 8]),
        (with_formulas('<c r="C2" t="str"><f>""</f><v/></c>', settings=UNMARKED), [7, 8]),
    ],
    ids=lambda value: "",
)
def test_a_result_of_zero_or_of_nothing_is_read_where_a_spreadsheet_calculated_it(book, values):
    table = read(book, SURVEY, ignore="landings")
    assert (table.values.tolist(), table.notes) == (values, ())


def test_a_result_that_the_writer_supplied_is_read_with_a_note():
    table = read(with_formulas(ZERO.replace(">0<", ">10<")), ignore="landings")
    assert table.values.tolist() == [10, 7, 8]
    assert "may be out of date" in table.notes[0]


@pytest.mark.parametrize("cell", ["A3", "B3", "C3", "D3", "E1"])
def test_a_key_a_filter_an_sd_or_a_header_with_no_value_is_refused_too(cell):
    rows = [
        ["year", "survey", "gear", "sd", "index"],
        [2001, "a", "net", 1, 5],
        [2002, "a", "net", 1, 6],
    ]
    rows[int(cell[1]) - 1]["ABCDE".index(cell[0])] = "=Z9"
    assert f"no saved value, in {cell}." in refused(
        workbook(one=rows), SURVEY, rows={"gear": "net"}
    )


def test_the_catch_of_a_workbook_that_stores_zero_for_each_formula_is_refused():
    with pytest.raises(InputError, match=r'catch.xlsx:2: "=B2\+C2" under "catch" .* in D2\.'):
        ss.run(CASES / "uncalculated-formulas" / "stock.yaml")


def test_a_filter_on_merged_names_keeps_every_row_that_they_span():
    result = ss.run(CASES / "merged-cells" / "stock.yaml")
    assert result.summary["log_likelihood"]["spring"] == pytest.approx(-41.135, abs=1e-3)


BY_AGE = {"2001 1": 5, "2001 2": 6, "2002 1": 7, "2002 2": 8}
BODY = [[2001, 5, 6], [2002, 7, 8]]


@pytest.mark.parametrize(
    "book",
    [
        merged(
            [["year", "age", "n"], [2001, 1, 5], [None, 2, 6], [2002, 1, 7], [None, 2, 8]],
            "A2:A3",
            "A4:A5",
        ),
        merged([["Year", "Age"], [None, 1, 2], *BODY], "A1:A2", "B1:C1"),
        merged([["Year", "Age"], [None, 1, 2], *BODY], "B1:C1"),
        merged([[None, "Age"], ["Year", 1, 2], *BODY], "B1:C1"),
        merged([["Year", "Thousands"], [None, "age1", "age2"], *BODY], "A1:A2", "B1:C1"),
        merged([["Catch"], ["Year", "Age"], [None, 1, 2], *BODY], "A1:H1", "A2:A3", "B2:C2"),
        merged([["Year"], ["year", "age1", "age2"], *BODY], "A1:C1"),
        merged([[2020], ["year", "age1", "age2"], *BODY], "A1:C1"),
        merged(
            [["year", "age1", "age2"], [], BODY[0], [], BODY[1]],
            *(f"{c}{r}:{c}{r + 1}" for c in "ABC" for r in (1, 3)),
        ),
        merged(
            [["year", "age1", None, "age2"], [2001, 5, None, 6], [2002, 7, None, 8]],
            "B1:C1",
            "B2:C2",
            "B3:C3",
        ),
    ],
    ids=lambda value: "",
)
def test_merged_keys_headers_and_titles_read_as_people_see_them(book):
    assert cells(read(book)) == cells(read(book, SURVEY)) == BY_AGE


def test_areas_merged_over_ages_are_a_second_axis_across():
    rows = [["year", "west", None, "E"], [None, "age1", "age2", "age1"], [2001, 5, 6, 7]]
    book, names = merged(rows, "A1:A2", "B1:C1"), {"area": {"E": "east"}}
    expected = {"2001 1 west": 5, "2001 2 west": 6, "2001 1 east": 7}
    assert cells(read(book, labels=names)) == expected
    assert cells(read(book, labels=names, rows={"area": "east"})) == {"2001 1 east": 7}
    assert cells(read(book, ignore="E age1")) == {"2001 1 west": 5, "2001 2 west": 6}
    assert '"west", "E", which are not the labels of one' in refused(book, duplicates="add")


def test_years_merged_over_quarters_are_a_second_axis_across():
    rows = [["area", 2001, None, 2002], [None, "Q1", "Q2", "Q1", "Q2"], ["west", 5, 6, 7, 8]]
    table = read(merged(rows, "A1:A2", "B1:C1", "D1:E1"))
    assert cells(table) == {f"{key} west": value for key, value in BY_AGE.items()}


def test_a_column_is_named_with_the_header_that_is_merged_over_it():
    rows = [
        ["year", "spring", None, "autumn"],
        [None, "index", "cv", "index", "cv"],
        [2001, 5, 0.1, 7, 0.2],
    ]
    book = merged(rows, "A1:A2", "B1:C1", "D1:E1")
    table = read(book, SURVEY, columns={"value": "autumn index", "cv": "autumn cv"})
    assert (cells(table), table.extras["cv"].tolist()) == ({"2001": 7}, [0.2])
    assert '"spring index", "autumn index"' in refused(book, SURVEY, columns={"value": "index"})


def test_a_matrix_may_have_its_destinations_under_one_merged_cell():
    rows = [["from", "to"], [None, "west", "east"], ["west", 0.7, 0.3]]
    table = read(merged(rows, "A1:A2", "B1:C1"), MOVEMENT)
    assert cells(table) == {"west west": 0.7, "west east": 0.3}


def test_a_merged_rate_holds_for_each_cell_but_an_observation_is_not_counted_twice():
    rows = [["year", "value", "cv"], [2001, 5, 0.2], [2002, 6]]
    assert read(merged(rows, "C2:C3"), SURVEY).extras["cv"].tolist() == [0.2, 0.2]
    book = merged(rows, "B2:B3", "C2:C3")
    assert cells(read(book, ignore="cv")) == {"2001": 5, "2002": 5}
    assert "t.csv:2: one value is merged over the cells B2:B3" in refused(book, SURVEY)
    assert "B2:B3" in refused(book, ignore="cv", duplicates="add")


def test_a_merged_catch_is_not_taken_twice(tmp_path):
    folder = shutil.copytree(CASES / "uncalculated-formulas", tmp_path / "case")
    rows = [["year", "landings", "discards", "catch"], *([y, 1, 1, 9] for y in range(2001, 2007))]
    (folder / "catch.xlsx").write_bytes(merged(rows, "D3:D4"))
    with pytest.raises(InputError, match="merged over the cells D3:D4"):
        ss.run(folder / "stock.yaml")


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name_or_for_want_of_another(state):
    def book(rows):
        sheets = workbook(old=[["year", "catch"], [2001, 9]], new=rows)
        loaded, saved = openpyxl.load_workbook(io.BytesIO(sheets)), io.BytesIO()
        loaded.active, loaded["old"].sheet_state = 1, state
        loaded.save(saved)
        return saved.getvalue()

    both = book([["year", "catch"], [2001, 5]])
    assert (cells(read(both)), read(both).notes) == (
        {"2001": 5},
        ('Hidden sheets not read: "old".',),
    )
    assert cells(read(both, sheet="old")) == {"2001": 9}
    assert read(book([])).notes == ('"old" is a hidden sheet.',)
