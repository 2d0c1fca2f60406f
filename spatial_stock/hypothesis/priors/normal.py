"""The normal log density, on which priors, time series and likelihoods are built."""

import math
from typing import NamedTuple

import numpy as np

from spatial_stock.arrays.terms import Term, apply

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


class Deviates(NamedTuple):
    """The cells of a parameter as independent standard normal deviates."""

    standardised: Term
    sd: Term
    counted: np.ndarray | float = 1.0
    """0 for a cell that has no deviate."""


def normal_log_density(x: Term, mean: Term, sd: Term) -> Term:
    return apply("square", (x - mean) / sd) * -0.5 - (apply("log", sd) + HALF_LOG_TWO_PI)
