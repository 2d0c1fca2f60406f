"""The shares of the fish that take each edge, as numbers."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spatial_stock.hypothesis.expressions.space import Node, Space
from spatial_stock.hypothesis.movement.edges import MovementRule
from spatial_stock.hypothesis.movement.transitions import transition
from spatial_stock.report.data.fitted import HypothesisData


class Flows(NamedTuple):
    step: int
    ends: list[tuple[Node, Node]]
    shares: np.ndarray
    """`[year, edge, age, draw]`."""
    present: np.ndarray
    """`[year, age]`: whether the model has that age then."""

    def typical(self) -> np.ndarray:
        """`[edge, age]` at the first draw: the mean over the years in which any fish move."""
        shares = np.where(self.present[:, None], self.shares[..., 0], 0)
        return shares.sum(0) / np.maximum((shares > 0).sum(0), 1)


def flows_of(
    fitted: HypothesisData, rules: Sequence[MovementRule], values: np.ndarray
) -> Iterator[Flows]:
    """For each step with any. Recruitment deviations are at 0, so no year class is special."""
    hypothesis, space, period = fitted.hypothesis, fitted.space, fitted.hypothesis.history
    present = period.ages <= period.oldest[:, None]
    for step in space.labels("step"):
        moves = transition(rules, period, step, hypothesis.new_constraints())
        if moves is None:
            continue
        pairs = np.c_[moves.origins.groups, moves.destinations.groups]
        (shares,) = fitted.model.evaluate_terms([moves.shares], fitted.without_deviations(values))
        shape = len(space.years), len(pairs), len(space.ages), values.shape[1]
        real = pairs[:, 0] != pairs[:, 1]
        ends = [(space.nodes[origin], space.nodes[to]) for origin, to in pairs[real]]
        shares = np.broadcast_to(shares, shape)
        yield Flows(step, ends, shares if real.all() else shares[:, real], present)


def age_groups(space: Space, shares: np.ndarray) -> Iterator[tuple[str, int]]:
    """Runs of ages that move alike in `shares[edge, age]`: a label, and the first's position."""
    for pattern, run in groupby(range(len(space.ages)), lambda at: tuple(shares[:, at].round(9))):
        positions = list(run)
        first, last = space.ages[positions[0]], space.ages[positions[-1]]
        if not any(pattern):
            continue
        if last == space.ages[-1] and space.plus_group:
            yield f"{first}+", positions[0]
        else:
            yield f"{first}" if first == last else f"{first}-{last}", positions[0]
