"""Priors that tie a parameter's years together, with correlation between neighbouring ages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term, apply
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.priors.distributions import FAMILIES, normal_log_density
from spatial_stock.hypothesis.priors.parameters import Parameter, Prior

SERIES = ("random_walk", "autoregressive")


def series_log_density(
    parameter: Parameter,
    prior: Prior,
    values: Term,
    arguments: Sequence[Term],
    frame: Frame,
    constraints: Constraints,
) -> Term:
    """Of each cell, given those of earlier years and of younger ages."""
    named = dict(zip(FAMILIES[prior.family].arguments, arguments, strict=True))
    for name in [name for name in named if name.endswith("correlation")]:
        complaint = f"the prior's {name} is {{value}}{{where}}; it must lie between -1 and 1."
        most = 1.0 if named[name].sources else 1 - 1e-12
        constraints.add(named[name], frame, complaint, prior.place, low=-most, high=most)

    def along(axis: str) -> tuple[np.ndarray, np.ndarray, int]:
        if axis not in parameter.by:
            raise refusal(prior.place, f"this prior runs along the {axis}s. Add `{axis}` to `by`.")
        at = parameter.by.index(axis)
        places = np.indices(frame.shape, sparse=True)[at]
        return np.maximum(places.ravel() - 1, 0), (places > 0) * 1.0, at

    def whitened(standard: Term, scale: Term, rho: Term, axis: str) -> tuple[Term, Term]:
        before, follows, at = along(axis)
        kept = apply("sqrt", 1 - apply("square", rho * follows))
        return (standard - terms.take(standard, before, at) * rho * follows) / kept, scale * kept

    before, follows, at = along("year")
    scale = named["sd"]
    if prior.family == "random_walk":
        standard, counted = (values - terms.take(values, before, at)) / scale, follows
    else:
        standard = (values - named["mean"]) / scale
        standard, scale = whitened(standard, scale, named["correlation"], "year")
        counted = np.ones_like(follows)
    if not terms.is_filled(named["age_correlation"], 0):
        standard, scale = whitened(standard, scale, named["age_correlation"], "age")
    return normal_log_density(standard * scale, terms.filled(0, frame.rank), scale) * counted
