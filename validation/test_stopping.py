"""Each sampler is stopped by SIGTERM, as a batch system would, and resumed."""

import signal
import subprocess
import sys
import time

import pytest

import spatial_stock as ss
from tests.commands import pond

DRAWS = {"sir": 2_000_000, "nuts": 2000, "smc": 20_000}


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("method", DRAWS)
def test_a_terminated_run_resumes_to_the_same_draws(method, tmp_path):
    file, out = pond.write(tmp_path), tmp_path / "out"
    file.write_text(file.read_text().replace('0.5)"}', '0.5)", lower: 0.2, upper: 3}'))
    command = [sys.executable, "-m", "spatial_stock", "sample", file, "--out", out, "--resume"]
    command += ["--method", method, "--draws", str(DRAWS[method])]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not (tmp_path / "out.unfinished" / f"checkpoint-1-{method}.npz").exists():
                assert process.poll() is None
                time.sleep(0.01)
            process.send_signal(signal.SIGTERM)
            said = process.communicate(timeout=15)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert said.endswith("with --resume to carry on.\n") and "Traceback" not in said

    options = {"method": method, "draws": DRAWS[method]}
    resumed = ss.sample(file, out=out, resume=True, **options)
    assert resumed.summary == ss.sample(file, **options).summary
    for draw in (0, 100):
        level = float(resumed.draws["posterior"]["level"][0, draw])
        lp = float(resumed.draws["sample_stats"]["lp"][0, draw])
        assert lp == pytest.approx(ss.run(file, {"level": level}).log_posterior)
