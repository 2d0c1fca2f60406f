import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spatial_stock.faults import InputError
from spatial_stock.results.destination import Destination, default_folder
from spatial_stock.results.folder import write_folder
from spatial_stock.results.result import Result
from spatial_stock.results.summary import summary_of


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result(mark=1, simulated=False):
    summary = summary_of("run", {"mark": mark}, simulated=simulated)
    return Result(summary=summary, tables={"numbers": pd.DataFrame({"area": ["=a"], "n": [1]})})


def mark_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())["mark"]


def listing(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


def test_the_summary_is_strict_json():
    result({2001: np.float64("nan"), "more": [math.inf, np.int64(2), np.array([0.5])]}).save("out")
    assert mark_in("out") == {"2001": None, "more": [None, 2, [0.5]]}


def test_a_result_is_replaced_only_with_force():
    result(1).save("deep/out")
    with pytest.raises(InputError, match="--force"):
        result(2).save("deep/out")
    assert mark_in("deep/out") == 1
    result(3).save("deep/out", force=True)
    assert mark_in("deep/out") == 3
    assert listing("deep") == ["out"]


@pytest.mark.parametrize("content", ["notes", '{"format": 1}', "[1]"])
def test_force_never_deletes_a_folder_that_is_not_a_result(content):
    Path("mine").mkdir()
    Path("mine/summary.json").write_text(content)
    with pytest.raises(InputError, match="not a result"):
        result().save("mine", force=True)
    assert Path("mine/summary.json").read_text() == content


@pytest.mark.parametrize(
    ("out", "message"),
    [("file", "is a file"), ("file/out", "cannot be written"), (".", "in use"), ("..", "in use")],
)
def test_a_place_that_cannot_take_a_result_is_refused_before_the_work(out, message):
    Path("file").write_text("mine")
    with pytest.raises(InputError, match=message), Destination(out, force=True):
        pytest.fail("The work began.")
    assert listing() == ["file"]


def test_an_empty_folder_is_used_and_a_link_stays_a_link():
    Path("real").mkdir()
    Path("link").symlink_to("real")
    result(1).save("link")
    result(2).save("link", force=True)
    assert Path("link").is_symlink()
    assert mark_in("real") == 2


def test_a_write_that_fails_leaves_the_earlier_result_whole():
    def fill(folder):
        (folder / "summary.json").write_text("half")
        raise OSError(28, "No space left on device")

    result(1).save("out")
    with pytest.raises(InputError, match="No space left"):
        write_folder(Path("out"), fill, force=True)
    assert mark_in("out") == 1
    assert listing() == ["out"]


def test_simulated_data_are_announced_in_every_file():
    made_up = result(simulated=True)
    made_up.save("out")
    for file in Path("out").iterdir():
        assert "simulated data" in "".join(file.read_text().splitlines()[:2])
    assert repr(made_up).startswith("simulated data")
    assert "simulated data" not in repr(result())


def test_a_label_stays_text_in_a_spreadsheet():
    result().save("out")
    assert Path("out/numbers.csv").read_text() == "area,n\n'=a,1\n"


def test_default_folders_never_overwrite_even_while_a_run_is_going_on():
    def choose():
        return default_folder("compare", ["sea/one", "../two.yaml"])

    result().save(choose())
    with Destination(choose(), force=False):
        assert choose() == Path("results/compare-one-two-3")
    assert listing("results") == ["compare-one-two"]


def test_a_run_that_fails_before_any_checkpoint_leaves_nothing():
    with pytest.raises(KeyboardInterrupt), Destination("results/out", force=False):
        raise KeyboardInterrupt
    assert listing() == []


def test_a_stopped_run_is_kept_until_the_user_resumes_or_forces():
    out = default_folder("sample", ["a"])
    with Destination(out, force=False) as stopped:
        stopped.checkpoints(0).touch()
    with pytest.raises(InputError, match="--resume"), Destination(out, force=False):
        pass
    assert default_folder("sample", ["a"]) != out
    assert default_folder("sample", ["a"], resume=True) == out
    with Destination(out, force=False, resume=True) as resumed:
        assert resumed.checkpoints(0).exists()
    with Destination(out, force=True) as afresh:
        assert not afresh.checkpoints(0).exists()
        afresh.checkpoints(0).touch()
        afresh.keep(result())
    assert listing("results") == ["sample-a"]


def test_a_users_folder_is_never_taken_for_checkpoints():
    Path("out.unfinished").mkdir()
    Path("out.unfinished/thesis.tex").touch()
    with pytest.raises(InputError, match="another --out"), Destination("out", force=True):
        pass
    assert listing("out.unfinished") == ["thesis.tex"]


def test_a_result_whose_place_was_taken_meanwhile_is_saved_beside_it():
    with Destination("out", force=False) as destination:
        result(1).save("out")
        assert destination.keep(result(2)).folder == Path("out-2")
    assert (mark_in("out"), mark_in("out-2")) == (1, 2)
