"""Draws from the joint prior: each parameter in turn, given those that its prior depends on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Term
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.priors.distributions import FAMILIES
from spatial_stock.hypothesis.priors.joint import JointPrior
from spatial_stock.hypothesis.priors.time_series import correlated
from spatial_stock.model.density import LogPosterior

_TAIL = 1e-15
_NEAREST = 1e-9
"""To a bound, as a share of the prior's far end. Draws that are nearer are no use as starts."""


class _Conditional(NamedTuple):
    span: slice
    by: tuple[str, ...]
    family: str
    arguments: list[Term]
    lower: np.ndarray
    upper: np.ndarray
    first: _Conditional | None


@dataclass(frozen=True, eq=False)
class PriorQuantiles:
    """A value with no prior of its own to draw from is scattered about its place in `start`."""

    posterior: LogPosterior
    conditionals: tuple[_Conditional, ...]
    start: np.ndarray

    @classmethod
    def of(cls, prior: JointPrior, posterior: LogPosterior, start: np.ndarray) -> PriorQuantiles:
        def plain(each: Any) -> _Conditional:
            own, first = each.parameter, each.first and plain(each.first)
            limits = each.lower[..., None], each.upper[..., None]
            return _Conditional(own.span, own.by, each.prior.name, each.arguments, *limits, first)

        return cls(posterior, tuple(map(plain, prior.in_order)), start)

    def __call__(self, shares: np.ndarray, data: Any, whole: bool = True) -> np.ndarray:
        """`values[free, draw]` at these shares of their priors. Unless they are wanted `whole`,
        a prior such as gamma(0.001, 0.001) loses the part that is all but on its bound."""
        free = self.posterior.order < len(shares)
        values = self.posterior.whole(np.tile(self.start[free, None], shares.shape[1]), data).copy()
        every = np.full(values.shape, 0.5)
        every[free] = shares.clip(_TAIL, 1 - _TAIL)
        for each in self.conditionals:
            # A prior that looks back at its own values settles at least one more in each pass.
            for _ in range(each.lower.size):
                with np.errstate(all="ignore"):
                    drawn = self._quantiles(each, Evaluator({PARAMETERS: values}), every, whole)
                before = values[each.span]
                drawn = np.where(free[each.span, None], drawn.reshape(before.shape), before)
                if np.array_equal(drawn, before, equal_nan=True):
                    break
                values[each.span] = drawn
        return values[free]

    def _quantiles(
        self, each: _Conditional, evaluate: Evaluator, every: np.ndarray, whole: bool
    ) -> np.ndarray:
        from scipy import special

        family, shape = FAMILIES[each.family], (*each.lower.shape[:-1], every.shape[1])
        shares, start = (
            every[each.span].reshape(shape),
            self.start[each.span].reshape(*shape[:-1], 1),
        )
        arguments = [np.broadcast_to(evaluate(term), shape) for term in each.arguments]
        if each.first is not None:
            values = self._quantiles(each.first, evaluate, every, whole)
        elif family.improper or family.about_survivors:
            values = _scattered(start, special.ndtri(shares), each.lower, each.upper)
        else:
            low, high = (family.cdf(special, end, *arguments) for end in (each.lower, each.upper))
            if not whole:
                far = family.quantile(special, low + (high - low) * (1 - 1e-4), *arguments)
                nearest = family.cdf(
                    special, each.lower + _NEAREST * (far - each.lower), *arguments
                )
                low = np.where(nearest - low > 0.01 * (high - low), nearest, low)
            values = family.quantile(special, low + (high - low) * shares, *arguments)
        if family.series is None:
            return values
        named, z = dict(zip(family.arguments, arguments, strict=True)), special.ndtri(shares)
        z = correlated(z, each.by, named)
        if "mean" in named:
            values = named["mean"] + named["sd"] * z
        axis = each.by.index("year")
        years = values.swapaxes(0, axis)
        for year in range(1, len(years)):
            now = {name: array.swapaxes(0, axis)[year] for name, array in named.items()}
            years[year] = family.series.next_value(years[year - 1], z.swapaxes(0, axis)[year], now)
        return values


def _scattered(
    start: np.ndarray, z: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """By a standard normal, on the scale of the log or the logit where there are bounds."""
    below, above = start - lower, upper - start
    odds = below / above * np.exp(z)
    return np.select(
        [np.isfinite(below + above), np.isfinite(below), np.isfinite(above)],
        [
            lower + (upper - lower) * odds / (1 + odds),
            lower + below * np.exp(z),
            upper - above * np.exp(-z),
        ],
        start + z,
    )
