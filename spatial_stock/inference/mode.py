"""The posterior mode on the natural scale, which may lie on a bound or on a threshold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from spatial_stock.faults import refusal
from spatial_stock.inference import climbing
from spatial_stock.inference.box import Box, box_of, edges_of, sides_of
from spatial_stock.inference.checks import (
    ValueAndGradient,
    check_gradient,
    check_hessian,
    uncompiled,
)
from spatial_stock.inference.climbing import Differences, Point
from spatial_stock.inference.density import Density
from spatial_stock.inference.marginal import Marginal
from spatial_stock.inference.slopes import value_and_slopes
from spatial_stock.inference.transform import Transform
from spatial_stock.inference.workers import one_blas_thread
from spatial_stock.target import Target

Progress = Callable[[str, float | None], None]
"""Is told a short text for the stage, and the fraction of it that is done where that is known."""

TIGHT = 1e-14
CONVERGED = 1e-6
"""The most log density that a further Newton step may promise at a converged mode."""
CONVERGED_AT_KINK = 1e-3
FLAT = 1e-7
"""An eigenvalue of the Hessian, scaled to a unit diagonal, that counts as none."""
MOST_HESSIANS = 25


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


def find_mode(
    target: Target,
    *,
    start: np.ndarray | None = None,
    progress: Progress | None = None,
    exact: bool = True,
) -> Mode:
    """Climb from `start`, or the target's own, then cross thresholds for as long as that helps.

    Without `exact`, gradients are differences within a batch, and only the batch is compiled. That
    is close enough to start importance sampling from, but not to tell what is flat.
    """
    if not target.names:
        return _without_parameters(target)
    with one_blas_thread():
        start = target.start if start is None else np.asarray(start, float)
        progress = progress or (lambda stage, fraction: None)
        if target.random:
            return _marginal_mode(target, start, progress)
        return _mode(_Search(target, progress, exact), start)


def _mode(search: _Search, start: np.ndarray) -> Mode:
    search.begin(start)
    search.climb_roughly()
    search.converge()
    while search.cross_thresholds():
        search.converge()
    search.check_at_mode()
    return _describe(search)


def _marginal_mode(target: Target, start: np.ndarray, progress: Progress) -> Mode:
    """The mode of the other parameters, with the random effects at their peak there."""
    progress("compiling the model", None)
    marginal = Marginal(target, start)
    search = _Search(marginal.target, progress, exact=True)
    search.value_and_gradient = marginal.value_and_gradient
    others = marginal.target
    mode = _mode(search, others.start) if others.names else _without_parameters(others)
    whole = marginal.widened(mode.values, mode.hessian, mode.covariance, mode.flat)
    return replace(mode, log_marginal=mode.log_density, **whole)


class _Search:
    """The best point so far, the side of each threshold that it is held to, and its curvature."""

    point: Point
    sides: np.ndarray
    curvature: np.ndarray
    measured: Differences
    promised_gain: float

    def __init__(self, target: Target, progress: Progress, exact: bool) -> None:
        self.target, self.progress, self.exact = target, progress, exact
        self.density = Density(target)
        self.value_and_gradient: ValueAndGradient = self.density.value_and_gradient
        self.edges = edges_of(target)
        self.scale = np.asarray(target.scale, float)
        self.gradients = 0
        self.slope_steps = 1e-6 * self.scale

    @property
    def box(self) -> Box:
        return box_of(self.edges, self.sides, self.scale)

    @property
    def widths(self) -> np.ndarray:
        return climbing.widths_from(self.curvature, self.scale)

    def evaluate(self, values: np.ndarray) -> Point:
        self.gradients += 1
        if self.exact:
            value, gradient = self.value_and_gradient(values)
        else:
            box = box_of(self.edges, sides_of(self.edges, values), self.scale)
            value, gradient = value_and_slopes(self.density, values, self.slope_steps, box)
        usable = np.isfinite(value) and np.isfinite(gradient).all()
        return Point(values, value if usable else -np.inf, gradient)

    def move_to(self, values: np.ndarray) -> None:
        self.sides = sides_of(self.edges, values)
        self.point = self.evaluate(self.box.inside(values))

    def begin(self, start: np.ndarray) -> None:
        """Go to the start, or to a point near it if the model cannot run there."""
        self.progress("compiling the model", None)
        self.move_to(start)
        random = np.random.default_rng(0)
        transform = Transform(self.target.lower, self.target.upper)
        centre, spread = self._unconstrained(transform, self.target.start)
        for reach in np.geomspace(0.01, 4, 400):
            if np.isfinite(self.point.log_density):
                break
            shifted = centre + reach * spread * random.standard_normal(centre.size)
            self.move_to(transform.to_natural(shifted[:, None])[:, 0])
        near = self.point.values if np.isfinite(self.point.log_density) else start
        self._check_gradient(near, self.scale / 100)
        if not np.isfinite(self.point.log_density):
            raise _no_density("at the starting values or at 400 points around them")

    def climb_roughly(self) -> None:
        """L-BFGS on the log and logit scales, on which a start far from the mode is nearer."""
        self.progress("finding the mode", None)
        transform = Transform(self.target.lower, self.target.upper)
        centre, spread = self._unconstrained(transform, self.point.values)
        best = first = self.point

        def objective(shift: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            unconstrained = (centre + spread * shift)[:, None]
            point = self.evaluate(transform.to_natural(unconstrained)[:, 0])
            best = max(best, point, key=lambda each: each.log_density)
            if not np.isfinite(point.log_density):
                return 1 + abs(first.log_density) - first.log_density, np.zeros_like(shift)
            slopes = spread * np.exp(transform.log_slopes(unconstrained)[:, 0])
            return -point.log_density, -point.gradient * slopes

        options = {"maxfun": 200 + 5 * centre.size, "maxcor": 30, "ftol": 1e-8}
        with np.errstate(all="ignore"):
            minimize(objective, 0 * centre, jac=True, method="L-BFGS-B", options=options)
        self.move_to(best.values)
        if not np.isfinite(self.point.log_density):
            self.move_to(first.values)
        self.curvature = np.diag(self.scale**-2.0)

    def converge(self) -> None:
        """Measure the Hessian and climb from it, until a fresh Hessian promises nothing more."""
        box, last, tolerance = self.box, -np.inf, TIGHT if self.exact else CONVERGED / 100
        for remaining in reversed(range(MOST_HESSIANS)):
            settled = self._measure_curvature(box)
            _, self.promised_gain = climbing.newton_step(self.point, self.curvature, box)
            stuck = self.point.log_density - last < 1e-10
            if (settled and (self.promised_gain < 100 * tolerance or stuck)) or not remaining:
                return
            last = self.point.log_density
            self.point, _ = climbing.climb(
                self.evaluate,
                self.point,
                self.curvature,
                box,
                tolerance=tolerance,
                steps=50 + self.scale.size,
            )

    def cross_thresholds(self) -> bool:
        """Try each parameter on each other side, and keep what is better. Say if anything was."""
        before = self.point.log_density
        trials = [
            (index, side)
            for index, edges in enumerate(self.edges)
            for side in range(edges.size - 1)
            if side != self.sides[index]
        ]
        for done, (index, side) in enumerate(trials):
            self.progress("trying the other side of thresholds", done / len(trials))
            sides = self.sides.copy()
            sides[index] = side
            trial = self._best_with(sides)
            if trial.log_density > self.point.log_density + CONVERGED:
                self.point, self.sides = trial, sides
        return self.point.log_density > before

    def check_at_mode(self) -> None:
        values = self.point.values
        self._check_gradient(values, self.widths)
        if self.exact and not self.measured.rough.any():
            check_hessian(self.target, self.measured.hessian, values, self.widths, self.box)

    def _check_gradient(self, near: np.ndarray, widths: np.ndarray) -> None:
        if self.exact:
            check_gradient(self.target, self.value_and_gradient, near, widths, self.box)

    def _best_with(self, sides: np.ndarray) -> Point:
        box = box_of(self.edges, sides, self.scale)
        point = self.evaluate(box.inside(self.point.values))
        if not np.isfinite(point.log_density):
            return point
        to_beat = self.point.log_density
        return climbing.climb(
            self.evaluate, point, self.curvature, box, tolerance=1e-5, steps=60, to_beat=to_beat
        )[0]

    def _measure_curvature(self, box: Box) -> bool:
        """Say whether the steps, taken from the last curvature, also suit the one they found."""
        widths = self.widths
        steps = climbing.DIFFERENCE_STEP * widths
        self.measured = climbing.differences(self.evaluate, self.point, steps, box)
        self.curvature = climbing.positive_curvature(self.measured.hessian, self.scale)
        self.slope_steps = 1e-3 * self.widths
        return bool(((self.widths > widths / 10) | self.measured.rough).all())

    def _unconstrained(
        self, transform: Transform, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A point in unconstrained space, and the priors' rough widths there."""
        inside = box_of(self.edges, sides_of(self.edges, values), self.scale).inside(values)
        centre = transform.to_unconstrained(inside[:, None])
        spread = self.scale * np.exp(-transform.log_slopes(centre)[:, 0])
        bounded = np.isfinite(self.target.lower) | np.isfinite(self.target.upper)
        return centre[:, 0], np.where(bounded, np.minimum(spread, 1.0), spread)


def _describe(search: _Search) -> Mode:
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

    doubts = {
        "On a bound at the mode, and so without a standard error": on_bounds,
        "The posterior is flat or not at a peak in a direction that involves these parameters, "
        "which have no standard error; fix one or give it a firmer prior": flat,
        "The posterior has a kink at the mode, so standard errors are rough for": at_kink,
    }
    warnings = [f"{text}: {', '.join(names(at))}." for text, at in doubts.items() if at.any()]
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


def _hessian_beside_kinks(search: _Search, at_kink: np.ndarray) -> np.ndarray:
    """Tiny steps see a kink or a cliff as a huge curvature, so measure a little way off it.

    There the slope is what confines the posterior, and its square counts as curvature.
    """
    values, box = search.point.values, search.box
    shifts = np.zeros_like(values)
    for index in np.flatnonzero(at_kink):
        shifts[index] = _gentlest_fall(search, index)
    widths = np.where(shifts, np.abs(shifts), search.widths)
    search.slope_steps = 1e-3 * widths
    beside = search.evaluate(values + shifts / at_kink.sum())
    if not np.isfinite(beside.log_density):
        return search.measured.hessian
    steps = climbing.DIFFERENCE_STEP * widths
    slope = at_kink * beside.gradient
    return climbing.differences(search.evaluate, beside, steps, box).hessian - np.outer(
        slope, slope
    )


def _gentlest_fall(search: _Search, index: int) -> float:
    """The furthest that one parameter can move, either way, before the log density falls by 1."""
    point, ladder = search.point, search.scale[index] * np.geomspace(1e-8, 1, 48)
    trials = np.tile(point.values[:, None], 2 * ladder.size)
    walls = search.box.lower[index], search.box.upper[index]
    trials[index] = np.clip(trials[index] + np.r_[ladder, -ladder], *walls)
    high = uncompiled(search.target, trials) > point.log_density - 1
    shifts = (trials[index] - point.values[index]) * high.reshape(2, -1).cumprod(axis=1).ravel()
    return float(shifts[np.abs(shifts).argmax()])


def _covariance(
    hessian: np.ndarray, scale: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of the free parameters, and which of them lie in a flat direction."""
    widths = climbing.widths_from(hessian, scale)[free]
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
        raise _no_density("at the fixed values")
    vector, matrix = np.zeros(0), np.zeros((0, 0))
    return Mode(vector, value, True, matrix, vector, matrix, vector, (), (), (), [], 0)


def _no_density(where: str) -> Exception:
    return refusal(
        None,
        f"The posterior density is zero or undefined {where}. Use `run` to see which "
        "observation the model cannot give, and check the priors and their bounds.",
    )
