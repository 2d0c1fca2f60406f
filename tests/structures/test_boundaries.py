import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.commands.boundaries import search_from
from spatial_stock.commands.inputs import prepare
from spatial_stock.hypothesis.files.documents import to_yaml
from spatial_stock.structures import STRUCTURES
from spatial_stock.structures.boundaries import cuts
from tests.diagnostics import coast


def variant(folder, text):
    coast.write(folder)
    (folder / "own.yaml").write_text(f"extends: coast.yaml\n{text}")
    return folder / "own.yaml"


@pytest.mark.parametrize("name", STRUCTURES)
def test_every_generator_gives_valid_rivals_with_the_stocks_that_it_claims(name, tmp_path):
    structures = STRUCTURES[name](ss.load(coast.write(tmp_path)))
    assert len({each.name for each in structures}) == len(structures) > 0
    for each in structures:
        space = ss.load(variant(tmp_path, to_yaml(each.changes))).space
        areas = [[node.area for node in space.nodes if node.stock == s] for s in space.stocks]
        assert areas == each.areas


def test_the_search_finds_a_planted_boundary_and_writes_its_graph(tmp_path, capsys):
    file = coast.write(tmp_path, recruits=(150, 90, 300), crossing=0)
    assert main(["compare", "--boundaries", file, "--draws", 4096, "--out", tmp_path / "out"]) == 0
    assert "favour cut_middle_east" in capsys.readouterr().out
    result = ss.open_result(tmp_path / "out")
    best = result.tables["boundaries"].iloc[0]
    assert (best["one_side"], best["other_side"]) == ("west;middle", "east")
    assert best["probability"] > 0.99
    found = result.posteriors[2]
    levels = found.values["level"]
    assert levels == pytest.approx({"middle-side": 240, "east-side": 300}, rel=0.1)
    again = ss.run(tmp_path / "out/graphs/cut_middle_east.yaml", found.values)
    assert again.log_posterior == ss.run(found.hypothesis, found.values).log_posterior


def test_the_first_iberian_cut_moves_fish_as_the_published_two_stock_graph_does():
    search = search_from(prepare("iberia/one-stock"))
    assert (len(search.cuts), search.warnings) == (5, [])
    ours, theirs = search.subjects[1].model.hypothesis, ss.load("iberia/two-stock")
    areas = [[node.area for node in each.space.nodes] for each in (ours, theirs)]
    order = [areas[0].index(area) for area in areas[1]]
    for deviation in (0.0, 1.0):
        values = {"recruitment_deviation": dict.fromkeys(range(1978, 2004), deviation)}
        found, expected = (each.transitions(values, 2000).todense() for each in (ours, theirs))
        assert found[:, :, order][:, :, :, order] == pytest.approx(expected)


def test_fixed_amounts_are_shared_between_the_sides(tmp_path):
    text = """\
parameters: {level: {value: 300}}
movement: []
stocks:
  sprat: {start: {numbers: {age: {1: 0, 2: 50}}, split: {west: 0.2, middle: 0.2, east: 0.6}}}
"""
    tables = [
        ss.run(each.model.hypothesis).tables["numbers"].groupby(["year", "area", "age"])["numbers"]
        for each in search_from(prepare(variant(tmp_path, text))).subjects
    ]
    assert len(tables) == 3
    for table in tables[1:]:
        np.testing.assert_allclose(table.sum(), tables[0].sum())


def test_fish_that_are_turned_back_keep_their_own_parameter(tmp_path):
    text = """\
parameters: {flow: {prior: "uniform(0, 0.3)", by: [to]}}
movement: [{from: west, to: middle, share: flow}, {from: west, to: east, share: flow},
           {from: middle, to: east, share: flow}]
"""
    cut = search_from(prepare(variant(tmp_path, text))).subjects[2].model.hypothesis
    shares = cut.transitions({"flow": {"middle": 0.1, "east": 0.25}}).todense()[0, 0]
    assert shares == pytest.approx(np.array([[0.65, 0.35, 0], [0, 1, 0], [0, 0, 1]]))


def test_neighbours_are_areas_that_exchange_fish(tmp_path):
    text = "movement: [{from: west, to: east, share: 0.1}, {from: middle, to: east, share: 0.1}]"
    found = [cut.areas for cut in cuts(ss.load(variant(tmp_path, text)))]
    assert found == [[["west"], ["middle", "east"]], [["middle"], ["west", "east"]]]


def test_a_cut_that_leaves_a_stock_without_recruits_is_left_out_with_a_warning(tmp_path):
    text = "stocks: {sprat: {recruitment: {split: {west: 0.7, middle: 0.3, east: 0}}}}"
    search = search_from(prepare(variant(tmp_path, text)))
    assert [cut.name for cut in search.cuts] == ["cut_west_middle"]
    assert search.warnings[0].startswith("cut_middle_east is left out")


def test_the_search_takes_one_hypothesis_of_one_stock():
    with pytest.raises(ss.InputError, match="starts from one stock"):
        ss.compare("iberia/two-stock", boundaries=True)
    with pytest.raises(ss.InputError, match="takes one hypothesis"):
        ss.compare(["iberia/one-stock"] * 2, boundaries=True)
