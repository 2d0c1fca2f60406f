"""The edges that a file declares, resolved to pairs of nodes."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.compounds import Call
from spatial_stock.hypothesis.expressions.library import TableView
from spatial_stock.hypothesis.expressions.quantity import Lookup, Quantity, Within
from spatial_stock.hypothesis.expressions.reader import Reader
from spatial_stock.hypothesis.expressions.space import Node
from spatial_stock.hypothesis.files import schema
from spatial_stock.hypothesis.files.located import Text
from spatial_stock.tables.reader import Layout

Pair = tuple[int, int]
"""The positions of two nodes: from, to."""
Ends = tuple[str, str]
"""The names of two areas."""

ABSENT_NODES = "zero, for a node that is not in the graph"
REMOVED = "for an edge that is removed"


@dataclass(frozen=True, eq=False)
class MovementRule:
    """One entry of `movement` or `state_changes`."""

    section: schema.Edge | schema.EdgeTable | schema.StateChange
    pairs: list[Pair]
    within: Within
    when: Quantity | None
    share: Quantity
    rows: dict[Pair, list[int]] = field(default_factory=dict)
    """For a table: its rows for each pair, self-edges too."""
    odds: bool = False
    """Whether `share` is the odds of taking the edge, against staying."""

    @property
    def wording(self) -> Hashable:
        """Equal for rules whose shares are written alike."""
        written = getattr(getattr(self.section, "share", None), "value", None)
        return (written, written.folder) if isinstance(written, Text) else id(self.share)


class EdgeReader:
    def __init__(self, reader: Reader) -> None:
        self.read, self.space = reader, reader.space
        self.index = {node: i for i, node in enumerate(self.space.nodes)}
        self.in_area: dict[str, list[Node]] = {area: [] for area in self.space.areas}
        for node in self.space.nodes:
            self.in_area[node.area].append(node)

    def rules(self, sections: Sequence[Any]) -> list[MovementRule]:
        found = []
        for section in sections:
            with self.read.faults.collecting():
                within = self.read.narrowing(section)
                when = None if section.when is None else self.read(section.when)
                if isinstance(section, schema.EdgeTable):
                    found.append(self._table(section, within, when))
                    continue
                log_odds = getattr(section, "log_odds", None)
                if (log_odds is None) == (section.share is None):
                    raise refusal(section.place(), "an edge needs either `share` or `log_odds`.")
                share = Call("exp", self.read(log_odds)) if log_odds else self.read(section.share)
                changes = isinstance(section, schema.StateChange)
                pairs = self._changes(section) if changes else self._moves(section, within)
                found.append(MovementRule(section, pairs, within, when, share, odds=bool(log_odds)))
        return found

    def _name(self, axis: str, name: str, place: Place | None) -> str:
        return self.space.labels(axis)[self.space.position(axis, name, place)]

    def _chosen(self, within: Within, axis: str) -> list[str] | None:
        chosen = next((each for each in within.selections if each.axis == axis), None)
        return None if chosen is None else [self.space.label(axis, i) for i in chosen.positions]

    def _between(
        self, origin: str, to: str, stocks: Sequence[str] | None, to_stock: str | None = None
    ) -> Iterator[Pair]:
        for node in self.in_area[origin]:
            target = Node(to_stock or node.stock, to, node.state)
            if (stocks is None or node.stock in stocks) and target in self.index:
                yield self.index[node], self.index[target]

    def _moves(self, edge: schema.Edge, within: Within) -> list[Pair]:
        origin = self._name("area", edge.origin, edge.place("from"))
        to = self._name("area", edge.to, edge.place("to"))
        to_stock = edge.to_stock and self._name("stock", edge.to_stock, edge.place("to_stock"))
        stocks = self._chosen(within, "stock")
        pairs = [pair for pair in self._between(origin, to, stocks, to_stock) if len(set(pair)) > 1]
        if origin == to and not pairs:
            raise refusal(
                edge.place(), "this edge ends where it begins. What does not leave stays."
            )
        moving = {self.space.nodes[first].stock for first, _ in pairs}
        stranded = [stock for stock in stocks or () if stock not in moving]
        if stranded or not pairs:
            who = f"{stranded[0]} does not live" if stranded else "no stock lives"
            where = (
                f"in {origin}, with {to_stock} in {to}"
                if to_stock
                else f"in both {origin} and {to}"
            )
            raise refusal(
                edge.place(),
                f"{who} {where}. Add the area to the stock, or name the stock that these fish "
                "join with `to_stock`.",
            )
        return pairs

    def _changes(self, change: schema.StateChange) -> list[Pair]:
        origin = self._name("state", change.origin, change.place("from"))
        to = self._name("state", change.to, change.place("to"))
        if origin == to:
            raise refusal(change.place(), "this change ends where it begins. Remove it.")
        nodes = (node for node in self.space.nodes if node.state == origin)
        return [(self.index[node], self.index[node._replace(state=to)]) for node in nodes]

    def _table(
        self, section: schema.EdgeTable, within: Within, when: Quantity | None
    ) -> MovementRule:
        axes = [axis for axis in ("from", "to", "stock", "state") if self.space.labels(axis)]
        named = {axis: self.space.labels(axis) for axis in axes}
        layout = Layout(("year", "step", "age", "cohort"), named, required=("from", "to"))
        view = self.read.store.read(section.mention, section, layout, self.space, shared=False)
        rows: dict[Pair, list[int]] = {}
        absent = np.ones(len(view.table), bool)
        entries, removed = list(_rows_by_ends(view)), np.zeros(len(view.table), bool)
        cut = self._cut(section.without, [ends for ends, _, _ in entries])
        for ends, stocks, group in entries:
            if ends in cut:
                removed[group], absent[group] = True, False
                continue
            for pair in self._between(*ends, stocks or self._chosen(within, "stock")):
                rows.setdefault(pair, []).extend(group)
                absent[group] = False
        for row in np.flatnonzero(absent & (view.table.values != 0))[:20]:
            origin, to = (view.table.keys[end].label(row) for end in ("from", "to"))
            self.read.faults.add(
                view.table.place(row),
                f"this row moves fish from {origin} to {to}, but its stock does not live in "
                "both. Add the area to the stock, or set the share to 0.",
            )
        view.reasons[ABSENT_NODES], view.reasons[REMOVED] = absent, removed
        pairs = [pair for pair in rows if pair[0] != pair[1]]
        return MovementRule(section, pairs, within, when, Lookup(view, section.place()), rows)

    def _cut(self, links: Sequence[schema.Link], ends: list[Ends]) -> set[Ends]:
        """What stays in an area that loses an edge is no longer what the table says."""
        for link in links:
            for name in filter(None, (link.origin, link.to, *(link.between or ()))):
                self._name("area", name, link.place())
        cut = {(a, b) for a, b in ends if a != b and any(link.holds(a, b) for link in links)}
        return cut | {(origin, origin) for origin, _ in cut}


def _rows_by_ends(view: TableView) -> Iterator[tuple[Ends, Any, list[int]]]:
    keys = view.table.keys
    columns = [keys[name] for name in ("from", "to", "stock") if name in keys]
    groups: dict[tuple[int, ...], list[int]] = {}
    for row, codes in enumerate(zip(*(column.codes.tolist() for column in columns), strict=True)):
        groups.setdefault(codes, []).append(row)
    for codes, group in groups.items():
        origins, destinations, *stocks = (c.cells[i] for c, i in zip(columns, codes, strict=True))
        for ends in itertools.product(origins, destinations):
            yield ends, stocks[0] if stocks else None, group
