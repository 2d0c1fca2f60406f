"""What a sheet's XML says that openpyxl's stream of values does not: formulas and merges."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, iterparse


class Block(NamedTuple):
    """A range of cells, counted from 1, with both ends included."""

    name: str
    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def named(cls, name: str) -> "Block":
        from openpyxl.utils import range_boundaries

        left, top, right, bottom = range_boundaries(name)
        return cls(name, left or 1, top or 1, right or 2**14, bottom or 2**20)


class Formula(NamedTuple):
    cells: Block
    """An array formula fills several."""
    text: str
    saved: bool
    """Whether its first cell has a result, if only an empty text."""


@dataclass
class Markup:
    formulas: list[Formula] = field(default_factory=list)
    merges: list[Block] = field(default_factory=list)
    filled_columns: set[int] = field(default_factory=set)
    to_recalculate: bool = False
    only_zeros: bool = True
    """Whether every formula's saved result is 0 or empty."""


def asks_to_recalculate(settings: Element) -> bool:
    """Of `calcPr` or `sheetCalcPr`. openpyxl's own reading takes an absent mark for a set one."""
    unset = ("0", "false")
    return (
        settings.get("fullCalcOnLoad", "0") not in unset
        or settings.get("calcCompleted") in unset
        or (settings.get("calcMode") == "manual" and settings.get("calcOnSave") in unset)
    )


def read_markup(source: IO[bytes]) -> Markup:
    markup, line = Markup(), 0
    for _, element in iterparse(source):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            line = int(float(element.get("r", line + 1)))
            markup.formulas += _formulas(element, line, markup)
            element.clear()
        elif tag == "mergeCell":
            markup.merges.append(Block.named(element.attrib["ref"]))
        elif tag == "sheetCalcPr":
            markup.to_recalculate = asks_to_recalculate(element)
    return markup


def _formulas(row: Element, line: int, markup: Markup) -> Iterator[Formula]:
    from openpyxl.utils import column_index_from_string, get_column_letter

    column = 0
    for cell in row:
        letters = cell.get("r", "").rstrip("0123456789")
        column = column_index_from_string(letters) if letters else column + 1
        if len(cell):
            markup.filled_columns.add(column)
        if (formula := cell.find("{*}f")) is None:
            continue
        result = cell.findtext("{*}v") or cell.findtext("{*}is/{*}t")
        empty_text = cell.get("t") == "str" and cell.find("{*}v") is not None
        markup.only_zeros &= is_placeholder(result or "")
        cells = Block(f"{get_column_letter(column)}{line}", column, line, column, line)
        if formula.get("t") in ("array", "dataTable") and "ref" in formula.attrib:
            cells = Block.named(formula.attrib["ref"])
        yield Formula(cells, formula.text or "", bool(result) or empty_text)


def is_placeholder(result: str) -> bool:
    """What a library stores for the result of a formula, which it cannot calculate."""
    return result.strip() in ("", "0", "0.0", "False")
