"""Which row of one hypothesis's data is which row of a rival's."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from spatial_stock.observations.rows import AXES, Rows
from spatial_stock.tables.text import fold

PLACES = ("area", "fleet")
"""A model with no areas sees them as fleets, so rivals may read one column as either."""


class RowKey(NamedTuple):
    """What tells a row from the others, however a hypothesis spells or orders its names."""

    source: str
    labels: tuple[tuple[str, str], ...]
    """Each axis, and the row's label on it."""

    def __str__(self) -> str:
        return ", ".join(" ".join(pair) for pair in self.labels)

    def without(self, *axes: str) -> "RowKey":
        return self._replace(labels=tuple(pair for pair in self.labels if pair[0] not in axes))

    def has(self, axis: str) -> bool:
        return self != self.without(axis)


def row_keys(source: str, rows: Rows) -> list[RowKey]:
    columns = [
        [(axis, ";".join(sorted(map(fold, label.split(";"))))) for label in rows.labels(axis)]
        for axis in AXES
        if axis in rows.keys
    ]
    return [RowKey(source, labels) for labels in zip(*columns, strict=True)]


def as_named_in(first: Sequence[RowKey], other: Sequence[RowKey]) -> list[RowKey]:
    """The other's keys, each replaced by the first's for that row. Both are in table order.

    Fleets stand for the areas of the same names. Where they have names of their own, the rows that
    agree in all else are paired as they come.
    """
    renamed: dict[RowKey, RowKey] = {}
    for source in {key.source for key in (*first, *other) if key.has("fleet")}:
        sides = [[key for key in own if key.source == source] for own in (first, other)]
        for naming in (list, _by_name, _by_turn):
            ours, theirs = (dict(zip(naming(own), own, strict=True)) for own in sides)
            if ours.keys() == theirs.keys() and len(theirs) == len(sides[1]):
                renamed |= {key: ours[name] for name, key in theirs.items()}
                break
    return [renamed.get(key, key) for key in other]


def _by_name(keys: Sequence[RowKey]) -> list[object]:
    return [
        (key.without(*PLACES), *(label for axis, label in key.labels if axis in PLACES))
        for key in keys
    ]


def _by_turn(keys: Sequence[RowKey]) -> list[object]:
    seen, names = Counter[RowKey](), list[object]()
    for key in keys:
        seen[rest := key.without(*PLACES)] += 1
        names.append((rest, seen[rest], rest == key))
    return names
