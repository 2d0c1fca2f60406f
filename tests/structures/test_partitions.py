"""Counting, searching and weighing partitions, with evidence that is made up."""

import numpy as np
import pytest
from scipy.special import softmax

from spatial_stock.comparison.partition_search import screened_partitions
from spatial_stock.comparison.structure_odds import StructureOdds
from spatial_stock.results.structure_verdict import biology_of
from spatial_stock.structures import partitions
from spatial_stock.structures.partitions import Neighbours, bridges, without_shortcuts
from tests.structures.shore import links_of


def graph(count, links, needed=()):
    return Neighbours(tuple("abcdefghijkl"[:count]), tuple(links), needed)


def grid(rows, columns):
    count = rows * columns
    links = [(at, at + 1) for at in range(count) if (at + 1) % columns]
    return graph(count, [*links, *((at, at + columns) for at in range(count - columns))])


def census(neighbours):
    return neighbours.census(np.random.default_rng(0))


def screened(neighbours, evidence, **options):
    random = np.random.default_rng(0)
    return screened_partitions(
        neighbours, census(neighbours), ["separate"], evidence, random, lambda *_: None, **options
    )


@pytest.mark.parametrize(
    ("neighbours", "count"),
    [
        (graph(6, links_of(6)), 2**5),  # Any set of the links may be cut.
        (graph(5, links_of(5, ring=True)), 2**5 - 5),  # Any but a single link.
        (graph(4, [(a, b) for b in range(4) for a in range(b)]), 15),  # The fourth Bell number.
    ],
)
def test_every_partition_into_connected_stocks_is_listed_once(neighbours, count):
    assert sum(census(neighbours).values()) == count - 1


def test_a_sample_of_partitions_estimates_how_many_there_are(monkeypatch):
    exact = len(census(grid(3, 3)))
    monkeypatch.setattr(partitions, "MOST_LISTED", 10)
    monkeypatch.setattr(partitions, "DRAWN", 1000)
    sample = census(grid(3, 3))
    assert len(sample) < exact
    assert sum(sample.values()) == pytest.approx(exact, rel=0.1)


def test_each_stock_needs_a_nursery():
    assert list(census(graph(3, links_of(3), (frozenset({0, 1}),)))) == [(0, 1, 1)]


def test_an_edge_that_passes_an_area_by_makes_no_neighbours():
    triangle = {(0, 1), (1, 2), (0, 2)}
    assert without_shortcuts(triangle, {0: (0, 0), 1: (1, 0.2), 2: (2, 0)}) == {(0, 1), (1, 2)}
    assert without_shortcuts(triangle, {0: (0, 0), 1: (1, 2), 2: (2, 0)}) == triangle
    assert without_shortcuts(triangle, {}) == triangle


def test_areas_with_no_edges_are_joined_to_the_nearest():
    assert bridges(3, set(), {}) == {(0, 1), (1, 2)}
    assert bridges(3, set(), {0: (0, 0), 1: (5, 0), 2: (1, 0)}) == {(0, 2), (1, 2)}


def test_a_search_finds_a_planted_partition_of_a_grid():
    neighbours, planted = grid(3, 3), (0, 0, 1, 0, 1, 1, 2, 2, 1)

    def evidence(_, partition):
        return -5.0 * (neighbours.cuts(partition) != neighbours.cuts(planted)).sum() ** 1.5

    found = screened(neighbours, evidence, most=40)
    assert len(found.log_evidences) == 40
    assert planted in found.log_evidences


@pytest.mark.parametrize("most", [20, 80])
def test_data_that_say_nothing_leave_the_prior_whether_or_not_all_are_screened(most):
    ring = graph(5, links_of(5, ring=True))
    screening = screened(ring, lambda *_: -7.0, most=most)
    odds = StructureOdds(ring, census(ring), {"mixed": 1, "separate": 1}, screening)
    for each in odds.leaders():
        each.sampled = -3.0
    found = odds.probabilities()
    # Of the partitions into two to five stocks, those that cut a given link; and all of them.
    cut = np.polyval([1, 4, 6, 4], 0.25) / np.polyval([1, 5, 10, 10], 0.25)
    for group in odds.groups().values():
        assert sum(found[each] for each in group) == pytest.approx(0.5)
    for link in odds.boundary_map():
        assert link["prior_probability"] == pytest.approx(cut / 2)
        assert link["probability"] == pytest.approx(cut / 2)


def test_the_map_adds_up_the_partitions_and_the_screen_is_corrected_by_sampling():
    chain, logs = graph(3, links_of(3)), {(0, 0, 1): 2.0, (0, 1, 1): -4.0, (0, 1, 2): 1.5}
    screening = screened(chain, lambda _, partition: logs[partition] - 10)
    odds = StructureOdds(chain, census(chain), {"mixed": 1, "separate": 1}, screening)
    mixed, leader = odds.leaders()
    mixed.sampled, leader.sampled = 0.0, 2.0
    one, east, west, both = softmax(np.log([9, 4, 4, 1]) + np.array([0, *logs.values()]))
    found = [link["probability"] for link in odds.boundary_map()]
    assert found == pytest.approx([west + both, east + both])
    counts = [each["probability"] for each in odds.stock_counts()]
    assert counts == pytest.approx([one, east + west, both])
    assert [each.partition for each in odds.that_matter()] == [(0, 1, 2)]


def test_the_biology_is_put_no_more_strongly_than_its_probability():
    assert biology_of([["a", "b"], ["c"]], 0.999) == (
        "The data favour two stocks (a and b; c), with probability above 0.99."
    )
    assert biology_of([["a", "b", "c"]], 0.6).startswith("The data do not settle")
