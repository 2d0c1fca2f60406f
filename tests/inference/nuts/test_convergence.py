import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tsa.stattools import levinson_durbin

from spatial_stock.inference.nuts import convergence
from spatial_stock.inference.nuts.convergence import (
    convergence_tests,
    cramer_von_mises_tail,
    gelman_rubin,
    geweke,
    heidelberger_welch,
    raftery_lewis,
    spectrum_at_zero,
)

TESTS = ("geweke", "gelman_rubin", "raftery_lewis", "heidelberger_welch")


def autoregression(correlation, shape, seed=0):
    """Stationary chains of variance 1."""
    noise = np.random.default_rng(seed).normal(size=shape)
    noise[..., 1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], noise)


def pass_rates(values):
    columns = convergence_tests(values)
    return {test: columns[f"{test}_passed"].mean() for test in TESTS}


def test_independent_draws_pass_all_four():
    rates = pass_rates(autoregression(0, (150, 4, 1000)))
    assert rates["geweke"] > 0.9
    assert rates["heidelberger_welch"] > 0.97
    assert rates["gelman_rubin"] == rates["raftery_lewis"] == 1


@pytest.mark.parametrize(("correlation", "chains"), [(0, 1), (0, 4), (0.6, 4), (-0.3, 4)])
def test_stationary_chains_are_rejected_at_about_the_stated_level(correlation, chains):
    values = autoregression(correlation, (1000, chains, 1000))
    assert 0.03 < (geweke(values) < 0.05).mean() < 0.08
    assert 0.03 < (heidelberger_welch(values).p < 0.05).mean() < 0.08


def test_a_drift_that_all_chains_share_fails_only_the_tests_within_chains():
    rates = pass_rates(autoregression(0, (100, 4, 1000)) + np.linspace(0, 1, 1000))
    assert rates["geweke"] == rates["heidelberger_welch"] == 0
    assert rates["gelman_rubin"] == 1


def test_drifts_in_opposite_directions_do_not_cancel():
    drift = np.outer([1, -1], np.linspace(-0.5, 0.5, 1000))
    assert (geweke(autoregression(0, (100, 2, 1000)) + drift) < 0.05).all()


def test_sticky_chains_fail_gelman_rubin_and_raftery_lewis():
    rates = pass_rates(autoregression(0.999, (100, 4, 1000)))
    assert rates["gelman_rubin"] < 0.1
    assert rates["raftery_lewis"] < 0.1


def test_chains_that_never_move_fail_all_four():
    assert set(pass_rates(np.full((1, 4, 1000), 0.1)).values()) == {0}


def test_heidelberger_welch_finds_how_long_a_transient_lasts():
    values = autoregression(0, (50, 4, 1000))
    values[..., :200] += 2
    result = heidelberger_welch(values)
    assert (result.p < 1e-6).all()
    assert np.nanmedian(result.discard) == 0.2
    assert np.nanmedian(result.half_width) == pytest.approx(1.96 / np.sqrt(3200), rel=0.03)


def test_gelman_rubin_matches_a_case_worked_on_paper():
    # Within-chain variance 1; the variance of the means, 2 and 4, is 2.
    assert gelman_rubin(np.array([[1.0, 2, 3], [3, 4, 5]])) == pytest.approx(np.sqrt(2 / 3 + 3))


def test_raftery_lewis_asks_for_3746_independent_draws():
    result = raftery_lewis(autoregression(0, (1, 200_000)))
    assert result.needed_if_independent == 3746
    assert result.dependence == pytest.approx(1, abs=0.03)


def test_raftery_lewis_matches_the_known_dependence_of_a_chain_that_repeats_its_draws():
    # Staying put with chance s multiplies the variance of every mean by (1 + s) / (1 - s).
    random = np.random.default_rng(1)
    values = random.normal(size=500_000)[np.cumsum(random.random(500_000) > 0.8)]
    assert raftery_lewis(values[None]).dependence == pytest.approx(9, rel=0.08)


def test_the_spectrum_matches_its_closed_form_and_statsmodels():
    values = autoregression(0.7, (1, 100_000))
    assert spectrum_at_zero(values) == pytest.approx(1.7 / 0.3, rel=0.05)
    series = signal.lfilter([1], [1, -0.5, 0.3], autoregression(0, 2000))
    fits = [levinson_durbin(series, order)[:2] for order in range(1, 12)]
    noise, weights = min(fits, key=lambda fit: 2000 * np.log(fit[0]) + 2 * len(fit[1]))
    expected = noise * 2000 / (1999 - len(weights)) / (1 - weights.sum()) ** 2
    assert spectrum_at_zero(series[None]) == pytest.approx(expected)


def test_the_cramer_von_mises_tail_matches_scipy_and_stays_small_far_out():
    for seed in range(5):
        known = stats.cramervonmises(np.random.default_rng(seed).random(20_000), "uniform")
        assert cramer_von_mises_tail(known.statistic) == pytest.approx(known.pvalue, abs=1e-4)
    assert 0 < cramer_von_mises_tail(np.array(1e4)) < 1e-10


def test_raftery_lewis_is_not_run_on_fewer_draws_than_independent_ones_need():
    short, enough = (convergence_tests(autoregression(0, (3, 2, n))) for n in (1872, 1873))
    for column in ("draws", "dependence", "passed"):
        assert np.isnan(short[f"raftery_lewis_{column}"]).all()
    assert convergence.tests_passed(short)["raftery_lewis"] == {"passed": 0, "of": 0}
    assert convergence.tests_passed(enough)["raftery_lewis"] == {"passed": 3, "of": 3}


@pytest.mark.parametrize(
    ("chain", "transient", "p", "discard", "half_width", "spectrum"),
    [
        ((0, 1000, 1), (0, 0), 0.672223613, 0, 0.061159686, 0.973684717),
        ((0.9, 5000, 3), (0, 0), 0.098119054, 0, 0.119011376, 18.434646467),
        ((0.5, 1000, 2), (250, 1.5), 0, 0.2, 0.140225584, 28.490196686),
        ((0.8, 777, 4), (100, 3), 0, 0.2, 0.246656744, 63.906365165),
    ],
)
def test_heidelberger_welch_on_one_chain_equals_coda(
    chain, transient, p, discard, half_width, spectrum
):
    """The figures are those of `heidel.diag` and `spectrum0.ar` in coda 0.19-4, which rounds the
    normal quantile to 1.96. Where it drops draws its p is of the rest, and ours of them all."""
    values = autoregression(*chain)
    values[: transient[0]] += transient[1]
    found = heidelberger_welch(values[None])
    assert (found.p, found.discard) == pytest.approx((p, discard), abs=1e-8)
    assert found.half_width == pytest.approx(half_width, rel=2e-5)
    assert spectrum_at_zero(values[None]) == pytest.approx(spectrum, rel=1e-8)


def test_raftery_lewis_on_one_chain_equals_coda():
    found = raftery_lewis(autoregression(0.9, 5000, 3)[None])
    assert (found.burn_in, found.needed) == (20, 21336)
