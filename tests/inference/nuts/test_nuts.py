import os
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spatial_stock.arrays.backend import namespace
from spatial_stock.faults import InputError
from spatial_stock.inference.density.checks import CompilerError
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.inference.nuts import sampler
from spatial_stock.inference.nuts.sampler import sample_chains
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from tests.inference.nuts.chain_targets import bounded, sampled
from tests.inference.toy_targets import make_target


def short_run(target=None, *, workers=1, **options):
    target = target or bounded()[0]
    options = {"seed": 1, "warmup": 40, "draws": 120, **options}
    with Workers(workers) as pool:
        return sample_chains(find_peaks(target, 1, effort=0.1), workers=pool, **options)


def test_draws_follow_the_known_margins_when_the_mode_is_on_a_bound():
    (_, margins, _), sample = sampled("bounded")
    for values, margin, worth in zip(sample.values, margins, sample.effective_bulk, strict=False):
        distance = stats.kstest(values.ravel(), margin).statistic
        assert distance < 1.95 / np.sqrt(min(worth, sample.draws))


def test_chains_run_until_they_pass_their_checks():
    for name in ("bounded", "normal", "hierarchy"):
        sample = sampled(name)[1]
        assert sample.max_r_hat <= 1.01
        assert sample.effective_draws >= 400
        assert sample.divergences < 0.01 * sample.draws
        assert sample.failed_checks == []


@pytest.mark.parametrize("name", ["bounded", "hierarchy"])
def test_the_log_density_is_the_targets_own(name):
    (target, *_), sample = sampled(name)
    expected = target.log_density(sample.values.reshape(len(target.names), -1), target.data)
    assert sample.statistics["lp"].ravel() == pytest.approx(expected)


def test_a_large_badly_scaled_normal_has_its_moments_for_few_gradients():
    (target, covariance, _), sample = sampled("normal")
    values = sample.values.reshape(len(covariance), -1)
    white = np.linalg.solve(np.linalg.cholesky(covariance), values - target.data["mean"][:, None])
    assert np.abs(white.mean(1)).max() < 4.5 / np.sqrt(sample.draws)
    assert white.var(1).mean() == pytest.approx(1, abs=0.02)
    assert sample.gradients < 25 * sample.draws
    assert sample.warnings == []


def test_chains_leave_the_pole_where_a_hierarchys_sd_is_zero():
    (target, mean_sd, _), sample = sampled("hierarchy")
    assert find_mode(target).values[0] < 1e-6
    error = sample.values[0].std() / np.sqrt(sample.effective_bulk[0])
    assert sample.values[0].mean() == pytest.approx(mean_sd, abs=4 * error)


def test_the_seed_decides_the_draws_and_workers_do_not():
    first, second = short_run(chains=6), short_run(chains=6, workers=2)
    assert not np.array_equal(first.values, short_run(chains=6, seed=2).values)
    assert np.array_equal(first.values, second.values)
    assert first.gradients == second.gradients


@pytest.mark.parametrize("stage", ["warming up", "sampling"])
def test_an_interrupted_run_resumes_to_the_same_draws(tmp_path, stage):
    def interrupt(text, fraction):
        if text.startswith(stage) and fraction > 0.4:
            raise KeyboardInterrupt

    path, told = tmp_path / "chains.npz", []
    with pytest.raises(KeyboardInterrupt):
        short_run(checkpoint=path, progress=interrupt)
    resumed = short_run(checkpoint=path, progress=lambda *report: told.append(report))
    whole = short_run()
    assert np.array_equal(resumed.values, whole.values)
    assert resumed.gradients == whole.gradients
    assert told[0][0].startswith(stage)
    assert told[0][1] > 0.4


def test_a_finished_run_can_be_lengthened(tmp_path):
    short_run(checkpoint=tmp_path / "chains.npz")
    longer = short_run(checkpoint=tmp_path / "chains.npz", draws=200)
    assert np.array_equal(longer.values, short_run(draws=200).values)


def test_a_checkpoint_of_another_run_or_a_damaged_one_is_refused_and_kept(tmp_path):
    path = tmp_path / "chains.npz"
    short_run(checkpoint=path)
    saved = path.read_bytes()
    for change in ({"seed": 2}, {"target": replace(bounded()[0], fingerprint="other")}):
        with pytest.raises(InputError, match="another"):
            short_run(checkpoint=path, **change)
    assert path.read_bytes() == saved
    for damaged in (b"", b"text", saved[: len(saved) // 2]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="Delete it"):
            short_run(checkpoint=path)


def test_too_few_draws_fail_unless_the_user_chose_their_number(monkeypatch):
    chosen = short_run()
    assert any("worth fewer than 400" in text for text in chosen.warnings)
    assert not any("worth fewer" in text for text in chosen.failed_checks)
    monkeypatch.setattr(sampler, "FIRST_LENGTH", 30)
    monkeypatch.setattr(sampler, "LONGEST", 50)
    unchosen = short_run(draws=None)
    assert unchosen.draws == 200
    assert any("worth fewer than 400" in text for text in unchosen.failed_checks)


def troubled_density(values, data):
    """Two peaks far apart, and a normal that the model cannot run above 1."""
    xp = namespace(values)
    split, cut = values
    peaks = xp.logaddexp(-50 * (split - 1) ** 2, -50 * (split + 1) ** 2)
    return peaks + xp.where(cut < 1, -(cut**2) / 2, xp.nan)


def test_separate_peaks_fail_r_hat_by_name_and_a_wall_is_told_as_divergences():
    target = make_target(troubled_density, [0.5, 0.0])
    peaks, saddle = find_peaks(target, 1), Metric(np.zeros(2), np.eye(2), np.eye(2))
    on_the_saddle = replace(peaks, peaks=[peaks.peaks[0]._replace(normal=saddle)])
    sample = sample_chains(on_the_saddle, seed=1, workers=Workers(1), chains=8, draws=800)
    assert sample.r_hat[0] > 1.2
    assert "for p0" in sample.failed_checks[0]
    assert not sample.convergence_tests["gelman_rubin_passed"][0]
    assert sample.values[1].max() < 1
    assert any(text.startswith(f"{sample.divergences} of 800 draws") for text in sample.warnings)


def test_a_wrong_gradient_in_the_chains_batch_stops_the_run(monkeypatch):
    def miscompiled(self, values):
        found, gradients = sound(self, values)
        return found, 1.01 * gradients

    sound = Density._gradients_in_batches
    monkeypatch.setattr(Density, "_gradients_in_batches", miscompiled)
    with pytest.raises(CompilerError, match="gradient"):
        short_run(make_target(lambda values, data: -((values - 1) ** 2).sum(0), [0.0, 0.0]))


@pytest.mark.parametrize("setting", [{"chains": 1}, {"warmup": 5}, {"draws": 0}])
def test_settings_that_cannot_work_are_refused(setting):
    with pytest.raises(InputError, match="must be at least"):
        short_run(**setting)


def test_a_checkpoint_reaches_the_disk_and_names_what_differs(tmp_path, monkeypatch):
    path, flushed = tmp_path / "chains.npz", []
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append(os.fstat(descriptor)))
    short_run(checkpoint=path)
    assert os.path.samestat(flushed[-1], path.stat())
    with pytest.raises(InputError, match="differs in: seed, chains, warm-up"):
        short_run(checkpoint=path, seed=2, chains=2, warmup=41)
