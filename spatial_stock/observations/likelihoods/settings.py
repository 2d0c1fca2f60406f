"""What a likelihood is told besides the prediction: the data, and its settings row by row."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spatial_stock.arrays.terms import Constant, Source, Term, where
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.functions import ZERO
from spatial_stock.hypothesis.expressions.reader import Reader
from spatial_stock.hypothesis.files.observation_schema import Observation
from spatial_stock.observations.rows import Rows


@dataclass(eq=False)
class LikelihoodSettings:
    label: str
    """Tells this component's data from all others'."""
    rows: Rows
    section: Observation
    over: str | None
    frame: Frame
    """One cell for each row."""
    read: Reader
    constraints: Constraints
    across: tuple[str, ...] = ()
    """The further axes of a composition's bins, besides `over`."""
    parts: Rows | None = None
    """The rows as they were before any were joined by a `shared_bin`."""
    catchability_method: str | None = None
    variance_among_fish: Term | None = None
    """Of what an `average` is taken of, among the fish of each row."""
    asked: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    @property
    def bin_axes(self) -> tuple[str, ...]:
        return () if self.over is None else (self.over, *self.across)

    @cached_property
    def weights(self) -> np.ndarray:
        return self.known("likelihood_weight")

    def observed(self, key: str, size: int | None = None) -> Source:
        """An array of the likelihood's `data`. Other data of its shape need no new compiling."""
        return Source(f"{self.label}/{key}", (len(self.rows) if size is None else size,))

    def column(self, key: str) -> np.ndarray:
        """A column of the table, with NaN where it says nothing."""
        self.asked.add(key)
        return self.rows.extras.get(key, np.full(len(self.rows), np.nan))

    def written(self, key: str, needed: np.ndarray | bool = True) -> Term | None:
        """A setting of the file, which may not be negative. None if it is not given."""
        self.asked.add(key)
        written = getattr(self.section, key, None)
        frame = self.frame.only(np.array(needed, ndmin=1))
        if written is None:
            return None
        return self.constraints.bind(
            self.read(written) if frame.need.any() else ZERO, frame, f"`{key}`"
        )

    def positive(self, key: str) -> Term:
        """The table's column or else the setting, which may be estimated. It must be above 0."""
        column = self.column(key)
        lacking = np.isnan(column)
        written = self.written(key, lacking)
        if written is None and lacking.any():
            raise refusal(self.section.place(), f"this likelihood needs `{key}`. Set it.")
        self.note_if_overruled(key, ~lacking)
        term = where(lacking * 1.0, written or 1.0, np.nan_to_num(column))
        if (self.constraints.range(term)[1] <= 0).any():
            raise refusal(self.section.place(key), f"`{key}` must be above 0 in every row.")
        return term

    def known(self, key: str) -> np.ndarray:
        """The table's column or else the setting, which may not be estimated. NaN if neither."""
        column = self.column(key)
        term = self.written(key, np.isnan(column))
        if term is None:
            return column
        if not isinstance(term, Constant):
            raise refusal(self.section.place(key), f"`{key}` cannot be estimated. Give numbers.")
        self.note_if_overruled(key, ~np.isnan(column))
        return np.where(np.isnan(column), term.value, column)

    def by_bin(self, key: str) -> np.ndarray:
        """A setting that may vary by age or length. A pooled row goes by its lowest."""
        self.asked.add(key)
        covers = self.rows.covers
        lowest = {
            a: [min(cell) for cell in covers[a].values()] for a in ("age", "length") if a in covers
        }
        found = self.read(getattr(self.section, key)).constant(self.frame.at(**lowest), f"`{key}`")
        return np.broadcast_to(found, len(self.rows))

    def note_if_overruled(self, key: str, by_table: np.ndarray) -> None:
        if getattr(self.section, key, None) is not None and by_table.all():
            self.warnings.append(
                f"{self.section.place(key)}: `{key}` has no effect, because every row of "
                f"{self.rows.file} has its own. To use it, `ignore` the table's column."
            )
