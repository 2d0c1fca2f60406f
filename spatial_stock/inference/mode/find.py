"""The posterior mode on the natural scale, which may lie on a bound or on a threshold."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np

from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.inference.density.laplace import LaplaceApproximation
from spatial_stock.inference.mode import barrier, newton
from spatial_stock.inference.mode.search import CONVERGED, Search, no_density
from spatial_stock.inference.parallel.workers import one_blas_thread
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

CONVERGED_AT_KINK = 1e-3
FLAT = 1e-7
"""An eigenvalue of the Hessian, scaled to a unit diagonal, that counts as none."""
MOST_CELLS_NAMED = 4


@dataclass(frozen=True, eq=False)
class Mode:
    values: np.ndarray
    log_density: float
    converged: bool
    covariance: np.ndarray
    """With the parameters on bounds held there. NaN for those, and for flat ones."""
    standard_errors: np.ndarray
    hessian: np.ndarray
    """Second derivatives of the log density, on the mode's side of every threshold."""
    gradient: np.ndarray
    """Zero, except on a bound or a threshold."""
    on_bounds: tuple[str, ...]
    on_thresholds: tuple[str, ...]
    flat: tuple[str, ...]
    warnings: list[str]
    gradients: int
    """How many times the gradient was evaluated."""
    log_marginal: float | None = None
    """The log density with the random effects integrated out, if there are any."""

    @property
    def height(self) -> float:
        """What the search made as large as it could."""
        return self.log_density if self.log_marginal is None else self.log_marginal


def find_mode(
    target: Target,
    *,
    start: np.ndarray | None = None,
    progress: StageProgress | None = None,
) -> Mode:
    """Climb from `start`, or the target's own, then cross thresholds for as long as that helps."""
    if not target.names:
        return _without_parameters(target)
    with one_blas_thread():
        start = target.start if start is None else np.asarray(start, float)
        progress = progress or (lambda stage, fraction: None)
        if target.random:
            return _marginal_mode(target, start, progress)
        mode = _mode(Search(target, progress), start)
    if target.correction is None:
        return mode
    joint = float(uncompiled(target, mode.values[:, None])[0])
    return replace(mode, log_density=joint, log_marginal=mode.log_density)


def _mode(search: Search, start: np.ndarray) -> Mode:
    search.begin(start)
    search.climb_roughly()
    search.finish()
    if search.at_boundary:
        return _mode_by_boundary(search)
    search.check_at_mode()
    return _describe(search)


def _mode_by_boundary(stopped: Search) -> Mode:
    """Follow the peak as a barrier weakens. The curvature is that under the strongest."""
    target, (strongest, *weaker) = stopped.target, barrier.WEIGHTS
    assert target.boundary is not None
    search = Search(barrier.with_barrier(target, strongest), stopped.progress)
    # So near a cliff, differences are too rough to check the compiler by.
    search.gradients, search.checks = stopped.gradients, False
    broad = _mode(search, stopped.point.values)
    margins = []
    for weight in weaker:
        search.turn_to(barrier.with_barrier(target, weight))
        margins.append(barrier.margin_at(target, search.point.values))
    if margins[-1] > 0.75 * margins[-2]:  # The peak lies clear of the edge after all.
        search.turn_to(replace(target, boundary=None))
        return _describe(search)
    last = _describe(search)
    edge = (
        f"The mode lies on an edge, where {target.boundary.meaning}. It is found to about "
        f"{weaker[-1]} in log density, and its standard errors are rough."
    )
    failure = [] if last.converged else last.warnings[:1]
    return replace(
        broad,
        values=last.values,
        log_density=float(uncompiled(target, last.values[:, None])[0]),
        converged=last.converged,
        warnings=[*failure, edge, *(broad.warnings if broad.converged else broad.warnings[1:])],
        gradients=search.gradients,
    )


def _marginal_mode(target: Target, start: np.ndarray, progress: StageProgress) -> Mode:
    """The mode of the other parameters, with the random effects at their peak there."""
    progress("compiling the model", None)
    marginal = LaplaceApproximation(target, start)
    search = Search(marginal.target, progress)
    # Its compiled part has been checked. The rest loses its digits where an sd falls to 0.
    search.value_and_gradient, search.checks = marginal.value_and_gradient, False
    others = marginal.target
    mode = _mode(search, others.start) if others.names else _without_parameters(others)
    whole = marginal.widened(mode.values, mode.hessian, mode.covariance, mode.flat)
    warnings = [*mode.warnings, *marginal.warnings(mode.values)]
    return replace(mode, log_marginal=mode.log_density, warnings=warnings, **whole)


def _describe(search: Search) -> Mode:
    target, point, box = search.target, search.point, search.box
    hessian, rough = search.measured
    touching = 1e-7 * search.widths
    low, high = point.values <= box.lower + touching, point.values >= box.upper - touching
    last_sides = np.array([edges.size - 2 for edges in search.edges])
    on_bounds = (low & (search.sides == 0)) | (high & (search.sides == last_sides))
    at_kink = rough & ~low & ~high
    if at_kink.any():
        hessian = _hessian_beside_kinks(search, at_kink)
    covariance, flat = _covariance(hessian, search.scale, ~on_bounds)
    converged = search.promised_gain < (CONVERGED_AT_KINK if at_kink.any() else CONVERGED)

    def names(chosen: np.ndarray) -> tuple[str, ...]:
        return tuple(name for name, keep in zip(target.names, chosen, strict=True) if keep)

    # The order of a pole is the slope times the distance to it.
    ends = np.where(low, target.lower, target.upper)
    at_pole = on_bounds & (point.gradient * np.where(on_bounds, ends - point.values, 0) > 0.01)
    cautions = {
        "The density rises without end towards a bound, so estimates that depend on these "
        "parameters depend on where the search stopped; use `sample`": at_pole,
        "On a bound at the mode, and so without a standard error": on_bounds,
        "The posterior is flat or not at a peak in a direction that involves these parameters, "
        "which have no standard error; fix one or give it a firmer prior": flat,
        "The posterior has a kink at the mode, so standard errors are rough for": at_kink,
    }
    warnings = [f"{text}: {_in_brief(names(at))}." for text, at in cautions.items() if at.any()]
    if not converged:
        warnings.insert(
            0,
            "The search for the mode did not converge: a further step promises "
            f"{search.promised_gain:.2g} in log posterior density, but none could be taken.",
        )
    return Mode(
        values=point.values,
        log_density=point.log_density,
        converged=bool(converged),
        covariance=covariance,
        standard_errors=np.sqrt(np.diag(covariance)),
        hessian=hessian,
        gradient=point.gradient,
        on_bounds=names(on_bounds),
        on_thresholds=names((low | high) & ~on_bounds),
        flat=names(flat),
        warnings=warnings,
        gradients=search.gradients,
    )


def _hessian_beside_kinks(search: Search, at_kink: np.ndarray) -> np.ndarray:
    """Tiny steps see a kink or a cliff as a huge curvature, so measure a little way off it.

    There the slope is what confines the posterior, and its square counts as curvature.
    """
    values, box = search.point.values, search.box
    shifts = np.zeros_like(values)
    for index in np.flatnonzero(at_kink).tolist():
        shifts[index] = _gentlest_fall(search, index)
    widths = np.where(shifts, np.abs(shifts), search.widths)
    beside = search.evaluate(values + shifts / at_kink.sum())
    if not np.isfinite(beside.log_density):
        return search.measured.hessian
    steps = newton.DIFFERENCE_STEP * widths
    slope = at_kink * beside.gradient
    return newton.differences(search.evaluate, beside, steps, box).hessian - np.outer(slope, slope)


def _gentlest_fall(search: Search, index: int) -> float:
    """The furthest that one parameter can move, either way, before the log density falls by 1."""
    point, ladder = search.point, search.scale[index] * np.geomspace(1e-8, 1, 48)
    box, unit = search.box, np.arange(point.values.size) == index

    def moved(shift: float) -> np.ndarray:
        return box.inside(point.values + shift * unit)

    def too_far(shift: float) -> bool:
        return search.evaluate(moved(shift)).log_density <= point.log_density - 1

    shifts = [
        moved(rungs[reached - 1])[index] - point.values[index]
        for rungs in (ladder, -ladder)
        if (reached := bisect(rungs, False, key=too_far))
    ]
    return float(max(shifts, key=abs, default=0.0))


def _in_brief(names: tuple[str, ...]) -> str:
    """The cells of one parameter are counted, if they are many."""
    cells: dict[str, list[str]] = {}
    for name in names:
        cells.setdefault(name.partition("[")[0], []).append(name)
    return ", ".join(
        ", ".join(own) if len(own) <= MOST_CELLS_NAMED else f"{len(own)} cells of {parameter}"
        for parameter, own in cells.items()
    )


def _covariance(
    hessian: np.ndarray, scale: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of the free parameters, and which of them lie in a flat direction."""
    widths = newton.widths_from(hessian, scale)[free]
    values, vectors = np.linalg.eigh(-hessian[np.ix_(free, free)] * np.outer(widths, widths))
    curved = values > FLAT
    flat = np.zeros(free.size, bool)
    flat[free] = (vectors[:, ~curved] ** 2).sum(axis=1) > 1e-4
    roots = widths[:, None] * vectors[:, curved] / np.sqrt(values[curved])
    covariance = np.full(hessian.shape, np.nan)
    covariance[np.ix_(free, free)] = roots @ roots.T
    covariance[flat, :] = covariance[:, flat] = np.nan
    return covariance, flat


def _without_parameters(target: Target) -> Mode:
    value = float(uncompiled(target, np.zeros((0, 1)))[0])
    if not np.isfinite(value):
        raise no_density("at the fixed values")
    vector, matrix = np.zeros(0), np.zeros((0, 0))
    return Mode(vector, value, True, matrix, vector, matrix, vector, (), (), (), [], 0)
