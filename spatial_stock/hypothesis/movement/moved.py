"""`movement` in an expression: the share of the fish in one area that ends a step in another."""

from collections.abc import Callable

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.dynamics.movement import Transition
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Quantity


class Moved(Quantity):
    def __init__(self, movement: Callable[[int], Transition | None], place: Place | None) -> None:
        """`movement` gives that of a step. It is called late, since edges are read last."""
        super().__init__(place, axes=["from", "to"])
        self._movement = movement

    def _bind(self, frame: Frame) -> Term:
        if frame.outputs is None:
            raise refusal(self.place, "`movement` can be used in derived quantities and priors.")
        steps, total = self._along("step", frame), terms.filled(0, frame.rank)
        return sum(
            (self._in_step(int(s), frame) * ((steps == s) * 1.0) for s in np.unique(steps)), total
        )

    def _along(self, axis: str, frame: Frame) -> np.ndarray:
        found = frame.along(axis, "`movement`", self.place)
        if (cell := frame.first(~np.isin(found, frame.space.coordinates(axis)))) is not None:
            raise refusal(self.place, f"there is no `movement` for {frame.describe(cell, [axis])}.")
        return found

    def _in_step(self, step: int, frame: Frame) -> Term:
        space = frame.space
        origin, to = (self._along(axis, frame) for axis in ("from", "to"))
        if (moves := self._movement(step)) is None:
            return Constant(origin == to)
        frame, axes = frame.at(area=origin), tuple(space.node_coordinates)
        groups, lookup = space.node_groups(axes)
        group = lookup[tuple(self._along(axis, frame) for axis in axes)]
        nodes, areas = np.arange(len(space.nodes)), len(space.areas)
        ends = space.node_coordinates["area"][np.r_[nodes, moves.destinations.groups]]
        pairs, own = np.unique(
            groups[np.r_[nodes, moves.origins.groups]] * areas + ends, return_inverse=True
        )
        shares = terms.join([moves.staying, moves.shares], 1, [nodes.size, ends.size - nodes.size])
        shares = terms.pool(shares, 1, Pooling(own, pairs.size))
        year, age = (
            (self._along(axis, frame) - space.labels(axis)[0]).clip(0, size - 1) if size > 1 else 0
            for axis, size in zip(("year", "age"), shares.shape[::2], strict=True)
        )
        wanted = group * areas + to
        rows = np.searchsorted(pairs, wanted).clip(max=pairs.size - 1)
        return terms.pick(shares, year, rows, age) * ((pairs[rows] == wanted) * 1.0)
