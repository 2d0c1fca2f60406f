"""How often the verdict is right, over simulated data sets. Run with `-s` to see the rates."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import spatial_stock as ss
from spatial_stock.comparison.criteria import DECISIVE
from spatial_stock.comparison.fit_checks import Copies, fit_checks
from spatial_stock.fitting.replicates import can_be_drawn, replicates
from spatial_stock.results.pointwise import COPIES
from tests.comparison import mixed
from tests.comparison.linear import Linear, judgement_of, times

pytestmark = pytest.mark.long
DATA_SETS, YEARS, SD = 100, 25, 0.1


def errors(random, correlation=0.0):
    """Stationary, with an sd of 1."""
    noise = random.normal(0, (1 - correlation**2) ** 0.5, YEARS + 100)
    return lfilter([1], [1, -correlation], noise)[-YEARS:]


def rates(title, rivals, draw, sd=SD):
    rows = []
    for seed in range(DATA_SETS):
        fields, entries, _ = judgement_of(rivals, draw(np.random.default_rng(seed)), sd, seed)
        first_leads = entries[0]["log_evidence"] > entries[1]["log_evidence"]
        rows.append(
            {
                "plain above 0.99": fields["log_bayes_factor"] > np.log(99),
                "bagged alone": max(each["bagged_probability"] for each in entries) >= DECISIVE,
                "decided": fields["decided"],
                "for the second": fields["decided"] and not first_leads,
                "first fits": entries[0]["fits"],
            }
        )
    found = pd.DataFrame(rows).mean()
    print(f"\n{title} (simulated data): {found.round(2).to_dict()}")
    return found


@pytest.mark.parametrize(("correlation", "most"), [(0.0, 0.10), (0.7, 0.15)])
def test_rivals_that_are_equally_wrong_are_seldom_decided(correlation, most):
    found = rates(
        f"Equally wrong, correlation {correlation}",
        [Linear(0.05), Linear(-0.05)],
        lambda random: 5 * SD * errors(random, correlation),
    )
    assert found["plain above 0.99"] > 0.5
    assert found["decided"] <= most
    # Misfit stops most of these, but not once the errors are estimated.
    assert found["bagged alone"] <= 2 * most


def test_yearly_deviations_that_fit_every_year_do_not_hide_the_scatter():
    found = rates(
        "Equally wrong, with yearly deviations",
        [Linear(0.05, deviation=SD), Linear(-0.05, deviation=SD)],
        lambda random: 5 * SD * errors(random),
        sd=SD / 10,
    )
    assert found["plain above 0.99"] > 0.5 and found["first fits"] > 0.5
    assert found["decided"] <= 0.10


@pytest.mark.parametrize("trend", [0.12, 0.5])
def test_a_true_rival_that_is_clearly_apart_fits_and_is_decided(trend):
    """The lead is about 26, or 450. The larger one drifts smoothly from year to year."""
    found = rates(
        f"The first is true, trend {trend}",
        [Linear(trend), Linear(-trend)],
        lambda random: trend * times(YEARS) + SD * errors(random),
    )
    assert found["decided"] - found["for the second"] >= 0.80
    assert found["for the second"] <= 0.02
    assert found["first fits"] >= 0.90


def test_doubled_errors_do_not_fit():
    found = rates(
        "Doubled errors",
        [Linear(0.12), Linear(-0.12)],
        lambda random: 0.12 * times(YEARS) + 2 * SD * errors(random),
    )
    assert found["first fits"] <= 0.10


@pytest.mark.parametrize(("scale", "least", "most"), [(1, 0.90, 1.0), (2, 0.0, 0.10)])
def test_the_level_holds_over_sources_of_every_kind_at_once(scale, least, most):
    """Nothing is estimated, which is when a check is likeliest to raise a false alarm."""
    values, passed, copies = np.zeros((0, COPIES)), [], []
    for seed in range(DATA_SETS):
        random = np.random.default_rng(seed)
        model = mixed.model_with({name: mixed.drawn(name, random, scale) for name in mixed.SOURCES})
        if seed % 10 == 0:  # They do not depend on the data here, and are the dearest part.
            copies = [
                replicates(model, [each], values, random)[0] if can_be_drawn(each) else None
                for each in model.components
            ]
        checks = fit_checks(model, Copies(values, copies), random)
        passed.append(checks.groupby("source", sort=False)["passed"].all())
    table = pd.DataFrame(passed)
    fits = table.all(axis=1).mean()
    print(f"\nErrors times {scale} (simulated data): fits {fits}, {table.mean().to_dict()}")
    assert least <= fits <= most


def test_the_iberian_verdict_names_its_weak_points_and_estimated_weights_lower_the_lead():
    pair = ["iberia/one-stock", "iberia/two-stock"]
    stated, estimated = ss.compare(pair), ss.compare(pair, estimate_weights=True)
    print(f"\n{stated.verdict}\n{estimated.verdict}")
    assert stated.verdict.startswith("No hypothesis fits") and not stated.decided
    assert "depm_ssb (survey spain, year 2002)" in stated.verdict
    assert not estimated.failed_checks
    assert estimated.summary["log_bayes_factor"] < stated.summary["log_bayes_factor"] - 5
