import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import spatial_stock as ss
from spatial_stock.inference.density.checks import CompilerError
from tests.commands import pond


@pytest.fixture
def fixed(tmp_path):
    """The options with which the pond has nothing to estimate, and so nothing to compile."""
    pond.write(tmp_path)
    pond.write(tmp_path, "rival")
    (tmp_path / "fix.yaml").write_text("level: 0.2")
    return "--fix", "fix.yaml"


def imported_by(*words):
    code = "import sys; from spatial_stock.cli import main; main(); print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code, *words], text=True).split())


def test_help_and_check_import_nothing_heavy(two_bays):
    heavy = {"jax", "xarray", "arviz", "scipy.stats", "sparse", "networkx"}
    assert not imported_by("--help") & {*heavy, "numpy", "pandas"}
    modules = imported_by("check", two_bays / "two-bays.yaml")
    assert "spatial_stock.model.model" in modules
    assert not modules & heavy


def test_the_version_and_the_list(cli):
    assert cli("--version") == (0, f"spatial-stock {ss.__version__}\n", "")
    assert "iberia/two-stock" in cli("list").out
    names = [each["name"] for each in json.loads(cli("list", "--json").out)["hypotheses"]]
    assert names == list(ss.list_bundled())


def test_init_names_a_next_command_that_works(cli):
    advice = cli("init", "iberia", "mine").out.split("spatial-stock ")[-1]
    assert cli(*advice.split()).status == 0


def test_check_describes_the_graph_the_parameters_and_the_rows(cli, two_bays):
    with (two_bays / "acoustic.csv").open("a") as table:
        table.write("1950,west,21.0,0.2\n")
    status, out, _ = cli("check", two_bays / "two-bays.yaml")
    rows = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert "sardine west, east" in rows
    assert any(row.startswith("sardine west east") and "drift" in row for row in rows)
    assert "recruitment_deviation year 8 normal(0, 0.4)" in rows
    assert any(row.startswith("acoustic.csv 15 14 1 outside") for row in rows)
    assert not Path("results").exists()


@pytest.mark.parametrize("command", ["check", "run", "fit", "sample", "compare", "simulate"])
def test_json_prints_the_summary_and_nothing_else(cli, fixed, command):
    hypotheses = ["pond.yaml", "rival.yaml"][: 1 + (command == "compare")]
    common = [*fixed, "--data", ".", "--seed", 3, "--workers", 1, "--out", "out", "--json"]
    status, out, _ = cli(command, *hypotheses, *common)
    assert status == 0
    assert out == Path("out/summary.json").read_text()
    assert json.loads(out, parse_constant=pytest.fail) == ss.open_result("out").summary


@pytest.mark.parametrize("command", ["check", "run", "fit", "sample", "compare"])
def test_simulated_data_are_announced_on_the_first_line(cli, fixed, command):
    words = [command, *["pond.yaml", "rival.yaml"][: 1 + (command == "compare")], *fixed]
    assert "simulated" not in cli(*words).out
    Path("survey.csv").write_text("# simulated data\n" + Path("survey.csv").read_text())
    assert "simulated data" in cli(*words).out.splitlines()[0]


def test_compare_shows_a_table_a_sentence_and_where_the_results_are(cli, fixed):
    Path("far.yaml").write_text("level: 9")
    status, out, err = cli("compare", "pond.yaml", "rival.yaml", *fixed, "--fix", "far.yaml")
    text = " ".join(out.split())
    assert status == 0
    assert "Hypothesis Probability Log evidence Effective draws Pareto k" in text
    assert f"pond > 0.9999 {pond.log_likelihood(0.2):.3f} +/- 0.000" in text
    assert "The data very strongly favour pond" in text
    folder = Path("results/compare-pond-rival")
    assert text.endswith(f"The results are in {folder} The report is {folder / 'report.html'}")
    assert "rival: using SIR" in err


@pytest.mark.parametrize("odds", ["3:1", "3,1", "1.5:0.5"])
def test_prior_odds_move_the_probabilities(cli, fixed, odds):
    out = cli("compare", "pond.yaml", "rival.yaml", *fixed, "--prior-odds", odds, "--json").out
    assert json.loads(out)["hypotheses"][0]["probability"] == pytest.approx(0.75)


def test_the_default_folder_never_overwrites_and_a_named_one_needs_force(cli, fixed):
    assert [cli("run", "pond.yaml", *fixed).status for _ in range(2)] == [0, 0]
    assert sorted(os.listdir("results")) == ["run-pond", "run-pond-2"]
    status, _, err = cli("sample", "pond.yaml", "--out", "results/run-pond")
    assert status == 2
    assert len(err.splitlines()) == 1, "It is refused before any progress."
    again = ["fit", "results/run-pond", *fixed, "--out", "results/run-pond", "--force"]
    assert cli(*again).status == 0
    assert ss.open_result("results/run-pond").summary["name"] == "pond"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check iberia/one-stok", "iberia/one-stock"),
        ("check nothing.yaml", "nothing.yaml"),
        ("run pond.yaml", "level"),
        ("run pond.yaml --values nothing.json", "nothing.json"),
        ("fit pond.yaml --data nowhere", "nowhere"),
        ("fit pond.yaml --fix survey.csv", "survey.csv"),
        ("sample pond.yaml --draws many", "--draws"),
        ("sample pond.yaml --proposal normal", "proposal"),
        ("compare pond.yaml", "two or more"),
        ("compare pond.yaml rival.yaml --prior-odds 0,5:1", "colons"),
        ("compare one.yaml two.yaml", "two.yaml"),
        ("simulate pond.yaml --posterior .", "not a result"),
        ("survey-bias survey.csv", "likely_low"),
        ("import lowestoft nowhere --out new", "nowhere"),
        ("import lowestoft nowhere", "--out"),
        ("check", "HYP"),
        ("comprae", "comprae"),
    ],
)
def test_bad_input_ends_with_status_2_and_a_message_and_leaves_nothing(cli, fixed, words, message):
    before = sorted(os.listdir())
    status, out, err = cli(*words.split())
    assert (status, out) == (2, "")
    assert message in err
    assert sorted(os.listdir()) == before


def test_a_result_that_fails_its_checks_is_saved_and_ends_with_status_3(cli, fixed):
    status, _, err = cli("sample", "pond.yaml", "--draws", 10, "--out", "out")
    result = ss.open_result("out")
    assert (status, result.summary["draws"]) == (3, 10)
    assert f"Failed check: {result.warnings[0]}" in err


def test_a_fault_of_the_compiler_stops_the_run_with_a_message(cli, fixed, monkeypatch):
    def miscompiled(*_, **__):
        raise CompilerError("The gradient is wrong.")

    monkeypatch.setattr("spatial_stock.fitting.best_fit.find_peaks", miscompiled)
    status, _, err = cli("fit", "pond.yaml")
    assert (status, err.splitlines()[-1]) == (1, "The gradient is wrong.")


def test_users_text_is_never_markup_or_a_control_code(cli, fixed, tmp_path):
    pond.write(tmp_path, "[red]", title=r'"[bold]a[/x] :fish: \e[2J"')
    status, out, err = cli("compare", "[red].yaml", "pond.yaml", *fixed)
    assert status == 0
    assert r"[red]: [bold]a[/x] :fish: \x1b[2J" in out
    assert "\x1b" not in out + err + cli("check", "\x1b[2J").err


def test_a_terminal_that_has_only_ascii_gets_the_whole_output(fixed, tmp_path):
    file = pond.write(tmp_path, title="Cádiz")
    command = [sys.executable, "-m", "spatial_stock", "check", file]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"C\xe1diz" in out


def test_survey_bias_prints_a_prior_and_its_folder_repeats_it(cli):
    header = "error,minimum,likely_low,likely_high,maximum,nature\n"
    Path("errors.csv").write_text(header + "target,2,2,2,2,constant\nweather,1,1,1,1,random\n")
    assert "catchability: {value: 0.5}" in cli("survey-bias", "errors.csv", "--draws", 100).out
    first = cli("survey-bias", "errors.csv", "--draws", 100, "--out", "out", "--json").out
    assert json.loads(first)["median_log_bias"] == pytest.approx(-0.693147)
    assert cli("survey-bias", "out/errors.csv", "--draws", 100, "--json").out == first


@pytest.mark.parametrize("command", ["sample pond.yaml", "compare pond.yaml rival.yaml"])
def test_too_short_a_warm_up_is_refused_before_any_work(cli, fixed, command):
    expected = "--warmup must be a whole number, 40 or more, not 39.\n"
    assert cli(*command.split(), "--warmup", 39) == (2, "", expected)


def test_fit_shows_scalars_first_and_a_mode_on_a_bound_as_that_bound(cli, tmp_path):
    text = pond.write(tmp_path).read_text().replace("2001-2004", "2001-2064")
    parameters = """parameters:
  unseen: {prior: "normal(0, 1)", by: [year]}
  low: {prior: "normal(-1, 1)", lower: 0}
  high: {prior: "normal(3, 1)", upper: 2}
  tiny: {prior: "normal(3e-9, 1e-10)"}
"""
    Path("pond.yaml").write_text(text.replace("parameters:\n", parameters))
    rows = [line.split() for line in cli("fit", "pond.yaml", "--no-report").out.splitlines()]
    first = rows.index(["Parameter", "Mode", "Standard", "error"]) + 2
    assert rows[first : first + 5] == [
        ["low", "0", "-"],
        ["high", "2", "-"],
        ["tiny", "3e-09", "1e-10"],
        ["level", *(f"{at:.4g}" for at in (pond.posterior().mean(), pond.posterior().std()))],
        ["unseen[2001]", "0", "1"],
    ]


def test_a_copy_that_fails_midway_does_not_block_the_next(cli, monkeypatch):
    def until_full(path, content, write=Path.write_bytes):
        if path.suffix == ".csv":
            raise OSError(28, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "write_bytes", until_full)
        assert "No space left" in cli("init", "iberia", "mine").err
    assert cli("init", "iberia", "mine").status == 0
