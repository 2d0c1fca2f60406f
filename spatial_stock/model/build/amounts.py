"""Amounts, such as catch, which are never repeated along an axis: they are split, or refused."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.compounds import Call, Cases
from spatial_stock.hypothesis.expressions.library import OUTSIDE_YEARS, TableView
from spatial_stock.hypothesis.expressions.quantity import Lookup, Number, Quantity
from spatial_stock.hypothesis.expressions.space import NAMED, Selection, Space


def _is_zero(amount: Quantity) -> bool:
    return isinstance(amount, Number) and amount.value == 0


def _stated_by(amount: Quantity, axis: str) -> bool:
    """Whether every part of the amount says which cells of the axis it is for."""
    if isinstance(amount, Cases):
        return all(axis in b.within.axes or _stated_by(b.value, axis) for b in amount.branches)
    if isinstance(amount, Call) and amount.operation in ("add", "subtract"):
        return all(_stated_by(part, axis) for part in amount.parts)
    if isinstance(amount, Call):
        return any(_stated_by(part, axis) for part in amount.parts if not _is_zero(part))
    return _is_zero(amount) or amount.varies_by(axis)


def lacking_axes(amount: Quantity, axes: Iterable[str], space: Space, subject: str) -> list[str]:
    """Those of the axes, each with several cells, that the amount has yet to be split along."""
    for part in amount.walk():
        if isinstance(part, Lookup):
            part.view.table.refuse_merged_values()
    one_each = len(space.nodes) == len(space.stocks) * max(len(space.states), 1)
    lacking = []
    for axis in axes:
        if isinstance(amount, Lookup):
            _refuse_ranges(amount.view, axis, space, subject)
        if _stated_by(amount, axis) or (axis == "area" and one_each and "stock" in amount.axes):
            continue
        if amount.varies_by(axis):
            raise refusal(
                amount.place,
                f"only part of {subject} is given by {axis}. An amount is never repeated: "
                f"give all of it by {axis}.",
            )
        lacking.append(axis)
    return lacking


def _refuse_ranges(view: TableView, axis: str, space: Space, subject: str) -> None:
    if (key := view.table.keys.get(axis)) is None:
        return
    values = space.coordinates(axis)
    counts = [
        len(c) if axis in NAMED else Selection(axis, (c,)).holds(values).sum() for c in key.cells
    ]
    wrong = (np.array(counts)[key.codes] > 1) & (view.table.values != 0)
    if wrong.any():
        row = int(wrong.argmax())
        raise refusal(
            view.table.place(row),
            f"this row of {subject} covers several {axis}s ({key.label(row)}). An amount is "
            f"never repeated: give each {axis} a row of its own.",
        )


def unused_amounts(amount: Quantity, subject: str) -> list[str]:
    """A warning for each table in which an amount within the model's years went unused."""
    warnings = []
    for view in {part.view for part in amount.walk() if isinstance(part, Lookup)}:
        idle = ~view.used & (view.table.values != 0) & ~view.reasons.get(OUTSIDE_YEARS, np.False_)
        if idle.any():
            warnings.append(
                f"{view.table.place(int(idle.argmax()))}: {idle.sum():,} row(s) of {subject}, "
                "from this one on, are above 0 but not used: the model has no such cells."
            )
    return warnings
