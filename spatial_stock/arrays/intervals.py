"""The range that each cell of a term can take, so that most checks are made once, at loading."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from spatial_stock.arrays.terms import Along, Apply, Source, Term, in_order

Interval = tuple[np.ndarray, np.ndarray]

_RISING = {"add", "exp", "log", "sqrt", "tanh", "floor", "logistic", "min", "max"}


def interval(term: Term, sources: Mapping[Hashable, Interval]) -> Interval:
    """Bounds that are never too narrow. A source that is not given is taken to be 0 or more."""
    found: dict[str, Interval] = {}
    with np.errstate(all="ignore"):
        for part in in_order([term]):
            if isinstance(part, Source):
                low, high = sources.get(
                    part.name, (np.zeros(part.shape), np.full(part.shape, np.inf))
                )
                low, high = low[..., None], high[..., None]
            else:
                low, high = _propagated(part, [found[a.key] for a in part.arguments])
            found[part.key] = (
                np.where(np.isnan(low), -np.inf, low),
                np.where(np.isnan(high), np.inf, high),
            )
    low, high = found[term.key]
    return np.broadcast_to(low[..., 0], term.shape), np.broadcast_to(high[..., 0], term.shape)


def _propagated(term: Term, arguments: Sequence[Interval]) -> Interval:
    lows, highs = [low for low, _ in arguments], [high for _, high in arguments]
    operation = getattr(term, "operation", None)
    if operation == "increments":
        return np.zeros_like(lows[0]), highs[0]
    if operation == "dot" and isinstance(term, Along):
        low, high = _product(*arguments)
        ones = np.ones((1,) * low.ndim)
        return term.compute([low, ones], 1), term.compute([high, ones], 1)
    if operation in ("sqrt", "log"):
        lows = [np.maximum(lows[0], 0)]
    if operation in _RISING or not (isinstance(term, Apply) or operation == "autoregression"):
        return term.compute(lows, 1), term.compute(highs, 1)
    if operation == "subtract":
        return lows[0] - highs[1], highs[0] - lows[1]
    if operation == "multiply":
        return _product(*arguments)
    if operation == "divide":
        positive = lows[1] >= 0
        inverse = np.where(positive, 1 / highs[1], -np.inf), np.where(positive, 1 / lows[1], np.inf)
        return _product(arguments[0], inverse)
    if operation == "where":
        always, never = (lows[0] > 0) | (highs[0] < 0), (lows[0] == 0) & (highs[0] == 0)
        return (
            np.where(always, lows[1], np.where(never, lows[2], np.minimum(*lows[1:]))),
            np.where(always, highs[1], np.where(never, highs[2], np.maximum(*highs[1:]))),
        )
    anything = np.full((*term.shape, 1), np.inf)
    if operation in ("greater", "equal", "normal_cdf"):
        return np.zeros_like(anything), np.ones_like(anything)
    if operation in ("square", "abs"):
        return np.zeros_like(anything), anything
    if operation == "power":
        return np.where(lows[0] >= 0, 0, -anything), anything
    return -anything, anything


def _product(first: Interval, second: Interval) -> Interval:
    corners = [np.where((a == 0) | (b == 0), 0.0, a * b) for a in first for b in second]
    return np.minimum.reduce(corners), np.maximum.reduce(corners)
