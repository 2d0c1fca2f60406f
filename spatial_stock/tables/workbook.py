"""The rows of a sheet in an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree.ElementTree import fromstring

from spatial_stock.faults import InputError, Place, refusal, suggestion
from spatial_stock.tables.markup import Markup, asks_to_recalculate, read_markup
from spatial_stock.tables.options import Label
from spatial_stock.tables.sheet_cells import Row, filling_merges, marking_uncalculated
from spatial_stock.tables.text import fold, listed, quoted

MOST_UNPACKED_BYTES = 500_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes, name: str) -> bool:
    """Goes by content, since files are often misnamed."""
    if content.startswith(_OLD_EXCEL):
        raise refusal(
            Place(name),
            "this is an old .xls workbook, or one with a password. Save it as .xlsx or as CSV.",
        )
    return content.startswith(b"PK\x03\x04")


def workbook_rows(
    content: bytes, name: str, sheet: Label | None, notes: list[str]
) -> Iterator[Row]:
    """Each row's number and its cells as text. A formula gives the value last saved with it."""
    from openpyxl.reader.excel import ExcelReader

    try:
        _check_size(content, name)
        # openpyxl warns of styles and extensions that it drops, none of which holds data.
        with warnings.catch_warnings(action="ignore"):
            book = ExcelReader(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            book.read()
            parts = {each.name: link.target for each, link in book.parser.find_sheets()}
        chosen = _choose(book.wb.worksheets, name, sheet, notes)
        with book.archive.open(parts[chosen.title]) as source:
            markup = read_markup(source)
        doubted = _never_calculated(book, markup)
        if doubted and not markup.only_zeros:
            notes.append(
                "The workbook asks to be recalculated, so the saved values of its formulas may be "
                "out of date. To be sure, open it in a spreadsheet and save it."
            )
        rows = marking_uncalculated(_rows(chosen), markup, doubted)
        yield from filling_merges(rows, markup) if markup.merges else rows
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl's own ways.
        raise refusal(
            Place(name), "this is not an .xlsx workbook, or it is damaged. Save it as .xlsx or CSV."
        ) from error


def _never_calculated(book: Any, markup: Markup) -> bool:
    """Libraries that store 0 for each formula mark the workbook, but a converter drops the mark.

    Zeros throughout then give it away, unless Excel has left its record of a calculation.
    """
    settings = fromstring(book.archive.read(book.parser.workbook_part_name)).find("{*}calcPr")
    if markup.to_recalculate or (settings is not None and asks_to_recalculate(settings)):
        return True
    recorded = any(part.endswith("calcChain.xml") for part in book.valid_files)
    return markup.only_zeros and len(markup.formulas) > 1 and not recorded


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs record too small a range, which would cut rows off in silence.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with warnings.catch_warnings(action="ignore"):
            block = list(islice(rows, 100))
        if not block:
            return
        yield from ((line, [_text(value) for value in values]) for line, values in block)


def _text(value: object) -> str:
    """The number 1.234 gets one more digit, to tell it from text with a thousands separator."""
    if isinstance(value, float) and str(value)[-4:-3] == "." and "e" not in str(value):
        return f"{value}0"
    return "" if value is None else str(value)


def _check_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MOST_UNPACKED_BYTES:
        raise refusal(
            Place(name),
            f"the workbook unpacks to {size:,} bytes; the limit is {MOST_UNPACKED_BYTES:,}. "
            "Save the sheet as CSV.",
        )


def _only_sheet(sheets: list[Any], name: str, notes: list[str]) -> Any:
    """Add-ins keep their settings in hidden sheets, which count only if no other has anything."""
    filled = [sheet for sheet in sheets if any(any(cells) for _, cells in _rows(sheet))]
    seen = [sheet for sheet in filled if sheet.sheet_state not in ("hidden", "veryHidden")]
    if len(seen or filled) > 1:
        titles = listed([sheet.title for sheet in seen or filled])
        raise refusal(Place(name), f"the workbook has the sheets {titles}. Name one in `sheet`.")
    hidden = listed([sheet.title for sheet in filled if sheet not in seen])
    if hidden:
        notes.append(
            f"Hidden sheets not read: {hidden}." if seen else f"{hidden} is a hidden sheet."
        )
    return (seen or filled or sheets)[0]


def _choose(sheets: list[Any], name: str, wanted: Label | None, notes: list[str]) -> Any:
    if wanted is None:
        return _only_sheet(sheets, name, notes)
    titles = [sheet.title for sheet in sheets]
    if str(wanted) in titles:
        return sheets[titles.index(str(wanted))]
    for sheet in sheets:
        if fold(sheet.title) == fold(wanted):
            return sheet
    raise refusal(Place(name), f"there is no sheet {quoted(wanted)}. {suggestion(wanted, titles)}")
