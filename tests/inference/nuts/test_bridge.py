from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.nuts.bridge import bridge_evidence, optimal_bridge
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from tests.inference.nuts.chain_targets import sampled


def evidence_of(sample, workers=1):
    with Workers(workers) as pool:
        return bridge_evidence(sample, seed=1, workers=pool)


@pytest.mark.parametrize("name", ["bounded", "normal", "hierarchy"])
def test_the_evidence_matches_the_known_one_within_its_error(name):
    (*_, known), sample = sampled(name)
    found = evidence_of(sample)
    assert found.log_evidence == pytest.approx(known, abs=3.5 * found.log_evidence_se + 1e-8)
    assert found.log_evidence_se < 0.03
    assert found.warnings == []


def test_importance_sampling_and_the_bridge_agree_within_their_errors():
    (target, *_), sample = sampled("bounded")
    bridged = evidence_of(sample)
    weighed = importance_sample(find_peaks(target, 1), seed=1, workers=Workers(1), draws=20_000)
    error = np.hypot(bridged.log_evidence_se, weighed.log_evidence_se)
    assert abs(bridged.log_evidence - weighed.log_evidence) < 3 * error < 0.05


def test_workers_do_not_change_the_evidence():
    sample = sampled("bounded")[1]
    assert evidence_of(sample) == evidence_of(sample, workers=2)


def test_evidence_from_chains_that_failed_their_checks_says_so():
    sample = sampled("bounded")[1]
    found = evidence_of(replace(sample, failed_checks=["The chains disagree."]))
    assert "do not rely on it" in found.warnings[0]


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_standard_error_is_the_spread_over_repeats(correlation):
    def log_ratio(points):
        return 7 + stats.norm.logpdf(points, 1.5) - stats.norm.logpdf(points)

    random, scores = np.random.default_rng(0), []
    for _ in range(200):
        noise = random.normal(size=(4, 550)) * np.sqrt(1 - correlation**2)
        chains = 1.5 + signal.lfilter([1], [1, -correlation], noise)[:, 50:]
        estimate, error = optimal_bridge(log_ratio(chains), log_ratio(random.normal(size=2000)))
        scores.append((estimate - 7) / error)
    assert abs(np.mean(scores)) < 0.25
    assert 0.85 < np.std(scores) < 1.15


def test_a_proposal_that_misses_the_posterior_gives_no_false_precision():
    random = np.random.default_rng(0)
    of_posterior = random.normal(200, 20, (4, 200))
    assert optimal_bridge(of_posterior, random.normal(-200, 20, 5000))[1] > 0.3
    assert optimal_bridge(of_posterior, np.full(5000, -np.inf))[1] == np.inf
