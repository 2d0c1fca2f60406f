"""How data scatter about their predictions. Each density is fully normalised."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.hypothesis.distributions import HALF_LOG_TWO_PI
from spatial_stock.observations.settings import Settings

TINY = 1e-300
"""Keeps the log of a prediction of 0, and its gradient, finite."""

Evaluate = Callable[[Term], np.ndarray]
"""The value of a term in each row, at one draw."""


class Likelihood:
    """Its terms are `[row]`."""

    composition = False
    expected: Term
    """The prediction, in the units of `shown`."""
    log_density: Term
    residuals: Term
    """With a mean of about 0 and an sd of about 1, if the model is right."""
    precision: dict[str, np.ndarray]
    """What says how much each row counts, and NaN where that is estimated."""

    def __init__(self, predicted: Term, settings: Settings) -> None:
        self.settings, self.rows = settings, settings.rows

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The arrays behind `settings.observed`, for these observed values."""
        raise NotImplementedError

    def shown(self, values: np.ndarray) -> np.ndarray:
        return values

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        raise NotImplementedError


class Lognormal(Likelihood):
    """The prediction is the median."""

    def __init__(self, predicted: Term, settings: Settings) -> None:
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
        self.log_density = apply("square", self.residuals) * -0.5 - constant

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
        most = settings.requirements.range(variance)[1]
        rows.refuse(
            np.broadcast_to(most <= 0, len(rows)), "the sd of this row is 0. Give one above 0."
        )
        return apply("sqrt", variance)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return {"log": np.log(values)}

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        return evaluate(self.expected) * np.exp(random.normal(0, evaluate(self.sd)))


class Composition(Likelihood):
    """Shares among the bins that are listed. The observed values are rescaled to add to 1."""

    composition = True

    def __init__(self, predicted: Term, settings: Settings) -> None:
        super().__init__(predicted, settings)
        rows, self.groups = self.rows, self.rows.groups(settings.over)
        rows.refuse(rows.values < 0, "a share or a count cannot be negative.")
        rows.refuse(
            self.totals(rows.values) <= 0,
            "every value of this composition is 0 ({row}). Leave them empty if nothing was seen.",
        )
        self._check_bins()
        pooling = Pooling(self.groups, int(self.groups.max()) + 1)
        self.total = terms.pool(predicted, 0, pooling) + TINY**0.5
        self.expected = predicted / terms.pick(self.total, self.groups)

    def totals(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.groups, values)[self.groups]

    def shown(self, values: np.ndarray) -> np.ndarray:
        return values / self.totals(values)

    def sample_sizes(self) -> np.ndarray:
        sizes = self.settings.known("sample_size")
        self.rows.refuse(
            ~(sizes > 0),
            "this composition needs a sample size above 0: set `sample_size` in the hypothesis, "
            "or add that column.",
        )
        first = sizes[np.unique(self.groups, return_index=True)[1]][self.groups]
        self.rows.refuse(sizes != first, "the rows of one composition must share one sample size.")
        return sizes

    def _check_bins(self) -> None:
        rows, over = self.rows, self.settings.over
        assert over is not None
        taken: dict[int, set[float]] = {}
        twice = np.zeros(len(rows), bool)
        for row, (group, cell) in enumerate(
            zip(self.groups, rows.covers[over].values(), strict=True)
        ):
            twice[row] = not taken.setdefault(group, set()).isdisjoint(cell)
            taken[group].update(cell)
        rows.refuse(twice, f"this {over} ({{row}}) overlaps another of the same composition.")
        if over in ("age", "length"):
            axis = self.settings.frame.space.coordinates(over)
            gaps = [
                g
                for g, own in taken.items()
                if ((axis >= min(own)) & (axis <= max(own))).sum() > len(own)
            ]
            if gaps:
                self.settings.warnings.append(
                    f"{rows.place(int((self.groups == gaps[0]).argmax()))}: {len(gaps)} "
                    f"composition(s) skip some {over}s, which then count as not looked for. "
                    "Where none were found, add rows with 0."
                )


class Multinomial(Composition):
    def __init__(self, predicted: Term, settings: Settings) -> None:
        super().__init__(predicted, settings)
        self.sizes = self.sample_sizes()
        self.precision = {"sample size": self.sizes}
        counts, mean = settings.observed("counts"), self.expected * self.sizes
        self.log_density = counts * apply("log", self.expected + TINY) + settings.observed(
            "constant"
        )
        self.residuals = (counts - mean) / apply("sqrt", mean * (1 - self.expected) + TINY)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        from scipy.special import gammaln

        counts, bins = self.sizes * self.shown(values), self.totals(np.ones_like(values))
        return {"counts": counts, "constant": gammaln(self.sizes + 1) / bins - gammaln(counts + 1)}

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        shares, values = evaluate(self.expected), np.zeros(len(self.rows))
        order = np.argsort(self.groups, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(self.groups))[:-1]):
            size = max(round(self.sizes[rows[0]]), 1)
            values[rows] = random.multinomial(size, shares[rows] / shares[rows].sum()) / size
        return values


LIKELIHOODS: dict[str, type[Likelihood]] = {"lognormal": Lognormal, "multinomial": Multinomial}
