"""The parts of the verdict, against closed forms. `validation/test_verdict.py` has its rates."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from spatial_stock.comparison.fit_checks import Copies, fit_checks
from spatial_stock.comparison.pointwise import pointwise
from spatial_stock.comparison.yearly import yearly_evidence
from spatial_stock.fitting.replicates import can_be_drawn, replicates
from tests.comparison import mixed
from tests.comparison.linear import Linear, judgement_of, times

COUNT, SD = 24, 0.1
NOISE = np.random.default_rng(3).normal(0, SD, COUNT)
EVEN = stats.norm(0, SD).ppf((np.arange(COUNT) + 0.5) / COUNT)


def checks_of(model):
    values, random = np.zeros((0, 300)), np.random.default_rng(0)
    drawn = [each for each in model.components if can_be_drawn(each)]
    found = dict(zip(drawn, replicates(model, drawn, values, random), strict=True))
    return fit_checks(model, Copies(values, [found.get(c) for c in model.components]), random)


@pytest.mark.parametrize(
    ("logs", "failed"),
    [
        (NOISE, set()),
        (2.5 * (NOISE - NOISE.mean()), {"spread"}),
        (0.07 + 0.7 * np.random.default_rng(0).permutation(EVEN), {"bias"}),
        (EVEN, {"runs"}),
    ],
)
def test_each_check_finds_its_own_fault(logs, failed):
    checks = checks_of(Linear(level=0).model(logs, SD))
    assert set(checks["test"][~checks["passed"]]) == failed


def test_the_p_values_of_an_index_are_those_of_chi_square():
    logs = 1.15 * np.random.default_rng(0).permutation(EVEN) + 0.02
    found = checks_of(Linear(level=0).model(logs, SD)).set_index("test")["p_value"]
    assert found["spread"] == pytest.approx(stats.chi2(COUNT).sf(logs @ logs / SD**2), abs=0.06)
    assert found["bias"] == pytest.approx(
        stats.chi2(1).sf(logs.sum() ** 2 / SD**2 / COUNT), abs=0.08
    )


@pytest.mark.parametrize("scale", [1, 3])
def test_every_likelihood_is_checked(scale):
    random = np.random.default_rng(0)
    model = mixed.model_with({name: mixed.drawn(name, random, scale) for name in mixed.SOURCES})
    passed = checks_of(model).groupby("source")["passed"].all()
    assert passed.to_dict() == dict.fromkeys(mixed.SOURCES, scale == 1)


def test_a_year_is_charged_for_its_own_deviation():
    """Its part then varies as its density does with the deviation integrated out."""
    rival, logs = Linear(level=0, deviation=0.2), 3 * NOISE
    model, values = rival.model(logs, 0.02), rival.draws(logs, 0.02, np.random.default_rng(0), 2000)
    found = yearly_evidence(model, pointwise(model, values))
    exact = stats.norm(0, np.hypot(0.2, 0.02)).logpdf(logs) - logs
    assert found.parts == pytest.approx(exact, abs=0.06)
    assert np.ptp(found.fit + logs) < 0.2 < np.ptp(exact) / 10


@pytest.mark.parametrize(
    "rivals",
    [(Linear(0.03), Linear(-0.03)), (Linear(), Linear(slope=1.0))],
    ids=["apart", "nested"],
)
def test_the_range_is_that_of_refits_to_resampled_years(rivals):
    logs, random = 2 * np.random.default_rng(1).normal(0, SD, 60), np.random.default_rng(0)
    fields, entries, _ = judgement_of(rivals, logs, SD, draws=1000)
    best, second = sorted((0, 1), key=lambda at: -entries[at]["log_evidence"])
    leads = np.array(
        [
            rivals[best].log_evidence(logs, SD, rows) - rivals[second].log_evidence(logs, SD, rows)
            for rows in random.integers(60, size=(400, 60))
        ]
    )
    leads += fields["log_bayes_factor"] - leads.mean()  # Refits overfit a second time.
    ends = np.quantile(leads, [0.05, 0.95])
    assert fields["block_years"] == 1
    assert fields["log_bayes_factor_range"] == pytest.approx(ends, abs=0.2 * np.ptp(ends))
    assert entries[best]["bagged_probability"] == pytest.approx(expit(leads).mean(), abs=0.06)


def test_errors_that_persist_are_resampled_in_blocks():
    waves = 0.5 * np.sin(np.arange(COUNT) / 2)
    shuffled = np.random.default_rng(0).permutation(waves)
    rivals = Linear(0.05), Linear(-0.05)
    blocks, single = (judgement_of(rivals, logs, SD).fields for logs in (waves, shuffled))
    assert blocks["block_years"] > 2 >= single["block_years"]
    assert np.ptp(blocks["log_bayes_factor_range"]) > 1.5 * np.ptp(single["log_bayes_factor_range"])


def test_one_observation_does_not_decide_and_the_lead_without_it_is_that_of_a_refit():
    rivals, logs = (Linear(0.1), Linear(-0.1)), np.random.default_rng(0).permutation(EVEN) / 4
    logs[-1] = 0.45
    fields, _, tables = judgement_of(rivals, logs, SD, draws=2000)
    point = tables["influential"].iloc[0]
    ours, theirs = (each.log_evidence(logs, SD, slice(-1)) for each in rivals)
    assert (point["year"], point["reliable"]) == (2024, True)
    assert point["lead_without"] == pytest.approx(ours - theirs, abs=0.2)
    assert fields["log_bayes_factor"] > 5 and not fields["decided"]
    for _, parts in tables["lead_parts"].groupby("by"):
        assert parts["lead_of_best"].sum() == pytest.approx(fields["log_bayes_factor"])


def test_the_leader_must_beat_every_rival_and_fit():
    logs = 0.3 * times(COUNT) + NOISE
    assert judgement_of([Linear(0.0), Linear(0.3)], logs, SD).fields["decided"]
    fields, entries, _ = judgement_of([Linear(0.0), Linear(0.3), Linear(0.301)], logs, SD)
    assert not fields["decided"]
    assert [each["bagged_probability"] for each in entries] == pytest.approx([0, 0.5, 0.5], abs=0.1)
    fields, entries, _ = judgement_of([Linear(0.0), Linear(0.3)], logs, SD / 3)
    assert entries[1]["bagged_probability"] > 0.99 and not fields["decided"]
    assert entries[1]["does_not_fit"] == ["nets"]
