import numpy as np
import pytest
from scipy import stats

from spatial_stock.inference.importance.blocks import Weighed
from spatial_stock.inference.importance.weights import WeightSummary, pareto_limit


def tally_of(log_weights, log_density=None, resampled=10, blocks=7):
    log_density = log_weights if log_density is None else log_density
    tally, random = WeightSummary.empty(10 * log_weights.size, resampled), np.random.default_rng(0)
    for part in np.array_split(np.arange(log_weights.size), blocks):
        tally = tally.plus(Weighed(log_weights[part], log_density[part], 0, None), random)
    return tally


@pytest.mark.parametrize(
    ("shape", "count", "expected"),
    [(-0.3, 150, -0.05913042657), (0.3, 5000, 0.18945653667), (0.9, 40_000, 0.91618726684)],
)
def test_pareto_k_from_the_tail_alone_equals_arviz(shape, count, expected):
    """The figures are those of `psislw` in ArviZ 0.23.4, a function that ArviZ 1 lacks."""
    log_weights = np.log(stats.genpareto(shape).rvs(count, random_state=1)) - 4000
    assert tally_of(log_weights).pareto_k() == pytest.approx(expected, abs=1e-9)


def test_the_papers_four_diagnostics_equal_their_definitions():
    weights, density = np.random.default_rng(0).lognormal(0, [[1], [2]], (2, 3000))
    tally = tally_of(np.log(weights) - 4000, np.log(density) + 900)
    variation = stats.variation(weights, ddof=1)
    assert tally.weights.effective == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert tally.diagnostics() == pytest.approx(
        {
            "largest_weight_share": weights.max() / weights.sum(),
            "cv_of_mean_weight": stats.sem(weights) / weights.mean(),
            "cv_of_weights": variation,
            "cv_of_weights_over_cv_of_density": variation / stats.variation(density, ddof=1),
        }
    )


def test_draws_are_resampled_in_proportion_to_their_weights_across_blocks():
    weights = np.array([0, 0, 0, 1, 0, 2, 5, 1, 1, 0, 9, 3, 0, 0])
    with np.errstate(divide="ignore"):
        tally = tally_of(np.log(weights), resampled=22_000)
    counts = np.bincount(tally.chosen, minlength=weights.size)
    assert not counts[weights == 0].any()
    assert stats.chisquare(counts[weights > 0], 1000 * weights[weights > 0]).pvalue > 0.001


def test_the_limit_of_pareto_k_is_lower_for_few_draws():
    limits = [pareto_limit(draws) for draws in (1, 10, 100, 1000, 2155, 10**6)]
    assert limits == pytest.approx([0, 0, 1 / 2, 2 / 3, 0.7, 0.7])
