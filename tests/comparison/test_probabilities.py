import numpy as np
import pytest
from scipy.special import softmax

from spatial_stock.comparison.probabilities import model_probabilities
from spatial_stock.faults import InputError


def test_probabilities_follow_bayes_rule_with_prior_odds():
    found = model_probabilities(np.log([1, 2, 5]) - 5000, [0, 0, 0], prior_odds=[3, 1, 1])
    assert found.probabilities == pytest.approx([0.3, 0.2, 0.5])
    assert found.prior_probabilities == pytest.approx([0.6, 0.2, 0.2])


def test_their_errors_equal_the_spread_of_simulated_estimates():
    evidence, errors = np.array([0.0, -1.0, 0.5]), np.array([0.01, 0.03, 0.02])
    simulated = softmax(np.random.default_rng(0).normal(evidence, errors, (100_000, 3)), axis=1)
    found = model_probabilities(evidence, errors)
    np.testing.assert_allclose(found.standard_errors, simulated.std(axis=0), rtol=0.02)


def test_a_probability_that_rounds_to_zero_keeps_its_logarithm():
    found = model_probabilities([-100, -1100], [0.03, 0.04])
    assert found.log_probabilities[1] == -1000
    assert found.log_standard_errors[1] == pytest.approx(0.05)


@pytest.mark.parametrize("odds", [[1], [1, 0], [1, -1], [1, np.nan], [1, np.inf]])
def test_prior_odds_must_be_positive_and_one_for_each_hypothesis(odds):
    with pytest.raises(InputError, match="2 positive numbers"):
        model_probabilities([0, 0], [0, 0], odds)


def test_an_undefined_evidence_is_refused():
    with pytest.raises(InputError, match="finite log evidence"):
        model_probabilities([0, np.nan], [0, 0])
