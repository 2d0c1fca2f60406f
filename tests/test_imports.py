"""The contracts in `pyproject.toml` order the folders. This also looks inside each of them."""

import grimp
import networkx as nx

# A notebook asks the object itself how to show it, so `_repr_html_` imports the report.
FOR_NOTEBOOKS = [
    ("spatial_stock.hypothesis.hypothesis", "spatial_stock.report.page"),
    ("spatial_stock.results.result", "spatial_stock.report.page"),
]


def test_no_module_imports_itself_through_others():
    """Imports inside functions count, and so do those made only for type checkers."""
    found = grimp.build_graph("spatial_stock", cache_dir=None)
    graph = nx.DiGraph({m: found.find_modules_directly_imported_by(m) for m in found.modules})
    for edge in FOR_NOTEBOOKS:
        graph.remove_edge(*edge)
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []
