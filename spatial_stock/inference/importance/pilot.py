"""Rounds of pilot draws, each of which refits the proposal to all the useful draws so far."""

from typing import NamedTuple

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.importance.blocks import BLOCK, Block, Stream, random_stream, weigh
from spatial_stock.inference.importance.initial_draws import laplace_draws
from spatial_stock.inference.importance.proposals import Fit, Proposal
from spatial_stock.inference.mode.find import Mode
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.target import Target

DRAWS_PER_PARAMETER = 200
"""The size of a round, before it is rounded up to whole blocks."""
MOST_BLOCKS = 16
MOST_ROUNDS = 20
ROUNDS_POOLED = 6
TEMPERED_SHARE = 0.15
"""Weights are flattened until this share of a round is effective, if the pool has fewer."""


class Round(NamedTuple):
    values: np.ndarray
    log_weights: np.ndarray


class Pilot(NamedTuple):
    proposal: Proposal
    pool: tuple[Round, ...]
    shares: tuple[float, ...]
    """The effective share of the draws of each round so far."""
    finished: bool


def round_size(target: Target) -> int:
    return BLOCK * min(-(-DRAWS_PER_PARAMETER * len(target.names) // BLOCK), MOST_BLOCKS)


def begin_pilot(target: Target, mode: Mode, fit: Fit, seed: int) -> Pilot:
    count, random = round_size(target), random_stream(seed, Stream.LAPLACE, 0)
    density = Density(target)
    values = laplace_draws(density, mode, count, random)
    density.check_batch(values)
    return Pilot(_fitted(target, fit, values, np.ones(count)), (), (), False)


def next_round(pilot: Pilot, target: Target, fit: Fit, seed: int, workers: Workers) -> Pilot:
    size = round_size(target)
    first = len(pilot.shares) * size // BLOCK
    blocks = [Block(seed, Stream.PILOT, first + number) for number in range(size // BLOCK)]
    weighed = list(workers.map(weigh, (target, pilot.proposal), blocks))
    latest = Round(
        np.hstack([each.values for each in weighed if each.values is not None]),
        np.concatenate([each.log_weights for each in weighed]),
    )
    if (possible := np.isfinite(latest.log_weights).sum()) <= 2 * len(target.names):
        raise refusal(
            None,
            f"The posterior density is zero or undefined at all but {possible} of {size} draws "
            "around the mode. Give the parameters bounds within which the model can run.",
        )
    shares = (*pilot.shares, _effective(_weights(latest.log_weights)) / size)
    pool = _useful((*pilot.pool, latest))
    values, weights = _pooled(pool, size)
    pooled = sum(_effective(_weights(each.log_weights)) for each in pool)
    settled = shares[-1] > 0.8 or (
        len(shares) > 1 and max(shares) / 2 < shares[-1] < 1.25 * shares[-2]
    )
    finished = (settled and pooled > size) or len(shares) == MOST_ROUNDS
    return Pilot(_fitted(target, fit, values, weights), () if finished else pool, shares, finished)


def _fitted(target: Target, fit: Fit, values: np.ndarray, weights: np.ndarray) -> Proposal:
    # A draw that was rounded onto a bound has no place in unconstrained space.
    inside = ((values > target.lower[:, None]) & (values < target.upper[:, None])).all(axis=0)
    used = inside & (weights > 1e-3 * weights.mean())
    return fit(target, values.compress(used, axis=1), weights[used] / weights[used].sum())


def _weights(log_weights: np.ndarray, power: float = 1.0) -> np.ndarray:
    return np.exp(power * (log_weights - log_weights.max()))


def _effective(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _useful(pool: tuple[Round, ...]) -> tuple[Round, ...]:
    worth = [_effective(_weights(each.log_weights)) for each in pool]
    kept = [each for each, own in zip(pool[:-1], worth, strict=False) if own > max(worth) / 5]
    return (*kept, pool[-1])[-ROUNDS_POOLED:]


def _pooled(pool: tuple[Round, ...], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Each round counts for its effective draws. Too few in all, and the last is tempered."""
    parts = [_weights(each.log_weights) for each in pool]
    parts = [weights / weights.sum() * _effective(weights) for weights in parts]
    if sum(weights.sum() for weights in parts) >= TEMPERED_SHARE * size:
        return np.hstack([each.values for each in pool]), np.concatenate(parts)
    values, log_weights = pool[-1]
    wanted = TEMPERED_SHARE * np.isfinite(log_weights).sum()
    low, high = -40.0, 0.0
    for _ in range(20):
        log_power = (low + high) / 2
        enough = _effective(_weights(log_weights, np.exp(log_power))) >= wanted
        low, high = (log_power, high) if enough else (low, log_power)
    return values, _weights(log_weights, np.exp(low))
