from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from spatial_stock.faults import InputError
from spatial_stock.hypothesis.loading import from_graph, load
from spatial_stock.model.model import Model
from tests.building import BAYS, model_of


def test_the_graph_has_a_node_for_each_stock_in_each_area_and_sparse_transitions(two_bays):
    hypothesis = load(two_bays / "two-bays.yaml")
    graph, west, east = hypothesis.graph, ("sardine", "west"), ("sardine", "east")
    assert isinstance(graph, nx.MultiDiGraph) and list(graph) == [west, east]
    assert graph.edges[west, east, 0] == {"order": 0, "steps": "4", "ages": "1+", "share": "drift"}
    expected = np.tile(np.eye(2), (4, 4, 1, 1))
    expected[3, 1:, 0], expected[1, 2:, 1] = [0.7, 0.3], [0.1, 0.9]
    np.testing.assert_allclose(hypothesis.transitions({"drift": 0.3}).todense(), expected)


@pytest.mark.parametrize("name", ["iberia/one-stock", "iberia/two-stock"])
def test_a_hypothesis_survives_a_trip_through_graphml(name, tmp_path):
    first = load(name)
    first.to_graphml(tmp_path / "graph.graphml")
    edges = ElementTree.parse(tmp_path / "graph.graphml").iterfind(".//{*}edge")
    assert len({edge.get("id") for edge in edges}) == first.graph.number_of_edges()
    second = from_graph(
        nx.read_graphml(tmp_path / "graph.graphml", force_multigraph=True), extends=name
    )
    targets = [Model(each).target() for each in (first, second)]
    point = (targets[0].start + 0.6 * targets[0].scale)[:, None]
    assert targets[0].log_density(point, targets[0].data) == targets[1].log_density(
        point, targets[1].data
    )


def test_a_graph_of_areas_and_some_keys_make_a_hypothesis():
    graph = nx.DiGraph()
    graph.add_nodes_from([("up", {"recruit_split": 1}), ("down", {"recruit_split": 0})])
    graph.add_edge("up", "down", share=0.25, ages="2+")
    keys = {"years": "1-3", "ages": "1-2+", "steps": 1, "weight": 1, "maturity": 1}
    stocks = {"eel": {"recruitment": {"mean": 5}}}
    hypothesis = from_graph(graph, natural_mortality=0.3, stocks=stocks, **keys)
    assert hypothesis.transitions()[0, :, 0, 1].todense().tolist() == [0, 0.25]
    assert Model(hypothesis).warnings == []
    graph.add_edge("down", "up", weight=0.1)
    with pytest.raises(InputError, match="needs `share`"):
        from_graph(graph, natural_mortality=0.3, stocks=stocks, **keys)


TWO_STOCKS = "stocks: {local: {areas: east, recruitment: {mean: 1}}}\nmovement: moves.csv"


def test_a_table_of_edges_checks_its_self_edges_and_counts_its_zero_rows():
    moves = "stock,from,to,age,share\nfish,west,east,2+,0.3\nfish,west,west,2+,0.7\n"
    moves += "local,east,west,1+,0"
    model = model_of(TWO_STOCKS, BAYS, moves=moves)
    assert model.hypothesis.transitions()[0, :, 0, 1].todense().tolist() == [0, 0.3, 0.3]
    assert model.table_uses()[0].left_out == {"zero, for a node that is not in the graph": 1}
    assert [share for *_, share in model.hypothesis.graph.edges(data="share")] == [0.3]
    with pytest.raises(InputError, match=r"moves.csv:3: .* add to 0\.9"):
        model_of(TWO_STOCKS, BAYS, moves=moves.replace("0.7", "0.6"))
    with pytest.raises(InputError, match=r"moves.csv:4: .* does not live in both"):
        model_of(TWO_STOCKS, BAYS, moves=moves + ".1")


def test_a_graph_with_a_hub_moves_fish_as_a_matrix_would():
    spokes = [f"s{i}" for i in range(12)]
    edges = [
        {"from": spoke, "to": "hub", "share": 0.05 * (i + 1)} for i, spoke in enumerate(spokes)
    ]
    split = "{mean: 13, split: 1 / 13}"
    model = model_of(
        f"areas: {['hub', *spokes]}\nstocks: {{fish: {{recruitment: {split}}}}}\nmovement: {edges}"
    )
    numbers = model.evaluate([]).tables()["numbers"].query("year == 2002 and age == 2")["numbers"]
    moved = 0.05 * np.arange(1, 13)
    np.testing.assert_allclose(numbers, np.exp(-0.2) * np.r_[1 + moved.sum(), 1 - moved])


def test_extends_merges_maps_replaces_lists_and_deletes_with_null(two_bays):
    (two_bays / "tests").mkdir()
    (two_bays / "tests/child.yaml").write_text(
        "extends: ../two-bays.yaml\nfleets: {seine: {timing: start}}\nobservations: null\n"
        "parameters: {drift: {value: 0.5}}\nmovement: [{from: west, to: east, share: drift}]"
    )
    document = load(two_bays / "tests/child.yaml").document
    assert document["fleets"]["seine"]["timing"] == "start"
    assert document["fleets"]["seine"]["catch"] == "catch.csv"
    assert document["parameters"]["drift"] == {"value": 0.5}
    assert len(document["movement"]) == 1 and "observations" not in document


def test_tables_in_a_data_folder_replace_those_of_the_same_name(two_bays, tmp_path):
    (tmp_path / "weight.csv").write_text("age,weight\n0+,1")
    (tmp_path / "cacth.csv").write_text("")
    model = Model(load(two_bays / "two-bays.yaml", data=tmp_path))
    assert model.hypothesis.files["weight.csv"] == b"age,weight\n0+,1"
    assert 'replace no table: "cacth.csv"' in model.warnings[0]


def test_tables_of_one_name_in_two_folders_are_both_saved(two_bays, tmp_path):
    (two_bays / "other").mkdir()
    (two_bays / "other/weight.csv").write_text("age,weight\n0+,0.5")
    child = two_bays / "other/child.yaml"
    child.write_text("extends: ../two-bays.yaml\nfleets: {seine: {weight: 0.1 * weight.csv}}")
    first = load(child)
    targets = [Model(each).target() for each in (first, load(first.save(tmp_path / "saved")))]
    found = [target.log_density(target.start[:, None], target.data) for target in targets]
    assert len(first.files) == 4 and found[0] == found[1]
