"""The no-U-turn tree of Hoffman and Gelman, with Betancourt's multinomial choice of a point.

A tree is a generator: it yields each place at which it needs the density, and is sent the answer.
So the trees of several chains can share one batch, whatever their depths. The mass is 1.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

DIVERGENCE = 1000.0
"""The error in energy at which a path is given up."""


class Site(NamedTuple):
    place: np.ndarray
    log_density: float
    slope: np.ndarray
    extra: Any = None
    """The caller's own."""


class Phase(NamedTuple):
    site: Site
    momentum: np.ndarray

    @property
    def energy(self) -> float:
        return float(self.momentum @ self.momentum) / 2 - self.site.log_density


class Path(NamedTuple):
    first: Phase
    last: Phase
    chosen: Phase
    log_weight: float
    momentum: np.ndarray
    """Summed over its points."""
    turned: bool = False


class Tree:
    """One iteration of one chain."""

    def __init__(self, site: Site, step: float, random: np.random.Generator) -> None:
        self.step, self.random = step, random
        self.start = Phase(site, random.standard_normal(site.place.size))
        self.energy = self.start.energy
        self.leaps, self.depth, self.accepted, self.diverging = 0, 0, 0.0, False

    def grow(self, deepest: int) -> Generator[np.ndarray, Site, Phase]:
        start, step = self.start, self.step
        path = Path(start, start, start, 0.0, start.momentum)
        while self.depth < deepest and not path.turned:
            if self.random.random() < 0.5:
                path, step = path._replace(first=path.last, last=path.first), -step
            more = yield from self._branch(path.last, step, self.depth)
            self.depth += 1
            if more is None:
                break
            path = self._joined(path, more, path.log_weight)
        return path.chosen

    def _branch(
        self, edge: Phase, step: float, depth: int
    ) -> Generator[np.ndarray, Site, Path | None]:
        """None if it diverges, or turns within itself."""
        if depth:
            if (near := (yield from self._branch(edge, step, depth - 1))) is None:
                return None
            if (far := (yield from self._branch(near.last, step, depth - 1))) is None:
                return None
            whole = self._joined(near, far)
            return None if whole.turned else whole
        momentum = edge.momentum + step / 2 * edge.site.slope
        site = yield edge.site.place + step * momentum
        new = Phase(site, momentum + step / 2 * site.slope)
        gain, self.leaps = self.energy - new.energy, self.leaps + 1
        if not gain > -DIVERGENCE:
            self.diverging = True
            return None
        self.accepted += math.exp(min(gain, 0.0))
        return Path(new, new, new, gain, new.momentum)

    def _joined(self, near: Path, far: Path, against: float | None = None) -> Path:
        """The far half's point is taken by its weight `against` another, by default the whole's."""
        weight = float(np.logaddexp(near.log_weight, far.log_weight))
        odds = far.log_weight - (weight if against is None else against)
        chosen = far.chosen if self.random.random() < math.exp(min(odds, 0.0)) else near.chosen
        momentum = near.momentum + far.momentum
        # A whole orbit could pass unseen between the ends, so each half is tried with a leap more.
        turned = (
            _turned(near.first, far.last, momentum)
            or _turned(near.first, far.first, near.momentum + far.first.momentum)
            or _turned(near.last, far.last, far.momentum + near.last.momentum)
        )
        return Path(near.first, far.last, chosen, weight, momentum, turned)


def _turned(one: Phase, other: Phase, momentum: np.ndarray) -> bool:
    return bool(one.momentum @ momentum <= 0 or other.momentum @ momentum <= 0)
