"""The families of priors: fully normalised log densities, as terms."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from spatial_stock.arrays.limits import log1p_ratio, log_rising
from spatial_stock.arrays.terms import Term, apply, filled
from spatial_stock.hypothesis.expressions.compounds import Call
from spatial_stock.hypothesis.expressions.functions import add, divide, product, subtract
from spatial_stock.hypothesis.expressions.quantity import Number, Quantity
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI, normal_log_density
from spatial_stock.hypothesis.priors.time_series import Autoregressive, RandomWalk, TimeSeries

Function = Callable[..., Any]
Arguments = tuple[Quantity, ...]


@dataclass(frozen=True)
class Family:
    arguments: tuple[str, ...]
    log_density: Function
    """Of terms: the value, then the arguments."""
    cdf: Function
    """Of `scipy.special` and arrays: the value, then the arguments."""
    quantile: Function
    support: tuple[float, float] = (-math.inf, math.inf)
    positive: tuple[int, ...] = ()
    """The arguments that must be above 0."""
    standardised: Function | None = None
    """The standard normal deviate of a bound, as a term, where the family has one."""
    location_scale: Function | None = None
    """Of terms, like the density: the distance from the middle, and its scale."""
    optional: int = 0
    """How many of the last arguments may be left out, and are then 0."""
    improper: bool = False
    between_arguments: bool = False
    """Whether its last two arguments are its bounds, in place of `support`."""
    widen: Callable[[Arguments, float], Arguments] | None = None
    """The arguments that make it wider by a factor."""
    series: TimeSeries | None = None
    """How each year depends on the one before."""
    about_survivors: bool = False
    """Whether it is of log numbers at age, whose density the dynamics give."""

    def __post_init__(self) -> None:
        # The ends of the support are fair arguments, though their logs are infinite.
        for name in ("cdf", "quantile"):
            object.__setattr__(self, name, partial(_quietly, getattr(self, name)))

    @property
    def joint(self) -> bool:
        """Whether it ties cells together. The functions here then only place the start."""
        return self.series is not None or self.about_survivors


def _quietly(function: Function, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return function(*arguments)


def _log(term: Term) -> Term:
    return apply("log", term)


def _log_gamma(term: Term) -> Term:
    return apply("log_gamma", term)


def _times_log(factor: Term, x: Term) -> Term:
    """`factor * log(x)`, which is 0 where the factor is, whatever `x` is."""
    return factor * _log(apply("where", factor, x, 1.0))


def _beta(x: Term, a: Term, b: Term) -> Term:
    scale = _log_gamma(a + b) - _log_gamma(a) - _log_gamma(b)
    return _times_log(a - 1, x) + _times_log(b - 1, 1 - x) + scale


def _gamma(x: Term, shape: Term, rate: Term) -> Term:
    return _times_log(shape - 1, x) - rate * x + (shape * _log(rate) - _log_gamma(shape))


def _student(x: Term, freedom: Term, middle: Term, scale: Term) -> Term:
    inverse, square = apply("divide", 1.0, freedom), apply("square", (x - middle) / scale)
    constant = log_rising(filled(0.5, len(inverse.shape)), inverse * 2) - HALF_LOG_TWO_PI
    return constant - _log(scale) - (inverse + 1) * 0.5 * square * log1p_ratio(square * inverse)


def _logit(x: Term) -> Term:
    return _log(x) - _log(1 - x)


def _powers(*powers: float) -> Callable[[Arguments, float], Arguments]:
    def scaled(arguments: Arguments, factor: float) -> Arguments:
        own = zip(arguments, powers, strict=False)
        return tuple(product(argument, Number(factor**power)) for argument, power in own)

    return scaled


def _range(ends: Arguments, factor: float) -> Arguments:
    """One that starts at 0 keeps that end, and any other its middle."""
    low, width = ends[0], subtract(ends[1], ends[0])
    first = Call("where", low, add(low, product(width, Number((1 - factor) / 2))), low)
    return first, add(first, product(width, Number(factor)))


def _log_range(ends: Arguments, factor: float) -> Arguments:
    stretch = Call("power", divide(ends[1], ends[0]), Number((factor - 1) / 2))
    return divide(ends[0], stretch), product(ends[1], stretch)


_ANYWHERE: tuple[Function, Function, Function] = (
    lambda x, *_: x * 0.0,
    lambda s, x, *_: np.arctan(x),
    lambda s, p, *_: np.tan(p),
)

FAMILIES: dict[str, Family] = {
    "normal": Family(
        ("mean", "sd"),
        normal_log_density,
        lambda s, x, mean, sd: s.ndtr((x - mean) / sd),
        lambda s, p, mean, sd: mean + sd * s.ndtri(p),
        positive=(1,),
        standardised=lambda x, mean, sd: (x - mean) / sd,
        location_scale=lambda x, mean, sd: (x - mean, sd),
        widen=_powers(0, 1),
    ),
    "lognormal": Family(
        ("median", "log_sd"),
        lambda x, median, sd: normal_log_density(_log(x), _log(median), sd) - _log(x),
        lambda s, x, median, sd: s.ndtr(np.log(x / median) / sd),
        lambda s, p, median, sd: median * np.exp(sd * s.ndtri(p)),
        (0, math.inf),
        positive=(0, 1),
        standardised=lambda x, median, sd: (_log(x) - _log(median)) / sd,
        location_scale=lambda x, median, sd: (_log(x) - _log(median), sd),
        widen=_powers(0, 1),
    ),
    "logit_normal": Family(
        ("logit_mean", "logit_sd"),
        lambda x, mean, sd: normal_log_density(_logit(x), mean, sd) - _log(x * (1 - x)),
        lambda s, x, mean, sd: s.ndtr((s.logit(x) - mean) / sd),
        lambda s, p, mean, sd: s.expit(mean + sd * s.ndtri(p)),
        (0, 1),
        positive=(1,),
        location_scale=lambda x, mean, sd: (_logit(x) - mean, sd),
        widen=_powers(0, 1),
    ),
    "uniform": Family(
        ("low", "high"),
        lambda x, low, high: 0 - _log(high - low),
        lambda s, x, low, high: (x - low) / (high - low),
        lambda s, p, low, high: low + p * (high - low),
        widen=_range,
        between_arguments=True,
    ),
    "log_uniform": Family(
        ("low", "high"),
        lambda x, low, high: 0 - _log(x) - _log(_log(high / low)),
        lambda s, x, low, high: np.log(x / low) / np.log(high / low),
        lambda s, p, low, high: low * (high / low) ** p,
        positive=(0, 1),
        widen=_log_range,
        between_arguments=True,
    ),
    "beta": Family(
        ("a", "b"),
        _beta,
        lambda s, x, a, b: s.betainc(a, b, x),
        lambda s, p, a, b: s.betaincinv(a, b, p),
        (0, 1),
        positive=(0, 1),
        widen=_powers(-2, -2),
    ),
    "scaled_beta": Family(
        ("a", "b", "low", "high"),
        lambda x, a, b, low, high: _beta((x - low) / (high - low), a, b) - _log(high - low),
        lambda s, x, a, b, low, high: s.betainc(a, b, (x - low) / (high - low)),
        lambda s, p, a, b, low, high: low + (high - low) * s.betaincinv(a, b, p),
        positive=(0, 1),
        widen=_powers(-2, -2, 0, 0),
        between_arguments=True,
    ),
    "gamma": Family(
        ("shape", "rate"),
        _gamma,
        lambda s, x, shape, rate: s.gammainc(shape, rate * x),
        lambda s, p, shape, rate: s.gammaincinv(shape, p) / rate,
        (0, math.inf),
        positive=(0, 1),
        widen=_powers(-2, -2),
    ),
    "exponential": Family(
        ("rate",),
        lambda x, rate: _log(rate) - rate * x,
        lambda s, x, rate: -np.expm1(-rate * x),
        lambda s, p, rate: -np.log1p(-p) / rate,
        (0, math.inf),
        positive=(0,),
        widen=_powers(-1),
    ),
    "student_t": Family(
        ("degrees_of_freedom", "middle", "scale"),
        _student,
        lambda s, x, freedom, middle, scale: s.stdtr(freedom, (x - middle) / scale),
        lambda s, p, freedom, middle, scale: middle + scale * s.stdtrit(freedom, p),
        positive=(0, 2),
        location_scale=lambda x, freedom, middle, scale: (x - middle, scale),
        widen=_powers(0, 0, 1),
    ),
    # Improper. Its cdf and quantile only place the start.
    "flat": Family((), *_ANYWHERE, improper=True),
    "random_walk": Family(
        ("sd", "age_correlation", "area_correlation"),
        *_ANYWHERE,
        positive=(0,),
        optional=2,
        improper=True,
        series=RandomWalk(),
    ),
    "autoregressive": Family(
        ("mean", "sd", "correlation", "age_correlation", "area_correlation"),
        _ANYWHERE[0],
        lambda s, x, mean, sd, *_: s.ndtr((x - mean) / sd),
        lambda s, p, mean, sd, *_: mean + sd * s.ndtri(p),
        positive=(1,),
        optional=2,
        series=Autoregressive(),
        widen=_powers(0, 1, 0, 0, 0),
    ),
    "about_survivors": Family(("sd",), *_ANYWHERE, positive=(0,), about_survivors=True),
}
