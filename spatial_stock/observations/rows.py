"""The rows of a table of observations, and the cells of the model that each stands for."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults, Place
from spatial_stock.hypothesis.expressions.library import OUTSIDE_YEARS, TableView
from spatial_stock.hypothesis.expressions.space import NAMED, Selection, Space
from spatial_stock.hypothesis.files.located import Map, as_written, place_of
from spatial_stock.hypothesis.files.observation_schema import Observation
from spatial_stock.tables.cells import Span, parse_span
from spatial_stock.tables.options import as_list
from spatial_stock.tables.table import Table

_OF_THE_MODEL = ("survey", "year", "step", "fleet", "stock", "area", "state", "age", "length")
AXES = ("release", *_OF_THE_MODEL, "assigned")


class RowColumn(NamedTuple):
    """Row `i` holds `cells[codes[i]]`."""

    codes: np.ndarray
    cells: list[Any]

    @classmethod
    def of(cls, values: Iterable[Hashable]) -> RowColumn:
        seen: dict[Hashable, int] = {}
        return cls(np.array([seen.setdefault(v, len(seen)) for v in values], int), list(seen))

    def values(self) -> list[Any]:
        return [self.cells[code] for code in self.codes]

    def take(self, rows: np.ndarray) -> RowColumn:
        return RowColumn.of(self.cells[code] for code in self.codes[rows])


@dataclass(frozen=True, eq=False)
class Rows:
    file: str
    indices: np.ndarray
    """Each row's place in its table; the first, of rows that were pooled."""
    lines: np.ndarray
    values: np.ndarray
    extras: dict[str, np.ndarray]
    keys: dict[str, RowColumn]
    """The table's own columns: spans, or tuples of names."""
    covers: dict[str, RowColumn]
    """Tuples of coordinates, on each axis that the table or the settings narrow."""
    extra_titles: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> Rows:
        keys = {axis: RowColumn(key.codes, list(key.cells)) for axis, key in table.keys.items()}
        indices = np.arange(len(table))
        return cls(
            table.name,
            indices,
            table.lines,
            table.values,
            table.extras,
            keys,
            {},
            table.extra_titles,
        )

    @property
    def years(self) -> np.ndarray:
        return np.array([year for (year,) in self.covers["year"].values()], int)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: np.ndarray) -> Rows:
        return Rows(
            self.file,
            self.indices[rows],
            self.lines[rows],
            self.values[rows],
            {name: extra[rows] for name, extra in self.extras.items()},
            {axis: column.take(rows) for axis, column in self.keys.items()},
            {axis: column.take(rows) for axis, column in self.covers.items()},
            self.extra_titles,
        )

    def added(self, groups: np.ndarray) -> Rows:
        """The first row of each group, with the sum of its values."""
        firsts = np.unique(groups, return_index=True)[1]
        return replace(self.take(firsts), values=np.bincount(groups, self.values))

    def place(self, row: int) -> Place:
        return Place(self.file, int(self.lines[row]))

    def labels(self, axis: str) -> list[str]:
        codes, cells = self.keys[axis]
        texts = [str(cell) if isinstance(cell, Span) else ";".join(cell) for cell in cells]
        return [texts[code] for code in codes]

    def surveys(self) -> np.ndarray:
        """Each row's survey, which is blank if the table names none."""
        return np.array(self.labels("survey") if "survey" in self.keys else [""] * len(self))

    def describe(self, row: int) -> str:
        one = self.take(np.array([row]))
        return ", ".join(f"{axis} {one.labels(axis)[0]}" for axis in AXES if axis in self.keys)

    def single(self, axis: str) -> np.ndarray | None:
        """Each row's coordinate, if each has just one."""
        column = self.covers.get(axis)
        if column is None or any(len(cell) != 1 for cell in column.cells):
            return None
        return np.array([cell[0] for cell in column.cells])[column.codes]

    def whole(self, axis: str) -> Rows:
        """The same rows, each covering all of one axis."""
        keys, covers = (
            {a: c for a, c in own.items() if a != axis} for own in (self.keys, self.covers)
        )
        return replace(self, keys=keys, covers=covers)

    def groups(self, *apart_from: str) -> np.ndarray:
        """Numbers the rows that agree in every key but these."""
        columns = [column.codes for axis, column in self.keys.items() if axis not in apart_from]
        return RowColumn.of(zip(*columns, strict=True)).codes

    def refuse(self, wrong: np.ndarray, message: str) -> None:
        faults = Faults()
        for row in np.flatnonzero(wrong)[: MOST_SHOWN + 1]:
            faults.add(self.place(row), message.replace("{row}", self.describe(row)))
        faults.raise_any()


def for_survey(written: Any, survey: int | None, space: Space) -> Any:
    """A setting, which may be a map by survey. None if the map leaves this one out."""
    if not isinstance(written, Map):
        return written
    inner = written.get("survey") if len(written) == 1 else None
    found = None
    for key, value in (inner if isinstance(inner, Map) else written).items():
        if survey in space.select("survey", key, place_of(key)).positions:
            found = value
    return found


def read_rows(view: TableView, section: Observation, space: Space) -> Rows:
    """The rows that the model's years and the observation's settings leave in."""
    rows = _from_edges(Rows.of(view.table), view, space)
    keys, message = rows.keys, "an observation belongs to one {}. Give one."
    rows.refuse(np.diff(view.spans("year")).ravel() != 0, message.format("year"))
    if "survey" in keys:
        several = [len(cell) > 1 for cell in keys["survey"].values()]
        rows.refuse(np.array(several), message.format("survey"))
    surveys = _surveys(rows, space)
    years = view.spans("year")[:, 0].astype(int) + section.year_offset
    view.reasons[OUTSIDE_YEARS] = ~np.isin(years, space.years)
    kept, covers = ~view.reasons[OUTSIDE_YEARS], {}
    for axis in _OF_THE_MODEL:
        written = getattr(section, f"{axis}s")
        if axis not in keys and written is None:
            continue
        chosen = {s: _selection(axis, for_survey(written, s, space), space) for s in set(surveys)}
        cells = keys[axis].values() if axis in keys else [None] * len(rows)
        pairs = RowColumn.of(zip(cells, surveys, strict=True))
        inside = [_inside(axis, cell, chosen[survey], space) for cell, survey in pairs.cells]
        outside = ~np.array(inside, bool)[pairs.codes]
        view.reasons[f"outside the observation's {axis}s"] = outside
        kept &= ~outside
        covered = [covered_by(axis, cell, chosen[survey], space) for cell, survey in pairs.cells]
        covers[axis] = RowColumn(pairs.codes, covered)
    covers["year"] = RowColumn.of(zip(years.tolist()))
    view.used[kept] = True
    return replace(rows, covers=covers).take(np.flatnonzero(kept))


def _from_edges(rows: Rows, view: TableView, space: Space) -> Rows:
    """Bins such as 10-12 and 12-14 are named by both edges, and the upper one is not in them."""
    if "length" not in rows.keys or not space.lengths:
        return rows
    spans, samples, surveys = (
        rows.keys["length"].values(),
        rows.groups("length"),
        _surveys(rows, space),
    )
    lows = {
        (sample, span.low)
        for sample, span in zip(samples, spans, strict=True)
        if span.high > span.low
    }
    by_edges = {
        survey
        for sample, span, survey in zip(samples, spans, surveys, strict=True)
        if span.low < span.high and (sample, span.high) in lows
    }
    if not by_edges:
        return rows
    bounds, chosen = np.array(space.lengths), [survey in by_edges for survey in surveys]
    rows.refuse(
        np.array([any(splits_a_class(end, space) for end in span) for span in spans]) & chosen,
        "an edge of this bin ({row}) lies inside a length class. List the edges as the model's "
        "classes, as in `lengths: [10, 12, 16, 24]`.",
    )

    def in_classes(span: Span) -> Span:
        if span.high > bounds[-1]:
            return Span(span.low, math.inf)
        last = parse_span(bounds[bounds < span.high].max(initial=span.low)).low
        return Span(span.low, last)

    view.notes[:] = ["lengths such as 10-12 and 12-14 are read as edges, without the upper one"]
    read = RowColumn.of(in_classes(s) if own else s for s, own in zip(spans, chosen, strict=True))
    return replace(rows, keys={**rows.keys, "length": read})


def splits_a_class(length: float, space: Space) -> bool:
    return space.lengths[0] < length < space.lengths[-1] and length not in space.lengths


def wider_bins(rows: Rows, space: Space) -> str:
    """How to write bins that each reach to the next, for a table that names their lower bounds."""
    lows, bounds = sorted({span.low for span in rows.keys["length"].cells}), np.array(space.lengths)
    lasts = [bounds[bounds < following].max(initial=low) for low, following in pairwise(lows)]
    wide = [f"{low}-{last:g}" for low, last in zip(lows, lasts, strict=False) if last > low]
    if not wide:
        return ""
    return (
        "If each row stands for all lengths up to the next, name the classes that it holds "
        f"({', '.join(wide[:4])}, and {lows[-1]}+ for the rest), or give the model these classes "
        f"with `lengths: [{', '.join(map(str, lows[:30]))}{', ...' * (len(lows) > 30)}]`."
    )


def _surveys(rows: Rows, space: Space) -> list[int | None]:
    if "survey" not in rows.keys:
        return [None] * len(rows)
    codes, cells = rows.keys["survey"]
    positions = [space.position("survey", cell[0], None) for cell in cells]
    return [positions[code] for code in codes]


def _selection(axis: str, written: Any, space: Space) -> Selection | None:
    return None if written is None else space.select(axis, written, None)


def _inside(axis: str, cell: Any, chosen: Selection | None, space: Space) -> bool:
    if cell is None or chosen is None:
        return True
    if axis in NAMED:
        return all(space.position(axis, name, None) in chosen.positions for name in cell)
    return bool(chosen.holds(np.array(cell)).all())


def covered_by(axis: str, cell: Any, chosen: Selection | None, space: Space) -> tuple[Any, ...]:
    """The coordinates of a table's cell or, with no such column, of the setting."""
    if cell is not None and axis in NAMED:
        return tuple(sorted({space.position(axis, name, None) for name in cell}))
    chosen = chosen if cell is None else Selection(axis, (cell,))
    values = space.coordinates(axis)
    return tuple((values if chosen is None else values[chosen.holds(values)]).tolist())


def pooled(rows: Rows, section: Observation, space: Space, oldest: np.ndarray, add: bool) -> Rows:
    """Put ages past the plus group, and lengths past the end classes, into those.

    `add` says that rows which then coincide may be added, as those of a composition can.
    """
    for axis in ("age", "length"):
        if axis not in rows.keys:
            continue
        if axis == "age":
            floors, ceilings = -math.inf, _pooling_ages(rows, section, space, oldest)
        else:
            rows.refuse(
                np.full(len(rows), not space.lengths), "lengths need `lengths` in the file."
            )
            floors, ceilings = space.lengths[0], [space.lengths[-1]] * len(rows)
        cells = list(zip(rows.keys[axis].values(), ceilings, strict=True))
        if not add:
            rows.refuse(
                np.array([not floors <= cell.high or cell.low > top for cell, top in cells]),
                f"the model cannot tell this {axis} ({{row}}) from the last one that it has. Add "
                f"such rows together in the table, or leave them out with `{axis}s`.",
            )
        spans = RowColumn.of(_clipped(cell, floors, top) for cell, top in cells)
        covered = spans._replace(cells=[covered_by(axis, s, None, space) for s in spans.cells])
        rows = replace(rows, keys={**rows.keys, axis: spans}, covers={**rows.covers, axis: covered})
    return rows.added(rows.groups()) if add else rows


def shared_bins(rows: Rows, axes: Sequence[str]) -> np.ndarray:
    """Numbers the bins. Rows of one sample are in the same if they have the same `shared_bin`."""
    marks = rows.extras["shared_bin"]
    alone = np.where(np.isnan(marks), np.arange(len(rows)), -1)
    return RowColumn.of(zip(rows.groups(*axes), np.nan_to_num(marks), alone, strict=True)).codes


def _clipped(span: Span, floor: float, ceiling: float) -> Span:
    low = min(max(span.low, floor), ceiling)
    return Span(low, math.inf if span.high >= ceiling else max(span.high, floor))


def _pooling_ages(
    rows: Rows, section: Observation, space: Space, oldest: np.ndarray
) -> Sequence[float]:
    """For each row, the model's plus group or the one in a setting such as `ages: 1-6+`."""
    surveys, stated = _surveys(rows, space), {}
    for survey in set(surveys):
        last = as_written(as_list(for_survey(section.ages, survey, space))[-1])
        found = re.search(r"-\s*(\d+)\s*\+\s*$", last)
        stated[survey] = int(found[1]) if found else math.inf
    years = rows.years - space.years[0]
    models = oldest[years].tolist() if space.plus_group else [math.inf] * len(rows)
    return [min(stated[survey], model) for survey, model in zip(surveys, models, strict=True)]
