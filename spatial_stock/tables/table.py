"""The layout that a caller expects of a table, and the checked table that it gets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.tables.coverage import Coverage
from spatial_stock.tables.keys import Key
from spatial_stock.tables.rewriting import Origin


@dataclass(frozen=True)
class Layout:
    """The columns that a table may have, besides its one value column."""

    numbered: tuple[str, ...] = ()
    """Key columns that hold spans."""
    named: Mapping[str, tuple[str, ...] | None] = field(default_factory=dict)
    """Key columns that hold names, each with its valid names, or None for any name."""
    required: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()
    """Optional further columns of numbers, which are not scaled."""
    allow_missing: bool = False
    """For observations: leave out rows with no value, and let different keys overlap."""
    joins: bool = True
    """Whether a cell may join names, as in `a;b`."""

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.numbered, *self.named)


@dataclass(frozen=True, eq=False)
class Table:
    """One value in each row. Every value cell of a wide table counts as a row."""

    name: str
    keys: dict[str, Key]
    values: np.ndarray
    extras: dict[str, np.ndarray]
    lines: np.ndarray
    value_name: str
    rows_read: int
    left_out: dict[str, int]
    notes: tuple[str, ...]
    positions: np.ndarray
    """Each row's place among the value cells of the file."""
    origin: Origin | None
    """Kept for observations, which may be written again as simulated ones."""
    merged: tuple[Place, str] | None = None
    """The first value that a workbook's merged cells repeat, and their range."""
    extra_titles: Mapping[str, str] = field(default_factory=dict)
    """The header of each extra column that was recognised by it, and not named by an option."""

    def __len__(self) -> int:
        return len(self.values)

    def place(self, row: int) -> Place:
        return Place(self.name, int(self.lines[row]))

    def refuse_merged_values(self) -> None:
        """A rate holds for each cell that it spans. An amount or an observation does not."""
        if self.merged:
            raise refusal(
                self.merged[0],
                f"one value is merged over the cells {self.merged[1]}, and may be their total or "
                "the value of each. Unmerge them, and give each its own value.",
            )

    def names(self, key: str) -> tuple[str, ...]:
        """The names that `find` indexes: the layout's, or else the table's own as they come."""
        return self.keys[key].names or ()

    def find(self, coordinates: Mapping[str, np.ndarray]) -> np.ndarray:
        """The row that covers each point, or -1; the first row where observations overlap.

        Coordinates are numbers for numbered keys, and indices into `names(key)` for named keys,
        with -1 for none. The result has the broadcast shape of the keys that this table has.
        """
        return self._coverage.find(coordinates)

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.name, self.keys, len(self))
