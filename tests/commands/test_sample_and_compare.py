import shlex
import shutil
from types import SimpleNamespace

import arviz
import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.inference.settings import Sampling
from spatial_stock.target import Target, Threshold
from tests.commands import pond

CENTRES = (0.0, 1.0)


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    """Two files of the same name."""
    folder = tmp_path_factory.mktemp("rivals")
    return [pond.write(folder / str(centre), centre=centre) for centre in CENTRES]


@pytest.fixture(scope="module")
def comparison(rivals, tmp_path_factory):
    out = tmp_path_factory.mktemp("comparison")
    return ss.compare(rivals, prior_odds=[1, 3], fix={"catchability": 1}, seed=4, out=out)


def test_evidence_and_probabilities_match_their_closed_forms(comparison):
    exact, table = np.array([pond.log_evidence(centre) for centre in CENTRES]), comparison.table
    assert (abs(table.log_evidence - exact) < 3 * table.log_evidence_se + 1e-4).all()
    odds = np.exp(exact) * [1, 3]
    np.testing.assert_allclose(table.probability, odds / odds.sum(), atol=0.005)
    assert (table.effective_draws >= 10_000).all()
    assert not comparison.failed_checks


def test_the_posterior_and_what_derives_from_it_match_their_closed_forms(comparison):
    result, exact = comparison.posteriors[1], pond.posterior(CENTRES[1])
    row = result.table.iloc[0]
    assert (row["mean"], row["sd"]) == pytest.approx((exact.mean(), exact.std()), abs=0.006)
    assert (row.q025, row.q975) == pytest.approx(exact.interval(0.95), abs=0.015)
    biomass = result.tables["derived"].query("quantity == 'spawning_biomass'")
    np.testing.assert_allclose(biomass["median"], pond.BIOMASS * np.exp(exact.mean()), rtol=0.01)


def test_hypotheses_of_the_same_name_get_distinct_names_and_folders(comparison):
    assert list(comparison.table.name) == ["pond", "pond (2)"]
    for posterior, name in zip(comparison.posteriors, ["pond", "pond-2"], strict=True):
        assert ss.open_result(comparison.folder / name).summary == posterior.summary


def test_arviz_opens_the_draws(comparison):
    opened = arviz.from_netcdf(comparison.folder / "pond" / "posterior.nc")
    level, biomass = opened.posterior["level"], opened.derived["spawning_biomass"]
    assert level.dims == ("chain", "draw")
    np.testing.assert_allclose(biomass.sel(year=2002), pond.BIOMASS * np.exp(level))


def test_a_saved_result_opens_as_it_was(comparison):
    opened = ss.open_result(comparison.folder)
    assert repr(opened) == repr(comparison)
    for ours, theirs in zip(comparison.posteriors, opened.posteriors, strict=True):
        assert theirs.draws.equals(ours.draws)
        for name, table in ours.tables.items():
            pd.testing.assert_frame_equal(theirs.tables[name], table)


def test_the_folder_alone_repeats_the_run_on_any_number_of_workers(
    comparison, tmp_path, monkeypatch
):
    monkeypatch.chdir(shutil.copytree(comparison.folder, tmp_path / "elsewhere"))
    repeat = shlex.split(comparison.summary["repeat"])[1:]
    assert main([*repeat, "--workers", "1", "--out", "again"]) == 0
    assert ss.open_result("again").summary == comparison.summary


def test_each_hypothesis_may_have_its_own_fix_and_no_probability_is_0_or_1(rivals):
    result = ss.compare(rivals, fix=[{"level": 0.2}, {"level": 9}])
    assert list(result.table.log_evidence) == pytest.approx(
        [pond.log_likelihood(0.2), pond.log_likelihood(9)]
    )
    assert result.table.probability.between(0, 1, inclusive="neither").all()
    assert result.table.log_probability[1] == pytest.approx(np.diff(result.table.log_evidence)[0])


def test_nuts_gives_the_same_evidence_and_reports_on_its_chains(rivals, tmp_path):
    result = ss.sample(rivals[0], chains=2, warmup=100, out=tmp_path / "out")
    summary = result.summary
    assert (summary["method"], summary["divergences"], summary["failed_checks"]) == ("nuts", 0, [])
    assert abs(result.log_evidence - pond.log_evidence()) < 3 * summary["log_evidence_se"] + 1e-3
    assert {"draws", "effective_draws", "chains", "gradients", "convergence_tests"} <= {*summary}
    opened = arviz.from_netcdf(tmp_path / "out" / "posterior.nc")
    assert float(arviz.rhat(opened)["level"]) == pytest.approx(summary["max_r_hat"])
    assert not opened.sample_stats["diverging"].any()
    assert list(ss.open_result(tmp_path / "out").tables["convergence"].parameter) == ["level"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior_odds": [1]}, "2 positive numbers"),
        ({"prior_odds": [1, 0]}, "2 positive numbers"),
        ({"fix": [{}, {}, {}]}, "3 times for 2"),
        ({"method": "nut"}, 'Did you mean "nuts"'),
        ({"method": "sir", "chains": 4}, "one method"),
        ({"seed": -1, "draws": 0}, "seed.*\n.*draws"),
        ({"workers": 0}, "workers"),
        ({"resume": True}, "out"),
    ],
)
def test_bad_options_are_refused_before_any_work(rivals, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.compare(rivals, progress=lambda *_: pytest.fail("The work began."), **options)


def test_one_hypothesis_or_different_data_cannot_be_compared(rivals, tmp_path):
    with pytest.raises(ss.InputError, match="two or more"):
        ss.compare(rivals[0])
    with pytest.raises(ss.InputError, match="nets"):
        ss.compare([rivals[0], pond.write(tmp_path, survey=pond.SURVEY + 1)])


@pytest.mark.parametrize(
    ("size", "thresholds", "count", "funnel", "method"),
    [
        (60, (), 1, False, "sir"),
        (61, (), 1, False, "nuts"),
        (61, [(0, 1)], 1, False, "sir"),
        (121, [(0, 1)], 1, False, "smc"),
        (5, (), 2, False, "smc"),
        (61, (), 2, False, "smc"),
        (61, (), 1, True, "smc"),
    ],
)
def test_auto_chooses_by_size_thresholds_peaks_and_hierarchies(
    size, thresholds, count, funnel, method
):
    steps = tuple(Threshold(*each) for each in thresholds)
    target = Target(("x",) * size, *np.ones((4, size)), log_density=None, thresholds=steps)
    space = SimpleNamespace(target=target, size=size)
    peaks = SimpleNamespace(space=space, count=count, has_funnel=funnel)
    assert Sampling(1).choose(peaks)[0] == method
    assert Sampling(1, coarse=True).choose(peaks)[0] == method.replace("nuts", "smc")


def test_auto_turns_to_smc_when_sir_fails_its_checks(rivals, monkeypatch):
    monkeypatch.setattr("spatial_stock.inference.importance.sir.pareto_limit", lambda _: -np.inf)
    result = ss.sample(rivals[0])
    assert result.summary["method"] == "smc"
    assert "SIR was tried first" in result.summary["method_reason"]
    assert not result.failed_checks


def test_an_improper_prior_gives_a_posterior_and_no_evidence(tmp_path):
    file = pond.write(tmp_path)
    file.write_text(file.read_text() + "penalties: {pull: level * level}\n")
    result = ss.sample(file, draws=4000)
    assert (result.log_evidence, result.summary["log_evidence_se"]) == (None, None)
    assert result.values["level"] == pytest.approx(pond.posterior().mean(), abs=0.02)


def test_a_cluster_gives_the_same_comparison(comparison, rivals, tmp_path):
    distributed = pytest.importorskip("distributed")
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **on_loopback) as cluster:
        options = ["--prior-odds", "1:3", "--fix", comparison.folder / "pond" / "fix.json"]
        options += ["--seed", 4, "--scheduler", cluster.scheduler_address, "--out", tmp_path]
        assert main(["compare", *rivals, *options]) == 0
        assert cluster.workers[0].state.executed_count
    assert ss.open_result(tmp_path).summary == comparison.summary
