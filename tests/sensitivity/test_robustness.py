import io
import json
import runpy

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock import bundled
from spatial_stock.cli import main
from spatial_stock.fitting.refitting import sharing_code
from spatial_stock.sensitivity.sets import read_set
from tests.commands import pond

SET = """\
format: 1
base: pond.yaml
variants:
  other-data:
    title: Another survey
    observations: {nets: {table: other/survey.csv}}
  broken:
    stocks: {perch: {recruitment: {mean: "100 * exp(level) * sqrt(-1 - level ** 2)"}}}
grid:
  catchability: [0.5, 2]
show: "recruits[2002, perch]"
"""


def write(folder, text):
    pond.write(folder)
    pond.write(folder / "other", survey=2 * pond.SURVEY)
    (folder / "set.yaml").write_text(text)
    return folder / "set.yaml"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("robustness")
    assert main(["robustness", write(folder, SET), "--out", folder / "out"]) == 3
    return ss.open_result(folder / "out")


def test_each_variant_has_its_closed_form_mode_and_evidence(result):
    table = result.table.set_index("quantity")
    for name, shift in [("base", 0), ("catchability=2", np.log(2))]:
        mode = pond.posterior(centre=shift).mean() - shift
        assert table.loc["level", name] == pytest.approx(mode, abs=1e-6)
        assert table.loc["nets", name] == pytest.approx(pond.log_likelihood(mode + shift), abs=1e-5)
        assert table.loc["log_evidence", name] == pytest.approx(pond.log_evidence(shift), abs=0.01)
        assert table.loc["recruits[2002, perch]", name] == pytest.approx(100 * np.exp(mode))


def test_a_variant_with_other_data_has_a_fit_and_no_evidence(result):
    entry = result.variants[1]
    assert (entry["converged"], entry["comparable"], entry["log_evidence"]) == (True, False, None)
    assert "different data" in entry["why_not_comparable"]


def test_a_failed_fit_is_reported_and_stops_no_other(result):
    summary = json.loads((result.folder / "summary.json").read_text())
    assert [each["converged"] for each in summary["variants"]] == [True, True, False, True, True]
    assert summary["variants"][2]["log_posterior"] is None
    assert [check.partition(":")[0] for check in result.failed_checks] == ["broken"]


def test_the_folder_holds_a_set_that_repeats_the_run(result):
    again = read_set(result.folder / "set.yaml", None, None).variants
    assert [variant.name for variant in again] == list(result.fits)
    for variant, fit in zip(again, result.fits.values(), strict=True):
        found = variant.model.evaluate(fit.table["value"].to_numpy()).log_posterior
        assert found == pytest.approx(fit.log_posterior)


def test_a_grid_of_a_parameter_shares_one_compiled_density(tmp_path):
    variants = read_set(write(tmp_path, SET), None, None).variants
    base, *_, low, high = sharing_code(variant.model for variant in variants)
    assert low.log_density is high.log_density is not base.log_density


def test_a_mode_on_a_bound_is_shown_as_the_bound(tmp_path):
    text = """\
format: 1
base: pond.yaml
variants:
  low: {parameters: {level: {prior: "uniform(-1, 0)"}}}
  high: {parameters: {level: {prior: "uniform(1, 2)"}}}
"""
    table = ss.robustness(write(tmp_path, text), evidence=False).table.set_index("quantity")
    assert table.loc["level", ["low", "high"]].tolist() == [0, 1]


def test_a_title_left_empty_is_no_title(tmp_path):
    text = "format: 1\nbase: pond.yaml\nvariants:\n  held:\n    title:\n    fix: {level: 1}"
    assert read_set(write(tmp_path, text), None, None).variants[1].title == ""


def test_a_grid_crosses_parameters_with_keys(tmp_path):
    text = (
        "format: 1\nbase: pond.yaml\ngrid: {level: [0, 1], stocks.perch.recruitment.mean: [7, 9]}"
    )
    last = read_set(write(tmp_path, text), None, None).variants[4]
    assert last.name == "level=1, stocks.perch.recruitment.mean=9"
    assert last.model.derived(np.zeros((0, 1)))["recruits"].array.max() == 9


def test_the_faults_of_all_variants_come_at_once_with_their_lines(tmp_path):
    text = "format: 1\nbase: pond.yaml\nvariants:\n  a: {wieght: 2}\n  b: {fix: {levl: 1}}\n"
    with pytest.raises(ss.InputError) as error:
        ss.robustness(write(tmp_path, text))
    assert [fault.place.line for fault in error.value.faults] == [4, 5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format: 2\nbase: pond.yaml\ngrid: {level: 1}", "format: 1"),
        ("format: 1\nbase: pond.yaml", "changes nothing"),
        ("format: 1\nbase: pnod.yaml\ngrid: {level: 1}", 'Did you mean "pond.yaml"'),
        ("format: 1\nbase: pond.yaml\nvariants: {Base: {weight: 2}}", "is taken"),
        ("format: 1\nbase: pond.yaml\nvariants: {a: }", "should be a map"),
        ("format: 1\nbase: pond.yaml\nvariants: {a: {fix: 3}}", "`fix` is a map"),
        ("format: 1\nbase: pond.yaml\ngrid: {level: []}", "combinations"),
        ("format: 1\nbase: pond.yaml\ngrid: {level: 1}\nshow: recruit", 'mean "recruits"'),
        ("format: 1\nextends: pond.yaml", "not a robustness set"),
    ],
)
def test_a_bad_set_is_refused(tmp_path, text, words):
    with pytest.raises(ss.InputError, match=words):
        ss.robustness(write(tmp_path, text))


def test_a_set_is_not_taken_for_a_hypothesis():
    assert "iberia/robustness" in ss.list_bundled(sets=True).keys() - ss.list_bundled().keys()
    with pytest.raises(ss.InputError, match="Give it to `robustness`"):
        ss.check("iberia/robustness")


def test_a_copy_of_the_iberian_set_has_the_nine_tests_and_reads_only_its_own_folder(tmp_path):
    ss.init("iberia/robustness", tmp_path)
    variants = read_set(tmp_path / "regions/iberia/robustness.yaml", None, None).variants
    assert len(variants) == 10
    for hypothesis in (variant.model.hypothesis for variant in variants):
        read = [*hypothesis.lineage, *hypothesis.paths.values()]
        assert not any(path.resolve().is_relative_to(bundled.root()) for path in read)


def test_the_script_remakes_the_tables_of_the_ageing_tests():
    simulated = bundled.root() / "data/south-africa/simulated"
    tables = runpy.run_path(str(simulated / "remake_other_ageing.py"))["tables"]()
    assert len(tables) == 4
    for name, content in tables.items():
        files = (io.BytesIO(content), simulated / "other-ageing" / name)
        pd.testing.assert_frame_equal(*(pd.read_csv(file, comment="#") for file in files))
