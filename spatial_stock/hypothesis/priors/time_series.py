"""Priors that tie a parameter's years together, with correlation across ages and areas."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term, apply
from spatial_stock.hypothesis.expressions.series import running_total, shifted
from spatial_stock.hypothesis.priors.normal import Deviates

Lag = Callable[[Term, str], tuple[Term, np.ndarray]]
"""Of a term and an axis: the term one cell earlier, and 1 where there is such a cell, else 0."""


class TimeSeries(ABC):
    """`arguments` are those of the prior, by name."""

    @abstractmethod
    def deviates(self, values: Term, arguments: Mapping[str, Term], lag: Lag) -> Deviates:
        """Of each cell, given those of earlier years and of younger ages."""

    @abstractmethod
    def next_value(
        self, last: np.ndarray, z: np.ndarray, arguments: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """The year after `last`, with standard normal innovations `z`."""


class RandomWalk(TimeSeries):
    def deviates(self, values: Term, arguments: Mapping[str, Term], lag: Lag) -> Deviates:
        (last, follows), sd = lag(values, "year"), arguments["sd"]
        steps = _across_ages((values - last) / sd, sd, arguments["age_correlation"], lag)
        return steps._replace(counted=follows)

    def next_value(
        self, last: np.ndarray, z: np.ndarray, arguments: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        return last + arguments["sd"] * z


class Autoregressive(TimeSeries):
    def deviates(self, values: Term, arguments: Mapping[str, Term], lag: Lag) -> Deviates:
        standard = (values - arguments["mean"]) / arguments["sd"]
        standard, sd = _whitened(standard, arguments["sd"], arguments["correlation"], "year", lag)
        return _across_ages(standard, sd, arguments["age_correlation"], lag)

    def next_value(
        self, last: np.ndarray, z: np.ndarray, arguments: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        mean = arguments["mean"]
        return mean + next_deviation(last - mean, arguments["sd"], arguments["correlation"], z)


def next_deviation(
    last: np.ndarray, sd: np.ndarray | float, rho: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """One step of an AR(1) process about 0, whose stationary sd is `sd`."""
    return rho * last + sd * np.sqrt(1 - rho**2) * z


def place_axis(by: Sequence[str]) -> int | None:
    """The position of the axis across which `area_correlation` acts."""
    return next((by.index(axis) for axis in ("area", "stock") if axis in by), None)


def across_places(deviates: Deviates, rho: Term, axis: int, count: int) -> Deviates:
    """With one correlation for every pair: each place, given all those before it."""
    standard, sd, counted = deviates
    before = shifted(terms.filled(1, len(rho.shape)), axis, count, 1)
    number, total = (
        running_total(each, axis, count) for each in (before, shifted(standard, axis, count, 1))
    )
    slope = rho * before / (rho * (number - 1) + 1)
    kept = apply("sqrt", 1 - number * rho * slope)
    return Deviates((standard - slope * total) / kept, sd * kept, counted)


def correlated(z: np.ndarray, by: Sequence[str], arguments: Mapping[str, np.ndarray]) -> np.ndarray:
    """Independent standard normal deviates on the axes `by`, given the prior's correlations."""
    if (axis := place_axis(by)) is not None and arguments["area_correlation"].any():
        z, rho = z.swapaxes(0, axis).copy(), arguments["area_correlation"].swapaxes(0, axis)[0]
        total = np.zeros_like(z[0])
        for at in range(1, len(z)):
            total, slope = total + z[at - 1], rho / (rho * (at - 1) + 1)
            z[at] = slope * total + np.sqrt(1 - at * rho * slope) * z[at]
        z = z.swapaxes(0, axis)
    return _along_ages(by.index("age"), z, arguments["age_correlation"]) if "age" in by else z


def _along_ages(axis: int, z: np.ndarray, rho: np.ndarray) -> np.ndarray:
    z, rho = z.swapaxes(0, axis).copy(), rho.swapaxes(0, axis)
    for at in range(1, len(z)):
        z[at] = next_deviation(z[at - 1], 1.0, rho[at], z[at])
    return z.swapaxes(0, axis)


def _whitened(standard: Term, sd: Term, rho: Term, axis: str, lag: Lag) -> tuple[Term, Term]:
    last, follows = lag(standard, axis)
    kept = apply("sqrt", 1 - apply("square", rho * follows))
    return (standard - last * rho * follows) / kept, sd * kept


def _across_ages(standard: Term, sd: Term, rho: Term, lag: Lag) -> Deviates:
    if not terms.is_filled(rho, 0):
        standard, sd = _whitened(standard, sd, rho, "age", lag)
    return Deviates(standard, sd)
