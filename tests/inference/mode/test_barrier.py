"""A start whose priors ask for more catch than can be sustained, so that the mode is on the edge.

With every age selected, the spawners solve `k S^2 + (k + catch - most) S + catch = 0`, where
`k = exp(M) - 1`. So there is an equilibrium only if `most >= (sqrt(k) + sqrt(catch))^2`.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.mode import barrier
from spatial_stock.inference.mode.find import _mode_by_boundary, find_mode
from spatial_stock.inference.mode.search import Search
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.target import FeasibilityBoundary
from tests.building import model_of
from tests.inference.toy_targets import make_target

CATCH, MOST = stats.norm(0.4, 0.05), stats.norm(0.9, 0.1)


def least_recruits(catch):
    return (math.sqrt(math.exp(0.2) - 1) + np.sqrt(catch)) ** 2


@pytest.fixture(scope="module")
def target():
    return model_of(
        """
        parameters:
          taken: {prior: "normal(0.4, 0.05)", lower: 0}
          most: {prior: "normal(0.9, 0.1)", lower: 0, initial: 2}
        fleets: {net: {catch: 0, timing: start}}
        maturity: {age: {1: 0, 2+: 1}}
        stocks:
          fish:
            start: {catch: taken}
            recruitment: {mean: "beverton_holt(spawning_biomass, most, 1)"}
        """
    ).target()


def test_the_clearance_falls_to_zero_as_the_root_of_the_distance(target):
    near, far = (
        barrier.margin_at(target, np.array([0.3, least_recruits(0.3) + distance]))
        for distance in (1e-4, 4e-4)
    )
    assert near < barrier.CLOSE
    assert far / near == pytest.approx(2, rel=0.05)


def test_the_search_slides_along_the_edge_to_its_highest_point(target):
    best = optimize.minimize_scalar(
        lambda catch: -CATCH.logpdf(catch) - MOST.logpdf(least_recruits(catch)), bounds=(0.1, 0.5)
    )
    mode = find_mode(target)
    assert mode.converged
    assert mode.values == pytest.approx([best.x, least_recruits(best.x)], abs=1e-3)
    assert 0 < -best.fun - mode.log_density < 0.01
    assert np.isfinite(mode.standard_errors).all()
    assert "can only just be sustained" in mode.warnings[0]


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_the_evidence_is_the_prior_mass_on_the_safe_side(target, seed):
    mass = integrate.quad(lambda c: CATCH.pdf(c) * MOST.sf(least_recruits(c)), 0.05, 0.8)[0]
    sample = importance_sample(find_peaks(target, 1), seed=seed, workers=Workers(1), draws=8192)
    assert not sample.undefined_draws and sample.log_evidence_se < 0.01
    assert sample.log_evidence == pytest.approx(math.log(mass), abs=4 * sample.log_evidence_se)


def test_a_search_that_only_passes_the_edge_ends_at_the_plain_mode():
    def margin(values, data):
        return abs(values[:1]) ** 0.5

    plain = make_target(lambda values, data: -((values[0] - 1) ** 2) / 2, [1e-4], lower=0)
    stopped = Search(replace(plain, boundary=FeasibilityBoundary(margin, "so")), lambda *_: None)
    stopped.begin(plain.start)
    stopped.finish()
    assert stopped.at_boundary
    mode = _mode_by_boundary(stopped)
    assert mode.converged and not mode.warnings
    assert [*mode.values, *mode.standard_errors] == pytest.approx([1, 1])
