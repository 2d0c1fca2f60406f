import json
import math
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spatial_stock.faults import InputError
from spatial_stock.results import summary
from spatial_stock.results.destination import Destination, default_folder
from spatial_stock.results.folder import write_folder
from spatial_stock.results.result import Result
from spatial_stock.results.summary import summary_of


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result(mark=1, simulated=False):
    fields = summary_of("run", {"mark": mark}, simulated=simulated)
    return Result(summary=fields, tables={"numbers": pd.DataFrame({"area": ["=a"], "n": [1]})})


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
    try:
        Path("link").symlink_to("real", target_is_directory=True)
    except OSError:
        pytest.skip("this account may not make links, as is usual on Windows")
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


@pytest.mark.parametrize(
    "options", [{"force": False}, {"force": True}, {"force": False, "resume": True}]
)
def test_a_second_run_is_told_of_the_first_and_leaves_its_checkpoint_alone(options):
    with Destination("out", force=False) as first:
        first.checkpoints(0).touch()
        with pytest.raises(InputError, match="in progress"), Destination("./out", **options):
            pytest.fail("The work began.")
        assert first.checkpoints(0).exists()
        first.keep(result())
    assert listing() == ["out"]


def test_runs_that_chose_the_same_default_folder_each_get_one():
    outs = [default_folder("run", ["a"]) for _ in range(3)]
    with Destination(outs[0], force=True) as first, Destination(outs[1], force=True) as second:
        second.keep(result(2))
        first.keep(result(1))
    with Destination(outs[2], force=True) as third:
        third.keep(result(3))
    assert [mark_in(Path("results", name)) for name in listing("results")] == [1, 2, 3]


KILLED_WHILE_WRITING = """
import time
from spatial_stock.results.destination import Destination
from spatial_stock.results.folder import write_folder

with Destination("out", force=False) as run:
    run.checkpoints(0).touch()
    write_folder(run.out, lambda _: (print(flush=True), time.sleep(60)), force=False)
"""


def test_a_run_that_is_killed_while_it_writes_blocks_and_leaves_nothing():
    command = [sys.executable, "-c", KILLED_WHILE_WRITING]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            with pytest.raises(InputError, match="in progress"), Destination("out", force=True):
                pass
        finally:
            process.kill()
    assert listing()[0].startswith(".writing-")
    with Destination("out", force=False, resume=True) as resumed:
        assert resumed.checkpoints(0).exists()
        resumed.keep(result())
    assert listing() == ["out"]


def test_checkpoints_are_not_taken_up_under_other_options():
    def destination(*options):
        return Destination("out", force=False, resume=True, options=["--seed 1", *options])

    with destination("--method auto") as stopped:
        stopped.checkpoints(0).touch()
    with (
        pytest.raises(InputError, match=r"in: method, draws\. .* give --seed 1 --method auto\."),
        destination("--method smc", "--draws 9"),
    ):
        pass
    with destination("--method auto") as resumed:
        assert resumed.checkpoints(0).exists()


def test_a_result_that_another_program_holds_open_is_kept_and_so_is_the_new_one(monkeypatch):
    def as_on_windows(path, new, rename=Path.rename):
        if path.name == "out":
            raise PermissionError(13, "The file is being used by another process")
        return rename(path, new)

    result(1).save("out")
    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(InputError, match="Close any program"):
        result(2).save("out", force=True)
    with Destination("out", force=True) as destination:
        destination.keep(result(3))
    assert {name: mark_in(name) for name in listing()} == {"out": 1, "out-2": 3}


def test_the_command_that_repeats_a_run_is_quoted_for_any_shell(monkeypatch):
    words = ["--profile", "q[north, 2001]", "--risk", "Cádiz=0.05", "--part", "l'Escala & bay"]
    repeat = summary_of("diagnose", {}, repeat=[shlex.join(words)])["repeat"]
    assert repeat.endswith("""e "q[north, 2001]" --risk Cádiz=0.05 --part "l'Escala & bay\"""")
    assert shlex.split(repeat)[2:] == words
    for windows, quoted in ((False, """'$a&"b"'"""), (True, r'''"$a&\"b\""''')):
        monkeypatch.setattr(summary, "_WINDOWS", windows)
        assert summary.command_line('$a&"b"') == f"spatial-stock {quoted}"
