"""The tables of a hypothesis: where each is found, its bytes, and which of its rows are used."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from spatial_stock.faults import Faults, Place
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.hypothesis.files.inheritance import shown
from spatial_stock.hypothesis.files.located import Items, Map, Text, place_of, placed
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.reader import Layout, Table, read_table
from spatial_stock.tables.text import listed, quoted, read_bytes
from spatial_stock.tables.writer import safe_name

OUTSIDE_YEARS = "outside the model's years"
NOT_NEEDED = "not needed"
_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class TableUse:
    name: str
    rows_read: int
    rows_used: int
    left_out: dict[str, int]
    notes: tuple[str, ...]


@dataclass(eq=False)
class TableView:
    """A table as one place in the file reads it, with a record of the rows that are used."""

    name: str
    """Its name among the hypothesis's files."""
    table: Table
    used: np.ndarray
    reasons: dict[str, np.ndarray] = field(default_factory=dict)
    """Masks of rows, by why they may have been left out."""
    notes: list[str] = field(default_factory=list)
    """How it was understood, beyond what the table itself records."""

    def spans(self, key: str) -> np.ndarray:
        """`[row, 2]`: the lowest and the highest number that each row covers."""
        column = self.table.keys[key]
        return np.array(column.cells, float).reshape(-1, 2)[column.codes]

    def use(self) -> TableUse:
        left_out, unexplained = dict(self.table.left_out), ~self.used
        for reason, mask in {**self.reasons, NOT_NEEDED: True}.items():
            if count := int((unexplained & mask).sum()):
                left_out[reason] = left_out.get(reason, 0) + count
            unexplained = unexplained & ~np.asarray(mask)
        used = int(self.used.sum())
        return TableUse(
            self.name, self.table.rows_read, used, left_out, (*self.table.notes, *self.notes)
        )


class TableStore:
    """Looks in `replacements`, then in `folders`, then beside the file that names the table."""

    def __init__(
        self,
        folders: Sequence[Path] = (),
        replacements: Path | None = None,
        held: Mapping[str, bytes] | None = None,
    ) -> None:
        self.folders, self.replacements = folders, replacements
        self.held = held or {}
        """Tables that are already in memory, by name."""
        self.files: dict[str, bytes] = {}
        self.paths: dict[str, Path] = {}
        self.views: list[TableView] = []
        self.warnings: list[str] = []
        self.missing: list[str] = []
        self._read: dict[Any, TableView] = {}
        self._renamed: dict[int, dict[str, str]] = {}

    def read(
        self, mention: Any, options: TableOptions, layout: Layout, space: Space, shared: bool = True
    ) -> TableView:
        """`mention` is the text that names the table. A view that is `shared` is read once."""
        place = place_of(mention)
        name = self._fetch(options.table, getattr(mention, "folder", None), place)
        self._renamed.setdefault(id(mention), {})[options.table] = name
        settings = {key: getattr(options, key) for key in TableOptions.model_fields}
        key = name, repr(settings), repr(layout), shared or len(self.views)
        if key not in self._read:
            label = shown(self.paths[name]) if name in self.paths else name
            table = read_table(self.files[name], label, options, layout, place or Place(label))
            self._read[key] = view = TableView(name, table, np.zeros(len(table), bool))
            _check_axes(view, space)
            self.views.append(view)
        return self._read[key]

    def _fetch(self, written: str, beside: Path | None, place: Place | None) -> str:
        relative = PurePosixPath(written.replace("\\", "/"))
        replaced = self.replacements and _first_file([self.replacements], relative, relative.name)
        if written in self.held and not replaced:
            self.files[written] = self.held[written]
            return written
        folders = [*self.folders, beside or Path()]
        path = replaced or _first_file(folders, relative) or folders[0] / relative
        if not _first_file([Path()], str(path)):
            self.missing.append(written)
        content = read_bytes(path, place)
        # What lies beside the hypothesis in a result folder is output, such as its own catch.csv.
        settled = replaced or (folders[-1] / "summary.json").is_file()
        passed_over = None if settled else _first_file(folders[-1:], relative)
        if passed_over and not passed_over.samefile(path):
            self.warnings.append(
                f"{place}: {quoted(written)} is read from {shown(path)}, because `data` points "
                "there, and not from beside this file. Rename yours, or pass its folder to --data."
            )
        known = next((name for name, other in self.paths.items() if other.samefile(path)), None)
        name = known or safe_name(relative.name, self.files)
        if not name.lower().endswith(relative.suffix.lower()):
            name = safe_name(f"{len(self.files)}-{relative.name[-40:]}", self.files)
        self.files[name], self.paths[name] = content, path
        return name

    def check_replacements(self) -> None:
        """A misnamed table would leave the old one in use, so say which replace nothing."""
        if self.replacements is None:
            return
        used = {path.resolve() for path in self.paths.values()}
        tables = [p for p in self.replacements.iterdir() if p.suffix.lower() in _TABLE_ENDINGS]
        unused = sorted(path.name for path in tables if path.resolve() not in used)
        if not any(path.is_relative_to(self.replacements.resolve()) for path in used):
            self.warnings.append(
                f"Nothing in {self.replacements} has the name of a table of this hypothesis, so "
                f"its own are used: {listed(sorted(self.files))}."
            )
        elif unused:
            self.warnings.append(
                f"In {self.replacements}, these replace no table: {listed(unused)}."
            )

    def renamed(self, value: Any) -> Any:
        """A document whose tables go by their names in `files`."""
        if isinstance(value, Map):
            return placed(
                Map({key: self.renamed(item) for key, item in value.items()}), value.place
            )
        if isinstance(value, Items):
            return placed(Items(map(self.renamed, value)), value.place)
        names = self._renamed.get(id(value), {})
        if all(old == new for old, new in names.items()):
            return value
        text = names.get(value.strip(), value)
        for old, new in names.items() if text is value else ():
            quoted_names = (f"table({mark}{old}{mark})" for mark in "'\"")
            found = next((call for call in quoted_names if call in text), old)
            text = text.replace(found, f'table("{new}")')
        return placed(Text(text), value.place, folder=None)

    @property
    def simulated(self) -> bool:
        return any(map(_is_simulated, self.files.values()))


def _first_file(folders: Sequence[Path], *names: PurePosixPath | str) -> Path | None:
    return next(filter(os.path.isfile, (f / name for f in folders for name in names)), None)


def _is_simulated(content: bytes) -> bool:
    """A spreadsheet may have added a byte-order mark or quotes, or changed the encoding."""
    start = content[:60].replace(b"\0", b"").lstrip(b'\xef\xbb\xbf\xff\xfe" ').lower()
    return start.startswith(b"#") and start[1:].lstrip().startswith(b"simulated")


def _check_axes(view: TableView, space: Space) -> None:
    keys, faults = view.table.keys, Faults()
    if "year" in keys:
        low, high = view.spans("year").T
        view.reasons[OUTSIDE_YEARS] = (high < space.years[0]) | (low > space.years[-1])
    if "step" in keys:
        (low, high), count = view.spans("step").T, len(space.step_lengths)
        wrong = (low < 1) | (low > count) | ((high > count) & np.isfinite(high))
        for row in np.flatnonzero(wrong)[:10]:
            faults.add(
                view.table.place(row),
                f"there is no step {keys['step'].label(row)}: they run from 1 to {count}. "
                "Mend the row, or change `steps`.",
            )
    faults.raise_any()
