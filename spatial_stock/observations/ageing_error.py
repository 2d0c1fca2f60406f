"""Samples whose fish are not known exactly: misread ages, and assigned origins."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.faults import Place, refusal, suggestion
from spatial_stock.hypothesis.expressions.compounds import Branch, Cases
from spatial_stock.hypothesis.expressions.constraints import EXACT, ROUNDING, Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.library import TableView
from spatial_stock.hypothesis.expressions.quantity import Quantity, Within
from spatial_stock.hypothesis.expressions.space import Selection
from spatial_stock.hypothesis.files.observation_schema import Observation
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.observations.rows import RowColumn, Rows
from spatial_stock.tables.text import fold, quoted


class AgeingError(Quantity):
    """An amount of fish by the age that is read, from the amount by true age."""

    def __init__(self, amount: Quantity, name: str, hypothesis: Hypothesis) -> None:
        super().__init__(amount.place, [amount], axes=["age"])
        self.ages, self.oldest = np.array(hypothesis.space.ages), hypothesis.history.oldest
        self.view = hypothesis.ageing_errors[name]
        self.year_offset = hypothesis.file.observations[name].year_offset

    def _bind(self, frame: Frame) -> Term:
        space, (chances, kinds) = frame.space, self._matrices(frame)
        read = frame.along("age", "`ageing_error`", self.place) - self.ages[0]
        oldest = terms.squeezed(self.oldest[frame.coordinates["year"] - space.years[0]])[..., None]
        weights = chances[kinds, read]
        if space.plus_group:
            or_older = chances[:, ::-1].cumsum(1)[:, ::-1]
            weights = np.where(self.ages[read, None] == oldest, or_older[kinds, read], weights)
        weights = weights * (self.ages <= oldest)
        true = frame.extended("age", self.ages).only(weights > 0)
        amounts = self.parts[0].bind(true), Constant(weights)
        return terms.without_last_axis(terms.along("dot", frame.rank, len(self.ages), *amounts))

    def _matrices(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """`[kind, read, true]`, and the kind of each cell. Years that are alike share one."""
        view = self.view
        years, kinds = np.unique(frame.coordinates["year"], return_inverse=True)
        chosen = np.ones((years.size, len(view.table)), bool)
        if "year" in view.table.keys:
            (first, last), written = view.spans("year").T, years[:, None] - self.year_offset
            chosen = (first <= written) & (written <= last)
            for year in written[~chosen.any(1), 0]:
                raise refusal(
                    Place(view.table.name),
                    f"there are no rows for {year}, in which ages were read. Add them, or let some "
                    "cover a range of years, such as 1990-2005.",
                )
        sets = RowColumn.of(own.tobytes() for own in chosen)
        kinds = sets.codes[kinds].reshape(frame.coordinates["year"].shape)
        firsts = np.unique(sets.codes, return_index=True)[1]
        matrices = [_reading_matrix(view, self.ages, np.flatnonzero(own)) for own in chosen[firsts]]
        return np.array(matrices), terms.squeezed(kinds)


def _reading_matrix(view: TableView, ages: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`[read, true]`, from some rows. Its last has all readings from the oldest age on."""
    table, (low, high) = view.table, view.spans("true_age")[rows].T
    values, (read, last) = table.values[rows], view.spans("read_age")[rows].T
    for row in rows[(values < 0) | (read % 1 != 0) | (read < last.clip(max=ages[-1]))]:
        raise refusal(
            table.place(int(row)), "each row needs one whole `read_age`, and a chance of 0 or more."
        )
    covered = (low[:, None] <= ages) & (ages <= high[:, None])
    view.used[rows[covered.any(1)]] = True
    chances = covered * values[:, None]
    for age in np.flatnonzero(abs(chances.sum(0) - 1) > ROUNDING + EXACT):
        raise refusal(
            table.place(int(rows[covered[:, age].argmax()])),
            f"the chances for true age {ages[age]} add to {chances[:, age].sum():.6g}; they must "
            "add to 1. Check that no row is missing, and which column is `true_age`.",
        )
    return np.array([chances[read.clip(max=ages[-1]) == age].sum(0) for age in ages]) / chances.sum(
        0
    )


class _AssignmentProbability(Quantity):
    def __init__(self, chance: Quantity, constraints: Constraints) -> None:
        super().__init__(chance.place, [chance])
        self.constraints = constraints

    def _bind(self, frame: Frame) -> Term:
        return self.constraints.bind(self.parts[0], frame, "this `assignment`", high=1)


def assignment(
    rows: Rows, section: Observation, hypothesis: Hypothesis, constraints: Constraints
) -> tuple[Rows, Quantity | None]:
    """The rows with their groups numbered, and the chance that a fish is assigned to each."""
    if ("assigned" in rows.keys) != bool(section.assignment):
        raise refusal(
            section.place("assignment"),
            f"`assignment` and a column `assigned` in {rows.file} go together. Give both.",
        )
    if not section.assignment:
        return rows, None
    positions = {fold(name): i for i, name in enumerate(section.assignment)}
    codes, cells = rows.keys["assigned"]
    for code, cell in enumerate(cells):
        for name in [name for name in cell if fold(name) not in positions]:
            raise refusal(
                rows.place(int((codes == code).argmax())),
                f"`assignment` has no group {quoted(name)}. {suggestion(name, section.assignment)}",
            )
    numbered = RowColumn(codes, [tuple(positions[fold(name)] for name in cell) for cell in cells])
    branches = [
        Branch(
            Within([Selection("assigned", positions=(i,))], chance.place),
            None,
            _AssignmentProbability(
                hypothesis.biology.averaged(hypothesis.read(chance)), constraints
            ),
        )
        for i, chance in enumerate(section.assignment.values())
    ]
    rows = replace(rows, covers={**rows.covers, "assigned": numbered})
    return rows, Cases(branches, section.place("assignment"))
