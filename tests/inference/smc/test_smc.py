from functools import cache

import numpy as np
import pytest
from scipy import stats

from spatial_stock.arrays.backend import namespace
from spatial_stock.faults import InputError
from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.inference.smc.sampler import Effort, tempered_sample
from spatial_stock.inference.tempering import stages
from spatial_stock.inference.tempering.mixture import Mixture
from spatial_stock.target import Threshold
from tests.inference.nuts.chain_targets import bounded
from tests.inference.toy_targets import awkward, make_target, side_masses


@cache
def peaks_of(known):
    return find_peaks(known()[0], 1)


def run(known=bounded, gradients=True, workers=None, whole=True, **options):
    effort = Effort(0.07, 2e5, 4, gradients, recentred=True, whole=whole)
    with workers or Workers(1) as pool:
        return tempered_sample(peaks_of(known), effort, workers=pool, **{"seed": 1, **options})


@pytest.mark.parametrize("gradients", [False, True])
def test_evidence_and_draws_are_those_of_a_skewed_and_bounded_target(gradients):
    (_, margins, known), found = bounded(), run(gradients=gradients)
    for estimate in (found.evidence, found.backward):
        assert abs(estimate.log_evidence - known) < 3.5 * estimate.standard_error < 0.15
    for values, margin, worth in zip(found.values, margins, found.effective, strict=False):
        assert stats.kstest(values, margin).statistic < 1.95 / np.sqrt(min(worth, values.size) / 2)
    assert (found.gradients > 0) == gradients


def test_the_sides_of_thresholds_get_their_shares():
    found = run(awkward, gradients=False)
    shares = np.bincount(np.searchsorted([0.2, 1.0], found.values[0])) / found.values.shape[1]
    assert shares == pytest.approx(side_masses() / side_masses().sum(), abs=0.04)


def test_over_forty_seeds_the_errors_are_neither_too_small_nor_too_large():
    runs = [run(awkward, False, whole=False, seed=seed, draws=512).evidence for seed in range(40)]
    scores = np.array([(log - awkward()[1]) / error for log, error in runs])
    assert 0.65 < scores.std() < 1.35
    assert abs(scores.mean()) < 3 / np.sqrt(scores.size)


def test_the_seed_decides_the_result_and_the_workers_do_not(monkeypatch):
    monkeypatch.setattr(stages, "CHUNK_MICROSECONDS", 100)
    first, second = run(draws=2048), run(draws=2048, workers=Workers(2))
    assert first.evidence == second.evidence and np.array_equal(first.values, second.values)
    assert run(draws=2048, seed=2).evidence != first.evidence


def test_a_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        found = run(draws=256, workers=Workers(scheduler=cluster.scheduler_address))
    np.testing.assert_allclose(found.values, run(draws=256).values, atol=1e-9)


@pytest.mark.parametrize("stage", ["round 1", "round 2", "in the posterior", "tempering back"])
def test_an_interrupted_run_resumes_to_the_same_result(tmp_path, stage):
    def interrupt(text, fraction):
        if stage in text and (fraction is None or fraction > 0):
            raise KeyboardInterrupt

    path, told = tmp_path / "particles.npz", []
    with pytest.raises(KeyboardInterrupt):
        run(draws=256, checkpoint=path, progress=interrupt)
    resumed = run(draws=256, checkpoint=path, progress=lambda text, _: told.append(text))
    whole = run(draws=256)
    assert resumed.evidence == whole.evidence and resumed.backward == whole.backward
    assert np.array_equal(resumed.values, whole.values) and stage in told[0]
    with pytest.raises(InputError, match="another run"):
        run(draws=256, checkpoint=path, seed=2)


def test_the_mixture_has_the_density_and_gradient_of_scipys_t():
    random = np.random.default_rng(0)
    factors, centres = np.eye(3) + 0.3 * random.normal(size=(2, 3, 3)), random.normal(size=(2, 3))
    normals = [Metric(c, f, np.linalg.inv(f)) for c, f in zip(centres, factors, strict=True)]
    mixture, points = Mixture.of(normals, np.array([1.0, 3.0])), random.normal(size=(3, 5))

    def expected(points):
        one, other = (stats.multivariate_t(c, f @ f.T, df=7).pdf(points.T) for c, f, _ in normals)
        return np.log(0.25 * one + 0.75 * other)

    assert mixture.log_density(points) == pytest.approx(expected(points))
    slopes = [
        (expected(points + s) - expected(points - s)) / 2e-6 for s in 1e-6 * np.eye(3)[..., None]
    ]
    assert mixture.steering()(points) == pytest.approx(np.array(slopes), abs=1e-4)


STEPS = np.linspace(-1, 1, 12)


def terraced_density(values, data):
    steps = namespace(values).where(values[: STEPS.size] > STEPS[:, None], 2.0, 0.0)
    return -0.5 * (values**2).sum(axis=0) - steps.sum(axis=0)


def terraced():
    """A standard normal in 30 dimensions, which drops by 2 at a threshold in 12 of them."""
    thresholds = tuple(Threshold(at, float(step)) for at, step in enumerate(STEPS))
    below = stats.norm.cdf(STEPS)
    masses = below + (1 - below) * np.exp(-2)
    target = make_target(terraced_density, np.full(30, -1.5), thresholds=thresholds, batch=256)
    return target, 15 * np.log(2 * np.pi) + np.log(masses).sum(), below / masses


def test_thresholds_do_not_shorten_the_steps_of_a_hamiltonian_move():
    (_, known, shares), found = terraced(), run(terraced)
    assert abs(found.evidence.log_evidence - known) < 3.5 * found.evidence.standard_error < 0.25
    below = (found.values[: STEPS.size] < STEPS[:, None]).mean(axis=1)
    assert below == pytest.approx(shares, abs=0.05)
    sweeps = found.densities / 2
    assert 0 < found.gradients / sweeps < 10
