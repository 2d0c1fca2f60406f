"""`--screen`, on a model whose posterior is normal and on ones where it is not."""

import json
from pathlib import Path

import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from tests.commands import pond

EXACT = Path(__file__).resolve().parents[2] / "validation" / "evidence"
PULSES = [EXACT / name / "hypothesis.yaml" for name in ("pulse-year", "pulse-rival")]


def truth(name):
    return json.loads((EXACT / name / "expected.json").read_text())["log_evidence"]


@pytest.fixture(scope="module")
def pulse(tmp_path_factory):
    return ss.compare(PULSES, screen=True, out=tmp_path_factory.mktemp("screen"), force=True)


def test_it_sums_over_the_peaks(pulse):
    found = [entry["log_evidence"] for entry in pulse.summary["hypotheses"]]
    assert found == pytest.approx([truth("pulse-year"), truth("pulse-rival")], abs=0.3)
    assert pulse.table["confirmed"].all()


def test_a_stopped_screen_keeps_the_hypotheses_that_it_had_finished(pulse, tmp_path):
    searched = []

    def stop(name, stage, fraction):
        if stage == "searching for peaks":
            searched.append(name)
        if stage == "done" and len(searched) == 1:
            raise KeyboardInterrupt

    options = {"screen": True, "out": tmp_path / "out", "workers": 1, "progress": stop}
    with pytest.raises(KeyboardInterrupt):
        ss.compare(PULSES, **options)
    searched.append("stopped")
    assert ss.compare(PULSES, resume=True, **options).summary == pulse.summary
    first, second = pulse.table["name"]
    assert searched == [first, "stopped", second]


def test_it_is_labelled_wherever_it_shows_and_opens_again(pulse):
    assert pulse.summary["approximate"] and pulse.table["approximate"].all()
    assert "approximate" in pulse.verdict and "approximate" in pulse.warnings[0]
    assert "--screen" in str(pulse.summary["repeat"])
    opened = ss.open_result(pulse.folder)
    assert opened.summary == pulse.summary and len(opened.runs) == 2
    assert main(["report", pulse.folder]) == 0
    page = (pulse.folder / "report.html").read_text()
    assert "Approximate log evidence" in page and "could not be drawn" not in page


def test_it_warns_on_a_ring():
    found = ss.compare([EXACT / "ring" / "hypothesis.yaml"] * 2, screen=True)
    assert not found.table["confirmed"].any()
    assert any("may be out by more than 1" in text for text in found.warnings)


def test_advice_and_the_samplers_options_are_refused(pulse):
    with pytest.raises(ss.InputError, match="without --screen"):
        ss.reference_points(pulse.folder)
    with pytest.raises(ss.InputError, match="samples nothing"):
        ss.compare(["a", "b"], screen=True, method="nuts")


def test_robustness_screens_its_variants(tmp_path, capsys):
    pond.write(tmp_path)
    text = "format: 1\nbase: pond.yaml\nvariants:\n  same: {title: The same}\n"
    (tmp_path / "set.yaml").write_text(text)
    assert main(["robustness", tmp_path / "set.yaml", "--screen", "--out", tmp_path / "out"]) == 0
    assert "approximate_log_bayes_factor" in capsys.readouterr().out
    for entry in ss.open_result(tmp_path / "out").variants:
        assert entry["approximate"]
        assert entry["log_evidence"] == pytest.approx(pond.log_evidence(), abs=1e-3)
