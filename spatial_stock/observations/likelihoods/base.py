"""How data scatter about their predictions. Densities keep all their constants."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings

TINY = 1e-300
"""Keeps the log of a prediction of 0, and its gradient, finite."""

Evaluate = Callable[[Term], np.ndarray]
"""The value of a term in each row, at one draw."""


class Likelihood:
    """Its terms are `[row]`."""

    composition = False
    of_a_whole = False
    """Whether it is given each row's share of all that lies along the axis `over`."""
    normalised = True
    """Whether it integrates to 1 over the data, as evidence assumes."""
    expected: Term
    """The prediction, in the units of `shown`."""
    log_density: Term
    residuals: Term
    """With a mean of about 0 and an sd of about 1, if the model is right."""
    precision: dict[str, np.ndarray]
    """What says how much each row counts, and NaN where that is estimated."""

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        self.settings, self.rows = settings, settings.rows

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The arrays behind `settings.observed`, for these observed values."""
        raise NotImplementedError

    def data_of_some(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        """Those arrays that change, for the rows that are kept, when the others are left out."""
        return {}

    def shown(self, values: np.ndarray) -> np.ndarray:
        return values

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        raise NotImplementedError


class Lognormal(Likelihood):
    """The prediction is the median."""

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        self.rows.refuse(
            self.rows.values <= 0,
            "a lognormal needs a value above 0 ({row}). If nothing was measured, leave the cell "
            "empty. If the zero is real, join the row with a neighbouring area or age, or give "
            "the least value that the survey could have seen.",
        )
        self.expected, self.sd = predicted, self._sd()
        logs = settings.observed("log")
        self.residuals = (logs - apply("log", predicted + TINY)) / self.sd
        constant = apply("log", self.sd) + logs + HALF_LOG_TWO_PI
        self.log_density = self._distance(self.residuals) * -0.5 - constant

    def _distance(self, residuals: Term) -> Term:
        return apply("square", residuals)

    def _sd(self) -> Term:
        settings, rows = self.settings, self.rows
        sd, cv = settings.column("sd"), settings.column("cv")
        rows.refuse(~np.isnan(sd + cv), "this row has both an `sd` and a `cv`. Keep one.")
        rows.refuse((sd < 0) | (cv < 0), "an `sd` or a `cv` cannot be negative.")
        if (cv > 5).any():
            place = rows.place(int((cv > 5).argmax()))
            settings.warnings.append(
                f"{place}: a `cv` is a fraction. This one looks like a percentage."
            )
        own = np.where(np.isnan(sd), np.log1p(cv**2), sd**2)
        lacking = np.isnan(own)
        written_sd, written_cv = (settings.written(key, lacking) for key in ("sd", "cv"))
        rows.refuse(
            lacking & ((written_sd is None) == (written_cv is None)),
            "this row has no `sd` or `cv`. Give it one, or set one of the two in the hypothesis.",
        )
        for key in ("sd", "cv"):
            settings.note_if_overruled(key, ~lacking)
        variance: Term = Constant(np.nan_to_num(own))
        if written_sd is not None:
            variance = terms.where(lacking * 1.0, apply("square", written_sd), variance)
        elif written_cv is not None:
            variance = terms.where(
                lacking * 1.0, apply("log", apply("square", written_cv) + 1), variance
            )
        known = (
            np.broadcast_to(variance.value, own.shape) if isinstance(variance, Constant) else own
        )
        self.precision = {"sd": np.sqrt(known)}
        variance = variance + (settings.written("additional_variance") or 0.0)
        most = settings.constraints.range(variance)[1]
        rows.refuse(
            np.broadcast_to(most <= 0, len(rows)), "the sd of this row is 0. Give one above 0."
        )
        return apply("sqrt", variance)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {"log": np.log(values)}

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        errors = random.normal(0, evaluate(self.sd), len(self.rows))
        return evaluate(self.expected) * np.exp(errors)


class RobustLognormal(Lognormal):
    """No residual counts for more than 5. The tails are flat, so it is simulated as a lognormal."""

    normalised = False
    LIMIT = 5.0

    def _distance(self, residuals: Term) -> Term:
        squares = apply("square", residuals)
        fifth = apply("abs", residuals) * apply("square", squares) / self.LIMIT**5
        return squares * apply("power", fifth + 1, -0.4)


class Binomial(Likelihood):
    """The values are counts of fish, out of `sample_size`."""

    of_a_whole = True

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
        self.expected, self.precision = predicted, {"sample size": self.sizes}
        counts, rest = settings.observed("counts"), apply("max", 1 - predicted, TINY)
        self.log_density = (
            counts * apply("log", predicted + TINY)
            + (Constant(self.sizes) - counts) * apply("log", rest)
            + settings.observed("constant")
        )
        mean = predicted * self.sizes
        self.residuals = (counts - mean) / apply("sqrt", mean * rest + TINY)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        from scipy.special import gammaln

        ways = gammaln(self.sizes + 1) - gammaln(values + 1) - gammaln(self.sizes - values + 1)
        return {"counts": values, "constant": ways}

    def shown(self, values: np.ndarray) -> np.ndarray:
        return values / self.sizes

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        sizes = np.maximum(self.sizes.round(), 1)
        drawn = random.binomial(sizes.astype(int), evaluate(self.expected).clip(0, 1))
        return drawn * self.sizes / sizes
