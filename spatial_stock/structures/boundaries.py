"""From the graph of one stock, the two-stock graphs that cut it between neighbouring areas."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.quantity import Estimated
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.movement.graphs import graph_keys
from spatial_stock.structures.structure import StockStructure
from spatial_stock.tables.options import as_list

if TYPE_CHECKING:
    import networkx as nx

Edge = dict[str, Any]
Sides = dict[str, list[str]]
"""The areas of each new stock, by its area at the boundary."""
RECRUITS, START = "uncut_recruit_split", "uncut_start_split"


def cuts(hypothesis: Hypothesis) -> list[StockStructure]:
    space = hypothesis.space
    areas = [area for area in space.areas if any(node.area == area for node in space.nodes)]
    if len(space.stocks) != 1 or len(areas) < 2:
        raise refusal(
            hypothesis.file.place("stocks"),
            "the search for a boundary starts from one stock that lives in two or more areas.",
        )
    graph = hypothesis.graph
    edges = [
        {k: v for k, v in edge.items() if v is not None and k not in ("stock", "to_stock")}
        for edge in graph_keys(graph, [], hypothesis.file.place())["movement"]  # type: ignore[arg-type]
    ]
    return [_cut(hypothesis, edges, sides) for sides in _sides(areas, _neighbours(areas, edges))]


def _neighbours(areas: list[str], edges: list[Edge]) -> nx.Graph:
    """A tree: of the pairs that exchange fish, those that stand closest in the list of areas."""
    import networkx as nx

    links = nx.Graph()
    links.add_edges_from(itertools.pairwise(areas), weight=len(areas))
    for edge in edges:
        apart = abs(areas.index(edge["from"]) - areas.index(edge["to"]))
        links.add_edge(edge["from"], edge["to"], weight=apart)
    return nx.minimum_spanning_tree(links)


def _sides(areas: list[str], tree: nx.Graph) -> Iterator[Sides]:
    import networkx as nx

    for link in (pair for pair in itertools.combinations(areas, 2) if tree.has_edge(*pair)):
        rest = nx.restricted_view(tree, [], [link])
        reached = {gate: nx.node_connected_component(rest, gate) for gate in link}
        yield {gate: [area for area in areas if area in reached[gate]] for gate in link}


def _cut(hypothesis: Hypothesis, edges: list[Edge], sides: Sides) -> StockStructure:
    ((old, stock),), (first, second) = hypothesis.document["stocks"].items(), sides
    copied = _levels_of_recruitment(hypothesis)
    stock, splits = _new_stock(stock, shared_out=not copied)
    movement, flows = _turned_back(hypothesis, edges, sides)
    declared = hypothesis.document.get("parameters", {})
    changes = {
        "title": f"Two stocks, parted between {first} and {second}",
        "description": f"{hypothesis.name}, cut by the search for a boundary.",
        "parameters": {
            name: {"by": [*by, "stock"]}
            for name in copied
            if not {"stock", "stocks"} & {*(by := as_list(declared[name].get("by", [])))}
        },
        "quantities": splits | flows,
        "stocks": {old: None} | {f"{g}-side": stock | {"areas": own} for g, own in sides.items()},
        "movement": movement,
    }
    changes = {key: value for key, value in changes.items() if value != {}}
    return StockStructure(f"cut_{first}_{second}", list(sides.values()), changes)


def _levels_of_recruitment(hypothesis: Hypothesis) -> list[str]:
    """The estimated parameters of the mean, apart from those on which some prior rests."""

    def used(quantities: Any) -> dict[str, None]:
        parts = (part for quantity in quantities for part in quantity.walk())
        return dict.fromkeys(part.cells.name for part in parts if isinstance(part, Estimated))

    (stock,) = hypothesis.file.stocks.values()
    priors = (each.distribution for each in hypothesis.parameters if each.distribution)
    in_priors = used(argument for prior in priors for argument in prior.arguments)
    return [
        name for name in used([hypothesis.read(stock.recruitment.mean)]) if name not in in_priors
    ]


def _new_stock(stock: dict[str, Any], shared_out: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The entry of either new stock, and the quantities that it names.

    A sum along the areas takes in only those of the stock, so it is that stock's share.
    """
    recruitment = dict(stock["recruitment"])
    named = {RECRUITS: recruitment["split"]}
    recruitment["split"] = f"{RECRUITS} / sum({RECRUITS}, area)"
    if shared_out:
        named["uncut_recruits"] = recruitment["mean"]
        recruitment["mean"] = f"uncut_recruits * sum({RECRUITS}, area)"
    stock, start = stock | {"recruitment": recruitment}, stock.get("start")
    if isinstance(start, dict) and "split" in start:
        named[START] = start["split"]
        stock["start"] = start | {"split": f"{START} / sum({START}, area)"}
        for key in {"catch", "numbers"} & start.keys():
            named[f"uncut_start_{key}"] = start[key]
            stock["start"][key] = f"uncut_start_{key} * sum({START}, area)"
    return stock, named


def _turned_back(
    hypothesis: Hypothesis, edges: list[Edge], sides: Sides
) -> tuple[list[Edge], dict[str, Any]]:
    """Fish that would cross stop in the last area on their own side, with any that go there."""
    for rule in (rule for rule in hypothesis.rules[1] if rule.odds):
        message = "edges with `log_odds` cannot be cut at a boundary. Give each a `share`."
        raise refusal(rule.section.place(), message)
    gates = {area: gate for gate, areas in sides.items() for area in areas}
    crossing = [edge for edge in edges if gates[edge["from"]] != gates[edge["to"]]]
    turned = dict.fromkeys(edge["from"] for edge in crossing if edge["from"] not in sides)
    by_end = any("to" in rule.share.axes for rule in hypothesis.rules[1])
    kept, flows = [], dict[tuple[str, str], list[dict[str, Any]]]()
    for edge in edges:
        origin, to = edge["from"], edge["to"]
        if origin in turned and (to == gates[origin] or edge in crossing):
            case = {k: v for k, v in edge.items() if k not in ("from", "to", "share")}
            flows.setdefault((origin, to), [{"value": 0}]).append(case | {"value": edge["share"]})
        elif edge not in crossing:
            kept.append(edge)
    names = {pair: f"uncut_flow_{number}" for number, pair in enumerate(flows, 1)}
    for origin in turned:
        own = (
            f'at({name}, to="{to}")' if by_end else name
            for (start, to), name in names.items()
            if start == origin
        )
        kept.append({"from": origin, "to": gates[origin], "share": " + ".join(own)})
    return kept, {names[pair]: cases for pair, cases in flows.items()}
