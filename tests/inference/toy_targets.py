"""Small targets whose mode or evidence is known from elsewhere."""

import numpy as np
from scipy import integrate, stats

from spatial_stock.arrays.backend import namespace
from spatial_stock.target import Target, Threshold


def make_target(log_density, start, *, lower=-np.inf, upper=np.inf, scale=1.0, **options):
    start = np.array(start, float)
    names = tuple(f"p{index}" for index in range(start.size))
    lower, upper, scale = (np.full(start.size, each, float) for each in (lower, upper, scale))
    return Target(names, lower, upper, start, scale, log_density, **options)


def normal_density(values, data):
    residuals = data["root"] @ (values - data["mean"][:, None])
    return -0.5 * (residuals**2).sum(axis=0)


def normal(count, seed=0):
    """A correlated normal on very different scales, with its covariance and log evidence."""
    random = np.random.default_rng(seed)
    scale = 10.0 ** random.uniform(-2, 3, count)
    root = (2 * np.eye(count) + random.normal(size=(count, count)) / np.sqrt(count)) * 5 / scale
    data = {"root": root, "mean": random.normal(size=count) * scale}
    covariance = np.linalg.inv(root.T @ root)
    log_evidence = count / 2 * np.log(2 * np.pi) - np.linalg.slogdet(root)[1]
    target = make_target(normal_density, np.zeros(count), scale=scale, data=data, batch=1024)
    return target, covariance, log_evidence


def awkward_density(values, data):
    """Two steps, a pile on a bound, a gamma, a beta, and a normal that bends with all of them."""
    xp = namespace(values)
    stepped, piled, skewed, share, bent = values
    above = xp.where(stepped > 0.2, 1.0, 0.0)
    centre = stepped + above + piled + 0.5 * xp.log(skewed) ** 2
    spread = 0.3 * skewed**0.25
    return (
        -0.5 * stepped**2
        + 1.5 * above
        - xp.where(stepped > 1.0, 2.0, 0.0)
        - 4 * piled
        + 5 * xp.log(skewed)
        - 3 * skewed
        + 7 * xp.log(share)
        + 11 * xp.log1p(-share)
        - 0.5 * ((bent - centre) / spread) ** 2
        - xp.log(spread)
    )


def awkward():
    """The target, and its log evidence in closed form."""
    target = make_target(
        awkward_density,
        [-1.0, 0.5, 1.0, 0.5, 0.0],
        lower=[-np.inf, 0, 0, 0, -np.inf],
        upper=[np.inf, 1, np.inf, 1, np.inf],
        thresholds=(Threshold(0, 0.2), Threshold(0, 1.0)),
        batch=1024,
        fingerprint="awkward",
    )
    factors = [
        2 * np.pi * side_masses().sum(),
        (1 - np.exp(-4)) / 4,
        120 / 3**6,
        integrate.quad(lambda share: share**7 * (1 - share) ** 11, 0, 1)[0],
    ]
    return target, np.log(factors).sum()


def side_masses():
    return np.diff(stats.norm.cdf([-np.inf, 0.2, 1.0, np.inf])) * np.exp([0, 1.5, -0.5])


def two_peaks(values, log_masses):
    """Normals with these masses: a wide one at -4 in the first parameter, a narrow one at 4."""
    size, xp = len(values), namespace(values)
    parts = [
        log_mass
        - ((values[0] - at) ** 2 + (values[1:] ** 2).sum(0)) / (2 * sd**2)
        - size * np.log(sd)
        for log_mass, at, sd in zip(log_masses, (-4, 4), (0.5, 0.2), strict=True)
    ]
    return xp.logaddexp(*parts) - size / 2 * np.log(2 * np.pi)
