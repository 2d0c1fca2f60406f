"""The `rows` and `except_rows` options."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.tables.cells import Span, parse_axis_span
from spatial_stock.tables.keys import Column
from spatial_stock.tables.options import Filter, Label, TableOptions, as_list
from spatial_stock.tables.text import fold, quoted

# A header's column, and each of its labels as `labels` translates it.
Lookup = Callable[[Label], tuple[Column, list[str]]]


@dataclass
class RowFilter:
    name: str
    lines: np.ndarray
    lookup: Lookup
    place: Place
    notes: list[str]

    def keep(self, options: TableOptions) -> np.ndarray:
        """Whether each row passes."""
        faults = Faults()
        kept = np.ones(len(self.lines), bool)
        with faults.collecting():
            kept &= self._matching(options.rows, kept)
        for unwanted in filter(None, as_list(options.except_rows)):
            with faults.collecting():
                kept &= ~self._matching(unwanted, kept)
        faults.raise_any()
        if not kept.any():
            raise refusal(self.place, f"the filters leave no row of {self.name}. Widen them.")
        return kept

    def _matching(self, conditions: Filter, among: np.ndarray) -> np.ndarray:
        faults = Faults()
        wholly, partly = among.copy(), among.copy()
        for header, wanted in conditions.items():
            with faults.collecting():
                column, renamed = self.lookup(header)
                inside, touched = self._labels(header, as_list(wanted), column.labels, renamed)
                wholly &= inside[column.codes]
                partly &= touched[column.codes]
        faults.raise_any()
        if (cut := np.flatnonzero(partly & ~wholly)).size:
            raise refusal(
                Place(self.name, int(self.lines[cut[0]])),
                f"the filter at {self.place} takes in only part of this row's range. "
                "Widen the filter, or split the row.",
            )
        return wholly

    def _labels(
        self, header: Label, wanted: list[Label], labels: list[str], renamed: list[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which labels lie wholly in what is wanted, and which at least in part."""
        spellings: dict[str, list[int]] = {}
        for code, pair in enumerate(zip(labels, renamed, strict=True)):
            for word in set(map(fold, pair)):
                spellings.setdefault(word, []).append(code)
        low, high = np.array([_span(label) or (np.nan, np.nan) for label in renamed], float).T
        inside, touched = np.zeros(len(labels), bool), np.zeros(len(labels), bool)
        unmatched = []
        for value in wanted:
            hits = np.zeros(len(labels), bool)
            hits[spellings.get(fold(value), [])] = True
            # A name such as A1 or 4.10 that is there as written means itself alone.
            span = _span(value)
            if span and (span.low < span.high or not hits.any() or str(value).isdigit()):
                hits |= (span.low <= low) & (high <= span.high)
                touched |= (low <= span.high) & (span.low <= high)
            inside |= hits
            if not hits.any():
                unmatched.append(value)
        others = [labels[code] for code in np.flatnonzero(~inside)[:2000]]
        for value in unmatched[:20]:
            offer = suggestion(value, others)
            message = f"row of {self.name} has {quoted(value)} under {quoted(header)}."
            if offer.startswith("Did") and not _span(value):
                raise refusal(self.place, f"no {message} {offer}")
            self.notes.append(f"No {message}")
        return inside, inside | touched


def _span(label: Label) -> Span | None:
    """A label's span. One letter before a number, but for Q, more likely makes a name."""
    word = fold(label)
    if word[:1] in ("a", "l", "x", "y") and word[1:2].isdigit():
        return None
    try:
        return parse_axis_span(word)[1]
    except ValueError:
        return None
