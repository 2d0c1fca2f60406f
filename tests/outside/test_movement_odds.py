import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.faults import InputError
from tests.outside.small import model_of, write

THREE = """
areas: [west, east, south]
stocks: {fish: {recruitment: {split: {south: 0}}}}
parameters: {pull: {prior: "normal(0, 30)"}}
movement:
  - {from: west, to: east, log_odds: pull}
  - {from: west, to: south, log_odds: pull + log(age)}
  - {from: west, to: east, ages: 4, share: 0.4}
  - {from: south, to: east, share: 0.1}
derived: {moving: {of: movement, by: [age, from, to]}}
"""


@pytest.mark.parametrize("pull", [-1.0, 60.0])
def test_odds_divide_the_fish_that_plain_shares_leave(tmp_path, pull):
    model = model_of(tmp_path, THREE)
    wanted = np.array([[[0, 0, 0], [0, 1, 0], [0, 0.1, 0.9]]] * 4)
    for age in (1, 2, 3, 4):
        odds = np.array([1, np.exp(pull) * (age < 4), np.exp(pull) * age])
        wanted[age - 1, 0] = odds / odds.sum() * (1 if age < 4 else 0.6)
    wanted[3, 0, 1] = 0.4
    assert not model.warnings
    np.testing.assert_allclose(model.hypothesis.transitions({"pull": pull}).todense()[0], wanted)
    np.testing.assert_allclose(model.derived(np.array([[pull]]))["moving"].array[..., 0], wanted)


def test_odds_pass_through_a_networkx_graph(tmp_path):
    file = write(tmp_path, THREE)
    first = ss.load(file)
    second = ss.from_graph(first.graph, extends=file)
    np.testing.assert_allclose(first.transitions().todense(), second.transitions().todense())


@pytest.mark.parametrize(
    ("edge", "message"),
    [
        ("", "either `share` or `log_odds`"),
        ("share: 0.1, log_odds: 0", "either `share` or `log_odds`"),
        ("share: movement", "can be used in derived quantities"),
    ],
)
def test_an_edge_needs_one_way_to_its_share(tmp_path, edge, message):
    with pytest.raises(InputError, match=message):
        model_of(tmp_path, f"movement: [{{from: west, to: east, {edge}}}]")
