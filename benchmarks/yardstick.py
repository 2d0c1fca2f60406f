"""The TMB template, seen as a second way to evaluate the one-stock target."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks.measuring import Unavailable
from benchmarks.tmb.driver import NAMES, Tmb, available
from spatial_stock.hypothesis.loading import load
from spatial_stock.inference.density.compiled import Density
from spatial_stock.model.model import Model
from spatial_stock.target import Target


def target_of(hypothesis: object) -> Target:
    return Model(load(hypothesis)).target()


@contextmanager
def compiled_template() -> Iterator[Tmb]:
    """One compilation serves all the benchmarks of a run."""
    if not available():
        raise Unavailable("it needs R with TMB (Debian: r-base-dev r-cran-tmb r-cran-rcppeigen)")
    with Tmb(os.environ.get("TMB_BUILD")) as tmb:
        yield tmb


def in_template_order(target: Target, values: np.ndarray) -> np.ndarray:
    return values[[target.names.index(name) for name in NAMES]]


def require_agreement(tmb: Tmb, density: Density, values: np.ndarray) -> None:
    """Nothing is timed unless both give the same log density and gradient at these draws.

    The template has no harvest cap, so the rare draws that reach the cap are let off.
    """
    model, theirs = Model(load("iberia/one-stock")), in_template_order(density.target, values)
    gaps = np.abs(density.batch(values) - tmb.log_density(theirs))
    differing = values[:, ~(gaps < 1e-6)].T
    if len(differing) > gaps.size / 100 or not all(
        model.evaluate(v).log_penalty for v in differing
    ):
        raise RuntimeError(f"TMB's log density differs from ours, by up to {gaps.max():.3g}.")
    some = np.flatnonzero(gaps < 1e-9)[:20]
    ours = in_template_order(density.target, density.value_and_gradient(values[:, some])[1])
    np.testing.assert_allclose(ours, tmb.gradient(theirs[:, some]), rtol=1e-5, atol=1e-6)
