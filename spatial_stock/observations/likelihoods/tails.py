"""The tails of the normal and of Student's t, as terms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spatial_stock.arrays.terms import Term, apply, joint_shape, where
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI

_FAR = 15.0
"""Past this many sds the series is good to 1e-10, and powers of the chance begin to overflow."""
_SERIES = (-945, 105, -15, 3, -1)


def log_normal_cdf(z: Term) -> Term:
    """Each branch is handed a harmless argument where it is not chosen."""
    far = apply("max", (0 - z) - _FAR, 0.0)
    near, distance = where(far, 0.0, z), where(far, 0 - z, _FAR)
    inverse = apply("divide", 1.0, apply("square", distance))
    series = inverse * _SERIES[0]
    for coefficient in _SERIES[1:]:
        series = (series + coefficient) * inverse
    tail = apply("square", distance) * -0.5 + apply("log", (series + 1) / distance)
    return where(far, tail - HALF_LOG_TWO_PI, apply("log", apply("normal_cdf", near)))


def mean_below(z: Term) -> Term:
    """Of a standard normal that is known only to be under `z`."""
    return 0 - apply("exp", apply("square", z) * -0.5 - HALF_LOG_TWO_PI - log_normal_cdf(z))


def drawn_below(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    from scipy.special import log_ndtr, ndtri_exp

    return ndtri_exp(log_ndtr(z) - random.exponential(size=z.shape))


class StudentScores(Term):
    """The standard normal deviates that are as far out as these errors. It is never compiled."""

    def __init__(self, errors: Term, freedom: Term) -> None:
        super().__init__(joint_shape(errors.shape, freedom.shape), (errors, freedom))

    def compute(self, arrays: Sequence[np.ndarray], draw_axes: int) -> np.ndarray:
        from scipy.special import ndtri, stdtr

        errors, freedom = arrays
        return -np.sign(errors) * ndtri(stdtr(freedom, -np.abs(errors)).clip(1e-300))
