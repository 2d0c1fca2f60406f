"""Which row of a table covers which point.

Each axis is cut into pieces that no cell divides: single names, or the ends of spans and the gaps
between them. A row covers a product of pieces, and each product has one integer address. So the
cost follows what the table says, however wide its ranges or sparse its keys.
"""

import math
from collections.abc import Mapping

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.tables.keys import Key

MOST_PIECES = 20_000_000
_DENSE_ADDRESSES_PER_PIECE = 8


class _Axis:
    """The pieces of one key. Cell `c` covers `pieces[starts[c] : starts[c] + counts[c]]`."""

    def __init__(self, name: str, key: Key) -> None:
        self.ends: np.ndarray | None = None
        if key.names is None:
            spans = np.array(key.cells, float).reshape(-1, 2)
            self.ends = np.unique(spans)
            # End i is slot 2i + 1; the gap before it is slot 2i.
            first, last = (2 * np.searchsorted(self.ends, spans) + 1).T
            self.counts = last - first + 1
            _check_size(name, self.counts.sum())
            slots = np.repeat(first, self.counts) + _within(self.counts)
            slot_count = 2 * len(self.ends) + 1
        else:
            positions = {label: index for index, label in enumerate(key.names)}
            self.counts = np.array([len(cell) for cell in key.cells], np.int64)
            slots = np.array([positions[label] for cell in key.cells for label in cell], np.int64)
            slot_count = len(positions)
        # One more slot, never covered, answers for the index -1.
        covered = np.bincount(slots, minlength=slot_count + 1) > 0
        self.piece_of_slot = np.where(covered, np.cumsum(covered) - 1, -1)
        self.pieces = self.piece_of_slot[slots]
        self.starts = np.cumsum(self.counts) - self.counts
        self.size = int(covered.sum())

    def locate(self, points: np.ndarray) -> np.ndarray:
        if self.ends is None:
            return self.piece_of_slot[points.astype(np.int64)]
        below = np.searchsorted(self.ends, points, "left")
        return self.piece_of_slot[below + np.searchsorted(self.ends, points, "right")]


class Coverage:
    """The addresses that a table covers, in order, with the row behind each."""

    def __init__(self, name: str, keys: Mapping[str, Key], count: int) -> None:
        self.axes = {title: _Axis(name, key) for title, key in keys.items()}
        self.size = math.prod(axis.size for axis in self.axes.values())
        if self.size >= 2**62:
            raise refusal(Place(name), "the key columns hold too many different labels.")
        rows, addresses = np.arange(count), np.zeros(count, np.int64)
        for title, axis in self.axes.items():
            codes = keys[title].codes[rows]
            counts = axis.counts[codes]
            _check_size(name, counts.sum())
            pieces = axis.pieces[np.repeat(axis.starts[codes], counts) + _within(counts)]
            rows = np.repeat(rows, counts)
            addresses = np.repeat(addresses, counts) * axis.size + pieces
        order = np.argsort(addresses, kind="stable")
        self.addresses, self.rows = addresses[order], rows[order]

    def overlaps(self) -> tuple[np.ndarray, np.ndarray]:
        """Earlier rows, and the later rows that cover a point of theirs: each later row once."""
        shared = np.flatnonzero(self.addresses[1:] == self.addresses[:-1])
        later, first = np.unique(self.rows[shared + 1], return_index=True)
        return self.rows[shared[first]], later

    def find(self, coordinates: Mapping[str, np.ndarray]) -> np.ndarray:
        wanted, inside = np.zeros((), np.int64), np.ones((), bool)
        for title, axis in self.axes.items():
            pieces = axis.locate(np.asarray(coordinates[title]))
            wanted, inside = wanted * axis.size + pieces, inside & (pieces >= 0)
        if not len(self.rows):
            return np.full(np.shape(wanted), -1)
        wanted = np.where(inside, wanted, 0)
        if self.size <= _DENSE_ADDRESSES_PER_PIECE * len(self.rows):
            first = np.diff(self.addresses, prepend=-1) > 0
            rows = np.full(self.size, -1)
            rows[self.addresses[first]] = self.rows[first]
            return np.where(inside, rows[wanted], -1)
        at = np.minimum(np.searchsorted(self.addresses, wanted), len(self.rows) - 1)
        return np.where(inside & (self.addresses[at] == wanted), self.rows[at], -1)


def _within(counts: np.ndarray) -> np.ndarray:
    """0, 1, ..., count - 1 for each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _check_size(name: str, pieces: int) -> None:
    if pieces > MOST_PIECES:
        raise refusal(
            Place(name),
            f"the ranges and joins stand for more than {MOST_PIECES:,} cells, which is the "
            "limit. Drop the key columns by which the values do not vary.",
        )
