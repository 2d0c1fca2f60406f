"""Posterior predictive checks: could the fitted model have made these data?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatial_stock.arrays.thinning import thinned
from spatial_stock.diagnostics.findings import (
    LEVEL,
    NOT_RUN,
    Finding,
    Options,
    judged,
    left_out,
    weightless,
)
from spatial_stock.diagnostics.rows import labelled_rows
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.fitting.replicates import can_be_drawn, replicates, residual_draws

REPLICATES = 400
_FAULTS = {"spread": "lies further from", "persistence": "strays for longer from"}


def predictive_checks(fitted: FittedModel, options: Options) -> Finding:
    values, random = thinned(options.draws(), REPLICATES), fitted.random("predictive")
    drawn = [each for each in fitted.model.components if can_be_drawn(each)]
    if not drawn:
        return Finding(NOT_RUN, "No likelihood here can be drawn from.")
    every_copy = replicates(fitted.model, drawn, values, random)
    predictions = fitted.model.evaluate_terms([each.likelihood.expected for each in drawn], values)
    intervals, tests = [], list[tuple[str, str, float]]()
    for component, copies, expected in zip(drawn, every_copy, predictions, strict=True):
        rows, likelihood = labelled_rows(component), component.likelihood
        observed = likelihood.shown(component.rows.values)
        ends = np.quantile(copies, [0.025, 0.5, 0.975], axis=1)
        intervals.append(rows.assign(observed=observed, q025=ends[0], median=ends[1], q975=ends[2]))
        if likelihood.scored:
            real = residual_draws(fitted.model, component, values, random)
            errors = [real, random.normal(size=real.shape)]
        else:
            scale = np.log if likelihood.index else np.sqrt
            errors = [scale(x) - scale(expected) for x in (observed[:, None], copies)]
        tests += _tests(rows[component.counted], *errors)
    table = pd.DataFrame(tests, columns=["source", "test", "p_value"])
    # These p-values crowd about 0.5 when the model is right, so their number needs no allowance.
    table["flagged"] = table["p_value"] < LEVEL / 2
    return judged(
        (
            f"{row.source} {_FAULTS[row.test]} the model than data drawn from it do"
            for row in table[table["flagged"]].drop_duplicates("source").itertuples()
        ),
        "The data look like those that the fitted model makes.",
        predictive_intervals=pd.concat(intervals, ignore_index=True),
        predictive_tests=table,
    ).noting(
        left_out((c for c in fitted.model.components if c not in drawn), "as they cannot be drawn"),
        weightless(drawn),
    )


def _tests(
    rows: pd.DataFrame, real: np.ndarray, copied: np.ndarray
) -> Iterator[tuple[str, str, float]]:
    """From the errors of the data and of their copies, each `[row, draw]`."""
    # The floor keeps a bin in which no copy has a fish from deciding everything.
    scale = np.sqrt((copied**2).mean(axis=1, keepdims=True))
    scale = np.maximum(scale, np.median(scale) / 3 + 1e-300)
    errors = np.stack([real, copied]) / scale
    for source, own in rows.sort_values(["series", "bin", "year"]).groupby("source"):
        follows = own.duplicated(["series", "bin"]).to_numpy()[1:]
        ordered = errors[:, own.index]
        measures = {"spread": (ordered**2).sum(axis=1)}
        if follows.any():
            measures["persistence"] = (ordered[:, 1:] * ordered[:, :-1])[:, follows].sum(axis=1)
        for test, (ours, theirs) in measures.items():
            yield source, test, float((theirs >= ours).mean())
