"""`--weights` in `project` and `tune`."""

from dataclasses import replace

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from tests.commands import pond

FLEET = "fleets:\n  boats: {catch: 20, unit: biomass, timing: start}\n"
RULE = """\
format: 1
controls:
  amount: {value: 20, lower: 0, upper: 400}
quotas:
  tac: {rule: amount}
"""


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    files = [pond.write(tmp_path_factory.mktemp("ponds"), name) for name in ("low", "high")]
    for file in files:
        file.write_text(file.read_text() + FLEET)
    return ss.compare(files, fix=[{"level": 0.2}, {"level": 0.6}], predictive=True)


@pytest.mark.parametrize(
    ("weights", "field"),
    [("plain", "probability"), ("bagged", "bagged_probability"), ("stacking", "stacking_weight")],
)
def test_a_projection_is_averaged_by_the_weights_that_it_names(comparison, weights, field):
    summary = ss.project(comparison, catch=400, years=2, runs=4, weights=weights).summary
    *own, weighted = (each["statistics"]["perch"]["mean_catch"] for each in summary["projections"])
    assert weighted == pytest.approx(np.dot(own, comparison.table[field])) and own[0] != own[1]
    assert summary["weights"] == weights and weights in summary["assumptions"][0]
    assert ("--weights" in summary["repeat"]) == (weights != "plain")


def test_tuning_takes_them_too(comparison, tmp_path, capsys):
    (tmp_path / "rule.yaml").write_text(RULE)
    words = ["tune", comparison.save(tmp_path / "both"), "--procedure", tmp_path / "rule.yaml"]
    words += ["--control", "amount", "--risk", "0.1", "--years", 2, "--runs", 4, "--no-report"]
    main([*words, "--weights", "stacking", "--out", tmp_path / "out"])
    assert "weighed by their stacking weights" in " ".join(capsys.readouterr().out.split())
    used = [each["probability"] for each in ss.open_result(tmp_path / "out").summary["assessments"]]
    assert used == list(comparison.table["stacking_weight"])


def test_weights_that_are_not_there_are_refused(comparison):
    entries = [
        {key: value for key, value in entry.items() if not key.startswith(("bagged", "stacking"))}
        for entry in comparison.summary["hypotheses"]
    ]
    released = replace(comparison, summary=comparison.summary | {"hypotheses": entries})
    for results, weights, words in [
        (released, "bagged", "has no bagged weights"),
        (released, "stacking", "again with --predictive"),
        (comparison.posteriors, "bagged", "needs one result of `compare`"),
        (comparison, "baged", 'Did you mean "bagged"'),
    ]:
        with pytest.raises(ss.InputError, match=words):
            ss.project(results, catch=1, weights=weights)
