"""The normal log density, on which priors, time series and likelihoods are built."""

import math

from spatial_stock.arrays.terms import Term, apply

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


def normal_log_density(x: Term, mean: Term, sd: Term) -> Term:
    return apply("square", (x - mean) / sd) * -0.5 - (apply("log", sd) + HALF_LOG_TWO_PI)
