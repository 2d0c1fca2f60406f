"""Integrating random effects out, against closed forms and dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from spatial_stock.arrays.backend import namespace
from spatial_stock.faults import InputError
from spatial_stock.inference.density.banded import Factor, Pattern
from spatial_stock.inference.density.laplace import LaplaceApproximation
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.target import Target


def target_of(log_density, lower, others):
    lower = np.array(lower, float)
    size = lower.size
    names = tuple(f"x{i}" for i in range(size))
    ones = np.ones(size)
    random = tuple(range(others, size))
    return Target(names, lower, np.inf * ones, ones, ones, log_density, random=random)


@settings(max_examples=25)
@given(st.integers(1, 150), st.integers(0, 45), st.integers(0, 99))
def test_a_sparse_matrix_is_measured_solved_and_inverted_as_a_dense_one_is(size, band, seed):
    random = np.random.default_rng(seed)
    half = np.triu(np.tril(random.normal(size=(size, size)), band), 1)
    half *= random.random(half.shape) < 0.3
    matrix = half + half.T
    matrix += np.diag(1 + abs(matrix).sum(0))
    order = random.permutation(size)
    matrix = matrix[np.ix_(order, order)]

    pattern = Pattern(sparse.csr_array(matrix != 0))
    entries = pattern.entries(matrix @ pattern.seeds)
    np.testing.assert_array_equal(pattern.matrix(entries).toarray(), matrix)
    factor, inverse = Factor(pattern, entries), np.linalg.inv(matrix)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor.solve(np.eye(size)), inverse, atol=1e-12)
    wanted = inverse[pattern.rows, pattern.columns]
    np.testing.assert_allclose(factor.inverse_entries(), wanted, atol=1e-12)


def test_lognormal_effects_give_the_closed_form_of_the_normal_hierarchy():
    seen, noise = np.random.default_rng(1).normal(0.5, 1.0, (40, 1)), 0.5

    def log_density(values, _):
        xp = namespace(values)
        mean, sd, logs = values[0], values[1], xp.log(values[2:])
        of_effects = -(((logs - mean) / sd) ** 2) / 2 - xp.log(sd) - logs
        of_data = -(((seen - logs) / noise) ** 2) / 2 - np.log(2 * np.pi * noise)
        return (of_effects + of_data).sum(0)

    mode = find_mode(target_of(log_density, [-np.inf, *[0] * 41], others=2))
    mean, variance, count = seen.mean(), seen.var(), len(seen)
    sd = np.sqrt(variance - noise**2)
    assert mode.converged
    assert mode.log_marginal == pytest.approx(stats.norm.logpdf(seen, mean, variance**0.5).sum())
    shrunk, gaps = noise**2 / variance, seen[:, 0] - mean
    effects = np.exp(seen[:, 0] - shrunk * gaps)
    np.testing.assert_allclose(mode.values, [mean, sd, *effects], rtol=1e-6)
    errors = [np.sqrt(variance / count), variance / sd / np.sqrt(2 * count)]
    of_logs = shrunk * sd**2 + (shrunk * errors[0]) ** 2 + 2 * (shrunk * gaps) ** 2 / count
    np.testing.assert_allclose(mode.standard_errors, [*errors, *effects * of_logs**0.5], rtol=1e-4)
    np.testing.assert_allclose(mode.covariance @ -mode.hessian, np.eye(42), atol=1e-6)


def test_counts_about_a_series_have_the_dense_laplace_value_from_three_products():
    counts = np.random.default_rng(2).poisson(4, 100)

    def log_density(values, _):
        rho, effects = values[0], values[1:]
        steps = ((effects[1:] - rho * effects[:-1]) ** 2).sum(0) + effects[0] ** 2
        return (counts[:, None] * effects - namespace(values).exp(effects)).sum(0) - steps / 2

    def dense(rho):
        root = np.eye(100) - rho * np.eye(100, k=-1)
        effects = np.ones(100)
        for _ in range(20):
            curvature = root.T @ root + np.diag(np.exp(effects))
            slope = counts - np.exp(effects) - root.T @ root @ effects
            effects += np.linalg.solve(curvature, slope)
        peak = log_density(np.r_[rho, effects][:, None], ())[0]
        return peak - np.linalg.slogdet(curvature / (2 * np.pi))[1] / 2

    # With no correlation the effects are independent, so the first pattern proves too narrow.
    marginal = LaplaceApproximation(
        target_of(log_density, [-np.inf] * 101, others=1), np.zeros(101)
    )
    assert marginal.joint.pattern.seeds.shape[1] == 1
    value, gradient = marginal.value_and_gradient(np.array([0.6]))
    assert marginal.joint.pattern.seeds.shape[1] == 3
    assert value == pytest.approx(dense(0.6), abs=1e-9)
    assert gradient[0] == pytest.approx((dense(0.60001) - dense(0.59999)) / 2e-5, rel=1e-7)


def test_an_sd_that_falls_to_zero_is_reported():
    seen = np.random.default_rng(1).normal(0.5, 0.3, (40, 1))

    def log_density(values, _):
        mean, sd, effects = values[0], values[1], values[2:]
        of_effects = -(((effects - mean) / sd) ** 2) / 2 - namespace(values).log(sd)
        return (of_effects - ((seen - effects) / 0.5) ** 2 / 2).sum(0)

    mode = find_mode(target_of(log_density, [-np.inf, 0, *[-np.inf] * 40], others=2))
    np.testing.assert_allclose(mode.values[:2], [seen.mean(), 0], atol=1e-3)
    assert "have shrunk to nothing" in mode.warnings[-1]


def test_an_effect_whose_density_rises_for_ever_is_refused():
    def log_density(values, _):
        return -(values[0] ** 2) - namespace(values).exp(values[1])

    with pytest.raises(InputError, match="no peak"):
        find_mode(target_of(log_density, [-np.inf] * 2, others=1))
