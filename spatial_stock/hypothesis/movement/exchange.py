"""Gains and losses that follow movement: exchange with the outside, and death at an age."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Term
from spatial_stock.dynamics.movement import Transition
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Period

if TYPE_CHECKING:
    from spatial_stock.hypothesis.hypothesis import Hypothesis


def gains_and_losses(
    hypothesis: Hypothesis, period: Period, step: int, constraints: Constraints
) -> Transition | None:
    """An edge from each node to itself, which multiplies its fish. None if all are left alone."""
    file, space = hypothesis.file, hypothesis.space
    frame = period.by_age(space.node_coordinates).at(step=step)
    factor: Term = terms.filled(1, 3)
    if file.exchange is not None:
        factor = constraints.bind(hypothesis.read(file.exchange), frame, "`exchange`")
    if file.maximum_age is not None:
        oldest = hypothesis.read(file.maximum_age).constant(frame, "`maximum_age`")
        factor = factor * ((frame.coordinates["age"] <= oldest) * 1.0)
    least, most = constraints.range(factor)
    if frame.first((least != 1) | (most != 1)) is None:
        return None
    nodes = Pooling(np.arange(len(space.nodes)), len(space.nodes))
    return Transition(terms.filled(0, 3), factor, nodes, nodes)
