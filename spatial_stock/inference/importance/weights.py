"""All that is kept of the final sample, in memory that does not grow with its draws."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:  # It brings in JAX, which a report has no use for.
    from spatial_stock.inference.importance.blocks import Weighed


class Sums(NamedTuple):
    """Logs of the sum, and of the sum of squares, of positive numbers."""

    plain: float = -np.inf
    squared: float = -np.inf

    def plus(self, logs: np.ndarray) -> Sums:
        largest = logs.max()
        if largest == -np.inf:
            return self
        scaled = np.exp(logs - largest)
        return Sums(
            float(np.logaddexp(self.plain, largest + np.log(scaled.sum()))),
            float(np.logaddexp(self.squared, 2 * largest + np.log(scaled @ scaled))),
        )

    @property
    def effective(self) -> float:
        return float(np.exp(2 * self.plain - self.squared)) if self.plain > -np.inf else 0.0

    def variation(self, count: int) -> float:
        """The coefficient of variation of the `count` numbers."""
        if count < 2:
            return np.inf
        return float(np.sqrt(max(count / self.effective - 1, 0.0) * count / (count - 1)))


class WeightSummary(NamedTuple):
    draws: int
    undefined: int
    weights: Sums
    densities: Sums
    tail: np.ndarray
    """The largest log weights, in rising order."""
    chosen: np.ndarray
    """For each place in the resample, the number of the draw that holds it."""
    chosen_log_density: np.ndarray

    @classmethod
    def empty(cls, most_draws: int, resampled: int) -> WeightSummary:
        tail = np.full(tail_size(most_draws) + 1, -np.inf)
        return cls(0, 0, Sums(), Sums(), tail, np.zeros(resampled, int), np.zeros(resampled))

    def plus(self, block: Weighed, random: np.random.Generator) -> WeightSummary:
        """Add a block. It takes each place in the resample with its share of the weight so far.

        That leaves every place an independent draw in proportion to the weights.
        """
        logs, weights = block.log_weights, self.weights.plus(block.log_weights)
        chosen, chosen_log_density = self.chosen.copy(), self.chosen_log_density.copy()
        if weights.plain > -np.inf:
            cumulative = np.exp(logs - weights.plain).cumsum()
            tickets = random.random(chosen.size)
            if self.weights.plain == -np.inf:
                tickets *= cumulative[-1]
            places = np.flatnonzero(tickets < cumulative[-1])
            winners = cumulative.searchsorted(tickets[places], side="right")
            chosen[places] = self.draws + winners
            chosen_log_density[places] = block.log_density[winners]
        larger = logs[logs > self.tail[0]]
        return WeightSummary(
            draws=self.draws + logs.size,
            undefined=self.undefined + block.undefined,
            weights=weights,
            densities=self.densities.plus(block.log_density),
            tail=np.sort(np.r_[self.tail, larger], kind="stable")[larger.size :],
            chosen=chosen,
            chosen_log_density=chosen_log_density,
        )

    def diagnostics(self) -> dict[str, float]:
        """The four of Cunningham and Roel's Table B1.9.4."""
        variation = self.weights.variation(self.draws)
        of_density = self.densities.variation(self.draws)
        return {
            "largest_weight_share": float(np.exp(self.tail[-1] - self.weights.plain)),
            "cv_of_mean_weight": variation / self.draws**0.5,
            "cv_of_weights": variation,
            "cv_of_weights_over_cv_of_density": variation / of_density if of_density else np.inf,
        }

    def pareto_k(self) -> float:
        """The shape of a generalised Pareto fitted to the largest weights, as ArviZ reports it.

        This is Zhang and Stephens's estimator, with the weak prior of Pareto-smoothed importance
        sampling. ArviZ's own function needs every weight, where only the tail is kept here.
        """
        weights = np.exp(self.tail[-tail_size(self.draws) - 1 :] - self.tail[-1])
        excess = weights[weights > weights[0]] - weights[0]
        return pareto_fit(excess)[0] if excess.size >= 5 else np.inf


def pareto_fit(excess: np.ndarray) -> tuple[float, float]:
    """The shape and scale for rising values, by Zhang and Stephens's estimator and a weak prior."""
    count = excess.size
    grid = np.arange(30 + int(count**0.5)) + 0.5
    quartile = excess[int(count / 4 + 0.5) - 1]
    with np.errstate(all="ignore"):
        rates = 1 / excess[-1] + (1 - np.sqrt(grid.size / grid)) / (3 * quartile)
        shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
        profile = count * (np.log(-rates / shapes) - shapes - 1)
        rate = np.average(rates, weights=np.exp(profile - profile.max()))
        shape = np.log1p(-rate * excess).mean()
    return float((count * shape + 10 * 0.5) / (count + 10)), float(-shape / rate)


def tail_size(draws: int) -> int:
    return int(np.ceil(min(draws / 5, 3 * draws**0.5)))


def pareto_limit(draws: int) -> float:
    """The Pareto k from which so many draws cannot be trusted. It is 0.7 from 2,155 draws."""
    return min(1 - 1 / math.log10(max(draws, 10)), 0.7)
