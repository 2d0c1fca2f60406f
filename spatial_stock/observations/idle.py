"""The settings and columns of an observation that do nothing, or less than they seem to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.hypothesis.biology import MEANS
from spatial_stock.hypothesis.expressions.quantity import Number, Output, Quantity
from spatial_stock.hypothesis.expressions.sized import ignores
from spatial_stock.hypothesis.expressions.space import NODE_AXES
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.observations.likelihoods.base import Likelihood
from spatial_stock.observations.predictions import OF_THE_CATCH, OF_THE_STOCK
from spatial_stock.observations.rows import splits_a_class, wider_bins


class Part(NamedTuple):
    """The rows that measure one thing with one likelihood."""

    kind: str
    measured: Quantity
    likelihood: Likelihood


def idle_settings(parts: Sequence[Part], hypothesis: Hypothesis) -> list[str]:
    """A setting is idle only if it is so for every part."""
    section, reasons = (
        parts[0].likelihood.settings.section,
        [dict(_idle(p, hypothesis)) for p in parts],
    )
    found = [
        f"{section.place(key)}: `{key}` has no effect, because {reason}."
        for key, reason in reasons[0].items()
        if key in section.model_fields_set and getattr(section, key) is not None
        if all(key in own for own in reasons)
    ]
    for part in parts:
        found += _of_the_table(part, hypothesis)
    return found


def _idle(part: Part, hypothesis: Hypothesis) -> Iterator[tuple[str, str]]:
    settings, rows, measured = part.likelihood.settings, part.likelihood.rows, part.measured
    yield "cohorts", "rows are chosen by year and age; to see some cohorts only, use `selectivity`"
    average = settings.section.average
    weighed = part.kind in (*OF_THE_CATCH, *OF_THE_STOCK, *MEANS) and part.kind.endswith("biomass")
    if not (weighed or (average and average.value == "weight")):
        yield "weight", "only a biomass, or an `average: weight`, is weighed by it"
    if settings.over is None:
        yield "over", "this likelihood has no bins"
    if not (part.likelihood.composition and settings.section.added_constant):
        yield "added_to", "there is no composition with an `added_constant`"
    if settings.catchability_method is None:
        yield "catchability_by", "there is no `catchability_method`"
    if "age" not in rows.covers:
        yield "ageing_error", "the rows cover all ages"
    if "elapsed" in rows.extras and not np.isnan(rows.extras["elapsed"]).any():
        yield "elapsed", f"every row of {rows.file} has its own"
    if part.kind in OF_THE_CATCH and len(hypothesis.space.step_lengths) == 1:
        yield "elapsed", "the catch is that of a whole step, and the year has only one"
    for key in ("step", "elapsed", "steps", "ages", "lengths", "fleets"):
        axis = key.removesuffix("s")
        if axis not in rows.keys and ignores(measured, axis):
            yield key, f"what is measured has no {axis.replace('elapsed', 'step')} axis"
    for key in ("catchability", "selectivity"):
        if (settings.over or average) and _cancels(
            hypothesis.read(getattr(settings.section, key)), part
        ):
            alone = "average" if average else "shares"
            yield (
                key,
                f"it is the same for all the fish of a sample, and so leaves their {alone} alone",
            )


def _cancels(factor: Quantity, part: Part) -> bool:
    rows, bins = part.likelihood.rows, part.likelihood.settings.bin_axes
    if any(isinstance(each, Output) for each in factor.walk()):
        return False
    if isinstance(factor, Number) and factor.value == 1:
        return False
    mixed = ("step",) * (part.kind not in OF_THE_STOCK) + ("age", "length", "fleet", *NODE_AXES)
    return not any(factor.varies_by(a) and (a in bins or rows.single(a) is None) for a in mixed)


def _of_the_table(part: Part, hypothesis: Hypothesis) -> Iterator[str]:
    likelihood, rows, space = part.likelihood, part.likelihood.rows, hypothesis.space
    for axis in ("age", "length"):
        if axis in rows.keys and ignores(part.measured, axis):
            yield (
                f"{rows.file}: what is measured has no {axis} axis, so every {axis} is predicted "
                "by the same total. Measure `numbers`, or an expression of them."
            )
    stated = rows.extras.get("detection_limit")
    if stated is not None and (stated > 0).any() and not likelihood.limits.any():
        yield f"{rows.file}: only a `lognormal` or a `normal` uses the column `detection_limit`."
    if not likelihood.composition and np.isfinite(rows.extras.get("shared_bin", np.nan)).any():
        yield f"{rows.file}: only a composition uses the column `shared_bin`."
    if "length" not in rows.keys:
        return
    spans = rows.keys["length"].values()
    if (split := np.array([splits_a_class(span.low, space) for span in spans])).any():
        yield (
            f"{rows.place(int(split.argmax()))}: this bin begins inside a length class, and is "
            "taken to begin at the next. List the bins' lower bounds as the model's `lengths`."
        )
    elif not (likelihood.composition or likelihood.of_a_whole):
        single = all(span.high in (span.low, np.inf) for span in spans)
        if single and (wider := wider_bins(rows, space)):
            yield f"{rows.file}: each row is taken as one length class, and some have none. {wider}"
