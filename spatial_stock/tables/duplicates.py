"""Rows that give the same cell twice."""

from dataclasses import replace

import numpy as np

from spatial_stock.faults import MOST_SHOWN, Faults
from spatial_stock.tables.coverage import Coverage
from spatial_stock.tables.keys import Key
from spatial_stock.tables.table import Table


def take(table: Table, rows: np.ndarray, reason: str) -> Table:
    """The table with only these rows, and the others counted under `reason`."""
    if len(rows) == len(table):
        return table
    return replace(
        table,
        keys={title: key.take(rows) for title, key in table.keys.items()},
        values=table.values[rows],
        extras={title: numbers[rows] for title, numbers in table.extras.items()},
        lines=table.lines[rows],
        positions=table.positions[rows],
        left_out={**table.left_out, reason: table.left_out.get(reason, 0) + len(table) - len(rows)},
    )


def settle_duplicates(table: Table, add: bool, observations: bool) -> Table:
    """Add or refuse rows with identical keys; refuse overlaps, or note them in observations."""
    first = _first_alike(table)
    repeats = np.flatnonzero(first != np.arange(len(table)))
    if len(repeats) and not add:
        advice = "Keep one of them, select with `rows`, or set `duplicates: add`."
        _refuse(table, first[repeats], repeats, "is given twice, here and on line", advice)
    if len(repeats):
        table = _add(table, first)
    keys = table.keys
    if observations:
        keys = {title: _whole_joins(key) for title, key in keys.items()}
    if all(len(set(cell)) == 1 for key in keys.values() for cell in key.cells):
        return table
    earlier, later = Coverage(table.name, keys, len(table)).overlaps()
    if len(later) and observations:
        note = (
            f"{_describe(table, later[0])} on line {table.lines[later[0]]} overlaps the range on "
            f"line {table.lines[earlier[0]]}, so the same fish may count twice."
        )
        return replace(table, notes=(*table.notes, f"The row for {note}"))
    advice = "Ranges include both ends; let each cell be covered once."
    _refuse(table, earlier, later, "overlaps the row on line", advice)
    return table


def _whole_joins(key: Key) -> Key:
    """An area may be observed both alone and within a join, so each join counts as one name."""
    if key.names is None:
        return key
    names = tuple(";".join(cell) for cell in key.cells)
    return Key(key.codes, tuple((name,) for name in names), names)


def _first_alike(table: Table) -> np.ndarray:
    """For each row, the first row that has the same keys."""
    addresses, size = np.zeros(len(table), np.int64), 1
    for key in table.keys.values():
        if size * len(key.cells) >= 2**62:
            addresses, size = np.unique(addresses, return_inverse=True)[1], len(table)
        addresses, size = addresses * len(key.cells) + key.codes, size * len(key.cells)
    _, first, group = np.unique(addresses, return_index=True, return_inverse=True)
    return first[group]


def _add(table: Table, first: np.ndarray) -> Table:
    """A sum with a missing part is missing: the rest alone would pass for the whole."""
    for title, numbers in table.extras.items():
        both_missing = np.isnan(numbers) & np.isnan(numbers[first])
        known = ~np.isnan(table.values) & ~np.isnan(table.values[first])
        differing = np.flatnonzero((numbers != numbers[first]) & ~both_missing & known)
        advice = f"Their {title} differs, and cannot be added: combine these rows yourself."
        _refuse(table, first[differing], differing, "is to be added to line", advice)
    rows = np.flatnonzero(first == np.arange(len(table)))
    sums = np.bincount(first, table.values, len(table))
    notes = list(table.notes)
    if spoilt := len(np.unique(first[np.isnan(sums[first]) & ~np.isnan(table.values)])):
        notes.append(f"{spoilt} sum(s) count as missing, because a part of each is missing.")
    notes += [f"Rows that are added keep the {title} that they share." for title in table.extras]
    return take(replace(table, values=sums, notes=tuple(notes)), rows, "added together")


def _describe(table: Table, row: int) -> str:
    return ", ".join(f"{title} {key.label(row)}" for title, key in table.keys.items())


def _refuse(table: Table, earlier: np.ndarray, later: np.ndarray, fault: str, advice: str) -> None:
    faults = Faults()
    for one, other in zip(earlier[: MOST_SHOWN - 1], later, strict=False):
        subject = _describe(table, other) or "with no key column, the one value"
        faults.add(table.place(other), f"{subject} {fault} {table.lines[one]}. {advice}")
    if len(later) >= MOST_SHOWN:
        faults.add(
            table.place(later[MOST_SHOWN - 1]), f"{len(later):,} rows in all have this fault."
        )
    faults.raise_any()
