from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.smc.reference import Reference
from spatial_stock.inference.smc.scouts import Scouts
from spatial_stock.inference.tempering.mixture import Mixture
from spatial_stock.inference.tempering.moves import Particles, jumped

NEAR_PART = Mixture.of([Metric(np.zeros(1), np.eye(1), np.eye(1))], np.ones(1))


def particles(seed, far):
    """Of a posterior with 6% of its mass at 40, of which a share `far` have gone there."""
    random = np.random.default_rng(seed)
    points = random.standard_normal(4000) + 40 * (np.arange(4000) < far * 4000)
    density = 0.94 * stats.norm.pdf(points) + 0.06 * stats.norm.pdf(points, 40)
    return Particles(points[None], np.log(density))


def test_scouts_measure_the_mass_that_a_run_never_reached():
    scouts = Scouts(particles(1, 0.06), 0.0)
    assert scouts.missed(NEAR_PART, particles(2, 0), np.log(0.94)) == pytest.approx(0.06, abs=0.005)
    assert scouts.missed(NEAR_PART, particles(2, 0.06), 0.0) == 0


def test_scouts_that_found_little_mass_are_little_heeded():
    assert Scouts(particles(1, 0.06), -3.0).missed(NEAR_PART, particles(2, 0), 0.0) == 0


def test_a_reference_is_made_to_cover_the_scouts():
    scouts, reference = Scouts(particles(1, 0.06), 0.0), Reference(None, NEAR_PART, NEAR_PART)
    draws = scouts.covered_by(reference, np.random.default_rng(0)).mixture.draw(
        np.random.default_rng(1), 4000
    )
    assert (np.abs(draws - 40) < 3).mean() > 0.06


def test_jumps_by_the_gaps_between_a_few_peaks_reach_all_their_combinations():
    def log_density(points):
        return np.log(0.9 * stats.norm.pdf(points) + 0.1 * stats.norm.pdf(points, 12)).sum(0)

    random, space = np.random.default_rng(0), SimpleNamespace(log_density=log_density)
    points = random.standard_normal((10, 4000))
    moved = Particles(points, log_density(points))
    for _ in range(4):
        moved = jumped(space, None, moved, 1.0, 12 * np.eye(10), random)
    counts = np.bincount((moved.points > 6).sum(0))[:4] / 4000
    assert counts == pytest.approx(stats.binom.pmf(range(4), 10, 0.1), abs=0.025)
