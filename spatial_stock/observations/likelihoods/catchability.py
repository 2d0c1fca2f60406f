"""A catchability that is no parameter: the data of a lognormal index give it in closed form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.faults import refusal, suggestion
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings
from spatial_stock.observations.rows import RowColumn
from spatial_stock.tables.text import quoted

METHODS = ("integrated", "profiled")
_LEAST_PRECISION = 1e-75
"""Of a profiled catchability, so that it is 1 where none of its rows count."""


class LogFactor(NamedTuple):
    """By row: the normal posterior of the log of what multiplies the prediction."""

    mean: Term
    precision: Term


class SolvedCatchability:
    """`errors` are the logs of the data over their predictions, and `sd` is theirs."""

    def __init__(self, errors: Term, sd: Term, settings: LikelihoodSettings) -> None:
        self.settings, self.errors, self.sd = settings, errors, sd
        self.groups = self._groups()
        self.integrated = settings.catchability_method == "integrated"
        self.prior_sd = self._prior_sd() if self.integrated else np.full(self.groups.size, np.inf)
        self._precisions = apply("divide", 1.0, apply("square", sd)) * settings.weights
        self.factor = self.given(settings.observed("counted"))

    def _groups(self) -> np.ndarray:
        rows, section = self.settings.rows, self.settings.section
        for axis in (axis for axis in section.catchability_by if axis not in rows.keys):
            raise refusal(
                section.place("catchability_by"),
                f"{rows.file} has no column {quoted(axis)}. {suggestion(axis, rows.keys)}",
            )
        columns = (rows.keys[axis].codes for axis in section.catchability_by)
        groups = RowColumn.of(zip(rows.surveys(), *columns, strict=True)).codes
        if self.settings.catchability_method == "profiled":
            rows.refuse(
                np.bincount(groups)[groups] < 2,
                "no other row shares the catchability of this one ({row}), which would then fit "
                "exactly. Leave it out, or set `catchability_method: integrated`.",
            )
        return groups

    def _prior_sd(self) -> np.ndarray:
        sds, section = self.settings.known("catchability_sd"), self.settings.section
        if not (sds > 0).all():
            raise refusal(
                section.place("catchability_sd"),
                "a catchability is integrated over a lognormal prior, whose median is "
                "`catchability`. Give the sd of its log, above 0, as `catchability_sd`.",
            )
        if (sds != sds[np.unique(self.groups, return_index=True)[1]][self.groups]).any():
            raise refusal(
                section.place("catchability_sd"),
                "rows that share a catchability need one `catchability_sd`. See `catchability_by`.",
            )
        return sds

    def given(self, counted: Term | np.ndarray) -> LogFactor:
        """From the rows that are marked with 1."""
        weights = self._precisions * counted
        precision = _totals(weights, self.groups) + Constant(self.prior_sd**-2.0 + _LEAST_PRECISION)
        return LogFactor(_totals(weights * self.errors, self.groups) / precision, precision)

    def log_correction(self) -> Term:
        """What turns the density at the factor's mean into the integral, shared among the rows."""
        if not self.integrated:
            return terms.filled(0, 1)
        mean, precision = self.factor
        width = apply("log", precision * self.prior_sd**2)
        distance = apply("square", mean * (1 / self.prior_sd))
        return (width + distance) * -0.5 * self.settings.observed("part")

    def from_prior(self, random: np.random.Generator) -> np.ndarray:
        """By row, the log of a factor."""
        return random.normal(size=self.groups.max() + 1)[self.groups] * self.prior_sd

    def data(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        weight = np.bincount(self.groups, kept * self.settings.weights)[self.groups]
        return {"counted": kept, "part": kept / np.where(weight > 0, weight, 1.0)}

    def log_given_others(self, blocks: np.ndarray) -> Term:
        """By row, on the log scale, and without the constants of the normal.

        Over a block, these add to the weighted log density of its rows given all the other rows.
        """
        own = RowColumn.of(zip(self.groups, blocks, strict=True)).codes
        mean, precision = self.factor
        within = _totals(self._precisions, own)
        rest = apply("max", precision - within, self.prior_sd**-2.0)
        pull = _totals(self._precisions * (self.errors - mean), own)
        shared = (apply("log", rest / precision) - apply("square", pull) / rest) * 0.5
        weights = self.settings.weights
        total = np.bincount(own, weights)[own]
        squares = apply("square", self.errors - mean) * self._precisions
        return squares * -0.5 + shared * (weights / np.where(total > 0, total, 1.0))


def _totals(term: Term, groups: np.ndarray) -> Term:
    return terms.pick(terms.pool(term, 0, Pooling(groups, int(groups.max()) + 1)), groups)
