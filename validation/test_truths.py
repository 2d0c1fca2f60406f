"""Each model's expected.json holds the log evidence that plain NumPy and SciPy give."""

import json

import pytest

from validation.evidence.truths import HERE, TRUTHS


def test_every_model_has_a_truth():
    assert {file.parent.name for file in HERE.glob("*/hypothesis.yaml")} == set(TRUTHS)


def test_every_table_is_marked_as_simulated():
    for file in HERE.glob("*/*.csv"):
        assert file.read_text().startswith("# simulated\n"), file


@pytest.mark.parametrize("name", TRUTHS)
def test_expected_evidence_is_the_truth(name):
    expected = json.loads((HERE / name / "expected.json").read_text())["log_evidence"]
    assert TRUTHS[name]() == pytest.approx(expected, abs=2e-4)
