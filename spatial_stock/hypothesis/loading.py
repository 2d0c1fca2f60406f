"""The two ways to a hypothesis: from a file, and from a networkx graph."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock import bundled
from spatial_stock.arrays.terms import MOST_CELLS, TooLargeError
from spatial_stock.faults import Faults, InputError, Place, refusal
from spatial_stock.hypothesis.expressions.library import TableStore
from spatial_stock.hypothesis.files.documents import read_document
from spatial_stock.hypothesis.files.inheritance import (
    FORMAT,
    find_hypothesis,
    inherit,
    merged,
    shown,
)
from spatial_stock.hypothesis.files.located import Map, as_written, located
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.movement.graphs import graph_keys
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import quoted

if TYPE_CHECKING:
    import networkx as nx


def load(source: str | Path, *, data: str | Path | None = None) -> Hypothesis:
    """From a path or a bundled name. Tables in the folder `data` replace those of the same name."""
    faults, lineage = Faults(), list[Path]()
    with faults.collecting():
        saved = Path(source, "hypothesis.yaml")
        path = saved if os.path.isfile(saved) else find_hypothesis(str(source), Path(), None)
        lineage.append(path.resolve())
        document = inherit(read_document(path, shown(path), None, faults), lineage, faults)
        name = str(source) if path == bundled.path(str(source)) else path.stem
        name = lineage[0].parent.name if path.name == saved.name else name
        return build(name, document, data, lineage, faults)
    raise faults.error()


def from_graph(
    graph: nx.DiGraph,
    *,
    extends: str | Path | None = None,
    name: str = "graph",
    data: str | Path | None = None,
    **keys: Any,
) -> Hypothesis:
    """The graph gives the areas, where each stock lives, and the movement.

    All else comes from `extends`, and from `keys`, which are those of a hypothesis file.
    """
    faults, place, lineage = Faults(), Place(f"<{name}>"), list[Path]()
    written = located({"format": FORMAT, "extends": extends, **keys}, place, Path())
    document = inherit(written, lineage, faults)
    stocks = document.get("stocks")
    found = graph_keys(graph, list(stocks) if isinstance(stocks, Map) else [], place)
    known = list(map(as_written, as_list(document.get("areas", []))))
    if set(known) >= set(found["areas"]):
        found["areas"] = known
    return build(name, merged(document, located(found, place, Path())), data, lineage, faults)


def build(
    name: str, document: Map, data: str | Path | None, lineage: list[Path], faults: Faults
) -> Hypothesis:
    """From a document that extends nothing."""
    if data is not None and not Path(data).is_dir():
        raise refusal(None, f"There is no folder {quoted(data)} to take tables from.")
    folders = [
        (getattr(each, "folder", None) or Path(document.place_of("data").file).parent)
        / as_written(each).replace("\\", "/")
        for each in as_list(document.get("data", []))
    ]
    store = TableStore(folders, None if data is None else Path(data))
    with within_limits(document.place), _saying_where_published(document, store, faults):
        hypothesis = Hypothesis(name, document, store, lineage, faults)
    if "data" in document or "data_from" not in document:
        store.check_replacements()
    return hypothesis


@contextmanager
def within_limits(place: Place | None) -> Iterator[None]:
    try:
        yield
    except TooLargeError:
        raise refusal(
            place, f"a quantity would have more than {MOST_CELLS:,} cells, the limit. Use fewer."
        ) from None


@contextmanager
def _saying_where_published(document: Map, store: TableStore, faults: Faults) -> Iterator[None]:
    earlier = len(faults.found)
    try:
        yield
    except InputError:
        if store.files or not (store.missing and document.get("data_from")):
            raise
        del faults.found[earlier:]
        raise refusal(
            document.place_of("data_from"),
            f"this hypothesis comes without its tables, such as {quoted(store.missing[0])}. "
            f"{as_written(document['data_from'])} Give their folder with --data.",
        ) from None
