"""A block of draws: the unit of work, and the owner of a random stream."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.importance.proposals import Proposal
from spatial_stock.target import Target

BLOCK = 4096
"""Draws in a block. A seed's result depends on this, and not on who works on which block."""


class Stream(IntEnum):
    LAPLACE = 0
    PILOT = 1
    FINAL = 2
    RESAMPLING = 3


def random_stream(seed: int, stream: Stream, block: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), block)))


class Block(NamedTuple):
    seed: int
    stream: Stream
    number: int
    size: int = BLOCK

    def noise(self, proposal: Proposal) -> np.ndarray:
        return proposal.noise(random_stream(self.seed, self.stream, self.number), self.size)


class Weighed(NamedTuple):
    log_weights: np.ndarray
    log_density: np.ndarray
    undefined: int
    """Draws whose density was NaN or plus infinity. They have no weight."""
    values: np.ndarray | None
    """Only for pilot draws. The few final draws that are kept are made again from their noise."""


def weigh(shared: tuple[Target, Proposal], block: Block) -> Weighed:
    """Draw and weigh in one task, so that a seed goes to the worker and weights come back."""
    target, proposal = shared
    values, log_proposal = proposal.draw(block.noise(proposal))
    log_density = Density(target).batch(values)
    undefined = ~(log_density < np.inf)
    log_density[undefined] = -np.inf
    kept = values if block.stream == Stream.PILOT else None
    return Weighed(log_density - log_proposal, log_density, int(undefined.sum()), kept)
