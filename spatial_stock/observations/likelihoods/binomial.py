"""The likelihood for some fish among all, such as those infected."""

from __future__ import annotations

import numpy as np

from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.observations.likelihoods.base import TINY, Evaluate, Likelihood
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings


class Binomial(Likelihood):
    """The values are counts of fish, out of `sample_size`."""

    setting_keys = ("sample_size",)
    of_a_whole = True
    weight_means = "multiply the sample size"

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        rows, self.sizes = self.rows, settings.known("sample_size")
        rows.refuse(
            ~(self.sizes > 0),
            "a binomial needs the number examined, above 0: add a `sample_size` column, or set it "
            "in the hypothesis. If none were examined, leave the value empty.",
        )
        rows.refuse(
            (rows.values < 0) | (rows.values > self.sizes),
            "this count ({row}) must be from 0 to its sample size.",
        )
        if (fractional := rows.values != rows.values.round()).any() and (rows.values <= 1).all():
            settings.warnings.append(
                f"{rows.place(int(fractional.argmax()))}: a binomial takes counts, and these "
                "look like shares. Multiply each by its sample size."
            )
        self.precision = {"sample size": self.sizes}
        counts, rest = settings.observed("counts"), apply("max", 1 - predicted, TINY)
        self.log_density = (
            counts * apply("log", predicted + TINY)
            + (Constant(self.sizes) - counts) * apply("log", rest)
            + settings.observed("constant")
        )
        mean = predicted * self.sizes
        self.residuals = (counts - mean) / apply("sqrt", mean * rest + TINY) * np.sqrt(self.weigh())

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        from scipy.special import gammaln

        ways = gammaln(self.sizes + 1) - gammaln(values + 1) - gammaln(self.sizes - values + 1)
        return {"counts": values, "constant": ways}

    def shown(self, values: np.ndarray) -> np.ndarray:
        return values / self.sizes

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        sizes = np.maximum((self.sizes * self.worth).round(), 1)
        drawn = random.binomial(sizes.astype(int), evaluate(self.expected).clip(0, 1))
        return drawn * self.sizes / sizes
