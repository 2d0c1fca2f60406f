"""Installed outside the checkout, the main job runs in an empty folder.

Each case makes a new virtual environment and lets pip fetch the dependencies, as a user would.
The git URL installs what is committed.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def built_wheel(folder):
    build = [sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", folder, ROOT]
    subprocess.run(build, check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, pytest.param(git_url, marks=pytest.mark.long)])
def test_the_main_job_runs_from_an_installed_package(source, tmp_path):
    venv, empty = tmp_path / "venv", tmp_path / "empty"
    scripts = venv / ("Scripts" if os.name == "nt" else "bin")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["SPATIAL_STOCK_CACHE"] = str(tmp_path / "cache")
    empty.mkdir()

    def run(program, *words):
        return subprocess.check_output([program, *words], cwd=empty, env=environment, text=True)

    run(sys.executable, "-m", "venv", venv)
    pins = ["--constraint", ROOT / "constraints.txt"]
    run(scripts / "python", "-m", "pip", "install", "--no-compile", *pins, source(tmp_path))
    where = run(scripts / "python", "-c", "import spatial_stock; print(spatial_stock.__file__)")
    assert Path(where.strip()).is_relative_to(venv)

    shown = run(scripts / "spatial-stock", "compare", "iberia/one-stock", "iberia/two-stock")
    assert "favour iberia/one-stock" in shown
    summary = json.loads((empty / "results/compare-one-stock-two-stock/summary.json").read_text())
    one, two = summary["hypotheses"]
    assert one["log_evidence"] - two["log_evidence"] == pytest.approx(34.23, abs=0.1)

    run(scripts / "spatial-stock", "init", "iberia", "mine")
    assert "is valid" in run(
        scripts / "spatial-stock", "check", "mine/regions/iberia/two-stock.yaml"
    )
