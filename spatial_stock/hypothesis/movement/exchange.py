"""Gains and losses that follow movement: exchange with the outside, and death at an age."""

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Term
from spatial_stock.dynamics.movement import Transition
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Period
from spatial_stock.hypothesis.expressions.reader import Reader
from spatial_stock.hypothesis.files.schema import File


def gains_and_losses(
    file: File, read: Reader, period: Period, step: int, constraints: Constraints
) -> Transition | None:
    """An edge from each node to itself, which multiplies its fish. None if all are left alone."""
    space = read.space
    frame = period.by_age(space.node_coordinates).at(step=step)
    factor: Term = terms.filled(1, 3)
    if file.exchange is not None:
        factor = constraints.bind(read(file.exchange), frame, "`exchange`")
    if file.maximum_age is not None:
        oldest = read(file.maximum_age).constant(frame, "`maximum_age`")
        factor = factor * ((frame.coordinates["age"] <= oldest) * 1.0)
    least, most = constraints.range(factor)
    if frame.first((least != 1) | (most != 1)) is None:
        return None
    nodes = Pooling(np.arange(len(space.nodes)), len(space.nodes))
    return Transition(terms.filled(0, 3), factor, nodes, nodes)
