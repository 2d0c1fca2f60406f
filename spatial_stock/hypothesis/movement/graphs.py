"""A hypothesis as a networkx graph, and back. Every attribute suits GraphML."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.library import TableStore
from spatial_stock.hypothesis.expressions.quantity import Lookup
from spatial_stock.hypothesis.expressions.space import Node, Space
from spatial_stock.hypothesis.files import schema
from spatial_stock.hypothesis.files.located import as_written, plain
from spatial_stock.hypothesis.files.sections import SINGULARS
from spatial_stock.hypothesis.movement.edges import MovementRule, Pair
from spatial_stock.tables.options import as_list

if TYPE_CHECKING:
    import networkx as nx

_NARROWING = ("years", "steps", "ages", "cohorts")
_EDGE_KEYS = (*_NARROWING, "year", "step", "age", "cohort", "share", "log_odds", "when")


def to_graph(
    space: Space, rules: Sequence[MovementRule], store: TableStore, title: str
) -> nx.MultiDiGraph:
    """Nodes are `(stock, area)`, with the state as a third where there are states."""
    import networkx as nx

    graph = nx.MultiDiGraph(title=title)
    keys = [node[: 3 if space.states else 2] for node in space.nodes]
    graph.add_nodes_from((key, dict(zip(Node._fields, key, strict=False))) for key in keys)
    for (origin, destination), attributes in all_edges(space, rules, store):
        graph.add_edge(keys[origin], keys[destination], **attributes)
    return graph


def write_graphml(graph: nx.MultiDiGraph, path: str | Path) -> None:
    """networkx gives an edge its key for an id, which GraphML wants unique in the whole file."""
    import networkx as nx

    numbered = nx.create_empty_copy(graph)
    for number, (origin, destination, attributes) in enumerate(graph.edges(data=True)):
        numbered.add_edge(origin, destination, number, **attributes)
    nx.write_graphml(numbered, path)


def all_edges(
    space: Space, rules: Sequence[MovementRule], store: TableStore
) -> Iterator[tuple[Pair, dict[str, Any]]]:
    for order, rule in enumerate(rules):
        for pair, attributes in _edges(rule, space, store):
            yield pair, {"order": order, **attributes}


def _edges(
    rule: MovementRule, space: Space, store: TableStore
) -> Iterator[tuple[Pair, dict[str, Any]]]:
    section = rule.section
    chosen = {key: getattr(section, key) for key in _NARROWING}
    common = {k: ";".join(map(as_written, as_list(v))) for k, v in chosen.items() if v is not None}
    if section.when is not None:
        common["when"] = _flat(plain(store.renamed(section.when.value)))
    for pair in rule.pairs:
        origin = {axis: values[pair[0]] for axis, values in space.node_coordinates.items()}
        if not all(s.holds(origin[s.axis]) for s in rule.within.selections if s.axis in origin):
            continue
        if not isinstance(section, schema.EdgeTable):
            key = "log_odds" if rule.odds else "share"
            yield pair, {**common, key: _flat(plain(store.renamed(getattr(section, key).value)))}
        elif isinstance(rule.share, Lookup):
            table = rule.share.view.table
            axes = {
                key: table.keys[SINGULARS[key]]
                for key in _NARROWING
                if SINGULARS[key] in table.keys
            }
            states = table.keys.get("state")
            for row in rule.rows[pair]:
                applies = (
                    not states or space.nodes[pair[0]].state in states.cells[states.codes[row]]
                )
                if applies and table.values[row] and rule.share.view.used[row]:
                    own = {key: column.label(row) for key, column in axes.items()}
                    yield pair, {**common, **own, "share": float(table.values[row])}


def _flat(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value)
    return value if isinstance(value, str) else float(value)


def _unflat(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(("[", "{")):
        try:
            return json.loads(value)
        except ValueError:
            return value
    return value


def graph_keys(graph: nx.DiGraph, known_stocks: Sequence[str], place: Place) -> dict[str, Any]:
    """The keys of a hypothesis file that say what a graph says."""
    if not getattr(graph, "is_directed", bool)():
        raise refusal(place, "fish move one way along an edge. Use a DiGraph or a MultiDiGraph.")
    nodes = {key: _node(key, data, known_stocks, place) for key, data in graph.nodes(data=True)}
    stocks: dict[str, Any] = dict.fromkeys(known_stocks)
    for key, node in nodes.items():
        stock = stocks[node.stock] = stocks.get(node.stock) or {"areas": []}
        if node.area not in stock["areas"]:
            stock["areas"].append(node.area)
        if "recruit_split" in graph.nodes[key]:
            split = stock.setdefault("recruitment", {"split": []})["split"]
            split.append({"areas": node.area, "value": _unflat(graph.nodes[key]["recruit_split"])})
    keys: dict[str, Any] = {"stocks": stocks, "movement": [], "state_changes": []}
    for first, second, data in sorted(graph.edges(data=True), key=lambda e: e[2].get("order", 0)):
        origin, to = nodes[first], nodes[second]
        edge = {key: _unflat(data[key]) for key in _EDGE_KEYS if key in data}
        unknown = set(data) - {*_EDGE_KEYS, "order", "id", "key"}
        if not {"share", "log_odds"} & edge.keys() or unknown:
            raise refusal(
                place,
                f"the edge from {origin} to {to} has the attributes {sorted(data)}. It needs "
                f"`share`, and may have {', '.join(_NARROWING)}, when and order.",
            )
        edge["stock"] = origin.stock
        if origin.state == to.state:
            edge |= {"from": origin.area, "to": to.area, "state": origin.state}
            keys["movement"].append(edge | {"to_stock": to.stock})
        elif origin[:2] == to[:2]:
            keys["state_changes"].append(
                edge | {"from": origin.state, "to": to.state, "area": to.area}
            )
        else:
            raise refusal(place, f"the edge from {origin} to {to} changes both place and state.")
    keys["areas"] = list(dict.fromkeys(node.area for node in nodes.values()))
    keys["states"] = list(dict.fromkeys(node.state for node in nodes.values() if node.state))
    return keys


def _node(key: Any, data: Mapping[str, Any], stocks: Sequence[str], place: Place) -> Node:
    parts = key if isinstance(key, tuple) else (stocks[0] if len(stocks) == 1 else None, key)
    stock, area, state = (
        data.get(name, part) for name, part in zip(Node._fields, (*parts, None, None), strict=False)
    )
    if stock is None or area is None:
        raise refusal(place, f"the node {key!r} should be (stock, area), or have those attributes.")
    return Node(str(stock), str(area), None if state is None else str(state))
