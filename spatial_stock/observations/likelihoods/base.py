"""How data scatter about their predictions. Densities keep all their constants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from spatial_stock.arrays.probing import with_sources_at
from spatial_stock.arrays.terms import Term
from spatial_stock.observations.likelihoods.catchability import SolvedCatchability
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings

NORMAL_975 = 1.959963984540054
TINY = 1e-300
"""Keeps the log of a prediction of 0, and its gradient, finite."""

Evaluate = Callable[[Term], np.ndarray]
"""The value of a term in each row, at one draw."""
Steps = tuple[np.ndarray, np.ndarray]
"""The chance of less than was seen, and of no more than that. NaN for the last bin of a sample."""


class Likelihood:
    """Its terms are `[row]`. Other code knows a likelihood only by what is declared here."""

    setting_keys: tuple[str, ...] = ()
    """The keys of an observation that it may read."""
    index = False
    """Whether its errors multiply the prediction. The hindcast and the MSE forecast an index."""
    additive = False
    """Whether its errors add to the prediction, so that a value may have either sign."""
    scored = False
    """Whether predictive checks test its residuals, which are then standard normal, not copies."""
    residual_kind: Literal["standardised", "quantile", "mean bin"] = "standardised"
    """What the diagnostics test: `residuals`; for counts, quantiles; or a sample's mean bin."""
    composition = False
    """Whether its rows are shares among the bins of the axis `over`."""
    added_to_data = False
    """Whether `shown` adds a constant to the observed shares."""
    of_a_whole = False
    """Whether it is given each row's share of all that lies along the axis `over`."""
    normalised = True
    """Whether it integrates to 1 over the data, as evidence assumes."""
    drawable = True
    """Whether `simulate` draws data like those that it expects, as predictive checks assume."""
    weight_means = ""
    """What a `likelihood_weight` does to the scatter of the data, if the family calls `weigh`."""
    drawn_as = ""
    """What `simulate` draws from, if that is not the density itself."""

    log_density: Term
    residuals: Term
    """With a mean of about 0 and an sd of about 1, if the model and the rows' `worth` are right."""
    sd: Term
    """At each row's `worth`: that of the log of an index, or of an error that is `additive`."""
    freedom: Term | None = None
    """Of errors that are Student's t, whose scale is then `sd`."""
    limit_scores: Term
    """Of a row that is `below_limit`: the residual that the limit itself would have."""
    catchability: SolvedCatchability | None = None
    """If the data give it, in place of a parameter. It is in `expected` already."""
    variance: Term
    """Of a count: that of each row, at a `worth` of 1."""

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        self.settings, self.rows = settings, settings.rows
        self.expected = predicted
        """The prediction, in the units of `shown`."""
        self.needed = predicted
        """Where this is 0, the model cannot give a value above 0."""
        self.limits = np.zeros(len(self.rows))
        """Where this is above 0, a smaller value says only that it was not reached."""
        self.precision: dict[str, np.ndarray] = {}
        """What says how much each row counts, and NaN where that is estimated."""
        self.worth = np.ones(len(self.rows))
        """How many times more precise than stated the residuals and `simulate` take each row."""
        self.unweighed = "this likelihood has no setting that a weight could stand for"
        """Why the `worth` of a row is not its weight, where it is not."""

    @property
    def bin_axes(self) -> tuple[str, ...]:
        """The axes along which its rows form one observation."""
        return self.settings.bin_axes if self.composition else ()

    @property
    def below_limit(self) -> np.ndarray:
        return self.undetected(self.rows.values)

    def undetected(self, values: np.ndarray) -> np.ndarray:
        return (values < self.limits) & (self.limits > 0)

    def weigh(self, spread: Term | None = None) -> np.ndarray:
        """Take each row's weight as its `worth`, which is returned.

        A `spread` that is estimated fits the scatter of the data whatever their weight, so such a
        row keeps a worth of 1. So does one of weight 0, which says nothing about its scatter.
        """
        weights = self.settings.weights
        stated = spread is None or np.isfinite(with_sources_at(spread, np.nan))
        self.worth = np.where((weights > 0) & stated, weights, 1.0)
        self.unweighed = "its spread is estimated, and fits the scatter whatever the weight"
        return self.worth

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The arrays behind `settings.observed`, for these observed values."""
        raise NotImplementedError

    def data_of_some(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        """Those arrays that change, for the rows that are kept, when the others are left out."""
        return {}

    def shown(self, values: np.ndarray) -> np.ndarray:
        return values

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """About each value, of 95%, from its stated error alone. NaN where there is none."""
        factor = np.exp(NORMAL_975 * self.precision.get("sd", np.nan) / self.worth**0.5)
        return self.shown(self.rows.values) / factor, self.shown(self.rows.values) * factor

    def log_given_others(self, blocks: np.ndarray) -> Term | None:
        """Weighted terms that add, over each block, to its log density given all the other rows.

        None if the rows are independent, so that those are their own log likelihoods.
        """
        return None

    def forecast(self, known: np.ndarray) -> tuple[Term, Term]:
        """Of an index: the prediction and the sd of the log, if only some rows are `known`."""
        return self.expected, self.sd

    def bin_errors(self, evaluate: Evaluate) -> tuple[np.ndarray, np.ndarray]:
        """Of a composition: errors that act as independent, and how far each moves its share."""
        return evaluate(self.residuals), np.sqrt(evaluate(self.expected))

    def effective_sizes(self, evaluate: Evaluate) -> np.ndarray | None:
        """Of a composition: the size of the multinomial sample that scatters as each one does."""
        return None

    def one_step_chances(self, evaluate: Evaluate, order: Sequence[np.ndarray]) -> Steps | None:
        """Of a composition: each bin given those before it. `order` has the rows of each sample."""
        return None

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        raise NotImplementedError
