"""The coordinates in which chains run: the target's smoother ones, where it offers any."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.target import Recentring, Target

BLOCK = 256


class Coordinates(NamedTuple):
    target: Target
    """In these coordinates. It has the same names, bounds and evidence."""
    change: Recentring | None

    def forward(self, values: np.ndarray) -> np.ndarray:
        """One point of the original target, in these coordinates."""
        if self.change is None:
            return values
        return self.change.forward(values[:, None], self.target.data)[:, 0]

    def back(self, values: np.ndarray) -> np.ndarray:
        """`values[parameter, ...]` in the original target's coordinates."""
        if self.change is None:
            return values
        flat = values.reshape(len(values), -1)
        blocks = np.split(flat, range(BLOCK, flat.shape[1], BLOCK), axis=1)
        found = [self.change.back(block, self.target.data) for block in blocks]
        return np.hstack(found).reshape(values.shape)


def coordinates_for(target: Target) -> Coordinates:
    """Other coordinates are taken only if they give the target's own density near its start."""
    change = target.recentring
    if change is None:
        return Coordinates(target, None)
    room = np.min([target.scale, target.start - target.lower, target.upper - target.start], axis=0)
    shifts = np.random.default_rng(0).uniform(-0.5, 0.5, (room.size, 4)) * [0, 1, 1, 1]
    probes = target.start[:, None] + room[:, None] * shifts
    moved = change.forward(probes, target.data)
    other = replace(target, log_density=change, start=moved[:, 0], recentring=None)
    own = uncompiled(target, probes)
    usable = np.isfinite(moved).all() and np.isfinite(own).any()
    if usable and np.allclose(uncompiled(other, moved), own, rtol=1e-8, equal_nan=True):
        return Coordinates(other, change)
    return Coordinates(target, None)
