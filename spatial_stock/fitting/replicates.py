"""Copies of the data, drawn from a model at each of many values."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spatial_stock.arrays.terms import Term
from spatial_stock.model.model import Model
from spatial_stock.observations.likelihoods.tails import drawn_below
from spatial_stock.observations.observation import LikelihoodComponent


def can_be_drawn(component: LikelihoodComponent) -> bool:
    """A composition with normal errors has no distribution over shares to draw from."""
    return component.likelihood.drawable


def residual_draws(
    model: Model, component: LikelihoodComponent, values: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """`[row, draw]`. That of a value under its detection limit is drawn from those it may have."""
    likelihood, below = component.likelihood, component.likelihood.below_limit
    term = likelihood.limit_scores if below.any() else likelihood.residuals
    (found,) = model.evaluate_terms([term], values)
    found = np.broadcast_to(found, (below.size, values.shape[1])).copy()
    found[below] = drawn_below(found[below], random)
    return found


def replicates(
    model: Model,
    components: Sequence[LikelihoodComponent],
    values: np.ndarray,
    random: np.random.Generator,
) -> list[np.ndarray]:
    """For each component `[row, draw]`, in the units of `shown`, from `values[free, draw]`."""
    if not components:
        return []
    needed, wanted = [each.likelihood.log_density for each in components], dict[str, Term]()
    with np.errstate(all="ignore"):
        evaluate = model.posterior.run(values[:, :1], model.data, needed).evaluate

    def noting(component: LikelihoodComponent, term: Term) -> np.ndarray:
        wanted[term.key] = term
        with np.errstate(all="ignore"):
            return np.broadcast_to(evaluate(term)[:, 0], len(component.rows))

    for each in components:
        each.likelihood.simulate(np.random.default_rng(0), partial(noting, each))
    arrays = dict(zip(wanted, model.evaluate_terms([*wanted.values()], values), strict=True))

    def copy(component: LikelihoodComponent, draw: int) -> np.ndarray:
        likelihood, rows = component.likelihood, len(component.rows)
        drawn = likelihood.simulate(random, lambda t: np.broadcast_to(arrays[t.key][:, draw], rows))
        return likelihood.shown(drawn)

    return [np.stack([copy(c, draw) for draw in range(values.shape[1])], 1) for c in components]
