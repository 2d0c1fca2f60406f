from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spatial_stock.arrays.backend import namespace
from spatial_stock.faults import InputError
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.importance.weights import WeightSummary
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.inference.settings import Sampling
from tests.inference.toy_targets import (
    awkward,
    awkward_density,
    make_target,
    normal,
    side_masses,
    two_peaks,
)

AWKWARD, LOG_EVIDENCE = awkward()


@pytest.fixture(scope="module")
def peaks():
    return find_peaks(AWKWARD, 1)


def sample(target, peaks=None, seed=1, **options):
    return importance_sample(
        peaks or find_peaks(target, 1), seed=seed, workers=Workers(1), **options
    )


@pytest.mark.parametrize("proposal", ["triangular", "t"])
def test_the_evidence_of_a_normal_is_within_three_standard_errors(proposal):
    target, _, log_evidence = normal(12)
    found = sample(target, proposal=proposal)
    assert abs(found.log_evidence - log_evidence) < 3 * found.log_evidence_se < 0.02
    assert found.effective_draws >= 10_000 and found.pareto_k < 0.5
    assert found.failed_checks == found.warnings == []


def test_over_fifty_seeds_the_errors_are_neither_too_small_nor_too_large(peaks):
    samples = [sample(AWKWARD, peaks, seed, draws=4000, resampled=1) for seed in range(50)]
    scores = np.array([(s.log_evidence - LOG_EVIDENCE) / s.log_evidence_se for s in samples])
    low, high = stats.chi2.interval(0.99, scores.size)
    assert low < scores @ scores < high
    assert abs(scores.mean()) < 3 / np.sqrt(scores.size)


@pytest.mark.parametrize("proposal", ["triangular", "t"])
def test_evidence_and_resampled_draws_follow_steps_bounds_and_skew(peaks, proposal):
    found = sample(AWKWARD, peaks, proposal=proposal, effective_draws=40_000, resampled=2000)
    assert abs(found.log_evidence - LOG_EVIDENCE) < 3 * found.log_evidence_se
    stepped, piled, skewed, share, _ = found.values
    counts = np.bincount(np.searchsorted([0.2, 1.0], stepped))
    assert stats.chisquare(counts, 2000 * side_masses() / side_masses().sum()).pvalue > 0.001
    for draws, marginal in [
        (piled, stats.truncexpon(4, scale=1 / 4)),
        (skewed, stats.gamma(6, scale=1 / 3)),
        (share, stats.beta(8, 12)),
    ]:
        assert stats.kstest(draws, marginal.cdf).pvalue > 0.001
    np.testing.assert_allclose(found.log_density, awkward_density(found.values, ()), atol=1e-9)


def test_the_triangular_proposal_wastes_fewer_draws_than_the_t(peaks):
    ours, theirs = (sample(AWKWARD, peaks, draws=20_000, proposal=p) for p in ("triangular", "t"))
    assert ours.effective_draws > max(0.7 * ours.draws, 1.5 * theirs.effective_draws)


@pytest.mark.parametrize("draws", [1, 4097])
def test_the_number_of_draws_is_exactly_what_was_asked_for(peaks, draws):
    found = sample(AWKWARD, peaks, draws=draws)
    assert found.draws == draws
    assert any("too few" in text for text in found.failed_checks) == (draws == 1)


def test_asking_for_more_resampled_draws_leaves_the_evidence_alone(peaks):
    few, many = (sample(AWKWARD, peaks, draws=5000, resampled=count) for count in (10, 9000))
    assert few.log_evidence == many.log_evidence
    assert many.values.shape == (5, 9000)


def test_a_proposal_that_is_nearly_perfect_raises_no_alarm():
    target = normal(1)[0]
    peaks = find_peaks(target, 1)
    assert max(sample(target, peaks, seed).pareto_k for seed in range(20)) < 0.5


def test_tails_that_no_proposal_follows_fail_the_checks():
    def barely_proper(values, data):
        return -0.55 * namespace(values).log1p(values**2).sum(axis=0)

    found = sample(make_target(barely_proper, np.ones(4)), effective_draws=500)
    assert found.pareto_k > 0.7 and "Pareto k" in found.failed_checks[0]
    assert found.draws < 50_000 and "gave up" in found.failed_checks[1]


def test_draws_that_the_model_cannot_run_have_no_weight_and_are_counted():
    def cut(values, data):
        return namespace(values).where(values.sum(axis=0) < 1, -(values**2).sum(axis=0) / 2, np.nan)

    found = sample(make_target(cut, [-1, -1]))
    expected = np.log(2 * np.pi * stats.norm.cdf(1 / np.sqrt(2)))
    assert abs(found.log_evidence - expected) < 3 * found.log_evidence_se
    assert (found.values.sum(axis=0) < 1).all()
    assert f"undefined for {found.undefined_draws:,} of" in found.warnings[0]


def test_a_posterior_pressed_against_an_undeclared_cliff_is_sampled_well():
    def boundary(values, data):
        return -(values**2).sum(axis=0) / 2 - 900.0 * (values[:3].sum(axis=0) < 2)

    target = make_target(boundary, np.full(8, 2.0), scale=10.0)
    found = sample(target)
    expected = 4 * np.log(2 * np.pi) + stats.norm.logsf(2 / np.sqrt(3))
    assert abs(found.log_evidence - expected) < 3 * found.log_evidence_se
    assert found.effective_draws > found.draws / 2 and found.pilot_draws < 30_000


def test_a_parameter_that_the_data_ignore_keeps_its_uniform_prior():
    def ignoring(values, data):
        return -0.5 * values[0] ** 2

    found = sample(make_target(ignoring, [1, 1], lower=[-np.inf, 0], upper=[np.inf, 3]))
    assert abs(found.log_evidence - np.log(3 * np.sqrt(2 * np.pi))) < 3 * found.log_evidence_se
    assert found.failed_checks == []


def test_each_peak_gets_a_part_of_the_proposal():
    found = sample(make_target(two_peaks, [-2.0, 0.0], scale=3.0, data=np.log([1.0, 9.0])))
    assert abs(found.log_evidence - np.log(10)) < 3 * found.log_evidence_se < 0.03
    assert (found.values[0] > 0).mean() == pytest.approx(0.9, abs=0.02)
    assert len(found.proposal.parts) == 2 and found.failed_checks == []


def test_other_draws_show_the_mass_that_the_proposal_misses():
    target = make_target(two_peaks, [-2.0, 0.0], scale=3.0, data=np.log([1.0, 9.0]))
    peaks = find_peaks(target, 1)
    whole, blind = sample(target, peaks), sample(target, replace(peaks, peaks=peaks.peaks[:1]))
    assert blind.failed_checks == []
    assert blind.unseen(whole.values) == pytest.approx(0.1, abs=0.02)
    assert whole.unseen(whole.values) == 0


def test_all_bad_options_are_refused_at_once():
    with pytest.raises(InputError) as caught:
        Sampling(seed=-1, draws=0, proposal="triangle")
    assert len(caught.value.faults) == 3
    assert 'Did you mean "triangular"?' in str(caught.value)


@pytest.mark.parametrize(("draws", "fails"), [(100, True), (1000, False)])
def test_few_draws_fail_at_a_lower_pareto_k(draws, fails, monkeypatch):
    monkeypatch.setattr(WeightSummary, "pareto_k", lambda _: 0.6)
    found = sample(make_target(two_peaks, [-2.0, 0.0], data=np.log([1.0, 9.0])), draws=draws)
    assert ["under 0.5 with 100 draws" in text for text in found.failed_checks] == [True] * fails
