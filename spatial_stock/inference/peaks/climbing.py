"""Many L-BFGS climbs that advance together, so that their gradients are taken in one batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.unconstrained import Unconstrained

MEMORY = 16
SETTLED = 1e-7
"""For each parameter. A climb ends when several steps in a row gain less log density than this."""
IDLE_STEPS = 5
SHORTEST = 1e-9
"""Of a step, as a share of the one that was first tried."""
LONGEST = 1.5
"""Of a step along any one parameter, in its prior's widths."""

Addition = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Of points: what is added to their log density, and to its gradient."""


class Surface(NamedTuple):
    """What is climbed."""

    space: Unconstrained
    addition: Addition | None = None

    def slopes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        heights, gradients = self.space.slopes(points)
        if self.addition is None or not heights.size:
            return heights, gradients
        with np.errstate(all="ignore"):
            more, steeper = self.addition(points)
            heights = heights + more
        return np.where(heights < np.inf, heights, -np.inf), gradients + np.nan_to_num(steeper)

    def heights(self, points: np.ndarray) -> np.ndarray:
        if self.space.exact:
            return self.slopes(points)[0]
        heights = self.space.log_density(points)
        if self.addition is not None:
            with np.errstate(all="ignore"):
                heights = heights + self.addition(points)[0]
        return np.where(heights < np.inf, heights, -np.inf)


class Ends(NamedTuple):
    points: np.ndarray
    heights: np.ndarray
    settled: np.ndarray


def climb(
    surface: Surface,
    starts: np.ndarray,
    steps: int,
    covariance: np.ndarray | None = None,
    *,
    held: np.ndarray | None = None,
    crossing: bool = True,
) -> Ends:
    """Climb from each column of `starts`, with a `covariance` as the first guess at the curvature.

    What is `held`, by parameter or by parameter and climb, stays as it starts.
    A step may cross thresholds. If that is no gain it stops at them, and the climb slides along.
    """
    climbs = _Climbs(surface, starts, covariance, held, crossing)
    for _ in range(steps):
        if not climbs.going.any():
            break
        with np.errstate(all="ignore"):
            climbs.step()
    return Ends(climbs.points, climbs.heights, ~climbs.going)


class _Climbs:
    def __init__(
        self,
        surface: Surface,
        starts: np.ndarray,
        covariance: np.ndarray | None,
        held: np.ndarray | None,
        crossing: bool,
    ) -> None:
        size, count = starts.shape
        self.surface, self.covariance, self.crossing = surface, covariance, crossing
        self.width = surface.space.shape.width[:, None]
        free = True if held is None else ~held.reshape(size, -1)
        self.free = np.broadcast_to(free, starts.shape)
        self.points = starts.copy()
        self.heights, self.gradients = surface.slopes(starts)
        self.going = np.isfinite(self.heights)
        # The last steps and their changes of gradient, in a ring for each climb.
        self.moves, self.changes = np.zeros((2, MEMORY, count, size))
        self.inverses, self.pairs = np.zeros((MEMORY, count)), np.zeros(count, int)
        self.scales = np.ones(count)
        self.directions = np.zeros_like(starts)
        self.lengths, self.idle = np.ones(count), np.zeros(count, int)
        self.walled = np.zeros(count, bool)
        self._aim(np.flatnonzero(self.going))

    def step(self) -> None:
        which = np.flatnonzero(self.going)
        points, before = self.points[:, which], self.heights[which]
        wanted = points + self.lengths[which] * self.directions[:, which]
        within = np.clip(wanted, *self.surface.space.walls(points))
        trials = np.where(self.walled[which], within, wanted)
        promise = (self.gradients[:, which] * (trials - points)).sum(0)
        wanted_gain = 1e-4 * np.maximum(promise, 0)
        space = self.surface.space
        # Most trials are taken, so a batch of their heights alone would not earn its cost.
        if space.exact or which.size * (space.size + 1) <= 4 * space.target.batch:
            heights, gradients = self.surface.slopes(trials)
            gradients = gradients[:, (better := heights > before + wanted_gain)]
        else:
            heights = self.surface.heights(trials)
            better = heights > before + wanted_gain
            gradients = self.surface.slopes(trials[:, better])[1]
        crossed = (trials != within).any(0)
        self.walled[which[~better & crossed]] = True
        shorter = ~better & ~crossed
        shrink = np.nan_to_num(promise / (2 * (promise - (heights - before)))).clip(0.1, 0.5)
        self.lengths[which[shorter]] *= shrink[shorter]
        stuck = shorter & ((self.lengths[which] < SHORTEST) | (np.abs(promise) < SETTLED / 1000))
        self._advance(which[better], trials[:, better], heights[better], gradients)
        self._forget(which[stuck])

    def _advance(
        self, which: np.ndarray, points: np.ndarray, heights: np.ndarray, gradients: np.ndarray
    ) -> None:
        move = points - self.points[:, which]
        change = (self.gradients[:, which] - gradients) * (move != 0)
        bend = (move * change).sum(0)
        curved = bend > 0
        own, slot = which[curved], self.pairs[which[curved]] % MEMORY
        self.moves[slot, own], self.changes[slot, own] = move.T[curved], change.T[curved]
        self.inverses[slot, own] = 1 / bend[curved]
        self.scales[own] = (bend / (change * self._spread(change)).sum(0))[curved]
        self.scales[which[~curved]] *= 3
        self.pairs[own] += 1
        small = heights - self.heights[which] < SETTLED * len(points)
        self.idle[which] = np.where(small, self.idle[which] + 1, 0)
        self.going[which] = self.idle[which] < IDLE_STEPS
        self.points[:, which], self.heights[which] = points, heights
        self.gradients[:, which] = gradients
        self._aim(which)

    def _forget(self, which: np.ndarray) -> None:
        """A climb that can take no step tries again with no memory, and then ends."""
        self.going[which] = (self.pairs[which] > 0) & (self.idle[which] < 2)
        self.idle[which] += 1
        self.pairs[which], self.inverses[:, which], self.scales[which] = 0, 0.0, 1.0
        self._aim(which)

    def _spread(self, gradients: np.ndarray) -> np.ndarray:
        if self.covariance is None:
            return self.width**2 * gradients
        return self.covariance @ gradients

    def _aim(self, which: np.ndarray) -> None:
        """The two loops of L-BFGS, over the parameters that are not pressed against a wall."""
        if not which.size:
            return
        points, gradients = self.points[:, which], self.gradients[:, which]
        low, high = self.surface.space.walls(points)
        free = self.free[:, which] & ~np.where(gradients > 0, points >= high, points <= low)
        direction, taken = (gradients * free).T, []
        for back in range(1, min(self.pairs[which].max(), MEMORY) + 1):
            at = (self.pairs[which] - back) % MEMORY, which
            move, change, inverse = self.moves[at], self.changes[at], self.inverses[at]
            weight = inverse * np.einsum("cp,cp->c", move, direction)
            direction = direction - weight[:, None] * change
            taken.append((move, change, inverse, weight))
        direction = (self.scales[which] * self._spread(direction.T * free)).T
        for move, change, inverse, weight in reversed(taken):
            weight = weight - inverse * np.einsum("cp,cp->c", change, direction)
            direction = direction + weight[:, None] * move
        direction = np.nan_to_num(direction.T * free, posinf=0.0, neginf=0.0)
        reach = np.abs(direction / self.width).max(0)
        self.directions[:, which] = direction / np.maximum(reach / LONGEST, 1.0)
        self.lengths[which], self.walled[which] = 1.0, not self.crossing
