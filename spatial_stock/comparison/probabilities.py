"""From evidence to the posterior probability of each hypothesis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from spatial_stock.faults import refusal


@dataclass(frozen=True, eq=False)
class ModelProbabilities:
    """Arrays by hypothesis. Errors are Monte Carlo standard errors, by the delta method."""

    probabilities: np.ndarray
    standard_errors: np.ndarray
    log_probabilities: np.ndarray
    """Natural logs, which stay exact where a probability rounds to 0 or 1."""
    log_standard_errors: np.ndarray
    prior_probabilities: np.ndarray

    @property
    def strictly_inside(self) -> np.ndarray:
        """The probabilities, kept off 0 and 1, which only rounding can give."""
        return np.clip(self.probabilities, np.finfo(float).tiny, np.nextafter(1, 0))


def model_probabilities(
    log_evidences: Sequence[float] | np.ndarray,
    standard_errors: Sequence[float] | np.ndarray,
    prior_odds: Sequence[float] | np.ndarray | None = None,
) -> ModelProbabilities:
    """Bayes' rule, for independent estimates of log evidence. Prior odds are equal by default."""
    evidence, errors = np.asarray(log_evidences, float), np.asarray(standard_errors, float)
    odds = np.ones_like(evidence) if prior_odds is None else np.asarray(prior_odds, float)
    if odds.shape != evidence.shape or not (np.isfinite(odds) & (odds > 0)).all():
        raise refusal(
            None,
            f"Prior odds must be {evidence.size} positive numbers, one for each hypothesis in "
            f"order, not: {', '.join(f'{each:g}' for each in odds.ravel())}.",
        )
    if not np.isfinite(evidence.max()):
        raise refusal(None, "Probabilities need a finite log evidence, and none that is undefined.")
    log_prior = np.log(odds) - logsumexp(np.log(odds))
    log_posterior = log_prior + (evidence - evidence.max())
    log_posterior -= log_posterior.max()
    log_posterior -= logsumexp(log_posterior)
    probabilities = np.exp(log_posterior)
    # d log p[i] / d log evidence[j] is (i == j) - p[j].
    slopes = -np.tile(probabilities, (evidence.size, 1))
    np.fill_diagonal(slopes, -np.expm1(log_posterior))
    log_errors = np.sqrt(slopes**2 @ errors**2)
    return ModelProbabilities(
        probabilities, probabilities * log_errors, log_posterior, log_errors, np.exp(log_prior)
    )
