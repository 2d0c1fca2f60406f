"""The one reader through which every table goes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults, Place, refusal, suggestion
from spatial_stock.tables.duplicates import settle_duplicates, take
from spatial_stock.tables.filters import RowFilter
from spatial_stock.tables.grid import MOST_ROWS, TEXT, Grid, Recogniser, read_grid
from spatial_stock.tables.headers import HeaderReader, Roles
from spatial_stock.tables.keys import Column, Key, Vocabulary, parse_key
from spatial_stock.tables.numbers import NumberReader, Title
from spatial_stock.tables.options import Label, TableOptions, filtered_headers
from spatial_stock.tables.rewriting import Origin
from spatial_stock.tables.sheet_cells import refuse_uncalculated
from spatial_stock.tables.synonyms import corner_axes, standard_name
from spatial_stock.tables.table import Layout, Table
from spatial_stock.tables.text import fold, quoted
from spatial_stock.tables.wide import top_labels

__all__ = ["Key", "Layout", "Table", "read_table"]


def read_table(
    content: bytes, name: str, options: TableOptions, layout: Layout, place: Place
) -> Table:
    """Read and check a table. `place` is the line that named it, for faults in its options."""
    notes: list[str] = []
    vocabularies = _vocabularies(options, layout, place)
    grid = read_grid(content, name, options, _recogniser(options, layout), notes)
    roles = HeaderReader(grid, options, layout, vocabularies, place, notes).read()
    rows = _Rows.of(grid, roles, vocabularies, place)
    kept = np.flatnonzero(RowFilter(name, rows.lines, rows.lookup, place, notes).keep(options))
    lines = rows.lines[kept]

    rows.refuse_uncalculated([*roles.keys.values(), *roles.extras.values()], kept)
    faults = Faults()
    keys = {}
    for key in filter(rows.keys.__contains__, layout.keys):
        shown = np.full(len(kept), grid.header_line) if key not in roles.keys else lines
        with faults.collecting():
            keys[key] = parse_key(rows.keys[key].take(kept), vocabularies[key], name, shown)
    with faults.collecting():
        reader = NumberReader(name, grid.delimiter, options, notes)
        values, extras = rows.numbers(reader, kept)
        if not layout.allow_missing:
            _refuse_missing(rows, kept[np.isnan(values)])
    faults.raise_any()

    with np.errstate(over="ignore"):
        values = values * options.scale
    left_out = {"filtered": len(rows.lines) - len(kept)} if len(kept) < len(rows.lines) else {}
    origin = None
    if layout.allow_missing:
        filled = kept[~np.isnan(values)]
        origin = Origin(grid, options, reader.decimal, tuple(roles.values), filled, roles.keys)
    account = len(rows.lines), left_out, tuple(notes)
    merged = rows.first_merged(kept[np.nan_to_num(values) != 0])
    titles = {e: roles.titles[at] for e, at in roles.extras.items() if e not in options.columns}
    table = Table(
        name, keys, values, extras, lines, rows.value_name, *account, kept, origin, merged, titles
    )
    if layout.allow_missing or options.duplicates == "add":
        table.refuse_merged_values()
    table = settle_duplicates(table, options.duplicates == "add", layout.allow_missing)
    if (huge := np.flatnonzero(np.isinf(table.values))).size:
        raise refusal(table.place(huge[0]), "this value is too large once scaled or added.")
    return take(table, np.flatnonzero(~np.isnan(table.values)), "missing")


@dataclass(frozen=True)
class _Rows:
    """The grid in long form: one row for each value cell, in the order of reading."""

    grid: Grid
    roles: Roles
    vocabularies: Mapping[str, Vocabulary]
    place: Place
    sources: np.ndarray
    """The grid's row behind each row."""
    lines: np.ndarray
    keys: dict[str, Column]

    @classmethod
    def of(
        cls, grid: Grid, roles: Roles, vocabularies: Mapping[str, Vocabulary], place: Place
    ) -> Self:
        count, width = len(grid.lines), len(roles.values)
        here = Place(grid.name, grid.header_line)
        if not count:
            raise refusal(here, "there are no rows below this header.")
        if count * width > MOST_ROWS:
            raise refusal(
                here, f"the table has more than {MOST_ROWS:,} values, which is the limit."
            )
        sources = np.repeat(np.arange(count), width)
        keys = {key: Column.of(grid.columns[i]).take(sources) for key, i in roles.keys.items()}
        if roles.across:
            labels = top_labels([roles.titles[index] for index in roles.values])
            keys[roles.across] = Column(np.tile(np.arange(width), count), labels)
        for axis, labels in roles.above.items():
            keys[axis] = Column.of(np.array(labels, TEXT)).take(np.tile(np.arange(width), count))
        return cls(grid, roles, vocabularies, place, sources, grid.lines[sources], keys)

    @property
    def value_name(self) -> str:
        return "value" if self.roles.across else self.roles.titles[self.roles.values[0]]

    def lookup(self, header: Label) -> tuple[Column, list[str]]:
        index = self.roles.column(header)
        key = next((key for key, at in self.roles.keys.items() if at == index), None)
        if index is None:
            key = standard_name(header, self.keys)
        else:
            self.refuse_uncalculated([index], np.arange(len(self.lines)))
        if key is not None:
            column = self.keys[key]
            return column, [self.vocabularies[key].rename(label) for label in column.labels]
        if index is None:
            raise refusal(
                self.place,
                f"a filter names the column {quoted(header)}, which {self.grid.name} lacks. "
                + suggestion(header, self.roles.titles),
            )
        column = Column.of(self.grid.columns[index]).take(self.sources)
        return column, column.labels

    def title(self, columns: list[int], rows: np.ndarray) -> Title:
        return lambda index: self.roles.titles[columns[rows[index] % len(columns)]]

    def refuse_uncalculated(self, columns: list[int], rows: np.ndarray) -> None:
        grid = self.grid
        for index in columns if grid.delimiter is None else ():
            own = np.unique(self.sources[rows])
            title = self.title([index], own)
            refuse_uncalculated(grid.columns[index][own], grid.name, grid.lines[own], title)

    def first_merged(self, rows: np.ndarray) -> tuple[Place, str] | None:
        """The first of these rows whose value is merged with other cells, and their range."""
        columns = self.roles.values
        for row in rows if self.grid.merged else ():
            line = int(self.lines[row])
            if block := self.grid.merged.get((line, columns[row % len(columns)])):
                return Place(self.grid.name, line), block
        return None

    def numbers(
        self, reader: NumberReader, kept: np.ndarray
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The values and the extras of the rows that are kept."""
        columns = self.grid.columns
        values = np.stack([columns[index] for index in self.roles.values], 1).ravel()
        values = values if len(kept) == len(values) else values[kept]
        cells = [(self.title(self.roles.values, kept), values)]
        if self.grid.delimiter is None:
            refuse_uncalculated(values, self.grid.name, self.lines[kept], cells[0][0])
        for index in self.roles.extras.values():
            cells.append((self.title([index], kept), columns[index][self.sources[kept]]))
        values, *extras = reader.read(cells, self.lines[kept])
        return values, dict(zip(self.roles.extras, extras, strict=True))


def _vocabularies(options: TableOptions, layout: Layout, place: Place) -> dict[str, Vocabulary]:
    faults = Faults()
    renamed: dict[str, dict[Label, Label]] = {key: {} for key in layout.keys}
    # Both ends of a movement are areas, so one translation serves the two.
    ends = [key for key in ("from", "to") if key in layout.named]
    valid = [*layout.keys, *(["area"] if ends else [])]
    for column, labels in options.labels.items():
        key = standard_name(column, valid)
        for ours, theirs in options.columns.items():
            if key is None and fold(theirs) == fold(column):
                key = standard_name(ours, valid)
        if key is None:
            advice = suggestion(column, valid)
            faults.add(place, f"`labels` cannot translate {quoted(column)} here. {advice}")
            continue
        for target in (key, *(ends if key == "area" else ())):
            renamed.setdefault(target, {}).update(labels)
    faults.raise_any()
    return {key: Vocabulary(key, layout.named, renamed[key], layout.joins) for key in layout.keys}


def _recogniser(options: TableOptions, layout: Layout) -> Recogniser:
    standard = (*layout.keys, *layout.extras, "year", "age", "area")
    own = {fold(header) for header in (*options.columns.values(), *filtered_headers(options))}
    return lambda word: bool(
        fold(word) in own or standard_name(word, standard) or corner_axes(word, standard)
    )


def _refuse_missing(rows: _Rows, missing: np.ndarray) -> None:
    faults = Faults()
    title = rows.title(rows.roles.values, missing)
    for index, row in enumerate(missing[: MOST_SHOWN + 1]):
        faults.add(
            Place(rows.grid.name, int(rows.lines[row])),
            f"the value under {quoted(title(index))} is missing. Only observations may be missing: "
            "give a number, and 0 if you mean none.",
        )
    faults.raise_any()
