"""One set applied to several hypotheses. Nothing is estimated, so each evidence is exact."""

import shlex

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from tests.comparison.linear import Linear, times, written

LOGS = 0.2 * times(4) + np.array([0.02, -0.03, 0.01, 0.0])
RIVALS = {"up": Linear(0.2, level=0), "flat": Linear(0, level=0)}
SET = """\
format: 1
variants:
  drifting: {observations: {nets: {catchability: exp(0.2 * (year - 2002.5) / 1.5)}}}
  St. Helena:
    for: {up: {observations: {nets: {years: 2001-2003}}}}
  unsuited:
    for: {flat: {natural_mortality: typo}}
"""


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, LOGS, 0.1, **RIVALS)
    (tmp_path / "set.yaml").write_text(SET)
    return tmp_path


def test_the_winner_of_each_variant_is_shown_and_the_run_repeats(here, monkeypatch, capsys):
    assert main(["robustness", "set.yaml", "up.yaml", "flat.yaml", "--out", "out"]) == 0
    assert "The winner changes. up wins in the base" in capsys.readouterr().out
    result = ss.open_result("out")
    base, drifting, apart = result.summary["winners"]
    evidence = [Linear(trend, level=0).log_evidence(LOGS, 0.1) for trend in (0, 0.2, 0.4)]
    assert [base["winner"], drifting["winner"], apart["winner"]] == ["up", "flat", None]
    assert [base["log_bayes_factor"], drifting["log_bayes_factor"]] == pytest.approx(
        [evidence[1] - evidence[0], evidence[1] - evidence[2]]
    )
    assert result.summary["winner_changes"] is True and len(result.tables["winners"]) == 3
    assert "St. Helena are fitted to different data" in apart["why_no_winner"]
    assert "Fit both to the same observations." in apart["why_no_winner"]
    assert any("unsuited is left out, since it does not suit flat" in w for w in result.warnings)
    page = (here / "out/report.html").read_text(encoding="utf-8")
    assert "does the winner change?" in page and "could not be drawn" not in page
    monkeypatch.chdir("out")
    assert (
        main([*shlex.split(result.summary["repeat"])[1:], "--out", "../again", "--no-report"]) == 0
    )
    assert ss.open_result("../again").summary["winners"][:2] == [base, drifting]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (SET.replace("{up:", "{upp:"), {}, 'set.yaml:5: the set is applied to no hypothesis "upp"'),
        (SET + "  other: {extends: up.yaml}\n", {}, "set.yaml:8: this would make every hypothesis"),
        (SET + "  slip: {natural_mortality: typo}\n", {}, 'set.yaml:8: unknown name "typo"'),
        (SET, {"evidence": False}, "A winner needs evidence"),
    ],
    ids=["for", "extends", "slip", "no evidence"],
)
def test_a_set_that_cannot_choose_a_winner_is_refused(here, text, options, words):
    (here / "set.yaml").write_text(text + "base: [up.yaml, flat.yaml]\n")
    with pytest.raises(ss.InputError, match=words):
        ss.robustness("set.yaml", **options)


def test_the_report_of_a_screen_says_so_and_does_not_call_a_slight_lead_a_win(here):
    (here / "set.yaml").write_text("format: 1\nvariants: {same: {title: As it is}}")
    (here / "twin.yaml").write_text("extends: up.yaml")
    assert main(["robustness", "set.yaml", "up.yaml", "twin.yaml", "--screen", "--out", "out"]) == 0
    page = (here / "out/report.html").read_text(encoding="utf-8")
    assert "only slightly, in an approximate screen" in page
    assert "Approximate log Bayes factor" in page
