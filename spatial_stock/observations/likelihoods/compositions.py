"""Likelihoods for shares among bins, such as ages or lengths."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Constant, Term, apply
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.priors.normal import HALF_LOG_TWO_PI
from spatial_stock.observations.likelihoods.base import TINY, Evaluate, Likelihood, Steps
from spatial_stock.observations.likelihoods.one_step import binomial_steps
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings
from spatial_stock.observations.rows import RowColumn, wider_bins


class Composition(Likelihood):
    """Shares among the bins that are listed. The observed values are rescaled to add to 1."""

    setting_keys: tuple[str, ...] = ("sample_size", "added_constant")
    residual_kind = "mean bin"
    composition = True

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        rows, self.groups = self.rows, self.rows.groups(*self.bin_axes)
        rows.refuse(rows.values < 0, "a share or a count cannot be negative.")
        rows.refuse(
            self.totals(rows.values) <= 0,
            "every value of this composition is 0 ({row}). Leave them empty if nothing was seen.",
        )
        self._check_bins()
        self.pooling = Pooling(self.groups, int(self.groups.max()) + 1)
        total = terms.pool(predicted, 0, self.pooling)
        self.sampled = self.expected = predicted / terms.pick(total + TINY**0.5, self.groups)
        """The shares from which fish are drawn."""
        self.added = np.nan_to_num(settings.known("added_constant"))
        rows.refuse(self._uneven(self.added), "a composition has one `added_constant` ({row}).")
        self._scale = 1 / (1 + self.totals(self.added))
        if self.added.any():
            self.expected = (self.expected + Constant(self.added)) * self._scale
            whole = terms.pick(total, self.groups)
            self.needed = terms.where((self.added > 0) * 1.0, whole, predicted)
        self.added_to_data = settings.section.added_to == "both" and bool(self.added.any())
        if not self.added_to_data:
            self.sampled = self.expected
        elif isinstance(self, Multinomial):
            self.normalised = False
        else:
            raise refusal(
                settings.section.place("added_to"),
                "only a `multinomial` or a `dirichlet_multinomial` adds a constant to the data. "
                "Remove this, and pool any bin that is empty.",
            )

    def samples(self) -> list[np.ndarray]:
        """The rows of each composition."""
        return [rows[rows >= 0] for rows in self._padded]

    @cached_property
    def _padded(self) -> np.ndarray:
        """`[composition, bin]`: its rows, after as many of -1 as make all the same length."""
        order, counts = np.argsort(self.groups, kind="stable"), np.bincount(self.groups)
        padded = np.full((counts.size, counts.max()), -1)
        padded[np.arange(counts.max()) >= counts.max() - counts[:, None]] = order
        return padded

    def totals(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.groups, values)[self.groups]

    def shown(self, values: np.ndarray) -> np.ndarray:
        shares = values / self.totals(values)
        return (shares + self.added) * self._scale if self.added_to_data else shares

    def weigh(self, spread: Term | None = None) -> np.ndarray:
        """A sample has one worth."""
        worth = super().weigh(spread)
        if (uneven := self._uneven(self.settings.weights)).any():
            self.unweighed = "it differs among the bins of one sample, as no sample size could"
        self.worth = np.where(uneven | self._uneven(worth), 1.0, worth)
        return self.worth

    def _uneven(self, values: np.ndarray) -> np.ndarray:
        """The rows of the compositions in which the values differ."""
        first = values[np.unique(self.groups, return_index=True)[1]][self.groups]
        return self.totals((values != first) * 1.0) > 0

    @cached_property
    def sizes(self) -> np.ndarray:
        sizes = self.settings.known("sample_size")
        self.rows.refuse(
            ~(sizes > 0),
            "this composition needs a sample size above 0: set `sample_size` in the hypothesis, "
            "or add that column.",
        )
        self.rows.refuse(
            self._uneven(sizes), "the rows of one composition must share one sample size."
        )
        return sizes

    def _sizes_drawn(self) -> np.ndarray:
        return self.sizes * self.worth

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        """A multinomial sample, rescaled so that each composition keeps its total."""
        shares, sizes = evaluate(self.sampled), self._sizes_drawn()
        self.rows.refuse(
            self.totals(shares) < 0.5,
            "at these values the model has no fish for this composition ({row}).",
        )
        rows, values = self._padded, np.zeros(len(self.rows))
        size, own = np.maximum(sizes[rows[:, -1]].round(), 1), shares[rows].clip(0) * (rows >= 0)
        drawn = random.multinomial(size.astype(int), own / own.sum(1, keepdims=True))
        values[rows[rows >= 0]] = (drawn / size[:, None])[rows >= 0]
        return values * self.totals(self.rows.values)

    def _check_bins(self) -> None:
        rows, over = self.settings.parts or self.rows, self.settings.over
        groups = rows.groups(*self.bin_axes)
        assert over is not None
        taken: dict[tuple[float, ...], set[float]] = {}
        twice = np.zeros(len(rows), bool)
        columns = (rows.covers[axis].values() for axis in self.bin_axes)
        for row, (group, cell, *across) in enumerate(zip(groups, *columns, strict=True)):
            for line in itertools.product([group], *across):
                twice[row] |= not taken.setdefault(line, set()).isdisjoint(cell)
                taken[line].update(cell)
        rows.refuse(
            twice,
            f"this {over} ({{row}}) overlaps another of the same composition. A range includes "
            f"both its ends: put each {over} in one row.",
        )
        if over in ("age", "length"):
            axis = self.settings.frame.space.coordinates(over)
            gaps = {
                line[0]
                for line, own in taken.items()
                if ((axis >= min(own)) & (axis <= max(own))).sum() > len(own)
            }
            if gaps:
                wider = wider_bins(rows, self.settings.frame.space) if over == "length" else ""
                self.settings.warnings.append(
                    f"{rows.place(int((groups == min(gaps)).argmax()))}: {len(gaps)} "
                    f"composition(s) skip some {over}s, which then count as not looked for. "
                    + f"{wider} Where none were found, add rows with 0.".lstrip()
                )


class Multinomial(Composition):
    weight_means = "multiply the sample size"

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        self.precision = {"sample size": self.sizes}
        counts, mean = settings.observed("counts"), self.expected * self.sizes
        self.log_density = counts * apply("log", self.expected + TINY) + settings.observed(
            "constant"
        )
        self.step = self._step()
        """One over the sum of the weights of a Dirichlet from which the shares are drawn, or 0."""
        self._widening = (self.step * self._sizes_drawn() + 1) / (self.step + 1)
        variance = mean * (1 - self.expected) * (1 / self.worth) * self._widening
        self.residuals = (counts - mean) / apply("sqrt", variance + TINY)

    def _step(self) -> Term:
        self.weigh()
        return terms.filled(0, 1)

    def effective_sizes(self, evaluate: Evaluate) -> np.ndarray:
        return self._sizes_drawn() / evaluate(self._widening)

    def one_step_chances(self, evaluate: Evaluate, order: Sequence[np.ndarray]) -> Steps:
        counts = self.rows.values / self.totals(self.rows.values) * self._sizes_drawn()
        return binomial_steps(counts, evaluate(self.sampled), evaluate(self.step), order)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        from scipy.special import gammaln

        counts, bins = self.sizes * self.shown(values), self.totals(np.ones_like(values))
        return {"counts": counts, "constant": gammaln(self.sizes + 1) / bins - gammaln(counts + 1)}

    def bin_errors(self, evaluate: Evaluate) -> tuple[np.ndarray, np.ndarray]:
        shares = evaluate(self.expected)
        return evaluate(self.residuals) * np.sqrt((1 - shares).clip(0)), np.sqrt(shares)


class NormalErrors(Composition):
    """Errors that are normal on some scale, with a given `sd` or else the one that fits best.

    Rows share a fitted sd if they agree in `sd_group`, and in every column but time and the bins.
    """

    setting_keys = ("sd", "sample_size", "sd_group", "sd_from", "added_constant")
    normalised = drawable = False
    weight_means = "divide the variance in the residuals"
    drawn_as = "a multinomial sample of `sample_size` fish, whatever its sd and its weight"

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        settings.asked.add("sample_size")
        errors, given = self._errors(), self._given_sd()
        self._sharing: tuple[np.ndarray, np.ndarray] | None = None
        if given is None:
            inverse, log_sd = self._fitted_sd(errors)
        else:
            inverse, log_sd = apply("divide", 1.0, given), apply("log", given)
        self.residuals = errors * inverse * np.sqrt(self.weigh(inverse))
        self.log_density = (
            apply("square", errors * inverse) * -0.5
            - log_sd * settings.observed("present")
            + settings.observed("constant")
        )
        known = given.value if isinstance(given, Constant) else np.nan
        self.precision = {"sd": np.broadcast_to(known, len(self.rows))}

    def _sizes_drawn(self) -> np.ndarray:
        return self.sizes

    def _errors(self) -> Term:
        raise NotImplementedError

    def _arrays(self, shares: np.ndarray) -> dict[str, np.ndarray]:
        """Those of `_errors`, `present` (1 where a row counts) and the density's `constant`."""
        raise NotImplementedError

    def _given_sd(self) -> Term | None:
        column = self.settings.column("sd")
        lacking = np.isnan(column)
        written = self.settings.written("sd", lacking)
        if written is None and lacking.all():
            return None
        self.rows.refuse(
            lacking & (written is None), "this row has no `sd`. Give every row one, or none."
        )
        sd = terms.where(lacking * 1.0, written or 1.0, np.nan_to_num(column))
        most = np.broadcast_to(self.settings.constraints.range(sd)[1], len(self.rows))
        self.rows.refuse(most <= 0, "the sd of this row must be above 0.")
        return sd

    def _fitted_sd(self, errors: Term) -> tuple[Term, Term]:
        """Its inverse and its log, by row."""
        settings, pooled = self.settings, ("year", "step", *self.bin_axes)
        columns = [column.codes for axis, column in self.rows.keys.items() if axis not in pooled]
        groups = RowColumn.of(zip(settings.by_bin("sd_group"), *columns, strict=True)).codes
        counted = settings.by_bin("sd_from") != 0
        self._sharing = groups, counted
        present = self._arrays(self.shown(self.rows.values))["present"]
        self.rows.refuse(
            np.bincount(groups, counted * present)[groups] < 2,
            "fewer than two rows share the sd of this one ({row}), so it cannot be fitted. Set "
            "`sd`, or change `sd_group` or `sd_from`.",
        )
        squares = apply("square", errors) * settings.observed("part")
        sd = apply("sqrt", terms.pool(squares, 0, Pooling(groups, int(groups.max()) + 1)) + TINY)
        return terms.pick(apply("divide", 1.0, sd), groups), terms.pick(apply("log", sd), groups)

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        arrays = self._arrays(self.shown(values))
        return arrays | self._parts_of_sd(arrays["present"])

    def data_of_some(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        return self._parts_of_sd(self.data(self.rows.values)["present"] * kept)

    def _parts_of_sd(self, present: np.ndarray) -> dict[str, np.ndarray]:
        if self._sharing is None:
            return {}
        groups, counted = self._sharing
        used = counted * present
        return {"part": used / np.maximum(np.bincount(groups, used), 1)[groups]}


class SquareRoot(NormalErrors):
    """The density is that of the share's root, which unlike the share's is finite at 0."""

    def _errors(self) -> Term:
        # Below this floor a share is rounding error, and its root would have no gradient.
        return self.settings.observed("root") - apply("sqrt", apply("max", self.expected, 1e-30))

    def _arrays(self, shares: np.ndarray) -> dict[str, np.ndarray]:
        ones = np.ones_like(shares)
        return {"root": np.sqrt(shares), "present": ones, "constant": -HALF_LOG_TWO_PI * ones}


class AdjustedLognormal(NormalErrors):
    """The log of a share has the sd divided by the root of the observed share."""

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        super().__init__(predicted, settings)
        if (empty := self.rows.values == 0).any():
            settings.warnings.append(
                f"{self.rows.place(int(empty.argmax()))}: {empty.sum():,} bin(s), from this one "
                "on, hold no fish and add nothing to an adjusted lognormal. To use them, pool "
                "each with a neighbour."
            )

    def _errors(self) -> Term:
        observed = self.settings.observed
        return observed("root") * (
            observed("log") - apply("log", apply("max", self.expected, TINY))
        )

    def _arrays(self, shares: np.ndarray) -> dict[str, np.ndarray]:
        present = shares > 0
        logs = np.log(np.where(present, shares, 1.0))
        return {
            "root": np.sqrt(shares),
            "log": logs,
            "present": present * 1.0,
            "constant": -logs / 2 - HALF_LOG_TWO_PI * present,
        }
