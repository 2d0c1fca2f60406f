"""Rounds of pilot draws, each of which refits the proposal to all the useful draws so far."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.importance.blend import Blend
from spatial_stock.inference.importance.blocks import BLOCK, Block, Stream, random_stream, weigh
from spatial_stock.inference.importance.initial_draws import laplace_draws
from spatial_stock.inference.importance.proposals import Fit, Proposal
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.target import Target

DRAWS_PER_PARAMETER = 200
"""The size of a round, before it is rounded up to whole blocks."""
MOST_BLOCKS = 16
MOST_ROUNDS = 20
ROUNDS_POOLED = 6
TEMPERED_SHARE = 0.15
"""Weights are flattened until this share of a round is effective, if the pool has fewer."""
MOST_PARTS = 4
LEAST_PEAK = 2e-4
"""The share of the mass, by the Laplace approximation, for which a peak may get its own part."""
UNCOVERED = 5.0
"""How many times the main peak's weight another's must be, to need one."""
PILOT_SHARE, FINAL_SHARE = 0.3, 0.03
"""The least share of the draws that a part gets: while it is being fitted, and afterwards."""
UNPICTURED = 10.0
"""In log evidence. A peak's normal that falls so far short of tempering is no picture of it."""


class Round(NamedTuple):
    values: np.ndarray
    log_weights: np.ndarray


class Pilot(NamedTuple):
    proposal: Proposal
    pool: tuple[Round, ...]
    shares: tuple[float, ...]
    """The effective share of the draws of each round so far."""
    finished: bool
    earlier: int = 0
    """The rounds that came before the proposal was given parts for other peaks."""


def round_size(target: Target) -> int:
    return BLOCK * min(-(-DRAWS_PER_PARAMETER * len(target.names) // BLOCK), MOST_BLOCKS)


def begin_pilot(peaks: Peaks, fit: Fit, seed: int) -> Pilot:
    """At the edge of what can run, the curvature is noise, and the search's particles do better."""
    explored, (peak, *others) = peaks.explored, peaks.peaks
    if others or not explored or explored.evidence.log_evidence < peak.log_mass + UNPICTURED:
        return Pilot(_first_proposal(peaks, 0, fit, seed), (), (), False)
    values = peaks.space.values(peaks.points(explored.values))
    return Pilot(_fitted(peaks.space.target, fit, values, np.ones(values.shape[1])), (), (), False)


def _first_proposal(peaks: Peaks, number: int, fit: Fit, seed: int) -> Proposal:
    target = peaks.space.target
    count, random = round_size(target), random_stream(seed, Stream.LAPLACE, number)
    values = laplace_draws(peaks.space, peaks.peaks[number], count, random)
    Density(target).check_batch(values)
    return _fitted(target, fit, values, np.ones(count))


def with_other_peaks(pilot: Pilot, peaks: Peaks, fit: Fit, seed: int) -> Pilot:
    """Once the main peak's proposal is settled, each peak that it misses gets one of its own."""
    if not pilot.finished or isinstance(pilot.proposal, Blend) or len(peaks.peaks) == 1:
        return pilot
    space, parts = peaks.space, [pilot.proposal]
    centres = space.values(np.transpose([peak.normal.centre for peak in peaks.peaks]))
    heights = Density(space.target).batch(centres)
    weights = heights - pilot.proposal.log_density(centres)
    about = cache(partial(_weight_about, pilot.proposal, peaks, seed))
    for number in np.flatnonzero(peaks.shares > LEAST_PEAK).tolist():
        if weights[number] <= weights[0] + np.log(UNCOVERED) or len(parts) == MOST_PARTS:
            continue
        # At a threshold, the weight of a centre says little about that of the mass around it.
        if about(number) > about(0) + np.log(UNCOVERED) / 2:
            parts.append(_first_proposal(peaks, number, fit, seed))
            covered = heights - parts[-1].log_density(centres) - np.log(peaks.shares[number])
            weights = np.minimum(weights, covered)
    if len(parts) == 1:
        return pilot
    return Pilot(
        Blend(tuple(parts), np.full(len(parts), 1 / len(parts))), (), (), False, len(pilot.shares)
    )


def _weight_about(proposal: Proposal, peaks: Peaks, seed: int, number: int) -> float:
    """The log weight that a tenth of a peak's draws exceed."""
    random = random_stream(seed, Stream.LAPLACE, number)
    values = laplace_draws(peaks.space, peaks.peaks[number], 128, random)
    weights = Density(peaks.space.target).batch(values) - proposal.log_density(values)
    return float(np.quantile(np.nan_to_num(weights, nan=-np.inf), 0.9, method="higher"))


def next_round(pilot: Pilot, target: Target, fit: Fit, seed: int, workers: Workers) -> Pilot:
    size = round_size(target)
    first = (pilot.earlier + len(pilot.shares)) * size // BLOCK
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
    finished = (settled and pooled > size / (1 + isinstance(pilot.proposal, Blend))) or len(
        shares
    ) == MOST_ROUNDS
    if isinstance(pilot.proposal, Blend):
        least = FINAL_SHARE if finished else PILOT_SHARE
        proposal: Proposal = _blend_fitted(pilot.proposal, target, fit, values, weights, least)
    else:
        proposal = _fitted(target, fit, values, weights)
    return Pilot(proposal, () if finished else pool, shares, finished, pilot.earlier)


def _blend_fitted(
    old: Blend, target: Target, fit: Fit, values: np.ndarray, weights: np.ndarray, least: float
) -> Blend:
    """Each part is fitted to the draws that belong to it, if they are enough."""
    logs = old.log_parts(values)
    owned = np.exp(logs - logs.max(0))
    owned *= weights / owned.sum(0) / weights.sum()
    parts = tuple(
        _fitted(target, fit, values, own)
        if own.sum() > 1e-9 and _effective(own) > 5 * len(values) + 20
        else part
        for part, own in zip(old.parts, owned, strict=True)
    )
    shares = np.maximum(owned.sum(1), least)
    return Blend(parts, shares / shares.sum())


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
