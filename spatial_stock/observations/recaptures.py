"""Recaptures as a full grid of rows, in which whatever the table leaves out is a true zero."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from spatial_stock.arrays.terms import joint_shape
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.library import OUTSIDE_YEARS, TableView
from spatial_stock.hypothesis.expressions.quantity import Within
from spatial_stock.hypothesis.expressions.space import NAMED, Space
from spatial_stock.hypothesis.files.observation_schema import Tags
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.observations.releases import Releases, lows, rows_of
from spatial_stock.observations.rows import RowColumn, Rows
from spatial_stock.tables.cells import Span
from spatial_stock.tables.options import filtered_headers
from spatial_stock.tables.text import fold, guard

_OPTIONAL = ("step", "fleet", "stock", "area", "state", "age")


class Recaptures:
    """`cells` has, for each axis that the table tells apart, the position of each row."""

    def __init__(
        self,
        view: TableView,
        releases: Releases,
        tags: Tags,
        chosen: Within,
        hypothesis: Hypothesis,
    ) -> None:
        self._view, self._releases, self._space = view, releases, (space := hypothesis.space)
        given = rows_of(view)
        if missing := view.table.left_out.get("missing"):
            raise refusal(
                Place(given.file),
                f"{missing:,} row(s) have no value, and would count as no recaptures. Write 0, or "
                "set `reporting` to 0 where nobody looked for tags.",
            )
        self.last_years = np.minimum(
            releases.years + (tags.years_followed or math.inf) - 1, space.years[-1]
        ).astype(int)
        self._labels: dict[str, list[Any]] = {"release": [(name,) for name in releases.names]}
        for axis in ("year", *(axis for axis in _OPTIONAL if axis in given.keys)):
            self._labels[axis] = [(x,) if axis in NAMED else Span(x, x) for x in space.labels(axis)]
        self.age_groups = _age_groups(tags, "age" in given.keys, space)
        if "age" in given.keys:
            self._labels["age"] = self.age_groups
        self._shape = joint_shape(tuple(map(len, self._labels.values())))
        self._grid = dict(zip(self._labels, np.indices(self._shape, sparse=True), strict=True))

        inside, flat = self._placed(given)
        wanted = np.ones(self._shape, bool)
        for reason, left_out in self._left_out(tags, chosen).items():
            wanted &= ~left_out
            view.reasons[reason] = np.zeros(len(given), bool)
            view.reasons[reason][inside] = np.broadcast_to(left_out, self._shape).flat[flat]
        view.used[inside] = wanted.flat[flat]
        values = np.bincount(flat, given.values[inside], wanted.size).reshape(self._shape)
        kept = np.flatnonzero(wanted & (self._possible() | (values > 0)))
        self.cells = dict(zip(self._labels, np.unravel_index(kept, self._shape), strict=True))
        indices = np.full(wanted.size, -1)
        indices[flat[::-1]] = inside[::-1]
        self.rows = self._as_rows(given, indices[kept], values.flat[kept])

    def _placed(self, given: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the table that lie in the grid, and their flat positions there."""
        releases, space = self._releases, self._space
        codes, cells = given.keys["release"]
        names = [fold(name) for (name,) in cells]
        given.refuse(
            np.array([name not in releases.known for name in names], bool)[codes],
            "the table of `releases` has no such release ({row}).",
        )
        numbers = {fold(name): i for i, name in enumerate(releases.names)}
        found = {"release": np.array([numbers.get(name, -1) for name in names], int)[codes]}
        found["year"] = lows(given, "year") - space.years[0]
        for axis in self._labels.keys() - found.keys():
            codes, cells = given.keys[axis]
            places = [self._position(axis, cell) for cell in cells]
            found[axis] = np.array(places, int)[codes]
            given.refuse(
                found[axis] < 0,
                "this age ({row}) lies within no single age of the model, or of `age_groups`.",
            )
        self._view.reasons["released outside the model's years"] = found["release"] < 0
        inside = np.flatnonzero((found["release"] >= 0) & ~self._view.reasons[OUTSIDE_YEARS])
        flat = np.ravel_multi_index([found[axis][inside] for axis in self._labels], self._shape)
        early = np.broadcast_to(self._steps_free()[1] < 0, self._shape).flat[flat]
        given.take(inside).refuse(early, "these tags ({row}) are caught before their release.")
        return inside, flat

    def _position(self, axis: str, cell: Span) -> int:
        if axis != "age":
            return self._labels[axis].index(cell)
        holds = [group.low <= cell.low and cell.high <= group.high for group in self.age_groups]
        return holds.index(True) if any(holds) else -1

    def _steps_free(self) -> tuple[np.ndarray, np.ndarray]:
        """The steps from its release to the first and to the last step of each cell."""
        count, releases, own = len(self._space.step_lengths), self._releases, self._grid["release"]
        years = self._grid["year"] + self._space.years[0] - releases.years[own]
        first = years * count + self._grid.get("step", 0) + 1 - releases.steps[own]
        return first, first if "step" in self._grid else first + count - 1

    def _left_out(self, tags: Tags, chosen: Within) -> dict[str, np.ndarray]:
        (first, last), grid, space = self._steps_free(), self._grid, self._space
        found = {
            "within the mixing period": (last < 0) | (np.maximum(first, 0) < tags.mixing),
            "past `years_followed`": grid["year"] + space.years[0]
            > self.last_years[grid["release"]],
        }
        for selection in (each for each in chosen.selections if each.axis in grid):
            axis = selection.axis
            holds = selection.holds(space.coordinates(axis))
            if axis == "age":
                holds = np.array([holds[own].all() for own in self.age_members])
            found[f"outside the observation's {axis}s"] = ~holds[grid[axis]]
        return found

    @property
    def age_members(self) -> np.ndarray:
        """`[group, age]`."""
        ages = np.array(self._space.ages)
        return np.array([(low <= ages) & (ages <= high) for low, high in self.age_groups])

    def _possible(self) -> np.ndarray:
        """Not a node that the graph lacks, nor an age that all of the release have outgrown."""
        grid, space, own = self._grid, self._space, self._grid["release"]
        axes = tuple(axis for axis in space.node_coordinates if axis in grid)
        exists = space.node_groups(axes)[1][tuple(grid[axis] for axis in axes)] >= 0
        youngest = (
            self._releases.youngest[own] + grid["year"] + space.years[0] - self._releases.years[own]
        )
        highs = np.array([group.high for group in self.age_groups])
        return exists & (youngest <= highs[grid.get("age", 0)])

    def _as_rows(self, given: Rows, indices: np.ndarray, values: np.ndarray) -> Rows:
        """A row that the table lacks has the index -1, and the line of the header."""
        origin = self._view.table.origin
        assert origin is not None
        keys = {axis: RowColumn(self.cells[axis], labels) for axis, labels in self._labels.items()}
        covered = {a: list(zip(self._space.coordinates(a).tolist())) for a in list(keys)[1:]}
        if "age" in keys:
            ages = np.array(self._space.ages)
            covered["age"] = [tuple(ages[own].tolist()) for own in self.age_members]
        covers = {axis: RowColumn(self.cells[axis], cells) for axis, cells in covered.items()}
        lines = np.where(indices < 0, origin.grid.header_line, given.lines[indices])
        return Rows(given.file, indices, lines, values, {}, keys, covers)

    def written(self, values: np.ndarray, comment: str) -> bytes:
        """The table with these values: the same header, and a line for each that is not 0."""
        table, origin = self._view.table, self._view.table.origin
        assert origin is not None
        if origin.keys.keys() != table.keys.keys():
            raise refusal(
                Place(table.name),
                "a wide table of tags cannot be simulated. Give it one value a row.",
            )
        shown = np.flatnonzero((values > 0) | (np.arange(values.size) == 0))
        rows, example = self.rows.take(shown), origin.cell(table.positions[0])[0]
        # The columns that only a filter reads keep a value that passes it.
        filtered = {fold(header) for header in filtered_headers(origin.options)}
        columns = [
            np.full(len(rows), column[example] if fold(header) in filtered else "NA", object)
            for header, column in zip(origin.grid.headers, origin.grid.columns, strict=True)
        ]
        for axis, at in origin.keys.items():
            key, texts = table.keys[axis], origin.grid.columns[at][table.positions]
            spelt = {
                key.label(row): texts[row] for row in np.unique(key.codes, return_index=True)[1]
            }
            columns[at][:] = [spelt.get(label, guard(label)) for label in rows.labels(axis)]
        columns[origin.columns[0]][:] = [origin.text(value) for value in values[shown]]
        return replace(origin, grid=replace(origin.grid, columns=columns)).rewritten({}, comment)


def _age_groups(tags: Tags, by_age: bool, space: Space) -> list[Span]:
    place = tags.place("age_groups")
    if tags.age_groups is None:
        groups = [Span(age, age) for age in space.ages] if by_age else [Span(0, math.inf)]
    elif not by_age:
        raise refusal(place, "`age_groups` needs a table of recaptures with an `age`.")
    else:
        groups = sorted(space.select("age", tags.age_groups, place).spans)
    counts = [sum(low <= age <= high for low, high in groups) for age in space.ages]
    if set(counts) != {1} or groups[-1].low > space.ages[-1] or groups[0].high < space.ages[0]:
        raise refusal(place, "put each age of the model in exactly one of the `age_groups`.")
    return [*groups[:-1], Span(groups[-1].low, math.inf)] if space.plus_group else groups
