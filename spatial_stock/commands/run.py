"""`run`: the dynamics and the likelihood at given values."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.commands.inputs import (
    HypothesisLike,
    Location,
    Subject,
    ValuesLike,
    prepare,
    values_from,
)
from spatial_stock.faults import require_seed
from spatial_stock.results.destination import Destination
from spatial_stock.results.labelled import derived_table, parameter_table
from spatial_stock.results.points import Run
from spatial_stock.results.result import VALUES
from spatial_stock.results.summary import summary_of


def run(
    hypothesis: HypothesisLike,
    values: ValuesLike | None = None,
    *,
    data: Location | None = None,
    fix: ValuesLike | None = None,
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
) -> Run:
    """Calculate the dynamics and the likelihood at `values` (optional if nothing is estimated)."""
    require_seed(seed)
    subject = prepare(hypothesis, data, fix)
    vector = subject.model.parameters.vector(values_from(values))
    with Destination(out, force=force) as destination:
        return destination.keep(run_at(subject, vector, seed))


def run_at(subject: Subject, vector: np.ndarray, seed: int) -> Run:
    model, point = subject.model, point_at(subject, vector)
    tables = {
        "parameters": parameter_table(model, {"value": vector}),
        "derived": derived_table(model.derived(vector[:, None]), lambda at: {"value": at[:, 0]}),
        **point.tables,
    }
    summary = summary_of(
        "run",
        point.fields,
        simulated=subject.simulated,
        seed=seed,
        repeat=[*subject.saved_as(), "--values", VALUES],
        warnings=point.warnings,
    )
    return Run(summary=summary, tables=tables, **subject.inputs())


class PointEstimate(NamedTuple):
    """What `run` and `fit` both report."""

    fields: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    warnings: list[str]


def point_at(subject: Subject, vector: np.ndarray) -> PointEstimate:
    model = subject.model
    evaluation = model.evaluate(vector)
    biomass = model.derived(vector[:, None])["spawning_biomass"]
    fields = {
        **subject.heading(),
        "values": model.parameters.nested(vector),
        "log_likelihood": evaluation.log_likelihood,
        "log_prior": evaluation.log_prior,
        "log_penalty": evaluation.log_penalty,
        "log_posterior": evaluation.log_posterior,
        "spawning_biomass": dict(zip(biomass.labels[0], biomass.array[:, 0], strict=True)),
    }
    warnings = [*model.warnings, *evaluation.warnings]
    if not math.isfinite(evaluation.log_posterior):
        warnings.append("The posterior density is zero or undefined at these values.")
    return PointEstimate(fields, evaluation.tables(), warnings)
