"""Cells of a workbook that are more than their text: merged ones, and formulas with no result."""

from collections.abc import Callable, Iterable, Iterator
from typing import Self, TypeVar

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults, Place
from spatial_stock.tables.markup import Block, Formula, Markup, is_placeholder
from spatial_stock.tables.text import quoted

Row = tuple[int, list[str]]
T = TypeVar("T")

# A cell with no result is refused only if it is used, so it travels as text that XML cannot hold.
_NO_RESULT = "\uffff"


class Merged(str):
    """The text of a merged range, in one of its cells."""

    block: Block
    first: bool
    """Whether this is the leftmost cell of the range in its row."""

    @classmethod
    def of(cls, text: str, block: Block, first: bool) -> Self:
        cell = cls(text)
        cell.block, cell.first = block, first
        return cell


def block_of(cell: str) -> Block | None:
    return cell.block if isinstance(cell, Merged) else None


def written_once(cells: list[str]) -> list[str]:
    """A row with the text of each merged range in its first cell alone."""
    return ["" if isinstance(cell, Merged) and not cell.first else cell for cell in cells]


def _with_those_in_force(
    rows: Iterable[Row], ranges: list[T], cells_of: Callable[[T], Block]
) -> Iterator[tuple[int, list[str], list[T]]]:
    ahead, current = sorted(ranges, key=lambda each: -cells_of(each).top), list[T]()
    for line, cells in rows:
        while ahead and cells_of(ahead[-1]).top <= line:
            current.append(ahead.pop())
        current = [each for each in current if cells_of(each).bottom >= line]
        yield line, cells, current


def marking_uncalculated(rows: Iterable[Row], markup: Markup, doubted: bool) -> Iterator[Row]:
    """With `doubted`, no spreadsheet has calculated the sheet, so a saved 0 is not a result."""
    from openpyxl.utils import get_column_letter

    def lacks_result(formula: Formula, text: str) -> bool:
        return not formula.saved or (doubted and is_placeholder(text))

    for line, cells, formulas in _with_those_in_force(rows, markup.formulas, lambda f: f.cells):
        for formula in formulas:
            cells += [""] * (formula.cells.right - len(cells))
            for column in range(formula.cells.left, formula.cells.right + 1):
                if lacks_result(formula, cells[column - 1]):
                    name = f"{get_column_letter(column)}{line}"
                    cells[column - 1] = f"{_NO_RESULT}{name}={formula.text}"
        yield line, cells


def filling_merges(rows: Iterable[Row], markup: Markup) -> Iterator[Row]:
    """Every cell of a merged range shows its text. Rows and columns that only widen one go."""
    width, texts = max(markup.filled_columns, default=0), dict[Block, str]()
    widening = {
        column
        for left, right in {(block.left, block.right) for block in markup.merges}
        for column in range(left + 1, min(right, width) + 1)
    } - markup.filled_columns
    for line, cells, blocks in _with_those_in_force(rows, markup.merges, lambda block: block):
        if blocks:
            cells += [""] * (width - len(cells))
        for block in blocks:
            text = texts.setdefault(block, "".join(cells[block.left - 1 : block.left]))
            for column in range(block.left, min(block.right, width) + 1):
                cells[column - 1] = Merged.of(text, block, column == block.left)
        if any(cell and (block_of(cell) is None or _starts(cell, line)) for cell in cells):
            yield line, [cell for column, cell in enumerate(cells, 1) if column not in widening]


def _starts(cell: str, line: int) -> bool:
    return isinstance(cell, Merged) and cell.block.top == line


def refuse_uncalculated(
    cells: np.ndarray, name: str, lines: np.ndarray, title: Callable[[int], str]
) -> None:
    """`title` gives the header above each of the cells."""
    faults = Faults()
    for row in np.flatnonzero(np.strings.startswith(cells, _NO_RESULT))[: MOST_SHOWN + 1]:
        cell, _, formula = cells[row].removeprefix(_NO_RESULT).partition("=")
        header = title(int(row))
        what = quoted(f"={formula}") if formula else "the cell"
        faults.add(
            Place(name, int(lines[row])),
            f"{what}{f' under {quoted(header)}' * bool(header)} is a formula with no saved value, "
            f"in {cell}. Open the file in a spreadsheet, recalculate every cell and save it, or "
            "write the values in place of the formulas.",
        )
    faults.raise_any()
