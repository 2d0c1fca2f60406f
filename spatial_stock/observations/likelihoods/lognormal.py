"""Likelihoods for indices of abundance, whose errors multiply the prediction."""

from __future__ import annotations

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI
from spatial_stock.observations.likelihoods.base import TINY, Evaluate, Likelihood
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings


class Lognormal(Likelihood):
    """The prediction is the median."""

    setting_keys = ("sd", "cv", "additional_variance")
    index = True
    weight_means = "divide the variance of the log"

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        self.rows.refuse(
            self.rows.values <= 0,
            "a lognormal needs a value above 0 ({row}). If nothing was measured, leave the cell "
            "empty. If the zero is real, join the row with a neighbouring area or age, or give "
            "the least value that the survey could have seen.",
        )
        sd, logs = self._sd(), settings.observed("log")
        errors = (logs - apply("log", predicted + TINY)) / sd
        constant = apply("log", sd) + logs + HALF_LOG_TWO_PI
        self.log_density = self._distance(errors) * -0.5 - constant
        root = np.sqrt(self.weigh(sd))
        self.sd, self.residuals = sd * (1 / root), errors * root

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
        if written_sd is not None and written_cv is not None and lacking.any():
            raise refusal(settings.section.place("cv"), "give `sd` or `cv`, and not both.")
        rows.refuse(
            lacking & (written_sd is None and written_cv is None),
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
    drawn_as = "a plain lognormal, because its own tails are flat"
    LIMIT = 5.0

    def _distance(self, residuals: Term) -> Term:
        squares = apply("square", residuals)
        fifth = apply("abs", residuals) * apply("square", squares) / self.LIMIT**5
        return squares * apply("power", fifth + 1, -0.4)
