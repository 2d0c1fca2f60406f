import io
import json
import re
import shlex

import numpy as np
import pytest
import xarray as xr

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.cli.advice_tables import show_projection
from spatial_stock.cli.screen import Screen
from spatial_stock.model.model import Model
from spatial_stock.results.labelled import dataset_of
from spatial_stock.results.summary import summary_of
from tests.management.stocks import LAKE, noisy_lake, perch, run, series

RULE = """\
format: 1
controls: {share: {value: 0.1, lower: 0, upper: 0.4}, bonus: {value: 0, lower: 0, upper: 40}}
surveys: {index: {of: biomass, cv: 0.2}}
quotas: {tac: {rule: share * index + bonus}}
"""
LEVELS = np.linspace(800, 1200, 10)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisy_lake(tmp_path).save("lake")
    (tmp_path / "rule.yaml").write_text(RULE)
    return tmp_path


def posterior(folder, name, scale):
    """With known draws: unfished spawning biomass is proportional to `level`."""
    parameters = {"level": {"prior": "uniform(0, 5000)"}}
    point = run(
        folder, LAKE, {"level": 1000}, name=name, parameters=parameters, stocks=perch("level")
    )
    arrays = Model(point.hypothesis).parameters.arrays(scale * LEVELS[None])
    draws = dataset_of(arrays, 2, np.arange(5))
    tree = xr.DataTree.from_dict({"posterior": draws, "sample_stats": draws})
    return ss.Posterior(summary=point.summary, hypothesis=point.hypothesis, draws=tree)


def test_reference_points_carry_the_spread_of_the_posterior(tmp_path):
    table = ss.reference_points(posterior(tmp_path, "one", 1)).table.set_index(["part", "quantity"])
    unfished = table.loc["perch", "unfished_spawning_biomass"]
    per_recruit = table.loc[("perch", "spawners_per_recruit"), "mean"]
    assert unfished["sd"] == pytest.approx(per_recruit * LEVELS.std(ddof=1))
    assert unfished["q05"] == pytest.approx(per_recruit * np.quantile(LEVELS, 0.05))


def test_a_comparison_gives_a_decision_table_with_its_weighted_column(tmp_path):
    chances = {"poor": 0.25, "rich": 0.75}
    entries = [{"name": name, "probability": chance} for name, chance in chances.items()]
    comparison = ss.Comparison(
        summary=summary_of("compare", {"hypotheses": entries}),
        posteriors=[posterior(tmp_path, "poor", 0.5), posterior(tmp_path, "rich", 2)],
    )
    found = ss.project(comparison, catch=[0, 120], years=10, runs=10, threshold=400)
    risk = found.decision_table("risk")
    assert list(risk.columns) == ["poor", "rich", "weighted"]
    assert risk.loc["catch 120"].tolist() == [1, 0, 0.25]
    final = found.decision_table("final_over_start", "perch")
    np.testing.assert_allclose(final["weighted"], final[list(chances)] @ [0.25, 0.75])
    show_projection(Screen(screen := io.StringIO()), found)
    assert re.search(r"poor \(0.2500\) +rich \(0.7500\) +weighted", screen.getvalue())
    rich = {"procedure": "catch 0", "hypothesis": "rich"}
    first = found.summary["spawning_biomass"]["2007"]
    assert series(found, column="q25", **rich)[0] < first < series(found, **rich)[0]


def test_a_saved_projection_opens_again_and_its_folder_repeats_it(here, capsys, monkeypatch):
    words = "project lake --years 4 --runs 30 --catch 60 --procedure rule.yaml --set share=0.2"
    assert main([*words.split(), "--threshold", "0.5 * 700", "--out", "a", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["mean_catch"] == pytest.approx(60)
    assert summary["procedures"][1]["controls"] == {"share": 0.2, "bonus": 0}
    first = ss.open_result("a")
    monkeypatch.chdir("a")
    assert main([*shlex.split(summary["repeat"])[1:], "--out", "../b"]) == 0
    assert "Recruitment: `noise` goes on from 2006" in capsys.readouterr().out
    np.testing.assert_array_equal(ss.open_result("../b").table["value"], first.table["value"])


def test_a_tuned_procedure_meets_its_risk_on_fresh_random_numbers(here, capsys):
    words = "tune lake --procedure rule.yaml --control share --risk perch=0.2 --years 8 --runs 1000"
    assert main([*words.split(), "--trade-off", "bonus", "--points", "2", "--out", "tuned"]) == 0
    assert "Limits met" in capsys.readouterr().out
    tuning = ss.open_result("tuned")
    fresh = ss.project("lake", procedure="tuned/tuned.yaml", years=8, runs=4000, seed=7).summary
    error = np.sqrt(0.2 * 0.8 * (1 / 1000 + 1 / 4000))
    assert fresh["statistics"]["perch"]["risk"] == pytest.approx(0.2, abs=3 * error)
    traced = tuning.tables["trade_off"].query("part == 'perch' and statistic == 'risk'")
    assert traced["control_share"].is_monotonic_decreasing
    np.testing.assert_allclose(traced["value"], 0.198, atol=0.0021)


def test_a_risk_that_no_control_meets_fails_the_checks(here):
    found = ss.tune("lake", "rule.yaml", {"share": 0.1}, years=2, runs=20, threshold=1e9)
    assert "No value from 0 to 0.4" in found.failed_checks[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("project lake", "--catch AMOUNT or --procedure"),
        ("project lake --catch -1", "0 or more"),
        ("project lake --catch nan", "0 or more"),
        ("project lake --catch 1 --years 0", "--years must be"),
        ("project lake --catch 1 --start 2009", "from 2002 to 2007"),
        ("project lake --catch 1 --threshold -3", "not above 0"),
        ("project lake --procedure rule.yaml --set shar=1", 'Did you mean "share"'),
        ("project nowhere --catch 1", "no result folder"),
        ("tune lake --procedure rule.yaml --control share --risk 10", "between 0 and 1"),
        ("tune lake --procedure rule.yaml --control share --risk pike=0.1", "no part"),
        ("tune lake lake --procedure rule.yaml --control share --risk 0.1", "no probabilities"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(here, capsys, words, message):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert not (here / "results").exists()
