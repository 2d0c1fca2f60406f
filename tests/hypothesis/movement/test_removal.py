"""Removing inherited edges, and ranges of years that follow the model's."""

import pickle

import numpy as np
import pytest

from spatial_stock.faults import InputError
from tests.building import POND, model_of

RING = POND.replace("{mean: 1}", "{mean: 1, split: 1/3}") + "areas: [a, b, c]\n"
SHARES = np.array([[0.7, 0.1, 0.2], [0.3, 0.6, 0.1], [0.4, 0.1, 0.5]])
ROWS = [(a, b, SHARES[i, j]) for i, a in enumerate("abc") for j, b in enumerate("abc")]
LISTED = "".join(f"- {{from: {a}, to: {b}, share: {x}}}\n" for a, b, x in ROWS if a != b)
TABLE = "from,to,share\n" + "".join(f"{a},{b},{x}\n" for a, b, x in ROWS)
FORMS = pytest.mark.parametrize("edges", ["\n" + LISTED, " moves.csv\n"], ids=["list", "table"])


def ring(changes, edges):
    return model_of(changes, f"{RING}movement:{edges}", moves=TABLE)


@FORMS
@pytest.mark.parametrize(
    ("link", "gone"),
    [
        ("{from: a, to: B}", [(0, 1)]),
        ("{between: [a, c]}", [(0, 2), (2, 0)]),
        ("[{to: b}, {from: b}]", [(0, 1), (2, 1), (1, 0), (1, 2)]),
    ],
)
def test_the_fish_of_a_removed_edge_stay(edges, link, gone):
    model, expected = ring(f"remove_movement: {link}", edges), SHARES.copy()
    for origin, to in gone:
        expected[origin, origin] += expected[origin, to]
        expected[origin, to] = 0
    for hypothesis in (model.hypothesis, pickle.loads(pickle.dumps(model.hypothesis))):
        np.testing.assert_allclose(hypothesis.transitions().todense()[0, 0], expected)
    assert model.hypothesis.graph.number_of_edges() == 6 - len(gone)
    assert not model.warnings


@FORMS
def test_edges_are_added_after_the_removal(edges):
    changes = "more_movement: {from: a, to: b, share: 0.5}\nremove_movement: {from: a}"
    found = ring(changes, edges).hypothesis.transitions().todense()
    np.testing.assert_allclose(found[0, 0, 0], [0.5, 0.5, 0])


@FORMS
@pytest.mark.parametrize(
    "link", ["{from: d}", "{}", "{between: [a]}", "{between: [a, b], to: c}", "a", "[null]"]
)
def test_a_removal_that_names_no_edge_is_refused(edges, link):
    with pytest.raises(InputError, match=r"changes.yaml:1"):
        ring(f"remove_movement: {link}", edges)


def test_a_range_follows_both_ends_of_the_years():
    changes = (
        "years: 1990-1996\nparameters:\n"
        "  x: {prior: 'normal(first_year, 1)', by: year, years: first_year + 1 to last_year - 2}"
    )
    hypothesis = model_of(changes).hypothesis
    assert hypothesis.parameters[0].labels == ((1991, 1992, 1993, 1994),)
    np.testing.assert_allclose(hypothesis.prior.start, 1990)
