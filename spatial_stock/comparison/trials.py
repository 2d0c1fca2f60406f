"""Data sets drawn from one model, in the form in which any rival's compiled density takes them."""

from __future__ import annotations

from functools import partial

import numpy as np

from spatial_stock.arrays.terms import Term
from spatial_stock.comparison.comparable import Key, row_keys
from spatial_stock.faults import refusal
from spatial_stock.fitting.refitting import observing
from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.model.evaluation import Evaluation
from spatial_stock.model.model import LOG_PENALTY, Model
from spatial_stock.model.priors import prior_draws
from spatial_stock.target import Target

DataSet = dict[tuple[str, Key], float]
"""By observation and row, since rivals may order their rows differently."""
_BATCH, _MOST_BATCHES = 256, 200


def possible_draws(model: Model, random: np.random.Generator, count: int) -> np.ndarray:
    """From the prior as the evidence weighs it: values that cannot yield the catch count less."""
    kept: list[np.ndarray] = []
    for _ in range(_MOST_BATCHES):
        values = prior_draws(model, random, _BATCH)
        chance = np.exp(model.evaluate_terms([LOG_PENALTY], values)[0][0])
        runs = np.isfinite(uncompiled(model.target(), values))
        kept += list(values.T[runs & (random.random(_BATCH) < chance)])
        if len(kept) >= count:
            return np.stack(kept[:count], axis=1)
    raise refusal(
        None,
        f"Only {len(kept)} of {_BATCH * _MOST_BATCHES:,} draws from the prior of "
        f"{model.hypothesis.name} can yield the catch. Take the truth from the posterior.",
    )


def data_set(model: Model, vector: np.ndarray, random: np.random.Generator) -> DataSet:
    evaluation, found = model.evaluate(vector), DataSet()
    for observation in model.observations:
        for part in observation.parts:
            values = part.likelihood.simulate(random, partial(_by_row, evaluation, len(part.rows)))
            keys = ((observation.name, key) for key in row_keys(part.rows))
            found.update(zip(keys, values, strict=True))
    return found


def _by_row(evaluation: Evaluation, count: int, term: Term) -> np.ndarray:
    return np.broadcast_to(evaluation(term), count)


def target_for(model: Model, data: DataSet) -> Target:
    arrays: dict[str, np.ndarray] = {}
    for observation in model.observations:
        for part in observation.parts:
            arrays |= part.data(np.array([data[observation.name, k] for k in row_keys(part.rows)]))
    return observing(model.target(), arrays)
