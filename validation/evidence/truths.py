"""The true log evidence of each model in this folder, by closed forms and quadrature.

Nothing here uses spatial_stock. Each function takes `fine`, which multiplies the points along
every axis of its grid. `python validation/evidence/truths.py` prints each truth, and how far it
moves on a grid twice as fine.
"""

from pathlib import Path

import numpy as np
from scipy import stats
from scipy.special import log_expit, logsumexp

HERE = Path(__file__).parent
LOG_100 = np.log(100)
normal = stats.norm.logpdf
TRUTHS = {}


def truth(function):
    TRUTHS[function.__name__.replace("_", "-")] = function
    return function


def table(name, file="survey"):
    return np.genfromtxt(HERE / name / f"{file}.csv", delimiter=",", skip_header=1, names=True)


def survey(name, file="survey"):
    """The years, the logs of the observations, and their sds."""
    rows = table(name, file)
    return rows["year"], np.log(rows["numbers"]), rows["sd"]


def grid(edges, n):
    """Gauss-Legendre points, n between each pair of edges, and the logs of their weights."""
    x, weight = np.polynomial.legendre.leggauss(8)
    cuts = np.interp(
        np.arange((len(edges) - 1) * (n // 8) + 1), np.arange(len(edges)) * (n // 8), edges
    )
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (x + 1)).ravel(), np.log(half * weight).ravel()


def plane(first, second):
    """Every pair of the points of two grids, and the logs of their weights."""
    a, b = np.meshgrid(first[0], second[0], indexing="ij")
    return a.ravel(), b.ravel(), np.add.outer(first[1], second[1]).ravel()


def likelihood(y, log_prediction, sd):
    """The lognormal log density of observations whose logs are y, along the last axis."""
    return (-(((y - log_prediction) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi)) - y).sum(-1)


def over_r(y, offset, variance):
    """The same for the prediction r * exp(offset), over the prior lognormal(100, 0.5) of r."""
    residual = y - LOG_100 - offset
    return shared_level(residual, variance, np.ones_like(y)) - y.sum()


def shared_level(residual, variance, ones):
    """The normal log density with covariance diag(variance) + 0.25 * outer(ones, ones)."""
    gain = 1 + 0.25 * (ones**2 / variance).sum(-1)
    square = (residual**2 / variance).sum(-1) - 0.25 * (ones * residual / variance).sum(
        -1
    ) ** 2 / gain
    return -(square + np.log(gain) + (np.log(2 * np.pi * variance) + 0 * ones).sum(-1)) / 2


def linear(y, design, means, sds, sd):
    """The log evidence of a regression of y with independent normal priors."""
    covariance = (design * np.square(sds)) @ design.T + np.diag(sd**2)
    return stats.multivariate_normal.logpdf(y, design @ means, covariance) - y.sum()


def bell(x, peak, sd):
    return np.exp(-(((x - peak) / sd) ** 2) / 2)


def log_product_density(log_product):
    """The log density of log(q r), for q uniform(0.01, 2) and r uniform(10, 5000)."""
    product = np.exp(log_product)
    span = np.log(np.minimum(2, product / 10) / np.maximum(0.01, product / 5000))
    return np.log(np.maximum(span, 1e-300) / (1.99 * 4990)) + log_product


@truth
def autoregression(fine=1):
    """Given rho, the eigenvectors of the correlation matrix make the years independent."""
    year, y, sd = survey("autoregression")
    sigma, d_sigma = grid([0, 1.5], 160 * fine)
    rho, d_rho = grid([-1, -0.99, -0.9, 0, 0.9, 0.99, 0.999, 1], 24 * fine)
    given = []
    for correlation in rho:
        values, vectors = np.linalg.eigh(correlation ** np.abs(year[:, None] - year))
        variance = sigma[:, None] ** 2 * values + sd[0] ** 2
        given.append(shared_level((y - LOG_100) @ vectors, variance, vectors.sum(0)))
    return logsumexp(given + d_sigma + d_rho[:, None]) - np.log(1.5 * 2) - y.sum()


@truth
def banana(fine=1):
    _, y, sd = survey("banana")
    x, dx = grid([4.5, 5.5], 400 * fine)
    return logsumexp(log_product_density(x) + likelihood(y, x[:, None], sd) + dx)


@truth
def change_years(fine=1):
    """A sum over the 39 by 39 plateaus, on each of which the model is a regression."""
    year, y, sd = survey("change-years")
    steps = [year > last for last in year[:-1]]
    designs = [np.column_stack([np.ones_like(y), fall, rise]) for fall in steps for rise in steps]
    given = [linear(y, design, [LOG_100, -0.3, 0.3], 0.5, sd) for design in designs]
    return logsumexp(given) - np.log(len(given))


@truth
def conflict(fine=1):
    _, y, sd = survey("conflict")
    m, dm = grid([0, 0.15, 0.25, 3], 400 * fine)
    prior = stats.t(4, 0.2, 0.005)
    return logsumexp(prior.logpdf(m) + likelihood(y, LOG_100 - m[:, None], sd) + dm) - prior.logsf(
        0
    )


@truth
def control(fine=1):
    _, y, sd = survey("control")
    return over_r(y, 0, sd**2)


@truth
def crossed(fine=1):
    """The table is balanced, so one basis makes the rows independent at any two sds."""
    _, y, sd = survey("crossed")
    same_year, same_area = (
        np.kron(np.eye(20), np.ones((8, 8))),
        np.kron(np.ones((20, 20)), np.eye(8)),
    )
    _, vectors = np.linalg.eigh(same_year + same_area)
    by_year, by_area = (np.diag(vectors.T @ same @ vectors) for same in (same_year, same_area))
    a, b, weight = plane(*[grid([0, 0.3, 1], 40 * fine)] * 2)
    variance = a[:, None] ** 2 * by_year + b[:, None] ** 2 * by_area + sd[0] ** 2
    given = shared_level((y - LOG_100) @ vectors, variance, vectors.sum(0))
    return logsumexp(given + weight) - y.sum()


@truth
def curved_ridge(fine=1):
    """Over mortality and the logs of the two predictions, in which the sheet is flat."""
    (_, young, young_sd), (_, old, old_sd) = (survey("curved-ridge", f) for f in ("young", "old"))
    a, b, weight = plane(
        *[grid(y.mean() + np.array([-0.06, 0.06]), 32 * fine) for y in (young, old)]
    )
    fit = likelihood(young, a[:, None], young_sd) + likelihood(old, b[:, None], old_sd)
    m, dm = grid([0.05, 1.5], 400 * fine)
    log_product = b + (2 * m + np.log1p(-np.exp(-m)))[:, None]
    log_seen = a - log_product
    prior = log_product_density(log_product) + stats.beta.logpdf(np.exp(log_seen), 2, 3) + log_seen
    return logsumexp(prior + fit + weight + dm[:, None]) - np.log(1.45)


@truth
def cycle(fine=1):
    """Over the phase and the frequency, in which the peaks are equally wide."""
    year, y, sd = survey("cycle")
    frequency, d_frequency = grid([1 / 20, 1 / 2], 2400 * fine)
    phase, d_phase = grid([0, 1], 160 * fine)
    given = [
        over_r(y, bell(((year - 1981) * frequency[:, None] + p) % 1, 0.5, 0.15), sd**2)
        for p in phase
    ]
    return logsumexp(given - np.log(18 * frequency**2) + d_frequency + d_phase[:, None])


@truth
def dome(fine=1):
    _, y, sd = survey("dome")
    peak, weight = grid([0, 4.5], 800 * fine)
    fit = likelihood(y, LOG_100 - 0.5 - (2 - peak[:, None]) ** 2 / 2, sd)
    return logsumexp(fit + weight) - np.log(4.5)


@truth
def four_stocks(fine=1):
    """One of the 24 equal peaks, in a box at whose faces the density is negligible."""
    year, y, sd = survey("four-stocks")
    grids = [grid([boom - 1, boom + 1], 24 * fine) for boom in (2008, 2017, 2022, 2033)]
    pairs = plane(*grids[:2]), plane(*grids[2:])
    early, late = (
        50 + 200 * (bell(year, a[:, None], 2) + bell(year, b[:, None], 2)) for a, b, _ in pairs
    )
    given = [logsumexp(likelihood(y, np.log(young + late), sd) + pairs[1][2]) for young in early]
    return logsumexp(given + pairs[0][2]) + np.log(24 / 39**4)


@truth
def funnel(fine=1):
    _, y, sd = survey("funnel")
    sigma, weight = grid([0, 2], 400 * fine)
    return logsumexp(over_r(y, 0, sigma[:, None] ** 2 + sd**2) + weight) - np.log(2)


@truth
def heavy_tails(fine=1):
    """Given r the years are independent. The arctangent of a Cauchy value is uniform."""
    _, y, sd = survey("heavy-tails")
    log_r, d_r = grid([3.5, 5, 8], 120 * fine)
    angle, d_angle = grid([-np.pi / 2, -1.2, 1.2, np.pi / 2], 400 * fine)
    log_prediction = log_r[:, None] + log_expit(np.tan(angle))
    given = sum(
        logsumexp(normal(value, log_prediction, error) + d_angle, axis=1) - np.log(np.pi) - value
        for value, error in zip(y, sd, strict=True)
    )
    return logsumexp(given + normal(log_r, LOG_100, 0.5) + d_r)


@truth
def kalman(fine=1):
    """A Kalman filter at each pair of the logs of the two sds."""
    y = np.log(table("kalman")["numbers"])
    a, b, total = plane(grid([-5, 0], 120 * fine), grid([-2.5, 0], 120 * fine))
    total += normal(a, np.log(0.2), 0.7) + normal(b, np.log(0.2), 0.7)
    mean, variance = 5.0, 1.0
    for value in y:
        spread = variance + np.exp(2 * b)
        total += normal(value, mean, np.sqrt(spread)) - value
        gain = variance / spread
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance + np.exp(2 * a)
    return logsumexp(total)


@truth
def lognormal_hierarchy(fine=1):
    """Given the median and the sd, each count is an integral over one standard normal."""
    counts, repeats = np.unique(table("lognormal-hierarchy")["count"], return_counts=True)
    middle, sigma, total = plane(grid([3.3, 5.6], 64 * fine), grid([0, 1.6], 48 * fine))
    total += normal(middle, LOG_100, 1) + stats.expon.logpdf(sigma, scale=0.5)
    z, dz = grid([-8, 8], 128 * fine)
    mean = 0.03 * np.exp(middle[:, None] + sigma[:, None] * z)
    for count, times in zip(counts, repeats, strict=True):
        total += times * logsumexp(stats.poisson.logpmf(count, mean) + normal(z) + dz, axis=1)
    return logsumexp(total)


@truth
def mirror(fine=1):
    """The years are independent."""
    (_, y, sd), (x, dx) = survey("mirror"), grid([-4, 5], 2400 * fine)
    fits = likelihood(y[:, None, None], x[:, None] ** 2, sd[:, None, None])
    return logsumexp(fits + normal(x, 0.8, 0.7) + dx, axis=1).sum()


@truth
def pole(fine=1):
    rows = table("pole")
    return stats.betabinom.logpmf(rows["count"], rows["sample_size"], 0.1, 0.4).sum()


@truth
def process_or_observation(fine=1):
    y = np.log(table("process-or-observation")["numbers"])
    process, error, weight = plane(grid([0, 1], 80 * fine), grid([0, 1.5], 120 * fine))
    given = over_r(y, 0, (process**2 + error**2)[:, None])
    return logsumexp(given + stats.expon.logpdf(error, scale=1 / 3) + weight)


@truth
def pulse_rival(fine=1):
    year, y, sd = survey("pulse-rival")
    return linear(
        y, np.column_stack([np.ones_like(y), year - 2012.5]), [LOG_100, 0], [0.5, 0.05], sd
    )


@truth
def pulse_year(fine=1):
    year, y, sd = survey("pulse-year")
    peak, height, weight = plane(grid([2001, 2024], 400 * fine), grid([0, 3], 120 * fine))
    fit = likelihood(y, LOG_100 + height[:, None] * bell(year, peak[:, None], 1.5), sd)
    return logsumexp(fit + stats.lognorm.logpdf(height, 0.5, scale=0.5) + weight) - np.log(23)


@truth
def ring(fine=1):
    """In polar coordinates."""
    _, y, sd = survey("ring")
    radius, angle, weight = plane(grid([35, 45], 160 * fine), grid([0, 2 * np.pi], 80 * fine))
    prior = normal(radius * np.cos(angle), 10, 30) + normal(radius * np.sin(angle), -5, 20)
    fit = likelihood(y, np.log(1000 * bell(radius[:, None], 0, 25)), sd)
    return logsumexp(prior + fit + np.log(radius) + weight)


@truth
def spike(fine=1):
    _, y, sd = survey("spike")
    days, depths = grid([0, 278, 302, 365], 120 * fine), grid([0, 298, 322, 400], 120 * fine)
    day, depth, weight = plane(days, depths)
    spread = 0.3 * bell(day, 130, 90) * bell(depth, 120, 100)
    packed = 0.8 * bell(day, 290, 2) * bell(depth, 310, 2)
    fit = likelihood(y, np.log(100 * (0.2 + spread + packed))[:, None], sd)
    return logsumexp(fit + weight) - np.log(365 * 400)


@truth
def swapped_stocks(fine=1):
    year, y, sd = survey("swapped-stocks")
    west, east, weight = plane(*[grid([-0.8, 0.8], 400 * fine)] * 2)
    total = np.logaddexp(west[:, None] * (year - 2006.5), east[:, None] * (year - 2006.5))
    prior = normal(west, 0, 0.2) + normal(east, 0, 0.2)
    return logsumexp(prior + likelihood(y, LOG_100 + total, sd) + weight)


@truth
def threshold(fine=1):
    _, y, sd = survey("threshold")
    x, dx = grid([-8, 0.5, 8], 800 * fine)
    return logsumexp(normal(x) + likelihood(y, (LOG_100 + x - 1.5 * (x > 0.5))[:, None], sd) + dx)


@truth
def thresholds(fine=1):
    """Given r the years are independent. The grid of warmth breaks at each threshold."""
    _, y, sd = survey("thresholds")
    log_r, d_r = grid([1.5, 7.5], 320 * fine)
    x, dx = grid([-7, -0.7, 0.2, 1, 7], 240 * fine)
    losses = 0.6 * (x > -0.7) + 0.7 * (x > 0.2) + 0.9 * (x > 1)
    log_prediction = log_r[:, None] + 0.8 * x - losses
    given = sum(
        logsumexp(normal(value, log_prediction, error) + normal(x) + dx, axis=1) - value
        for value, error in zip(y, sd, strict=True)
    )
    return logsumexp(given + normal(log_r, LOG_100, 0.5) + d_r)


@truth
def two_signs(fine=1):
    _, y, sd = survey("two-signs")
    loading, weight = grid([-2, 2], 400 * fine)
    given = over_r(y, 0, loading[:, None] ** 2 + sd**2)
    return logsumexp(given + normal(loading, 0.2, 0.5) + weight)


if __name__ == "__main__":
    for name, function in TRUTHS.items():
        value = function()
        print(f"{name:24}{value:12.5f}{function(fine=2) - value:10.1e}")
