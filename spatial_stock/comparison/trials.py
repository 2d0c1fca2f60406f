"""Simulation trials: data sets are drawn from each model in turn, and all are compared on each."""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.comparison.matching import RowKey, as_named_in, row_keys
from spatial_stock.comparison.probabilities import model_probabilities
from spatial_stock.faults import refusal
from spatial_stock.fitting.refitting import FAILURES, observing
from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.model import LOG_PENALTY, Model
from spatial_stock.model.priors import prior_draws
from spatial_stock.progress import Progress, report_for
from spatial_stock.target import Target

DataSet = dict[RowKey, float]
"""By observation and row, since rivals may order their rows differently."""
_BATCH, _MOST_BATCHES = 256, 200
_EFFORT = 0.15
"""Of the search and the cross-check for each of the many data sets, beyond the least they take."""
_COLUMNS = ["truth", "dataset", "name", "log_evidence", "log_evidence_se", "probability", "sound"]


class Experiment(NamedTuple):
    names: list[str]
    models: list[Model]
    """With the observations of the design."""
    sampling: Sampling


class _Trial(NamedTuple):
    truth: int
    number: int
    values: np.ndarray


def run_trials(
    experiment: Experiment,
    datasets: int,
    fitted_to: list[Model] | None,
    pool: Workers,
    progress: Progress | None,
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each truth, data set and hypothesis; and the checks that failed.

    True values come from the posteriors of the models `fitted_to` real data, or else from priors.
    """
    planned, failed = list[_Trial](), list[str]()
    sampling = replace(experiment.sampling, draws=None)
    for truth, (name, model) in enumerate(zip(experiment.names, experiment.models, strict=True)):
        random, report = np.random.default_rng([sampling.seed, truth]), report_for(name, progress)
        if fitted_to is None:
            values = possible_draws(model, random, datasets)
        else:
            posterior = draws_from(fitted_to[truth].target(), sampling, pool, report)
            failed += [f"{name}: {text}" for text in posterior.failed_checks]
            values = _posterior_truths(fitted_to[truth], posterior.values, model, random, datasets)
        planned += [_Trial(truth, number, each) for number, each in enumerate(values.T, 1)]
        report("done", 1.0)
    rows, report = list[tuple[Any, ...]](), report_for("power", progress)
    for done, outcome in enumerate(pool.map(_run_trial, experiment, planned), 1):
        report("comparing on simulated data", done / len(planned))
        if isinstance(outcome, str):
            failed.append(outcome)
        else:
            rows += outcome
    report("done", 1.0)
    return pd.DataFrame(rows, columns=_COLUMNS), failed


def _posterior_truths(
    fitted: Model, draws: np.ndarray, model: Model, random: np.random.Generator, count: int
) -> np.ndarray:
    """A parameter that only the design has comes from its prior."""
    _, chains, length = draws.shape
    chosen = draws[:, random.integers(chains, size=count), random.integers(length, size=count)]
    known, names = dict(zip(fitted.parameters.names, chosen, strict=True)), model.parameters.names
    new = not known.keys() >= set(names)
    values = prior_draws(model, random, count) if new else np.empty((len(names), count))
    for place, name in enumerate(names):
        values[place] = known.get(name, values[place])
    return values


def _run_trial(experiment: Experiment, trial: _Trial) -> list[tuple[Any, ...]] | str:
    """Each data set owns its random stream, so the workers do not matter."""
    random = np.random.default_rng([experiment.sampling.seed, trial.truth, trial.number])
    truth, quiet = experiment.names[trial.truth], report_for("", None)
    try:
        data = data_set(experiment.models[trial.truth], trial.values, random)
        sampling = replace(experiment.sampling, seed=int(random.integers(2**31)))
        targets = (target_for(model, data) for model in experiment.models)
        found = [
            draws_from(target, sampling, Workers(1), quiet, effort=_EFFORT) for target in targets
        ]
        logs, errors = ([each.fields[key] for each in found] for key in _COLUMNS[3:5])
        probabilities = model_probabilities(logs, errors).probabilities
    except FAILURES as error:
        return f"Data set {trial.number} of {truth} failed, and is left out: {error}"
    sound = not any(each.failed_checks for each in found)
    rows = zip(experiment.names, logs, errors, probabilities, strict=True)
    return [(truth, trial.number, *row, sound) for row in rows]


def possible_draws(model: Model, random: np.random.Generator, count: int) -> np.ndarray:
    """From the prior as the evidence weighs it: values that cannot yield the catch count less."""
    kept: list[np.ndarray] = []
    for _ in range(_MOST_BATCHES):
        values = prior_draws(model, random, _BATCH)
        acceptance = np.exp(model.evaluate_terms([LOG_PENALTY], values)[0][0])
        runs = np.isfinite(uncompiled(model.target(), values))
        kept += list(values.T[runs & (random.random(_BATCH) < acceptance)])
        if len(kept) >= count:
            return np.stack(kept[:count], axis=1)
    raise refusal(
        None,
        f"Only {len(kept)} of {_BATCH * _MOST_BATCHES:,} draws from the prior of "
        f"{model.hypothesis.name} can yield the catch. Take the truth from the posterior.",
    )


def data_set(model: Model, vector: np.ndarray, random: np.random.Generator) -> DataSet:
    evaluation, found = model.evaluate(vector), DataSet()
    for component in model.components:
        evaluate = partial(evaluation.by_row, component)
        values = component.likelihood.simulate(random, evaluate)
        if own := component.likelihood.catchability:  # The table may only hold places.
            values = values * np.exp(own.from_prior(random) - evaluate(own.factor.mean))
        found.update(zip(row_keys(component.observation, component.rows), values, strict=True))
    return found


def target_for(model: Model, data: DataSet) -> Target:
    arrays: dict[str, np.ndarray] = {}
    own = [key for each in model.components for key in row_keys(each.observation, each.rows)]
    keys = iter(as_named_in([*data], own))
    for component in model.components:
        values = [data[key] for key in islice(keys, len(component.rows))]
        arrays |= component.data(np.array(values))
    return observing(model.target(), arrays)
