import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spatial_stock.arrays.backend import namespace
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.importance import steps
from spatial_stock.inference.importance.initial_draws import laplace_draws
from spatial_stock.inference.importance.proposals import PROPOSALS
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.importance.student import Student
from spatial_stock.inference.importance.triangular_fit import fit_triangular
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.target import Threshold
from tests.inference.toy_targets import awkward, make_target


def test_the_t_proposal_is_a_multivariate_t_with_15_degrees_of_freedom():
    centre, root, free = np.array([1.0, -2]), np.array([[2.0, 0], [-1, 0.5]]), np.full(2, np.inf)
    proposal = Student(-free, free, centre, root)
    noise = proposal.noise(np.random.default_rng(0), 20_000)
    values, log_density = proposal.draw(noise)
    expected = stats.multivariate_t(centre, root @ root.T, df=15).logpdf(values.T)
    np.testing.assert_allclose(log_density, expected)
    assert stats.kstest((noise**2).mean(axis=0), stats.f(2, 15).cdf).pvalue > 0.001


def test_the_triangular_density_is_the_noise_density_over_the_jacobian():
    target, _ = awkward()
    values = importance_sample(find_peaks(target, 1), seed=0, workers=Workers(1)).values
    proposal = fit_triangular(target, values, np.full(values.shape[1], 1 / values.shape[1]))
    noise, step = 1.5 * np.random.default_rng(0).normal(size=(5, 50)), 1e-6
    slopes = [
        (proposal.draw(noise + shift)[0] - proposal.draw(noise - shift)[0]) / (2 * step)
        for shift in step * np.eye(5)[:, :, None]
    ]
    expected = stats.norm.logpdf(noise).sum(axis=0) - np.linalg.slogdet(np.transpose(slopes))[1]
    np.testing.assert_allclose(proposal.draw(noise)[1], expected, atol=1e-4)


@given(st.floats(-3, 3), st.floats(0.1, 2), st.floats(-4, 4), st.floats(-4, 4))
def test_a_stepped_normal_has_its_stated_density_and_inverse(cut, gap, first_jump, second_jump):
    scores, cuts = np.linspace(-6, 6, 40), np.array([cut, cut + gap])
    levels = np.cumsum([0, first_jump, second_jump])
    shape = np.tile(cuts[:, None], 40), np.tile(levels[:, None], 40)
    residuals, log_slope = steps.from_scores(scores, *shape)
    mass = np.diff(stats.norm.cdf([-np.inf, *cuts, np.inf])) @ np.exp(levels)
    expected = stats.norm.logpdf(residuals) + levels[cuts.searchsorted(residuals)] - np.log(mass)
    np.testing.assert_allclose(stats.norm.logpdf(scores) - log_slope, expected, atol=1e-8)
    np.testing.assert_allclose(steps.to_scores(residuals, *shape), scores, atol=1e-6)


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (2, np.inf), (-np.inf, -3), (-1, 40_000)])
def test_a_transform_stays_within_its_bounds_and_has_its_stated_slope(bounds):
    transform, points = Transform(*np.array(bounds)[:, None]), np.linspace(-8, 8, 17)[None]
    values = transform.to_natural(points)
    assert ((bounds[0] < values) & (values < bounds[1])).all()
    np.testing.assert_allclose(transform.to_unconstrained(values), points, atol=1e-9)
    slopes = (transform.to_natural(points + 1e-4) - transform.to_natural(points - 1e-4)) / 2e-4
    np.testing.assert_allclose(transform.log_slopes(points), np.log(slopes), atol=1e-6)


def test_a_jump_out_of_a_pit_makes_no_false_peak_in_the_first_draws():
    def pitted(values, data):
        """A standard normal, but for a pit that ends at a threshold."""
        in_pit = (values[0] > 2.5) & (values[0] <= 3)
        return -(values[0] ** 2) / 2 - namespace(values).where(in_pit, 100.0, 0.0)

    target = make_target(pitted, [0.5], thresholds=(Threshold(0, 3.0),))
    peaks = find_peaks(target, 1)
    draws = laplace_draws(peaks.space, peaks.peaks[0], 4000, np.random.default_rng(0))
    assert (draws > 3).mean() < 0.01


@pytest.mark.parametrize("name", PROPOSALS)
def test_the_density_at_given_values_is_that_which_they_were_drawn_with(name):
    sample = importance_sample(
        find_peaks(awkward()[0], 1), seed=0, workers=Workers(1), proposal=name
    )
    values, drawn = sample.proposal.draw(sample.proposal.noise(np.random.default_rng(0), 500))
    np.testing.assert_allclose(sample.proposal.log_density(values), drawn, atol=1e-5)
