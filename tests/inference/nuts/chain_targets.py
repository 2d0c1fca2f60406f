"""Smooth targets that are hard for chains, with answers by quadrature or in closed form."""

from functools import cache

import numpy as np
from scipy import integrate, special, stats

from spatial_stock.arrays.backend import namespace
from spatial_stock.inference.nuts.sampler import sample_chains
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from tests.inference.toy_targets import make_target, normal

NOISE = 0.7


def bounded_density(values, data):
    """A pile on a bound, a gamma, a beta, a mirrored gamma, and a normal that bends with them."""
    xp = namespace(values)
    piled, skewed, share, negative, bent = values
    return (
        -4 * piled
        + 5 * xp.log(skewed)
        - 3 * skewed
        + 7 * xp.log(share)
        + 11 * xp.log1p(-share)
        + xp.log(-negative)
        + negative
        - 2 * (bent - piled - 0.5 * xp.log(skewed) ** 2) ** 2
    )


def bounded():
    """The target, the distributions of its first four parameters, and its log evidence."""
    target = make_target(
        bounded_density,
        [0.5, 1.0, 0.5, -1.0, 0.0],
        lower=[0, 0, 0, -np.inf, -np.inf],
        upper=[1, np.inf, 1, 0, np.inf],
        batch=1024,
    )
    margins = [
        stats.truncexpon(4, scale=1 / 4).cdf,
        stats.gamma(6, scale=1 / 3).cdf,
        stats.beta(8, 12).cdf,
        lambda negative: stats.gamma(2).sf(-negative),
    ]
    factors = [(1 - np.exp(-4)) / 4, 120 / 3**6, special.beta(8, 12), np.sqrt(np.pi / 2)]
    return target, margins, np.log(factors).sum()


def hierarchy_density(values, data):
    xp = namespace(values)
    sd, deviations = values[0], values[1:]
    squares = (deviations / sd) ** 2 + ((data["seen"][:, None] - deviations) / NOISE) ** 2
    return -(squares / 2 + xp.log(2 * np.pi * sd * NOISE)).sum(axis=0)


def hierarchy(count, true_sd):
    """Deviations whose density has a pole where their sd is 0; the sd's mean; the log evidence."""
    seen = stats.norm.ppf((np.arange(count) + 0.5) / count) * np.hypot(true_sd, NOISE)
    target = make_target(
        hierarchy_density,
        [1.0, *np.zeros(count)],
        lower=[0, *np.full(count, -np.inf)],
        upper=[3, *np.full(count, np.inf)],
        data={"seen": seen},
    )
    sds = np.linspace(0, 3, 3001)
    log_margin = stats.norm.logpdf(seen[:, None], scale=np.hypot(sds, NOISE)).sum(0)
    margin = np.exp(log_margin - log_margin.max())
    mass = integrate.simpson(margin, x=sds)
    return target, integrate.simpson(sds * margin, x=sds) / mass, np.log(mass) + log_margin.max()


@cache
def sampled(name):
    """A target with its known answers, and one run of chains that the tests share."""
    known = {"bounded": bounded(), "normal": normal(200), "hierarchy": hierarchy(100, 0.8)}[name]
    return known, sample_chains(find_peaks(known[0], 1), seed=1, workers=Workers(1))
