"""Simulated posteriors of many values, on which the curvature at a peak misleads.

Each likelihood is a sum of bumps in `u` and the vector `x`, whose priors are all normal(0, 2).
Given `u` the values of `x` are independent, so a bump's mass needs only quadrature on a line.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import spatial_stock as ss

LINE, SPACING = np.linspace(-12, 12, 48001, retstep=True)
SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in (2, 3))]
FILE = """
format: 1
title: Simulated bumps
years: 1901-{last}
steps: 1
ages: 0-1+
natural_mortality: 0.2
weight: 1
maturity: 1
stocks: {{fish: {{recruitment: {{mean: 1}}}}}}
parameters:
  u: {{prior: "normal(0, 2)", initial: {u}}}
  x: {{prior: "normal(0, 2)", by: [year], initial: {x}}}
quantities:
  one: "{one}"
  other: "{other}"
  height: "max(one, other) + log(1 + exp(min(one, other) - max(one, other)))"
observations:
  zero: {{table: zero.csv, of: "sqrt(-2 * height) + 0 * biomass", likelihood: normal, sd: 1}}
"""


class Bump(NamedTuple):
    log_height: str
    """At most 0."""
    log_mass: float


def over_prior(logs):
    return logsumexp(logs + stats.norm.logpdf(LINE, 0, 2)) + np.log(SPACING)


def bell_mass(centre, sd):
    return np.log(sd * np.sqrt(2 * np.pi)) + stats.norm.logpdf(centre, 0, np.hypot(sd, 2))


def ridge(size, u, u_sd, x, sd, bend=0.0):
    """With no bend it is a plain normal peak."""
    crest = f"({x}) + {bend} * (u - ({u}))**2"
    given = size * bell_mass(x + bend * (LINE - u) ** 2, sd)
    return Bump(
        f"-((u - ({u})) / {u_sd})**2 / 2 - sum(((x - ({crest})) / {sd})**2, year) / 2",
        over_prior(given - ((LINE - u) / u_sd) ** 2 / 2),
    )


def funnel(size, u, u_sd, x, sd):
    """The sd of `x` grows as exp(u). The mode is in the neck, far from the mass."""
    neck = u - size * u_sd**2
    spread = f"({sd} * exp(u - ({u})))"
    given = size * bell_mass(x, sd * np.exp(LINE - u))
    return Bump(
        f"-((u - ({neck})) / {u_sd})**2 / 2 - sum((x - ({x}))**2, year) / {spread}**2 / 2",
        over_prior(given - ((LINE - neck) / u_sd) ** 2 / 2),
    )


def shoulders(size, u, x):
    """Each `x` has a core of sd 0.04 on shoulders of sd 0.4, which hold most of its mass."""
    each = f"log(0.3 * bell(x, {x}, 8) + 0.7 * bell(x, {x}, 0.04)) - ((x - ({x})) / 0.4)**2 / 2"
    core, wide = (
        bell_mass(x, np.hypot(1 / 0.04, 1 / 0.4) ** -1),
        bell_mass(x, np.hypot(1 / 8, 1 / 0.4) ** -1),
    )
    return Bump(
        f"-((u - ({u})) / 0.3)**2 / 2 + sum({each}, year)",
        bell_mass(u, 0.3) + size * np.logaddexp(np.log(0.7) + core, np.log(0.3) + wide),
    )


CASES = {  # The size of x, two bumps, the first's share, and `initial`.
    "funnel": (29, funnel(29, -1, 0.25, -1, 0.3), ridge(29, 2, 0.3, 1, 0.3), 0.7, (2, 1)),
    "shoulders": (29, shoulders(29, -1.5, -1), ridge(29, 1.5, 0.3, 1, 0.35), 0.3, (1.5, 1)),
    "low and wide": (
        79,
        ridge(79, -1.5, 0.3, -0.3, 0.25),
        ridge(79, 1.5, 0.3, 0.3, 0.6),
        0.5,
        (0, 0),
    ),
    "plateau": (69, ridge(69, 0, 0.2, 0, 0.15), ridge(69, 0, 0.3, 0.1, 0.5), 0.4, (0, 0)),
    "spike on a slab": (
        29,
        ridge(29, 0.4, 0.1, 0.4, 0.08),
        ridge(29, 0, 0.3, 0, 0.5),
        0.3,
        (0.4, 0.4),
    ),
    "ridge": (
        23,
        ridge(23, -1.5, 0.8, -1.5, 0.05, 0.5),
        ridge(23, 2.5, 0.3, 1, 0.25),
        0.6,
        (-1.5, -1.5),
    ),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CASES)
def test_the_evidence_covers_both_bumps(name, seed, tmp_path):
    size, *bumps, share, (u, x) = CASES[name]
    lifts = np.log([share, 1 - share]) - [bump.log_mass for bump in bumps]
    top = lifts.max() + 2
    one, other = (
        f"{lift - top} + {bump.log_height}" for lift, bump in zip(lifts, bumps, strict=True)
    )
    (tmp_path / "zero.csv").write_text("year,value\n1901,0\n")
    (path := tmp_path / "bumps.yaml").write_text(
        FILE.format(last=1900 + size, u=u, x=x, one=one, other=other)
    )
    found = ss.sample(path, seed=seed)
    miss, error = found.log_evidence + top + np.log(2 * np.pi) / 2, found.summary["log_evidence_se"]
    print(f"\n{name} {seed} {found.summary['method']}: {miss:+.3f}, error {error:.3f}")
    assert found.failed_checks == []
    assert abs(miss) <= max(4 * error, 0.02) and error <= 0.1
