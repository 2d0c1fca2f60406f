"""Each way to leave out a year, against the exact evidence of the other years."""

import numpy as np
import pytest
from scipy.optimize import brentq

import spatial_stock as ss
from spatial_stock.comparison import predictive
from spatial_stock.comparison.pointwise import pointwise
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.settings import Sampling
from spatial_stock.progress import report_for
from tests.comparison.linear import Linear, written

LOGS = np.array([0.05, -0.1, 0.02, 0.12, -0.04, 0.45])


def scores_of(rival, sd):
    model, values = rival.model(LOGS, sd), rival.draws(LOGS, sd, np.random.default_rng(0), 4000)
    evidence, quiet = rival.log_evidence(LOGS, sd), report_for("", None)
    with Workers(2) as pool:
        found = predictive.yearly_scores(
            model, pointwise(model, values), evidence, Sampling(1), pool, quiet
        )
    assert not found.failed_checks
    assert found.table["log_density"].to_numpy() == pytest.approx(rival.left_out(LOGS, sd), abs=0.1)
    return found.table


def test_years_with_their_own_deviation_are_scored_by_moment_matching():
    table = scores_of(Linear(deviation=0.2), sd=0.05)
    assert set(table["method"]) == {"moment matching"} and table["pareto_k"].max() > 0.7


def test_a_year_is_refitted_where_nothing_else_serves(monkeypatch):
    monkeypatch.setattr(predictive, "LEAST_EFFECTIVE", np.inf)
    methods = scores_of(Linear(slope=1.0), sd=0.08)["method"].tolist()
    assert methods[-1] == "refit" and "importance sampling" in methods


def test_stacking_maximises_the_score_of_the_mixture_and_shares_a_weight_between_twins():
    scores = np.random.default_rng(0).normal(size=(2, 30))
    ours, theirs = np.exp(scores)
    best = brentq(lambda w: ((ours - theirs) / (w * ours + (1 - w) * theirs)).sum(), 0, 1)
    found = predictive.stacking(np.array([*scores, scores[1], scores[0] - 900]) - 5000)
    assert found == pytest.approx([best, (1 - best) / 2, (1 - best) / 2, 0], abs=1e-4)


def test_a_comparison_gives_each_difference_its_error(tmp_path):
    rivals = {"up": Linear(0.1, level=0), "down": Linear(-0.1, level=0)}
    files = written(tmp_path, LOGS, 0.2, **rivals)
    ss.compare(files, predictive=True, out=tmp_path / "out")
    result = ss.open_result(tmp_path / "out")
    up, down = (each.left_out(LOGS, 0.2) for each in rivals.values())
    assert result.tables["predictive"]["log_density"].to_numpy() == pytest.approx([*up, *down])
    found = result.table[["predictive_difference", "predictive_difference_se"]].to_numpy()
    assert found.ravel() == pytest.approx([0, 0, (down - up).sum(), 6**0.5 * (down - up).std()])
    assert result.summary["repeat"].endswith("--predictive")
    with pytest.raises(ss.InputError, match="--predictive needs draws"):
        ss.compare(files, predictive=True, screen=True)
