"""Results of every kind, as the first release wrote them, and as the same commands do now."""

import contextlib
import json
import shlex
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import spatial_stock as ss
from spatial_stock.cli import main

SAMPLE = Path(__file__).parent / "samples" / "format-1" / "every-kind"
COMMANDS = [shlex.split(line) for line in (SAMPLE / "commands.txt").read_text().splitlines()]
FOLDERS = [command[-1] for command in COMMANDS]

pytestmark = pytest.mark.xdist_group("released")


@pytest.fixture(scope="module")
def then(tmp_path_factory):
    folder = tmp_path_factory.mktemp("then")
    with tarfile.open(SAMPLE / "results.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    folder = tmp_path_factory.mktemp("now")
    shutil.copytree(SAMPLE / "inputs", folder / "inputs")
    with contextlib.chdir(folder):
        for command in COMMANDS:
            # The samples are too short to be sure of passing their checks.
            assert main(command) in (0, 3), command
    return folder


def fields(value, path=""):
    """The path of every field. The entries of a list share theirs."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from fields(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from fields(inner, f"{path}[]")


def contents(folder):
    """Every file, with each JSON field, table column and stored variable."""
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        names = []
        if file.suffix == ".json":
            names = fields(json.loads(file.read_text(encoding="utf-8")))
        elif file.suffix == ".csv":
            names = pd.read_csv(file, comment="#", nrows=0).columns
        elif file.suffix == ".nc":
            with xr.open_datatree(file, engine="h5netcdf") as tree:
                names = [f"{node.path}/{name}" for node in tree.subtree for name in node.variables]
        yield from (f"{file.relative_to(folder)} {name}" for name in ["", *names])


def test_the_sample_holds_all_thirteen_kinds(then):
    assert len({type(ss.open_result(then / name)) for name in FOLDERS}) == 13


@pytest.mark.parametrize("name", FOLDERS)
def test_a_command_still_writes_every_file_field_and_column(name, then, now):
    assert set(contents(then / name)) - set(contents(now / name)) == set()


@pytest.mark.parametrize("name", FOLDERS)
def test_an_old_result_opens_whole_and_has_a_report(name, then, tmp_path):
    copy = ss.open_result(then / name).save(tmp_path / name)
    warnings = []
    assert ss.write_report(copy, warn=warnings.append).stat().st_size > 0
    assert warnings == []
    assert set(contents(then / name)) - set(contents(copy)) == set()


@pytest.mark.parametrize("name", ["run", "fit", "sample", "sample-nuts", "compare"])
def test_advice_comes_from_an_old_result(name, then):
    points = ss.reference_points(then / name, draws=10).tables["reference_points"]
    assert not points.empty
    statistics = ss.project(then / name, years=2, catch=5, runs=20).tables["statistics"]
    assert not statistics.empty


def test_old_advice_is_given_again_from_the_results_that_it_keeps(then):
    old = ss.open_result(then / "project")
    again = ss.project(
        old.bases, years=3, catch=10, procedure=SAMPLE / "inputs/share.yaml", runs=20
    )
    for name in ("statistics", "trajectories"):
        figures = old.tables[name].select_dtypes("number")
        pd.testing.assert_frame_equal(
            again.tables[name][figures.columns], figures, check_dtype=False, rtol=1e-6
        )
