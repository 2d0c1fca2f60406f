"""Several proposals as one, for a posterior with several peaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from spatial_stock.inference.importance.proposals import Proposal


class Blend(NamedTuple):
    parts: tuple[Proposal, ...]
    shares: np.ndarray

    def noise(self, random: np.random.Generator, count: int) -> np.ndarray:
        """All parts are of one family. A last row says which of them each draw is from."""
        noise = self.parts[0].noise(random, count)
        return np.vstack([noise, random.choice(len(self.parts), count, p=self.shares)])

    def draw(self, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, logs = np.empty_like(noise[:-1]), np.empty((len(self.parts), noise.shape[1]))
        for number, part in enumerate(self.parts):
            own = noise[-1] == number
            values[:, own], logs[number, own] = part.draw(noise[:-1, own])
        for number, part in enumerate(self.parts):
            others = noise[-1] != number
            logs[number, others] = part.log_density(values[:, others])
        return values, logsumexp(logs + np.log(self.shares)[:, None], axis=0)

    def log_parts(self, values: np.ndarray) -> np.ndarray:
        logs = np.array([part.log_density(values) for part in self.parts])
        return logs + np.log(self.shares)[:, None]

    def log_density(self, values: np.ndarray) -> np.ndarray:
        return logsumexp(self.log_parts(values), axis=0)
