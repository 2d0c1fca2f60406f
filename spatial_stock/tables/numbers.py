"""Cells as numbers, in any locale. One table has one decimal mark."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults, Place, refusal
from spatial_stock.tables.options import TableOptions, as_list
from spatial_stock.tables.text import DASHES, fold, quoted

_MISSING = ("", "NA", "N/A", "#N/A", "NaN", "-", "--", ".", "NULL", "<NA>")
_SPACES = " \u00a0\u202f\u2009'\u2019"
_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}

# The header above each row's cell, which varies in a wide table.
Title = Callable[[int], str]


def _pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{_OTHER[decimal]}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
        r"(?:[eEdD][+-]?[0-9]+)?"
    )


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}
# Fortran writes its exponents with a D.
_PLAIN = {
    mark: str.maketrans(f"{mark}dD", ".ee", _OTHER[mark] + _SPACES) | DASHES for mark in _OTHER
}


def to_number(cell: str, decimal: str) -> float | None:
    """The number in a cell under this decimal mark, or None if it holds none."""
    if _PATTERNS[decimal].fullmatch(cell if cell.isascii() else cell.translate(DASHES)):
        return float(cell.translate(_PLAIN[decimal]))
    return None


def is_number(cell: str) -> bool:
    return any(to_number(cell, mark) is not None for mark in _OTHER)


@dataclass
class NumberReader:
    """Reads the numeric columns of one table. `delimiter` is None for a workbook."""

    name: str
    delimiter: str | None
    options: TableOptions
    notes: list[str]
    decimal: str = "."
    """The mark of the last reading."""

    def read(self, columns: list[tuple[Title, np.ndarray]], lines: np.ndarray) -> list[np.ndarray]:
        """The numbers of each column, given with its header, with NaN where they are missing."""
        codes = [str(code) for code in as_list(self.options.missing)]
        words = {fold(code) for code in (*_MISSING, *codes) if not is_number(code)}
        self.decimal = decimal = self.options.decimal or self._infer_decimal(columns, lines)
        numeric_codes = [to_number(code, ".") or to_number(code, ",") for code in codes]
        faults, found = Faults(), []
        for title, cells in columns:
            with faults.collecting():
                numbers = self._column(title, cells, lines, decimal, words)
                numbers[np.isin(numbers, [c for c in numeric_codes if c is not None])] = np.nan
                found.append(numbers)
        faults.raise_any()
        return found

    def _column(
        self, title: Title, cells: np.ndarray, lines: np.ndarray, decimal: str, words: set[str]
    ) -> np.ndarray:
        numbers = np.full(len(cells), np.nan)
        unread = (cells != "") & (cells != "NA") & (cells != "-")
        plain = unread & (np.strings.strip(cells, f"0123456789{decimal}+-eE") == "")
        try:
            some = cells[plain] if decimal == "." else np.strings.replace(cells[plain], ",", ".")
            with np.errstate(over="ignore"):
                numbers[plain] = some.astype(float)
            unread &= ~np.isfinite(numbers)
        except ValueError:
            pass  # Some cell needs a closer look, which the loop below gives to all.
        faults = Faults()
        for row in np.flatnonzero(unread):
            cell = cells[row]
            number = to_number(cell, "." if self._is_native(cell) else decimal)
            if number is not None and math.isfinite(number):
                numbers[row] = number
            elif fold(cell) not in words:
                place = Place(self.name, int(lines[row]))
                faults.add(place, _complaint(cell, title(int(row)), decimal))
                if len(faults.found) > MOST_SHOWN:
                    break
        faults.raise_any()
        return numbers

    def _is_native(self, cell: str) -> bool:
        """A workbook's own numbers arrive with a decimal point, whatever its text cells use."""
        one_point = "," not in cell and cell.count(".") == 1
        return self.delimiter is None and one_point and to_number(cell, ",") is None

    def _infer_decimal(self, columns: list[tuple[Title, np.ndarray]], lines: np.ndarray) -> str:
        """The mark under which the first telling cell is a number. `1,234` tells nothing."""
        doubtful: dict[str, tuple[Place, str]] = {}
        for _, cells in columns:
            marked = (np.strings.find(cells, ",") >= 0) | (np.strings.find(cells, ".") >= 0)
            for row in np.flatnonzero(marked):
                cell = cells[row]
                if self._is_native(cell):
                    continue
                fitting = [mark for mark in _OTHER if to_number(cell, mark) is not None]
                if len(fitting) == 1:
                    return fitting[0]
                mark = "," if "," in cell else "."
                if fitting and mark not in doubtful:
                    doubtful[mark] = Place(self.name, int(lines[row])), cell
        # Semicolons are the sign of a locale in which a point may separate thousands.
        if "," in doubtful or (doubtful and self.delimiter == ";"):
            place, cell = doubtful.get(",") or doubtful["."]
            raise refusal(
                place,
                f"{quoted(cell)} may have a decimal mark or a thousands separator, and no other "
                'cell settles it. Set `decimal: "."` or `decimal: ","`.',
            )
        if doubtful and self.delimiter != ",":
            self.notes.append(f"The point in {quoted(doubtful['.'][1])} is read as a decimal mark.")
        return "."


def _complaint(cell: str, title: str, decimal: str) -> str:
    start = f"{quoted(cell)} under {quoted(title)}"
    if to_number(cell, decimal) is not None:
        return f"{start} is too large a number."
    if is_number(cell):
        return (
            f"{start} is not a number with a decimal {_MARK_NAMES[decimal]}, which this table "
            "uses. Use one decimal mark throughout."
        )
    if cell.startswith("="):
        return f"{start} is the text of a formula. Write its value instead."
    if cell.endswith("%"):
        return f"{start} is a percentage. Write it as a fraction, such as 0.2 for 20%."
    return f"{start} is not a number. Correct it or, if it means missing, list it in `missing`."
