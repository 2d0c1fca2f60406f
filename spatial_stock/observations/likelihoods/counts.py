"""Likelihoods for counts. Through the gamma function they also take fractions."""

from __future__ import annotations

import numpy as np

from spatial_stock.arrays.limits import log1p_ratio, log_rising
from spatial_stock.arrays.terms import Term, apply
from spatial_stock.observations.likelihoods.base import TINY, Evaluate, Likelihood
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings


class Poisson(Likelihood):
    residual_kind = "quantile"
    weight_means = "divide the variance of each count"

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        self.rows.refuse(self.rows.values < 0, "a count cannot be negative.")
        counts = settings.observed("counts")
        rest, self.variance = self._spread(counts)
        # A prediction that is 0 only by underflow must keep a finite second derivative.
        floored = apply("max", predicted, TINY**0.25)
        self.log_density = counts * apply("log", floored) + rest + settings.observed("constant")
        self.residuals = (
            (counts - predicted) / apply("sqrt", self.variance + TINY) * np.sqrt(self.worth)
        )

    def _spread(self, counts: Term) -> tuple[Term, Term]:
        """The part of the log density that is the family's own, and the variance."""
        self.weigh()
        return 0 - self.expected, self.expected

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        from scipy.special import gammaln

        return {"counts": values, "constant": -gammaln(values + 1)}

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        return random.poisson(evaluate(self.expected) * self.worth) / self.worth


class NegativeBinomial(Poisson):
    """The variance is `mean + overdispersion * mean**2`."""

    setting_keys = ("overdispersion",)

    def _spread(self, counts: Term) -> tuple[Term, Term]:
        self.overdispersion = self.settings.positive("overdispersion")
        self.weigh(self.overdispersion)
        excess = self.expected * self.overdispersion
        rest = log_rising(counts, self.overdispersion) - (
            counts * excess + self.expected
        ) * log1p_ratio(excess)
        return rest, self.expected * (excess + 1)

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        spread = evaluate(self.overdispersion).clip(TINY**0.25) / self.worth
        means = random.gamma(1 / spread, spread) * evaluate(self.expected)
        return random.poisson(means * self.worth) / self.worth
