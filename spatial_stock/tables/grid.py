"""A file as a header and columns of text, whatever its delimiter and whatever stands above it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults, InputError, Place, refusal
from spatial_stock.tables.numbers import is_number
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.sheet_cells import Merged, Row, refuse_uncalculated, written_once
from spatial_stock.tables.text import MOST_BYTES, decode, quoted, unguard
from spatial_stock.tables.tiers import whole_header
from spatial_stock.tables.workbook import is_workbook, workbook_rows

MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 50_000_000
MOST_LINE_LENGTH = 1_000_000
TEXT = np.dtypes.StringDType()

_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE_ROWS = 100
_SAMPLE_CHARACTERS = 2 * MOST_LINE_LENGTH
_BLOCK_CELLS = 2_000
# Spreadsheets' error values begin with # too, and are no comments.
_COMMENT = re.compile(r"\s*#(?!N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|[,;\t])")

Recogniser = Callable[[str], bool]


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    headers: list[str]
    """Empty for a column that has cells but no header."""
    header_line: int
    columns: list[np.ndarray]
    lines: np.ndarray
    delimiter: str | None
    """None for a workbook."""
    tiers: list[list[str]]
    """For each upper row of a workbook's header, the text that stands over each column."""
    merged: dict[tuple[int, int], str]
    """By line and column, the range of each cell that shares its text with another."""


def read_grid(
    content: bytes, name: str, options: TableOptions, known: Recogniser, notes: list[str]
) -> Grid:
    """`known` says whether a word is an expected header, which helps to find the header line."""
    if len(content) > MOST_BYTES:
        raise _too_many(name, MOST_BYTES, "bytes")
    comments: list[int] = []
    tiers: list[list[str]] = []
    merged: dict[tuple[int, int], str] = {}
    if is_workbook(content, name):
        delimiter, row_names = None, False
        rows = _sheet_rows(workbook_rows(content, name, options.sheet, notes), name, comments)
        sample = list(islice(rows, _SAMPLE_ROWS))
        start, tiers = _find_sheet_header(sample, name, known)
        rows = _noting_merges(chain(sample[start + 1 :], rows), merged)
    else:
        if options.sheet is not None:
            notes.append("`sheet` has no effect, as this is a text file.")
        text = decode(content, name, options.encoding)
        if text.count("\n") > MOST_ROWS:
            raise _too_many(name, MOST_ROWS, "rows")
        delimiter, sample, start = _find_delimiter(text, name, known)
        if (text.count("\n") - text.count("\n\n")) * _usual_width(sample) > MOST_CELLS:
            raise _too_many(name, MOST_CELLS, "cells")
        row_names = _has_row_names(text, delimiter, sample[start:])
        if len(sample) > start + 1:
            rows = _text_rows(text, name, delimiter, sample[start + 1][0], comments, notes)
        else:
            # An open quote may have swallowed the rows, which a strict reading will report.
            rows = islice(_text_rows(text, name, delimiter, 1, comments, notes), len(sample), None)
    if not sample:
        raise refusal(Place(name), "the table is empty. It needs a header line and rows below it.")
    _check_header(name, sample, start)
    line, header = sample[start]
    headers = [""] * row_names + [unguard(cell.strip()) for cell in _trimmed(header)]
    width = max(len(headers), min(len(header) + row_names, _usual_width(sample[start + 1 :])))
    headers += [""] * (width - len(headers))
    columns, lines = _collect(rows, name, headers, delimiter)
    if start > len(tiers):
        notes.append(f"The header is on line {line}; the text above it is skipped.")
    if below := [number for number in comments if number > line]:
        notes.append(f"Skipped {len(below)} comment line(s) among the rows, from line {below[0]}.")
    used = [i for i, column in enumerate(columns) if headers[i] or (column != "").any()]
    headers, columns = [headers[i] for i in used], [columns[i] for i in used]
    tiers = [[tier[i] if i < len(tier) else "" for i in used] for tier in tiers]
    return Grid(name, headers, line, columns, lines, delimiter, tiers, _shared(merged, used))


def _too_many(name: str, limit: int, what: str) -> InputError:
    return refusal(
        Place(name),
        f"the table has more than {limit:,} {what}, which is the limit. "
        "Keep only the rows and columns that the model needs.",
    )


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(_trimmed(cells)) for _, cells in reversed(rows))
    return widths.most_common(1)[0][0] if widths else 0


def _sheet_rows(rows: Iterable[Row], name: str, comments: list[int]) -> Iterator[Row]:
    cell_count = 0
    for line, cells in rows:
        cell_count += len(cells)
        if line > MOST_ROWS or cell_count > MOST_CELLS:
            raise _too_many(name, MOST_CELLS, "cells")
        if cells and _COMMENT.match(cells[0]) and cells[0].strip() != "#":
            comments.append(line)
        elif "".join(cells).strip():
            yield line, cells


def _find_sheet_header(
    sample: list[Row], name: str, known: Recogniser
) -> tuple[int, list[list[str]]]:
    """The position of the header's last row, which is given every title, and the tiers above."""
    if not sample:
        return 0, []
    once = [(line, written_once(cells)) for line, cells in sample]
    last, titles, tiers = whole_header(sample, _find_header(once, known))
    for line, cells in sample[last - len(tiers) : last + 1]:
        refuse_uncalculated(np.array(cells, TEXT), name, np.full(len(cells), line), lambda _: "")
    sample[: last + 1] = [*once[:last], (sample[last][0], titles)]
    return last, tiers


def _noting_merges(rows: Iterable[Row], merged: dict[tuple[int, int], str]) -> Iterator[Row]:
    for line, cells in rows:
        merged |= {(line, i): c.block.name for i, c in enumerate(cells) if isinstance(c, Merged)}
        yield line, cells


def _shared(merged: dict[tuple[int, int], str], used: list[int]) -> dict[tuple[int, int], str]:
    sizes, places = Counter(merged.values()), {column: i for i, column in enumerate(used)}
    return {
        (line, places[column]): block
        for (line, column), block in merged.items()
        if sizes[block] > 1 and column in places
    }


def _lines(text: str, name: str, delimiter: str, first: int, comments: list[int]) -> Iterator[str]:
    """Every line, made ready for the csv module; empty if it is to be skipped."""
    space_after_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > MOST_LINE_LENGTH:
            raise _too_many(name, MOST_LINE_LENGTH, "characters on one line")
        if "#" in line and _COMMENT.match(line):
            comments.append(number)
            yield "\n"
        elif number < first:
            yield "\n"
        elif delimiter == " ":
            yield line.replace("\t", " ").strip() + "\n"
        else:
            yield space_after_quote.sub('"', line) if '" ' in line else line


def _text_rows(
    text: str,
    name: str,
    delimiter: str,
    first: int,
    comments: list[int],
    notes: list[str],
    strict: bool = True,
) -> Iterator[Row]:
    """The rows that hold anything, from line `first` on."""
    lines = _lines(text, name, delimiter, first, comments)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line, noted = 1, False
    try:
        for cells in reader:
            if reader.line_num > line and not noted:
                noted = True
                notes.append(f"A cell in quotes runs from line {line} to line {reader.line_num}.")
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise refusal(
                Place(name, line),
                'a quotation mark (") is left open or misplaced, or a cell is far too long. '
                "Put quotes round a whole cell, and double any quote inside it.",
            ) from None


def _find_delimiter(text: str, name: str, known: Recogniser) -> tuple[str, list[Row], int]:
    """The delimiter that gives a known header over rows of its width; those rows; its index."""
    opening = text[:_SAMPLE_CHARACTERS]
    trials = []
    for delimiter in _DELIMITERS:
        if delimiter != "," and delimiter not in opening:
            continue
        sample = list(islice(_text_rows(opening, name, delimiter, 1, [], [], False), _SAMPLE_ROWS))
        start = _find_header(sample, known)
        header = _trimmed(sample[start][1]) if sample else []
        below = [cells for _, cells in sample[start + 1 :]]
        fitting = sum(len(_trimmed(row)) - 1 <= len(header) <= len(row) for row in below)
        regular = len(header) > 1 and 2 * fitting >= len(below)
        named = len(header) > 1 and any(map(known, header[:MOST_COLUMNS]))
        score = (regular and named, named and delimiter != " ", regular, named)
        trials.append(
            (score if any(score) else (*score, delimiter == ","), delimiter, sample, start)
        )
        if regular and named:
            break
    return max(trials, key=lambda trial: trial[0])[1:]


def _find_header(sample: list[Row], known: Recogniser) -> int:
    """The first row with the most known words or, failing any, the first of the full width."""
    width = max(_usual_width(sample), 1)

    def score(index: int) -> tuple[bool, int, bool, int]:
        cells = sample[index][1][:MOST_COLUMNS]
        words = sum(known(cell) for cell in cells[:20] if cell)
        full = _filled(cells) >= max(width - 1, min(width, 2))
        return full and words > 0, words if _filled(cells) > 1 else 0, full, -index

    return max(range(len(sample)), key=score, default=0)


def _check_header(name: str, sample: list[Row], start: int) -> None:
    line, header = sample[start]
    if len(_trimmed(header)) > MOST_COLUMNS:
        raise _too_many(name, MOST_COLUMNS, "columns")
    for number, cells in sample[:start]:
        numbers = sum(is_number(cell.strip()) for cell in cells)
        if numbers > 1 and _filled(cells) >= _filled(header):
            raise refusal(
                Place(name, number),
                f"this looks like a row of data, but the header is below it, on line {line}. "
                "Move the header up, or begin this line with # to make it a comment.",
            )


def _has_row_names(text: str, delimiter: str, rows: list[Row]) -> bool:
    """R's write.table gives each row a name, and the header no cell above it.

    A decimal comma or a space between thousands also makes a row one cell too long, so the names
    must be in quotes, or be such as no split number gives.
    """
    if len(rows) < 2 or any(len(_trimmed(c)) != len(rows[0][1]) + 1 for _, c in rows[1:]):
        return False
    if text[:_SAMPLE_CHARACTERS].split("\n")[rows[1][0] - 1].startswith('"'):
        return True
    firsts = [cells[0] for _, cells in rows[1:]]
    counting = firsts == [str(number + 1) for number in range(len(firsts))]
    return delimiter != "," and (counting or not any(map(is_number, firsts)))


def _collect(
    rows: Iterable[Row], name: str, headers: list[str], delimiter: str | None
) -> tuple[list[np.ndarray], np.ndarray]:
    """Columns of stripped text, and the line of each row. Blocks keep Python's strings few."""
    width, least = len(headers), len(_trimmed(headers))
    faults = Faults()
    blocks, numbers = [np.empty((0, width), TEXT)], [np.empty(0, np.int32)]
    rows, count = iter(rows), 0
    while block := list(islice(rows, max(_BLOCK_CELLS // width, 1))):
        for line, cells in block:
            if len(cells) == width:
                continue
            if len(_trimmed(cells)) > width or (len(cells) < least and delimiter is not None):
                faults.add(Place(name, line), _ragged(cells, width, delimiter))
            cells[:] = cells[:width] + [""] * (width - len(cells))
        count += len(block) * width
        if count > MOST_CELLS:
            raise _too_many(name, MOST_CELLS, "cells")
        if len(faults.found) > MOST_SHOWN:
            break
        blocks.append(np.strings.strip(np.array([cells for _, cells in block], TEXT)))
        numbers.append(np.array([line for line, _ in block], np.int32))
    faults.raise_any()
    return list(np.concatenate(blocks).T), np.concatenate(numbers)


def _ragged(cells: list[str], width: int, delimiter: str | None) -> str:
    if len(cells) < width:
        advice = "Write NA for a missing value, or begin the line with # to make it a comment."
    elif delimiter is None:
        advice = "Give every column a header."
    else:
        advice = f"Put quotes round a cell that holds {quoted(delimiter)}, or add a header."
        cells = _trimmed(cells)
    return f"this row has {len(cells)} cell(s), but the header has {width}. {advice}"
