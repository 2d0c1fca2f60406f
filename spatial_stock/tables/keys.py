"""Key columns: from a user's labels to spans, or to the model's names."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults, Place, suggestion
from spatial_stock.tables.cells import Span, parse_axis_span
from spatial_stock.tables.options import Label
from spatial_stock.tables.text import fold, quoted, unguard

_WHOLE_AXES = ("year", "step", "age")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+.*|\d+-[a-z]{3,4}\.?|[a-z]{3,4}\.?-\d+")


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct labels, so that each is looked at only once."""

    codes: np.ndarray
    labels: list[str]

    @classmethod
    def of(cls, cells: np.ndarray) -> Self:
        seen: dict[str, int] = {}
        codes = np.fromiter((seen.setdefault(c, len(seen)) for c in cells), np.int32, len(cells))
        return cls(codes, [unguard(label) for label in seen])

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, codes=self.codes[rows])


@dataclass(frozen=True, eq=False)
class Key:
    """A key column: row `i` holds `cells[codes[i]]`."""

    codes: np.ndarray
    cells: tuple[Any, ...]
    """Distinct cells: each a `Span` if the key is numbered, or else a tuple of names."""
    names: tuple[str, ...] | None = None
    """Every valid name; None if the key is numbered."""

    def take(self, rows: np.ndarray) -> Self:
        """These rows, with only the cells that they use."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        cells = tuple(self.cells[index] for index in np.flatnonzero(used))
        return replace(self, codes=(np.cumsum(used) - 1)[codes], cells=cells)

    def label(self, row: int) -> str:
        cell = self.cells[self.codes[row]]
        return str(cell) if self.names is None else ";".join(cell)


class Vocabulary:
    """Reads the labels of one key column. Its methods raise ValueError with the way out."""

    def __init__(
        self,
        key: str,
        named: Mapping[str, tuple[str, ...] | None],
        renamed: Mapping[Label, Label],
        joins: bool,
    ) -> None:
        self.key, self.joins = key, joins
        self.numbered = key not in named
        self.open = not self.numbered and named[key] is None
        self.positions = {name: index for index, name in enumerate(named.get(key) or ())}
        self.spellings: dict[str, list[str]] = {}
        for name in self.positions:
            self.spellings.setdefault(fold(name), []).append(name)
        self.renamed = {fold(theirs): str(ours) for theirs, ours in renamed.items()}
        self.renamed_exactly = {str(theirs): str(ours) for theirs, ours in renamed.items()}

    def rename(self, label: str) -> str:
        if label in self.renamed_exactly:
            return self.renamed_exactly[label]
        return self.renamed.get(fold(label), label)

    def knows(self, label: str) -> bool:
        """Whether the label is a valid name or a join of them. Quick, as it offers no advice."""
        return all(fold(part) in self.spellings for part in self._parts(label))

    def parse(self, label: str) -> Span | tuple[str, ...]:
        if not fold(self.rename(label)):
            raise ValueError(f"the {self.key} is empty. Fill it in on every row.")
        if self.numbered:
            return self._span(self.rename(label))
        names = [self._name(part) for part in self._parts(label)]
        if len(names) > 1 and not self.joins:
            raise ValueError(f"{quoted(label)} joins names. Here each needs a row of its own.")
        if len(set(names)) < len(names):
            raise ValueError(f"{quoted(label)} names one {self.key} twice. Keep one.")
        return tuple(sorted(names, key=self.positions.__getitem__))

    def _parts(self, label: str) -> list[str]:
        whole = self.rename(label)
        if ";" not in whole or fold(whole) in self.spellings:
            return [whole]
        parts = [part.strip() for part in whole.split(";") if part.strip()] or [whole]
        if whole != label:
            return parts
        return [piece.strip() for part in parts for piece in self.rename(part).split(";")]

    def _span(self, label: str) -> Span:
        try:
            axis, span = parse_axis_span(label)
        except ValueError as error:
            advice = "Correct it, translate it with `labels`, or leave it out with `except_rows`."
            if _DATE.fullmatch(fold(label)):
                advice = "It looks like a date: a spreadsheet does that to a range such as 1-3."
            raise ValueError(f"in the {self.key} column, {error}. {advice}") from None
        if self.key in _WHOLE_AXES:
            if axis not in (None, self.key):
                raise ValueError(f"{quoted(label)} belongs to the {axis}, not the {self.key}.")
            if any(end != math.inf and end != int(end) for end in span):
                raise ValueError(f"the {self.key} {quoted(label)} must be a whole number.")
        return span

    def _name(self, label: str) -> str:
        if label in self.positions:
            return label
        matches = self.spellings.get(fold(label), [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(f"{quoted(label)} could be {' or '.join(matches)}. Spell it exactly.")
        if self.open:
            self.positions[label] = len(self.positions)
            self.spellings[fold(label)] = [label]
            return label
        offer = suggestion(label, self.positions)
        if not offer.startswith("Did"):
            offer += " Or translate it with `labels`, or leave it out with `except_rows`."
        kind = f"area under `{self.key}`:" if self.key in ("from", "to") else self.key
        raise ValueError(f"unknown {kind} {quoted(label)}. {offer}")


def parse_key(column: Column, vocabulary: Vocabulary, name: str, lines: np.ndarray) -> Key:
    """The key of a column, with each bad label refused at the first line that holds it."""
    faults = Faults()
    counts = np.bincount(column.codes, minlength=len(column.labels))
    cells: dict[Span | tuple[str, ...], int] = {}
    recoded = np.zeros(len(column.labels), np.int64)
    for code in np.flatnonzero(counts).tolist():
        try:
            recoded[code] = cells.setdefault(vocabulary.parse(column.labels[code]), len(cells))
        except ValueError as error:
            line = int(lines[np.argmax(column.codes == code)])
            others = f" ({counts[code]} rows have this.)" if counts[code] > 1 else ""
            faults.add(Place(name, line), f"{error}{others}")
            if len(faults.found) > MOST_SHOWN:
                break
    faults.raise_any()
    names = None if vocabulary.numbered else tuple(vocabulary.positions)
    return Key(recoded[column.codes], tuple(cells), names)
