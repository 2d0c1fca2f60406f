"""How data scatter about their predictions. Densities keep all their constants."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from spatial_stock.arrays.terms import Term
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings

TINY = 1e-300
"""Keeps the log of a prediction of 0, and its gradient, finite."""

Evaluate = Callable[[Term], np.ndarray]
"""The value of a term in each row, at one draw."""


class Likelihood:
    """Its terms are `[row]`. Other code knows a likelihood only by what is declared here."""

    setting_keys: tuple[str, ...] = ()
    """The keys of an observation that it may read."""
    index = False
    """Whether its errors multiply the prediction. The hindcast and the MSE forecast an index."""
    residual_kind: Literal["standardised", "quantile", "mean bin"] = "standardised"
    """What the diagnostics test: `residuals`; for counts, quantiles; or a sample's mean bin."""
    composition = False
    """Whether its rows are shares among the bins of the axis `over`."""
    of_a_whole = False
    """Whether it is given each row's share of all that lies along the axis `over`."""
    normalised = True
    """Whether it integrates to 1 over the data, as evidence assumes."""

    log_density: Term
    residuals: Term
    """With a mean of about 0 and an sd of about 1, if the model is right."""
    sd: Term
    """Of an index: that of the log of each row."""
    variance: Term
    """Of a count: that of each row."""
    multinomial_sizes: np.ndarray | None = None
    """Of a composition that claims to scatter just as multinomial samples of these sizes do."""

    def __init__(self, predicted: Term, settings: LikelihoodSettings) -> None:
        self.settings, self.rows = settings, settings.rows
        self.expected = predicted
        """The prediction, in the units of `shown`."""
        self.precision: dict[str, np.ndarray] = {}
        """What says how much each row counts, and NaN where that is estimated."""

    def data(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The arrays behind `settings.observed`, for these observed values."""
        raise NotImplementedError

    def data_of_some(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        """Those arrays that change, for the rows that are kept, when the others are left out."""
        return {}

    def shown(self, values: np.ndarray) -> np.ndarray:
        return values

    def bin_errors(self, evaluate: Evaluate) -> tuple[np.ndarray, np.ndarray]:
        """Of a composition: errors that act as independent, and how far each moves its share."""
        return evaluate(self.residuals), np.sqrt(evaluate(self.expected))

    def simulate(self, random: np.random.Generator, evaluate: Evaluate) -> np.ndarray:
        raise NotImplementedError
