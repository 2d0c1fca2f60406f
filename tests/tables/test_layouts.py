"""Encodings, delimiters, and whatever stands around a table."""

import codecs
import zipfile

import pytest

from spatial_stock.tables.reader import Layout
from tests.tables.reading import SURVEY, cells, read, refused, workbook

CLEAN = "year,area,catch\n2001,west,1.5\n2001,east,1200\n2002,west,0\n"
EXPECTED = {"2001 west": 1.5, "2001 east": 1200, "2002 west": 0}
ROWS = [["year", "area", "catch"], [2001, "west", 1.5], [2001, "east", 1200], [2002, "west", 0]]
FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "DOS end of file": CLEAN + "\x1a",
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.replace("year,area", "Año,Área").encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "aligned": " year  area  catch\n 2001  west    1.5\n 2001\teast   1200\n 2002  west      0 \n",
    "bars": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": '"year","area","catch"\n"2001","west","1.5"\n2001, "east" ,1200\n2002,west,0\n',
    "Excel's delimiter line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Catch by year, area and gear\n\n" + CLEAN,
    "padded title": "Table 3: catch,,\n,,\n" + CLEAN,
    "title of as many words": "Catch by year\n" + CLEAN.replace(",", " "),
    "title that holds a header": "Area,both\nYear,2001-2002\n" + CLEAN,
    "title with a quote": 'Nets of 2" mesh\n' + CLEAN,
    "header on two lines": CLEAN.replace("catch", '"catch\n(t)"'),
    "long preamble": "A line of explanation\n" * 60 + CLEAN,
    "comments": "# year,area,landings\n" + CLEAN.replace("\n2002", "\n # revised\n2002"),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing columns": CLEAN.replace("\n", ",,,\n"),
    "trailing delimiter in rows": "year,area,catch\n2001,west,1.5,\n2001,east,1200,\n2002,west,0\n",
    "leading column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "R's write.csv": '"",year,area,catch\n"1",2001,west,1.5\n"2",2001,east,1200\n"7",2002,west,0',
    "R's write.table": 'year area catch\n"1" 2001 west 1.5\n"2" 2001 east 1200\n"3" 2002 west 0',
    "R's print": "  year area catch\n1 2001 west 1.5\n2 2001 east 1200\n3 2002 west 0",
    "R, saved twice": ",X,year,area,catch\n1,1,2001,west,1.5\n2,2,2001,east,1200\n3,5,2002,west,0",
    "pandas' index": ",year,area,catch\n0,2001,west,1.5\n1,2001,east,1200\n2,2002,west,0\n",
    "remarks": "year,area,catch,Notas\n2001,west,1.5,\n2001,east,1200,revised\n2002,west,0,\n",
    "another order": "catch,area,year\n1.5,west,2001\n1200,east,2001\n0,west,2002\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_gives_the_same_table(form):
    assert cells(read(FORMS[form])) == EXPECTED


def test_rows_keep_the_lines_that_an_editor_shows():
    table = read("Title\r\n\r\nyear,catch\r\n2001,1\r\n# note\r\n\r\n2002,2\r\n")
    assert table.lines.tolist() == [4, 7]
    assert "header is on line 3" in table.notes[0]
    assert "1 comment line(s) among the rows, from line 5" in table.notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "t.csv: the table is empty"),
        ("# only a comment\n", "t.csv: the table is empty"),
        ("year,catch\n", "t.csv:1: there are no rows"),
        ('"Draft\n' + CLEAN, 't.csv:1: a quotation mark (") is left open'),
        ("2001,1.5\n2002,2.5\n2003,1\n", "t.csv:1: the table has no header"),
        ("2000,7\nyear,catch\n2001,1\n", "t.csv:1: this looks like a row of data"),
        ("year,catch\n2001,1\n2002,1,5\n2003,1\n", "t.csv:3: this row has 3 cell(s)"),
        ("year,catch\n2001,1,5\n2002,2,5\n", "t.csv:2: this row has 3 cell(s)"),
        ("year,area,catch\n2001,west,1\n2002,3\n", "t.csv:3: this row has 2 cell(s)"),
        ('year,catch\n2001,"1\n2002,2\n', 't.csv:2: a quotation mark (") is left open'),
        ("year,catch\n2001,1\nTotal,1\n", 't.csv:3: in the year column, "Total" is not'),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "t.csv"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "an old .xls workbook"),
        (b"PK\x03\x04 cut short", "it is damaged"),
        (codecs.BOM_UTF8 + b"year,catch\n2001,\xe9\n", "t.csv:2: this line is not valid utf-8"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(content, message):
    assert message in refused(content)


def test_another_character_set_can_be_stated():
    layout = Layout(named={"area": ("Cádiz",)})
    content = "area,catch\nCádiz,1\n".encode("cp850")
    assert "unknown area" in refused(content, layout)
    assert cells(read(content, layout, encoding="cp850")) == {"Cádiz": 1}


@pytest.mark.parametrize("encoding", ["klingon", "hex", "unicode_escape", "a\0b"])
def test_only_character_sets_are_encodings(encoding):
    assert "unknown encoding" in refused(CLEAN, encoding=encoding)


def test_a_workbook_is_read_by_the_name_of_its_sheet():
    book = workbook(Notes=[["Read me"]], Capturas=[["Catch in tonnes"], [], *ROWS])
    table = read(book, sheet="capturas")
    assert cells(table) == EXPECTED
    assert table.lines.tolist() == [4, 5, 6]
    assert 'the sheets "Notes", "Capturas". Name one' in refused(book)
    assert 'Did you mean "Capturas"?' in refused(book, sheet="captura")


def test_empty_sheets_need_no_choice():
    assert cells(read(workbook(Sheet1=[], Sheet2=ROWS))) == EXPECTED


def test_a_workbook_may_mix_numbers_with_text_in_its_own_locale():
    book = workbook(one=[["age", "weight"], [0, 1.234], [1, "2,5"], ["2+", 1e-7]])
    assert cells(read(book)) == {"0": 1.234, "1": 2.5, "2+": 1e-7}


def test_text_in_a_workbook_is_not_taken_for_one_of_its_numbers():
    book = workbook(one=[["age", "weight"], [0, 1.234], [1, "1.234"], [2, "2,5"]])
    assert cells(read(book)) == {"0": 1.234, "1": 1234, "2": 2.5}


def test_a_formula_that_was_never_calculated_is_not_taken_for_a_missing_value():
    book = workbook(one=[["year", "index"], [2001, 1], [2002, "=B2*2"]])
    assert 't.csv:3: "=B2*2" under "index" is a formula with no' in refused(book, SURVEY)


def test_a_range_that_a_spreadsheet_made_a_date_is_explained():
    assert "looks like a date" in refused("age,maturity\n01-mar,1\n")


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("grid.MOST_BYTES", CLEAN, "more than 5 bytes"),
        ("grid.MOST_ROWS", CLEAN * 2, "more than 5 rows"),
        ("grid.MOST_CELLS", CLEAN, "more than 5 cells"),
        ("grid.MOST_LINE_LENGTH", CLEAN, "more than 5 characters on one line"),
        ("grid.MOST_COLUMNS", "year,0,1,2,3,4\n2001,1,1,1,1,1\n", "more than 5 columns"),
        ("reader.MOST_ROWS", "year,0,1,2\n2001,1,1,1\n2002,1,1,1\n", "more than 5 values"),
        ("coverage.MOST_PIECES", "age,m\n0-9,1\n1-8,1\n2-7,1\n", "more than 5 cells"),
    ],
)
def test_each_limit_is_named_when_it_is_passed(limit, content, message, monkeypatch):
    monkeypatch.setattr(f"spatial_stock.tables.{limit}", 5)
    assert message in refused(content)


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch, tmp_path):
    monkeypatch.setattr("spatial_stock.tables.workbook.MOST_UNPACKED_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    assert "unpacks to 20,000 bytes" in refused((tmp_path / "large.xlsx").read_bytes())
