"""Writing a table again in its own layout, with other values."""

import csv
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.tables.grid import Grid
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.text import guard

Cell = tuple[int, int]
"""A row and a column of a grid."""


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a table's values stand in its file. Positions count them in the order of reading."""

    grid: Grid
    options: TableOptions
    decimal: str
    columns: tuple[int, ...]
    filled: np.ndarray
    """The positions that pass the filters and hold a number."""
    keys: Mapping[str, int]
    """The column of each key."""

    def cell(self, position: int) -> Cell:
        row, across = divmod(int(position), len(self.columns))
        return row, self.columns[across]

    def text(self, value: float) -> str:
        """A value in the model's units, as the file would have it."""
        if math.isnan(value):
            return "NA"
        return f"{value / self.options.scale:.8g}".replace(".", self.decimal)

    def rewritten(self, changes: Mapping[Cell, str], comment: str) -> bytes:
        """The file under a new first line. What stood above its header is left out."""
        grid = self.grid
        if grid.delimiter is None:
            raise refusal(
                Place(grid.name),
                "a workbook cannot be marked as simulated. Save this sheet as CSV, and use that.",
            )
        rows = np.stack(grid.columns, 1).tolist()
        for (row, column), text in changes.items():
            rows[row][column] = text
        out = io.StringIO()
        out.write(f"# {comment}\n")
        writer = csv.writer(out, delimiter=grid.delimiter, lineterminator="\n")
        writer.writerows([[guard(header) for header in grid.headers], *rows])
        return out.getvalue().encode(self.options.encoding or "utf-8")
