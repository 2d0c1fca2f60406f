"""A model at its mode, which can be fitted again to fewer rows, or with one value held."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.terms import Term
from spatial_stock.fitting.best_fit import best_fit
from spatial_stock.fitting.refitting import FAILURES, observing
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.mode.find import Mode, find_mode
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.highest import highest_mode
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.model.density import LogPosterior
from spatial_stock.model.model import Model
from spatial_stock.observations.observation import LikelihoodComponent, Observation
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

EFFORT = 0.15
"""Of the search for the peaks of a refit, beyond the least that it takes."""


class Refit(NamedTuple):
    name: str
    target: Target
    start: np.ndarray | None = None
    """With none, it is searched for afresh from the prior, as if there had been no other fit."""


@dataclass(frozen=True, eq=False)
class _Pinning:
    """A pinned value no longer moves the model. A bowl keeps it at its pin, and adds 0 there."""

    posterior: LogPosterior
    scale: np.ndarray

    def __call__(self, values: Array, data: Any) -> Array:
        pinned, pins = data["pinned"][:, None], data["pins"][:, None]
        bowl = (pinned * ((values - pins) / self.scale[:, None]) ** 2).sum(axis=0) / 2
        return self.posterior(namespace(values).where(pinned != 0, pins, values), data) - bowl


def adjustable(model: Model) -> Target:
    """Which rows count and which values are pinned are data, so refits share one compilation."""

    def total(observation: Observation) -> Term:
        return observation.total(lambda each: each.log_likelihoods * each.kept)

    target, likelihoods = model.target(), {each.name: total(each) for each in model.observations}
    density = _Pinning(replace(model.posterior, log_likelihoods=likelihoods), target.scale)
    data = {**target.data, "pinned": np.zeros_like(target.start), "pins": target.start}
    every = {str(each.kept.name): np.ones(len(each.rows)) for each in model.components}
    return observing(replace(target, log_density=density, data=data), every)


def with_rows(
    model: Model, target: Target, chosen: Callable[[LikelihoodComponent], np.ndarray]
) -> Target:
    """The model's `adjustable` target, in which only the chosen rows count."""
    arrays = {}
    for component in model.components:
        kept = chosen(component) * 1.0
        for key, array in {"kept": kept, **component.likelihood.data_of_some(kept)}.items():
            arrays[str(component.likelihood.settings.observed(key).name)] = array
    return replace(observing(target, arrays), recentring=None)


@dataclass(frozen=True, eq=False)
class _PinnedCorrection:
    correction: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    place: int
    value: float

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        free = np.arange(len(values))[:, None] != self.place
        added, gradient = self.correction(np.where(free, values, self.value))
        return added, gradient * free


class FittedModel:
    def __init__(
        self,
        model: Model,
        start: np.ndarray | None,
        seed: int,
        workers: Workers,
        report: StageProgress,
    ) -> None:
        self.model, self.seed, self._workers, self._report = model, seed, workers, report
        self._unfitted = adjustable(model)
        self.target, self.mode, self.peaks = best_fit(self._unfitted, seed, report, start)
        self.evaluation = model.evaluate(self.mode.values)

    def random(self, purpose: str) -> np.random.Generator:
        """Leaving out one diagnostic changes no other."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def shifted(self, widths: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The mode, shifted by `[parameter, point]` widths on the log and logit scales."""
        target, mode = self.target, self.mode
        transform = Transform(target.lower, target.upper)
        values = np.where(np.isin(target.names, mode.on_bounds), target.start, mode.values)
        centre = transform.to_unconstrained(values[:, None])
        spread = widths[:, None] * np.exp(-transform.log_slopes(centre))
        bounded = np.isfinite(target.lower) | np.isfinite(target.upper)
        spread = np.where(bounded[:, None], np.minimum(spread, 1.0), spread)
        return transform.to_natural(centre + spread * shifts)

    def knowing_only(self, chosen: Callable[[LikelihoodComponent], np.ndarray]) -> Target:
        """A target that holds neither the other rows' values, nor anything learnt from them."""
        blanked: dict[str, np.ndarray] = {}
        for each in self.model.components:
            blanked |= each.data(np.where(chosen(each), each.rows.values, 1.0))
        return with_rows(self.model, observing(self._unfitted, blanked), chosen)

    def with_pin(self, place: int, value: float) -> Target:
        pinned = np.arange(self.mode.values.size) == place
        pins = {"pinned": pinned * 1.0, "pins": np.where(pinned, value, self.mode.values)}
        data, correction = {**self.target.data, **pins}, self.target.correction
        correction = correction and _PinnedCorrection(correction, place, value)
        return replace(self.target, data=data, recentring=None, correction=correction)

    def refit(self, stage: str, refits: Sequence[Refit]) -> tuple[list[Mode | None], list[str]]:
        """The modes, with None for each that failed; and what went wrong with those."""
        outcomes: list[Mode | str] = []
        self._report(stage, 0.0)
        for outcome in self._workers.map(_attempt, self.seed, refits):
            outcomes.append(outcome)
            self._report(stage, len(outcomes) / len(refits))
        modes = [each if isinstance(each, Mode) else None for each in outcomes]
        return modes, [each for each in outcomes if isinstance(each, str)]


def _attempt(seed: int, refit: Refit) -> Mode | str:
    try:
        if refit.start is None:
            mode = highest_mode(find_peaks(refit.target, seed, effort=EFFORT))[1]
        else:
            mode = find_mode(refit.target, start=refit.start)
    except FAILURES as error:
        return f"The refit {refit.name} failed, and is left out: {error}"
    return mode if mode.converged else f"The refit {refit.name} did not converge, and is left out."
