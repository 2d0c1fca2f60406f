"""The releases of tagged fish: when each was made, and how its fish lie over nodes and ages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.library import OUTSIDE_YEARS, TableView
from spatial_stock.hypothesis.expressions.quantity import Output
from spatial_stock.hypothesis.files.observation_schema import Tags
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.observations.rows import Rows, covered_by
from spatial_stock.tables.text import fold

_TRACE = 1e-30
"""Of fish in every cell, so that tags are shared evenly where the model has none."""


def rows_of(view: TableView) -> Rows:
    """Every row of a table of tags. Each belongs to one year and to one step."""
    rows = Rows.of(view.table)
    rows.refuse(rows.values < 0, "a number of tags cannot be negative.")
    for axis in {"year", "step"}.intersection(rows.keys):
        rows.refuse(np.diff(view.spans(axis)).ravel() != 0, f"give this row one {axis}.")
    return rows


def lows(rows: Rows, axis: str) -> np.ndarray:
    """Each row's year, or its step: 1 if the table has none."""
    if axis not in rows.keys:
        return np.ones(len(rows), int)
    return np.array([cell.low for cell in rows.keys[axis].cells], int)[rows.keys[axis].codes]


class Releases:
    """Those within the model's years, in the order of the table."""

    def __init__(self, view: TableView, tags: Tags, hypothesis: Hypothesis) -> None:
        self._hypothesis, space, rows = hypothesis, hypothesis.space, rows_of(view)
        self.known = {fold(name) for (name,) in rows.keys["release"].cells}
        dates = lows(rows, "year") * 1000 + lows(rows, "step")
        codes = rows.keys["release"].codes
        rows.refuse(
            dates != dates[np.unique(codes, return_index=True)[1]][codes],
            "this release has another year or step on an earlier line. Give each date a `release` "
            "of its own.",
        )
        if tags.step and ("step" in rows.keys or tags.step not in space.labels("step")):
            message = "this must be a step of the model, for releases that have no `step` column."
            raise refusal(tags.place("step"), message)
        for axis in ("area",) if tags.step else ("step", "area"):
            if axis not in rows.keys and len(space.labels(axis)) > 1:
                raise refusal(rows.place(0), f"releases need their {axis}. Add that column.")
        view.used[:] = ~view.reasons[OUTSIDE_YEARS]
        self._rows = rows = rows.take(np.flatnonzero(view.used))
        firsts = np.unique(rows.keys["release"].codes, return_index=True)[1]
        self.names = [name for (name,) in rows.keys["release"].cells]
        self.years, self.steps = lows(rows, "year")[firsts], lows(rows, "step")[firsts]
        self.steps = self.steps * (tags.step or 1)
        self._owners, self._nodes, self._ages = self._cells()
        self._releases = rows.keys["release"].codes[self._owners]
        self.youngest = np.full(len(self.names), space.ages[-1])
        np.minimum.at(self.youngest, self._releases, self._ages)

    def _cells(self) -> tuple[np.ndarray, ...]:
        """Each row, node and age that go together. Ages past the plus group belong to it."""
        rows, space = self._rows, self._hypothesis.space
        nodes = np.ones((len(rows), len(space.nodes)), bool)
        for axis, coordinates in space.node_coordinates.items():
            if axis in rows.keys:
                codes, cells = rows.keys[axis]
                inside = [np.isin(coordinates, covered_by(axis, c, None, space)) for c in cells]
                nodes &= np.array(inside, bool).reshape(-1, len(space.nodes))[codes]
        spans = rows.keys["age"].values() if "age" in rows.keys else [(0, np.inf)] * len(rows)
        low, high = np.array(spans, float).reshape(-1, 2, 1).transpose(1, 0, 2)
        oldest = self._hypothesis.history.oldest[lows(rows, "year") - space.years[0], None]
        low = np.minimum(low, oldest) if space.plus_group else low
        ages = (low <= space.ages) & (space.ages <= np.minimum(high, oldest))
        rows.refuse(
            ~(nodes.any(1) & ages.any(1)),
            "the model has no such fish ({row}). Leave the row out with `except_rows`.",
        )
        owners, nodes_of = np.nonzero(nodes)
        pairs, ages_of = np.nonzero(ages[owners])
        return owners[pairs], nodes_of[pairs], ages_of + space.ages[0]

    def survivors(self, tags: Tags, base: Frame, constraints: Constraints) -> Term:
        """The fish that survive their tagging, `[node, age, release]`, then an empty release."""
        hypothesis, space = self._hypothesis, base.space
        cells = {axis: values[self._nodes] for axis, values in space.node_coordinates.items()}
        dates = {"year": self.years[self._releases], "step": self.steps[self._releases]}
        frame = base.laid_out({**dates, **cells, "age": self._ages})

        def bound(key: str, frame: Frame, high: float) -> Term:
            quantity = hypothesis.biology.averaged(hypothesis.read(getattr(tags, key)))
            return constraints.bind(quantity, replace(frame, outputs=None), f"`{key}`", high=high)

        tagged: Term = Constant(self._rows.values[self._owners])
        shared = np.bincount(self._owners)[self._owners] > 1
        if shared.any():
            some = frame.only(shared)
            fish = Output("numbers", None).bind(some) * bound("selectivity", some, np.inf) + _TRACE
            totals = terms.pool(fish, 0, Pooling(self._owners, len(self._rows)))
            tagged = tagged * (fish / terms.pick(totals, self._owners))
        tagged = tagged * (1 - bound("mortality", frame, 1))

        shape = len(space.nodes), len(space.ages), len(self.names) + 1
        flat = np.ravel_multi_index(
            (self._nodes, self._ages - space.ages[0], self._releases), shape
        )
        filled, groups = np.unique(flat, return_inverse=True)
        index = np.zeros(shape, int)
        index.flat[filled] = np.arange(filled.size)
        present = np.isin(terms.positions(shape), filled) * 1.0
        return terms.pick(terms.pool(tagged, 0, Pooling(groups, filled.size)), index) * present
