"""Special functions that keep their digits, and those of their derivatives, on the way to a limit.

A difference of two log-gamma values is all rounding error once their arguments pass about 1e14,
and a search for the mode takes that error for peaks. Each branch here is handed a harmless
argument where it is not chosen, because a NaN there would still reach the gradient.
"""

from __future__ import annotations

from collections.abc import Sequence

from spatial_stock.arrays.terms import Term, apply, where

_SERIES_BELOW = 0.05
_ARCTANH = (1, 1 / 3, 1 / 5, 1 / 7, 1 / 9)
_STIRLING_FROM = 30.0
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)


def _beyond(x: Term, limit: float) -> Term:
    """A condition. It is no comparison, which would be taken for a jump in the density."""
    return apply("max", x - limit, 0.0)


def _in_squares(coefficients: Sequence[float], x: Term) -> Term:
    square = apply("square", x)
    total = square * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total = (total + coefficient) * square
    return total + coefficients[0]


def log1p_ratio(x: Term) -> Term:
    """`log(1 + x) / x` for `x` of 0 or more. It is 1 at 0."""
    far = _beyond(x, _SERIES_BELOW)
    small, large = where(far, 0.0, x), where(far, x, 1.0)
    # log(1 + x) = 2 atanh(x / (2 + x))
    inverse = apply("divide", 1.0, small + 2)
    series = _in_squares(_ARCTANH, small * inverse) * inverse * 2
    return where(far, apply("log", large + 1) / large, series)


def log_rising(count: Term, step: Term) -> Term:
    """The log of `(1 + step) (1 + 2 step) ... (1 + (count - 1) step)`, for any count of 0 or more.

    With `a = 1 / step` it is `log_gamma(a + count) - log_gamma(a) - count * log(a)`, and it is 0
    at a step of 0.
    """
    far = _beyond(step, 1 / _STIRLING_FROM)
    small, a = where(far, 0.0, step), apply("divide", 1.0, where(far, step, 1.0))
    direct = apply("log_gamma", a + count) - apply("log_gamma", a) - count * apply("log", a)
    growth = count * small
    last = small / (growth + 1)
    stirling = (
        (count + (count - 0.5) * growth) * log1p_ratio(growth)
        - count
        + (last * _in_squares(_STIRLING, last) - small * _in_squares(_STIRLING, small))
    )
    return where(far, direct, stirling)
