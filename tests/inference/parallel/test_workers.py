"""One seed gives one answer, wherever the work runs and whatever interrupts it."""

import itertools
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spatial_stock.faults import InputError
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.parallel import cluster
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from tests.inference.toy_targets import awkward

ROOT = Path(__file__).resolve().parents[3]
TARGET, _ = awkward()
RUN = {"seed": 7, "effective_draws": 40_000}


@pytest.fixture(scope="module")
def run():
    peaks = find_peaks(TARGET, 1)

    def run(workers=None, target=TARGET, **options):
        with workers or Workers(1) as entered:
            return importance_sample(
                peaks if target is TARGET else find_peaks(target, 1),
                workers=entered,
                **RUN | options,
            )

    return run


@pytest.fixture(scope="module")
def alone(run):
    return run()


def assert_same(found, expected):
    assert found.log_evidence == pytest.approx(expected.log_evidence, abs=1e-9, rel=0)
    assert found.pareto_k == pytest.approx(expected.pareto_k, abs=1e-9)
    assert found.draws == expected.draws
    np.testing.assert_allclose(found.values, expected.values, atol=1e-9)


def midway(action, stage="sampling", after=0.3):
    """A progress callback that acts once. Its `done` says whether it has."""

    def progress(text, fraction):
        if text == stage and (fraction is None or fraction > after) and not progress.done:
            progress.done = True
            action()

    progress.done = False
    return progress


def test_two_workers_give_the_answer_of_one_and_another_seed_does_not(run, alone):
    assert_same(run(Workers(2)), alone)
    assert run(seed=8).log_evidence != alone.log_evidence


def test_workers_keep_the_order_and_run_only_a_little_ahead():
    items = itertools.count()
    with Workers(2) as workers:
        results = workers.map(
            lambda pause, item: time.sleep(pause[item % 2]) or item, (0.01, 0), items
        )
        assert list(itertools.islice(results, 10)) == list(range(10))
    assert next(items) < 20


def test_fewer_than_one_worker_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        Workers(0)


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("stage", ["pilot round 2", "sampling"])
def test_an_interrupted_run_carries_on_to_the_same_answer(run, alone, tmp_path, stage):
    checkpoint, stages = tmp_path / "state.npz", []
    with pytest.raises(KeyboardInterrupt):
        run(Workers(2), checkpoint=checkpoint, progress=midway(interrupt, stage))
    assert_same(run(checkpoint=checkpoint, progress=lambda text, _: stages.append(text)), alone)
    assert stages[1] == stage


KILLED_RUN = f"""
import pathlib, sys, time
from spatial_stock.inference.importance import sir
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.inference.parallel import checkpoint, workers
from tests.inference.toy_targets import awkward

def progress(stage, fraction):
    if stage == "sampling" and fraction > 0.5:
        print("halfway", flush=True)
        time.sleep(60)

checkpoint.SAVE_SECONDS = 0
target, _ = awkward()
options = dict(workers=workers.Workers(1), checkpoint=pathlib.Path(sys.argv[1]), progress=progress)
sir.importance_sample(find_peaks(target, 1), **options, **{RUN})
"""


def test_a_killed_run_carries_on_to_the_same_answer(run, alone, tmp_path):
    checkpoint, fractions = tmp_path / "state.npz", []
    command = [sys.executable, "-c", KILLED_RUN, checkpoint]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        line = process.stdout.readline()
        process.kill()
    assert line == "halfway\n"
    assert_same(run(checkpoint=checkpoint, progress=lambda _, done: fractions.append(done)), alone)
    assert fractions[1] > 0.5


def test_the_checkpoint_of_another_run_is_refused_and_kept(run, tmp_path):
    checkpoint = tmp_path / "state.npz"
    run(checkpoint=checkpoint, draws=100)
    saved = checkpoint.read_bytes()
    with pytest.raises(InputError, match="differs in: seed, draws"):
        run(checkpoint=checkpoint, draws=200, seed=1)
    with pytest.raises(InputError, match="differs in: model or data"):
        run(target=replace(TARGET, fingerprint="edited"), checkpoint=checkpoint, draws=100)
    assert checkpoint.read_bytes() == saved
    for damaged in (saved[: len(saved) // 2], b"", b"text"):
        checkpoint.write_bytes(damaged)
        with pytest.raises(InputError, match="not a readable checkpoint"):
            run(checkpoint=checkpoint, draws=100)


@pytest.fixture
def scheduler():
    """A scheduler of the test's own, on a free port of the loopback interface."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0"
    ) as local:
        yield local.scheduler_address


@pytest.fixture
def processes(scheduler, tmp_path):
    """Two workers, each a process with a folder and a cache of its own."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler, "--nthreads=1"]
    command += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
    command += ["--dashboard-address=127.0.0.1:0"]
    started = []
    for name in ("first", "second"):
        (folder := tmp_path / name).mkdir()
        settings = os.environ | {"PYTHONPATH": str(ROOT), "SPATIAL_STOCK_CACHE": str(folder)}
        started.append(subprocess.Popen(command, cwd=folder, env=settings))
    yield started
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_same_answer_even_when_a_worker_is_killed(
    run, alone, scheduler, processes, monkeypatch
):
    from distributed import Client

    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    assert_same(run(Workers(scheduler=scheduler)), alone)
    with Workers(scheduler=scheduler) as workers:
        used = set(workers.map(lambda pause, _: time.sleep(pause) or os.getpid(), 0.05, range(12)))
        assert used == {process.pid for process in processes}
        with pytest.raises(ZeroDivisionError):
            list(workers.map(divmod, 1, [0]))
    kill = midway(processes[0].kill)
    assert_same(run(Workers(scheduler=scheduler), progress=kill), alone)
    assert kill.done
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(InputError, match="same version on every machine"):
        run(Workers(scheduler=scheduler))


def test_a_scheduler_without_workers_is_mentioned_and_then_given_up(scheduler, monkeypatch):
    with Workers(scheduler=scheduler) as workers:
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
        monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_SECONDS", 0.15)
        with pytest.warns(match="waiting"), pytest.raises(InputError, match="dask worker"):
            list(workers.map(max, 1, [2]))


def test_an_address_that_is_none_is_refused():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="No scheduler answers"), Workers(scheduler="what://ever"):
        pass


@pytest.mark.parametrize("during", ["a count of the workers", "a submission", "a wait"])
def test_a_scheduler_that_goes_away_is_named(during, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0"
        ) as local,
        pytest.raises(InputError, match=r"connection to it was lost.*--resume"),
    ):
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2.0)
        with Workers(scheduler=local.scheduler_address) as workers:

            def items():
                yield 1
                local.close()

            if during == "a wait":
                list(workers.map(max, 1, items()))
            else:
                local.close()
            while during == "a submission" and workers._cluster._client.status != "closed":
                time.sleep(0.05)
            assert workers.count if "count" in during else list(workers.map(max, 1, [2]))
