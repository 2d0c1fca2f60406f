import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import spatial_stock as ss
from tests.commands import pond

# Each checkpoint is followed by a wait, so that the signal always finds the run unfinished.
# A background job inherits a deaf ear for Ctrl-C, so its handler is put back.
SLOWED = """
import signal, sys, time
from spatial_stock.cli import main, progress
from spatial_stock.inference.parallel import checkpoint

signal.signal(signal.SIGINT, signal.default_int_handler)
checkpoint.SAVE_SECONDS = 0
log = progress._Log.__call__
progress._Log.__call__ = lambda *report: (log(*report), time.sleep(report[2] == "sampling"))
sys.exit(main())
"""
COMMAND = ["compare", "pond.yaml", "rival.yaml", "--draws", "200000", "--workers", "2"]


def stopped_midway(how):
    with open("log", "w") as log:
        process = subprocess.Popen([sys.executable, "-c", SLOWED, *COMMAND], stderr=log)
    try:
        deadline = time.monotonic() + 300
        while Path("log").read_text().count(": sampling\n") < 2:
            assert process.poll() is None and time.monotonic() < deadline, Path("log").read_text()
            time.sleep(0.05)
        process.send_signal(how)
        return process.wait(120)
    finally:
        process.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_resumes_to_the_same_result(cli, tmp_path, how):
    files = [pond.write(tmp_path), pond.write(tmp_path, "rival", centre=1.0)]
    status = stopped_midway(getattr(signal, how))
    if how == "SIGINT":
        assert status == 130
        assert Path("log").read_text().endswith("with --resume to carry on.\n")
    assert [path.name for path in Path("results").iterdir()] == ["compare-pond-rival.unfinished"]

    status, _, err = cli(*COMMAND, "--resume")
    assert status == 0
    assert "pilot round" not in err
    assert [path.name for path in Path("results").iterdir()] == ["compare-pond-rival"]
    resumed = ss.open_result("results/compare-pond-rival")
    assert resumed.summary == ss.compare(files, draws=200_000).summary


def test_a_run_with_another_seed_does_not_take_up_a_stopped_one(tmp_path):
    def stop(name, stage, fraction):
        if stage == "sampling":
            raise KeyboardInterrupt

    file, out = pond.write(tmp_path), tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        ss.sample(file, out=out, progress=stop)
    with pytest.raises(ss.InputError, match="seed"):
        ss.sample(file, out=out, resume=True, seed=2)
    assert list((tmp_path / "out.unfinished").iterdir())


def test_resume_gives_back_a_finished_result_of_the_same_run_and_of_no_other(cli, tmp_path):
    pond.write(tmp_path)
    Path("fix.yaml").write_text("level: 0.2")
    command = [
        "sample",
        "pond.yaml",
        "--fix",
        "fix.yaml",
        "--out",
        "out",
        "--resume",
        "--no-report",
    ]
    first = cli(*command)
    written = Path("out/posterior.nc").stat().st_mtime_ns
    again = cli(*command)
    assert (first.status, again.status, again.out) == (0, 0, first.out)
    assert "A finished result is in out." in again.err and "pond: " not in again.err

    def refusal(*words):
        status, _, err = cli(*words)
        assert status == 2
        return err

    assert "differs in: seed, draws." in refusal(*command, "--seed", 2, "--draws", 50)
    pond.write(tmp_path, survey=pond.SURVEY + 1)
    assert "differs in: model or data." in refusal(*command)
    pond.write(tmp_path)
    Path("fix.yaml").write_text("level: 0.3")
    assert "differs in: model or data." in refusal(*command)
    assert Path("out/posterior.nc").stat().st_mtime_ns == written
    assert cli(*command, "--force").status == 0
    assert ss.open_result("out").values["level"] == 0.3


# The limit on a file's size comes into force when only the result is left to write.
FULL_DISK = """
import resource, sys
from spatial_stock.cli import main
from spatial_stock.results.destination import Destination

def keep(self, result, usual=Destination.keep):
    self.checkpoints(0).touch()
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
    return usual(self, result)

Destination.keep = keep
sys.exit(main())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_draws_that_cannot_be_written_are_kept_for_resume(cli, tmp_path):
    pond.write(tmp_path)
    Path("fix.yaml").write_text("level: 0.2")
    command = ["sample", "pond.yaml", "--fix", "fix.yaml", "--out", "results/out", "--no-report"]
    failed = subprocess.run(
        [sys.executable, "-c", FULL_DISK, *command], capture_output=True, text=True
    )
    assert failed.returncode == 2, failed.stderr
    *_, fault, way_on = failed.stderr.splitlines()
    assert fault.startswith("results/out: this cannot be written (File too large).")
    assert "--resume" in way_on and "Traceback" not in failed.stderr
    assert os.listdir("results") == ["out.unfinished"]
    assert cli(*command, "--resume").status == 0
    assert os.listdir("results") == ["out"]


def test_resume_gives_back_a_finished_comparison_only_of_the_same_rivals(cli, tmp_path):
    pond.write(tmp_path)
    pond.write(tmp_path, "rival")
    Path("fix.yaml").write_text("level: 0.2")
    common = ["--fix", "fix.yaml", "--out", "out", "--resume", "--no-report", "--json"]
    command = ["compare", "pond.yaml", "rival.yaml", "--prior-odds", "3:1", *common]
    first, again = cli(*command), cli(*command)
    assert (again.status, again.out) == (first.status, first.out) and first.status == 0
    assert "pond: using" in first.err and "pond: using" not in again.err
    swapped = cli("compare", "rival.yaml", "pond.yaml", *common)
    assert swapped.status == 2 and "differs in: prior-odds, hypotheses." in swapped.err
    assert "differs in: command." in cli("sample", "pond.yaml", *common).err
