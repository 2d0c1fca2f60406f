"""Tagged fish. Arrays are `[node, age, slot, draw]`, and a slot holds one release at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.dynamics.ageing import grow_older
from spatial_stock.dynamics.history import Year
from spatial_stock.dynamics.movement import move
from spatial_stock.dynamics.step import Record, advance


def tagged_year(
    tagged: Array, year: Year, released: Sequence[Array | None]
) -> tuple[Array, list[Record]]:
    """The fish that begin the next year with a tag. Every fleet must have its rate.

    Those `released` in a step join as recruits do: after its movement, and before its fishing.
    """
    records, unused = [], namespace(tagged).zeros_like(tagged[:, :1])
    for step, fresh in zip(year.steps, released, strict=True):
        if fresh is not None:
            tagged, step = move(tagged, step.transitions) + fresh, replace(step, transitions=())
        tagged, record = advance(tagged, step, None, unused)
        records.append(record)
    return grow_older(tagged, year.ageing), records
