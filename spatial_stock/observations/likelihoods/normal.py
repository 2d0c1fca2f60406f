"""Measurements with normal or Student's t errors, and those whose errors add to the prediction."""

from __future__ import annotations

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.priors.distributions import FAMILIES
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI
from spatial_stock.observations.likelihoods import tails
from spatial_stock.observations.likelihoods.base import NORMAL_975, TINY, Evaluate, Likelihood
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings

SPREADS = ("sd", "cv", "additional_variance")
_STUDENT = FAMILIES["student_t"].log_density


class Measurement(Likelihood):
    """A value that, on some scale, is the prediction plus `sd` times a standard error.

    That error is Student's t if the family has `degrees_of_freedom`, and else normal.
    """

    weight_means = "divide the variance"
    stated_sd: np.ndarray
    """Of each row. It is not above 0 where it is estimated, or goes with the prediction."""
    spread: Term
    """It moves with the parameters just where the size of the errors is estimated."""

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        self.limits = self._limits()
        if (seen := self.below_limit & (self.rows.values > 0)).any():
            settings.warnings.append(
                f"{self.rows.place(int(seen.argmax()))}: {seen.sum():,} value(s), from this one "
                "on, are above 0 but under the `detection_limit`, and count only as being under it."
            )
        self.precision = {"detection limit": self.limits}
        if "degrees_of_freedom" in self.setting_keys:
            self.freedom = settings.positive("degrees_of_freedom")
            self.precision["degrees of freedom"] = self._known(self.freedom)
        self.scored = self.additive or self.freedom is not None or bool(self.limits.any())

    def _limits(self) -> np.ndarray:
        if "detection_limit" not in self.setting_keys:
            return np.zeros(len(self.rows))
        self._refuse_unscaled("detection_limit")
        limits = np.nan_to_num(self.settings.known("detection_limit"))
        self.rows.refuse(limits < 0, "a `detection_limit` cannot be negative.")
        return limits

    def _refuse_unscaled(self, key: str) -> None:
        """Of a column that is in the units of the values."""
        table = self.settings.section.table
        if table.scale != 1 and not np.isnan(self.settings.column(key)).all():
            raise refusal(
                table.place("scale"),
                f"`scale` would change the units of the values but not those of their `{key}`. "
                "Remove it, and divide the `catchability` by it.",
            )

    def _known(self, term: Term) -> np.ndarray:
        return np.broadcast_to(term.value if isinstance(term, Constant) else np.nan, len(self.rows))

    def _scatter(self, errors: Term, sd: Term, log_width: Term) -> None:
        """Set the density and the residuals. A unit of `errors` is `exp(log_width)` of the data."""
        if self.freedom is not None:
            zero, one = terms.filled(0, 1), terms.filled(1, 1)
            self.log_density = _STUDENT(errors, self.freedom, zero, one) - log_width
            self.sd, self.residuals = sd, tails.StudentScores(errors, self.freedom)
            return
        self.log_density = self._distance(errors) * -0.5 - (log_width + HALF_LOG_TWO_PI)
        root = np.sqrt(self.weigh(self.spread))
        self.sd, self.residuals = sd * (1 / root), errors * root
        if self.limits.any():
            below, self.limit_scores = self.settings.observed("below"), self.residuals
            self.log_density = terms.where(below, tails.log_normal_cdf(errors), self.log_density)
            self.residuals = terms.where(below, tails.mean_below(self.residuals), self.residuals)

    def _distance(self, residuals: Term) -> Term:
        return apply("square", residuals)

    def _stated(
        self, needed: bool = True
    ) -> tuple[np.ndarray, np.ndarray, Term | None, Term | None]:
        """The table's `sd` and `cv`, and the settings for the rows that have neither."""
        settings, rows = self.settings, self.rows
        sd, cv = settings.column("sd"), settings.column("cv")
        rows.refuse(~np.isnan(sd + cv), "this row has both an `sd` and a `cv`. Keep one.")
        rows.refuse((sd < 0) | (cv < 0), "an `sd` or a `cv` cannot be negative.")
        if (cv > 5).any():
            place = rows.place(int((cv > 5).argmax()))
            settings.warnings.append(
                f"{place}: a `cv` is a fraction. This one looks like a percentage."
            )
        lacking = np.isnan(sd) & np.isnan(cv)
        written_sd, written_cv = (settings.written(key, lacking) for key in ("sd", "cv"))
        if written_sd is not None and written_cv is not None and lacking.any():
            raise refusal(settings.section.place("cv"), "give `sd` or `cv`, and not both.")
        rows.refuse(
            lacking & (written_sd is None and written_cv is None and needed),
            "this row has no `sd` or `cv`. Give it one, or set one of the two in the hypothesis.",
        )
        for key in ("sd", "cv"):
            settings.note_if_overruled(key, ~lacking)
        return sd, cv, written_sd, written_cv

    def _widened(self, variance: Term) -> Term:
        variance = variance + (self.settings.written("additional_variance") or 0.0)
        most = self.settings.constraints.range(variance)[1]
        self.rows.refuse(
            np.broadcast_to(most <= 0, len(self.rows)), "the sd of this row is 0. Give one above 0."
        )
        return variance

    def _at_least_limits(self, values: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The values with each that is under its limit raised to it, and which those are."""
        below = self.undetected(values)
        arrays = {"below": below * 1.0} if self.limits.any() else {}
        return np.where(below, self.limits, values), arrays

    def shown(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.undetected(values), 0.0, values)

    def _errors_drawn(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        if self.freedom is None:
            return random.normal(0, evaluate(self.sd), len(self.rows))
        return random.standard_t(evaluate(self.freedom)) * evaluate(self.sd)

    def _reach(self) -> np.ndarray:
        """Of a 95% interval, on the scale of the errors."""
        from scipy.special import stdtrit

        freedom = self.precision.get("degrees of freedom")
        sds = NORMAL_975 if freedom is None else stdtrit(freedom, 0.975)
        return sds * self.stated_sd / self.worth**0.5

    def _from_zero(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(self.below_limit, 0.0, low), np.where(self.below_limit, self.limits, high)


class Normal(Measurement):
    """A `cv` is of the prediction. The sd of an `average` may come from the model's own fish."""

    setting_keys: tuple[str, ...] = (*SPREADS, "sample_size", "detection_limit")
    additive = True

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        sd = self._sd()
        self._scatter((settings.observed("value") - predicted) / sd, sd, apply("log", sd))

    def _sd(self) -> Term:
        settings, among_fish = self.settings, self.settings.variance_among_fish
        self._refuse_unscaled("sd")
        if "log" in (title := self.rows.extra_titles.get("sd", "")).lower():
            raise refusal(
                settings.section.place("likelihood"),
                f"the column `{title}` of {self.rows.file} is the sd of a log, but these errors "
                "add to the value itself. Use `lognormal`, or give the table an `sd` or a `cv`.",
            )
        sd, cv, written_sd, written_cv = self._stated(needed=among_fish is None)
        lacking = np.isnan(sd) & np.isnan(cv)
        sds = terms.where(lacking * 1.0, written_sd or 0.0, np.nan_to_num(sd))
        cvs = terms.where(lacking * 1.0, written_cv or 0.0, np.nan_to_num(cv))
        sampled = np.zeros(len(self.rows))
        variance = apply("square", sds) + apply("square", cvs * self.expected)
        if among_fish is not None and written_sd is None and written_cv is None and lacking.any():
            sizes = settings.known("sample_size")
            self.rows.refuse(
                lacking & ~(sizes > 0),
                "this average needs an `sd`, a `cv` or a `sample_size` above 0. Add that column, "
                "or set one in the hypothesis.",
            )
            sampled[lacking] = 1 / sizes[lacking]
            variance = variance + among_fish * sampled
        self.stated_sd = np.where(lacking, self._known(sds), np.nan_to_num(sd))
        self.precision |= {
            "standard deviation": self.stated_sd,
            "cv": np.where(lacking, self._known(cvs), np.nan_to_num(cv)),
            "share of the variance among fish": sampled,
        }
        self.spread = sds + cvs + (settings.written("additional_variance") or 0.0)
        return apply("sqrt", self._widened(variance) + TINY**0.25)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        values, arrays = self._at_least_limits(values)
        return {"value": values, **arrays}

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        reach = np.where(self.stated_sd > 0, self._reach(), np.nan)
        return self._from_zero(self.rows.values - reach, self.rows.values + reach)

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        return self.shown(evaluate(self.expected) + self._errors_drawn(random, evaluate))


class StudentT(Normal):
    """`sd` is the scale of the errors."""

    setting_keys = (*SPREADS, "sample_size", "degrees_of_freedom")
