"""The rows of a sheet in an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from spatial_stock.faults import InputError, Place, refusal, suggestion
from spatial_stock.tables.options import Label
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
    content: bytes, name: str, sheet: Label | None
) -> Iterator[tuple[int, list[str]]]:
    """Each row's number and its cells as text. A formula gives the value last saved with it."""
    try:
        _check_size(content, name)
        formulas = _cells(content, name, sheet, saved_values=False)
        for line, cells in _cells(content, name, sheet, saved_values=True):
            # A formula that no spreadsheet has calculated looks empty, and must not pass for it.
            if any(_may_be_uncalculated(cell) for cell in cells):
                written = next(row for number, row in formulas if number == line)
                pairs = zip(cells, written, strict=True)
                cells = tuple(other if _may_be_uncalculated(one) else one for one, other in pairs)
            yield line, [_text(cell.value) for cell in cells]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl's own ways.
        raise refusal(
            Place(name), "this is not an .xlsx workbook, or it is damaged. Save it as .xlsx or CSV."
        ) from error


def _cells(
    content: bytes, name: str, sheet: Label | None, saved_values: bool
) -> Iterator[tuple[int, tuple[Any, ...]]]:
    import openpyxl

    # openpyxl warns of styles and extensions that it drops, none of which holds data.
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=saved_values, keep_links=False
        )
    chosen = _choose(book.worksheets, name, sheet)
    # Some programs record too small a range, which would cut rows off in silence.
    chosen.reset_dimensions()
    rows = enumerate(chosen.iter_rows(), 1)
    while True:
        with warnings.catch_warnings(action="ignore"):
            block = list(islice(rows, 100))
        if not block:
            return
        yield from block


def _may_be_uncalculated(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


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


def _choose(sheets: list[Any], name: str, wanted: Label | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        filled = [sheet for sheet in sheets if next(sheet.iter_rows(), None) is not None]
        if len(filled) > 1:
            raise refusal(
                Place(name), f"the workbook has the sheets {listed(titles)}. Name one in `sheet`."
            )
        return (filled or sheets)[0]
    if str(wanted) in titles:
        return sheets[titles.index(str(wanted))]
    for sheet in sheets:
        if fold(sheet.title) == fold(wanted):
            return sheet
    raise refusal(Place(name), f"there is no sheet {quoted(wanted)}. {suggestion(wanted, titles)}")
