import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from spatial_stock import bundled

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    for name in ["regions/sea/b.yaml", "regions/sea/a.v2.yaml", "models/cod.yaml", "other.yaml"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.setattr(bundled, "root", lambda: tmp_path)
    return tmp_path


def test_regions_and_models_are_found_by_name(shipped):
    assert bundled.names() == ["sea/a.v2", "sea/b"]
    assert bundled.path("sea/a.v2") == shipped / "regions/sea/a.v2.yaml"
    assert bundled.path("models/cod") == shipped / "models/cod.yaml"


def test_any_other_text_names_nothing(shipped):
    for name in ["", "sea", "sea/c", "cod", "../other", "models/../other", str(shipped / "other")]:
        assert bundled.path(name) is None


def test_a_wheel_built_from_the_sdist_carries_the_bundled_files(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    ask = "from spatial_stock import bundled; print(bundled.root(), *bundled.names(), sep='\\n')"
    answer = subprocess.check_output([sys.executable, "-c", ask], cwd=site, text=True)
    root, *names = answer.splitlines()
    assert Path(root) == site.resolve() / "spatial_stock" / "_bundled"
    assert names == bundled.names()
    for pattern in ["data/**/*.csv", "data/**/SOURCES.md", "models/*.yaml"]:
        for file in ROOT.glob(pattern):
            assert (Path(root) / file.relative_to(ROOT)).read_bytes() == file.read_bytes()


def test_the_code_names_no_region_and_no_species():
    names = re.compile(
        r"iberia|africa|north.sea|sardine|anchov|sablefish|bluefin|\bcod\b", re.IGNORECASE
    )
    files = [file for file in (ROOT / "spatial_stock").rglob("*.*") if file.suffix != ".pyc"]
    assert [file.name for file in files if names.search(file.read_text(encoding="utf-8"))] == []
