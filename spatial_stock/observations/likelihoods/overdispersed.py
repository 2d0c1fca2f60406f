"""Likelihoods for compositions that scatter more than a multinomial sample does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.limits import log_rising
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI
from spatial_stock.observations.likelihoods.base import TINY, Evaluate, Steps
from spatial_stock.observations.likelihoods.compositions import Composition, Multinomial
from spatial_stock.observations.likelihoods.one_step import normal_steps
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings


class DirichletMultinomial(Multinomial):
    """The Dirichlet's weights add to `sample_size / overdispersion`."""

    setting_keys = ("sample_size", "overdispersion", "added_constant")

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        written = settings.section.overdispersion
        for axis in self.bin_axes:
            if written is not None and settings.read(written).varies_by(axis):
                raise refusal(
                    written.place,
                    f"a composition has one `overdispersion`, so it cannot vary by {axis}.",
                )
        counts, step = settings.observed("counts"), self.spread * (1 / self.sizes)
        shares = apply("max", self.expected, TINY**0.25)
        firsts = np.unique(self.groups, return_index=True)[1]
        of_whole = log_rising(Constant(self.sizes[firsts]), terms.pick(step, firsts))
        self.log_density = (
            counts * apply("log", shares)
            + log_rising(counts, step / shares)
            - terms.pick(of_whole, self.groups) * (1 / self.totals(np.ones(len(self.rows))))
            + settings.observed("constant")
        )

    def _step(self) -> Term:
        self.spread = self.settings.positive("overdispersion")
        return self.spread * (1 / (self.sizes * self.weigh(self.spread)))

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        shares, weights = evaluate(self.sampled).copy(), 1 / evaluate(self.step).clip(TINY**0.25)
        for rows in self.samples():
            if (rows := rows[shares[rows] > 0]).size:
                shares[rows] = random.dirichlet(shares[rows] * weights[rows])
        return super().simulate(random, lambda _: shares)


class LogisticNormal(Composition):
    """The log of each share has an independent normal error, and the shares are then rescaled.

    The density is that of all the shares but one, which the rest determine.
    """

    setting_keys = ("sd", "added_constant")
    weight_means = "divide the variance of the logs"

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        self.rows.refuse(
            self.rows.values == 0,
            "a logistic normal needs every share above 0 ({row}). Pool this bin with a neighbour, "
            "or use `dirichlet_multinomial`.",
        )
        sd = settings.positive("sd")
        self.precision = {"sd": np.broadcast_to(getattr(sd, "value", np.nan), len(self.rows))}
        total, logs = self._total, settings.observed("log")
        bins, weights = self.totals(np.ones(len(self.rows))), apply("power", sd, -2.0)
        errors = logs - apply("log", self.expected + TINY)
        centred = errors - total(errors * weights) / total(weights)
        self.log_density = (
            apply("square", centred) * weights * -0.5
            - apply("log", sd)
            - apply("log", total(weights)) * (0.5 / bins)
            - apply("add", logs, HALF_LOG_TWO_PI * (bins - 1) / bins)
        )
        variance = apply("square", sd) - apply("divide", 1.0, total(weights))
        root = np.sqrt(self.weigh(sd))
        self.sd = sd * (1 / root)
        self.residuals = centred / apply("sqrt", apply("max", variance, TINY**0.25)) * root

    def _total(self, term: Term) -> Term:
        return terms.pick(terms.pool(term, 0, self.pooling), self.groups)

    def bin_errors(self, evaluate: Evaluate) -> tuple[np.ndarray, np.ndarray]:
        """On the log scale, where the mean bin is free of the errors' common shift."""
        shares, sds = evaluate(self.expected), evaluate(self.sd)
        return np.log(self.shown(self.rows.values) / shares) / sds, shares * sds

    def one_step_chances(self, evaluate: Evaluate, order: Sequence[np.ndarray]) -> Steps:
        errors = np.log(self.shown(self.rows.values) / evaluate(self.expected))
        return normal_steps(errors, evaluate(self.sd), order)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {"log": np.log(self.shown(values))}

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        drawn = evaluate(self.expected) * np.exp(random.normal(0, evaluate(self.sd)))
        return self.shown(drawn) * self.totals(self.rows.values)
