"""Each method is made blind to a peak, and the run must notice."""

from dataclasses import replace

import numpy as np
import pytest

from spatial_stock.inference import samplers
from spatial_stock.inference.cross_check import cross_checked
from spatial_stock.inference.estimate import Estimate
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.samplers import Draws
from spatial_stock.inference.settings import Sampling
from spatial_stock.inference.smc.reference import Reference
from tests.inference.toy_targets import make_target, two_peaks

TARGET = make_target(two_peaks, [0.0, 0.0], scale=3.0, data=np.log([1.0, 2.0]))


@pytest.fixture(scope="module")
def peaks():
    return find_peaks(TARGET, 1)


def drawn(peaks, method="auto"):
    return draws_from(TARGET, Sampling(1, method), Workers(1), lambda *_: None, peaks)


@pytest.mark.parametrize("method", ["auto", "sir", "smc"])
def test_the_evidence_and_the_draws_cover_both_peaks(peaks, method):
    found = drawn(peaks, method)
    assert abs(found.evidence.log_evidence - np.log(3)) < 4 * found.evidence.standard_error < 0.05
    assert (found.pooled[0] > 0).mean() == pytest.approx(2 / 3, abs=0.03)
    assert found.failed_checks == [] and found.fields["cross_checks"]
    assert all(check["agrees"] for check in found.fields["cross_checks"])


def test_chains_that_stay_on_one_peak_fail_and_name_the_way_out(peaks):
    found = drawn(peaks, "nuts")
    assert found.fields["max_r_hat"] <= 1.01
    assert "Try --method smc" in found.failed_checks[0]
    assert abs(found.evidence.log_evidence - np.log(3)) < 3 * found.evidence.standard_error


def test_auto_turns_to_smc_when_the_search_has_lost_a_peak_and_keeps_the_alarm(peaks):
    found = drawn(replace(peaks, peaks=peaks.peaks[:1]))
    assert found.fields["method"] == "smc" and found.failed_checks == []
    assert abs(found.evidence.log_evidence - np.log(3)) < 4 * found.evidence.standard_error
    assert any("SIR was set aside" in text for text in found.warnings)


def test_a_method_that_was_asked_for_fails_instead(peaks):
    found = drawn(replace(peaks, peaks=peaks.peaks[:1]), "sir")
    assert found.fields["method"] == "sir" and "neither can be trusted" in found.failed_checks[0]


@pytest.mark.parametrize("alarms", [[], ["A few draws hold too much of the weight."]])
def test_smc_learns_from_a_first_method_that_saw_more_or_else_fails(peaks, monkeypatch, alarms):
    def seeing(job):
        return samplers.by_sir(job._replace(peaks=peaks))._replace(failed_checks=alarms)

    blind = replace(peaks, peaks=peaks.peaks[:1], explored=None)
    monkeypatch.setitem(samplers.SAMPLERS, "sir", samplers.SAMPLERS["sir"]._replace(draw=seeing))
    found = drawn(blind)
    assert found.failed_checks == []
    assert abs(found.evidence.log_evidence - np.log(3)) < 4 * found.evidence.standard_error < 0.05
    monkeypatch.setattr(Reference, "hinted", lambda self, points: self)
    assert "but SIR, tried first" in drawn(blind).failed_checks[0]


def draws_at(log_evidence, error):
    fields = {"log_evidence": log_evidence, "log_evidence_se": error}
    return Draws(np.zeros((1, 1, 1)), {}, {}, fields, [], [])


def test_a_gap_short_of_failing_widens_the_error_and_one_within_chance_does_not():
    for other, error in ((-9.95, 0.01), (-9.8, 0.05)):
        found = cross_checked(draws_at(-10, 0.01), "", [("SMC", Estimate(other, 0.05))])
        assert found.failed_checks == []
        assert found.evidence.standard_error == pytest.approx(error)


def test_a_rough_witness_counts_only_when_it_is_higher():
    for other, fails in (
        (Estimate(-30, 0.05), False),
        (Estimate(-9, 0.05), True),
        (Estimate(-9, 1), False),
        (Estimate(0, 1), True),
    ):
        assert (
            bool(cross_checked(draws_at(-10, 0.01), "", rough=[("B", other)]).failed_checks)
            == fails
        )
