"""Likelihoods for indices of abundance, whose errors multiply the prediction."""

from __future__ import annotations

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI
from spatial_stock.observations.likelihoods.base import TINY, Evaluate
from spatial_stock.observations.likelihoods.catchability import SolvedCatchability
from spatial_stock.observations.likelihoods.normal import SPREADS, Measurement
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings


class Lognormal(Measurement):
    """The prediction is the median."""

    setting_keys: tuple[str, ...] = (*SPREADS, "detection_limit", "catchability_sd")
    index = True
    weight_means = "divide the variance of the log"

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        name = "lognormal" if self.freedom is None else "log_student_t"
        self.rows.refuse(
            (self.rows.values < 0) | ((self.rows.values == 0) & ~self.below_limit),
            f"a {name} needs a value above 0 ({{row}}). If nothing was measured, leave the cell "
            "empty. If the zero is real, join the row with a neighbouring area or age, or give a "
            "`lognormal` the least value that the survey could have seen, as `detection_limit`.",
        )
        sd, logs = self._sd(), settings.observed("log")
        self.spread = sd
        # Where the model has no fish and none were seen, the second derivative must stay finite.
        floored = apply("max", predicted, TINY**0.25) if self.limits.any() else predicted + TINY
        errors = logs - apply("log", floored)
        if settings.catchability_method:
            errors = self._solved(errors, sd)
        self._scatter(errors / sd, sd, apply("log", sd) + logs)
        if self.catchability:
            self.log_density += self.catchability.log_correction()

    def _solved(self, errors: Term, sd: Term) -> Term:
        """The errors that the catchability leaves."""
        if self.limits.any():
            raise refusal(
                self.settings.section.place("catchability_method"),
                "with a `detection_limit` catchability has no closed form. Make it a parameter.",
            )
        self.catchability = SolvedCatchability(errors, sd, self.settings)
        self.expected = self.needed * apply("exp", self.catchability.factor.mean)
        self.drawn_as = (
            "a lognormal, with the catchability that its table gives at these values or, in "
            "`power`, with one from its prior"
        )
        return errors - self.catchability.factor.mean

    def _sd(self) -> Term:
        sd, cv, written_sd, written_cv = self._stated()
        own = np.where(np.isnan(sd), np.log1p(cv**2), sd**2)
        lacking = np.isnan(own)
        variance: Term = Constant(np.nan_to_num(own))
        if written_sd is not None:
            variance = terms.where(lacking * 1.0, apply("square", written_sd), variance)
        elif written_cv is not None:
            variance = terms.where(
                lacking * 1.0, apply("log", apply("square", written_cv) + 1), variance
            )
        self.stated_sd = np.sqrt(np.where(lacking, self._known(variance), own))
        self.precision["sd"] = self.stated_sd
        return apply("sqrt", self._widened(variance))

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        values, arrays = self._at_least_limits(values)
        return {"log": np.log(values), **arrays, **self.data_of_some(np.ones(len(values)))}

    def data_of_some(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        return self.catchability.data(kept) if self.catchability else {}

    def log_given_others(self, blocks: np.ndarray) -> Term | None:
        if not (self.catchability and self.catchability.integrated):
            return None
        width = apply("log", self.catchability.sd) + self.settings.observed("log") + HALF_LOG_TWO_PI
        return self.catchability.log_given_others(blocks) - width * self.settings.weights

    def forecast(self, known: np.ndarray) -> tuple[Term, Term]:
        if self.freedom is not None:
            return self.expected, self.sd * apply(
                "sqrt", self.freedom / apply("max", self.freedom - 2, TINY**0.25)
            )
        if self.catchability is None:
            return self.expected, self.sd
        mean, precision = self.catchability.given(known * 1.0)
        variance = apply("square", self.sd) + apply("divide", 1.0, precision)
        return self.needed * apply("exp", mean), apply("sqrt", variance)

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        factor = np.exp(self._reach())
        return self._from_zero(self.rows.values / factor, self.rows.values * factor)

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        return self.shown(evaluate(self.expected) * np.exp(self._errors_drawn(random, evaluate)))


class LogStudentT(Lognormal):
    """`sd` is the scale of the errors of the log."""

    setting_keys = (*SPREADS, "degrees_of_freedom")

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        """With few degrees of freedom, a draw may lie beyond what a float can hold."""
        with np.errstate(over="ignore"):
            return super().simulate(random, evaluate).clip(TINY, 1 / TINY)


class RobustLognormal(Lognormal):
    """No residual counts for more than 5. The tails are flat, so it is simulated as a lognormal."""

    setting_keys = SPREADS
    normalised = False
    drawn_as = "a plain lognormal, because its own tails are flat"
    LIMIT = 5.0

    def _distance(self, residuals: Term) -> Term:
        squares = apply("square", residuals)
        fifth = apply("abs", residuals) * apply("square", squares) / self.LIMIT**5
        return squares * apply("power", fifth + 1, -0.4)
