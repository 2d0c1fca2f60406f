"""The posterior mode on the natural scale, which may lie on a bound or on a threshold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from spatial_stock.faults import refusal
from spatial_stock.inference import climbing
from spatial_stock.inference.box import Box, box_of, edges_of, sides_of
from spatial_stock.inference.checks import check_gradient, check_hessian, uncompiled
from spatial_stock.inference.climbing import Differences, Point
from spatial_stock.inference.density import Density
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


def find_mode(
    target: Target, *, start: np.ndarray | None = None, progress: Progress | None = None
) -> Mode:
    """Climb from `start`, or the target's own, then cross thresholds for as long as that helps."""
    if not target.names:
        return _without_parameters(target)
    with one_blas_thread():
        search = _Search(target, progress or (lambda stage, fraction: None))
        search.begin(target.start if start is None else np.asarray(start, float))
        search.climb_roughly()
        search.converge()
        while search.cross_thresholds():
            search.converge()
        search.check()
        return _describe(search)


class _Search:
    """The best point so far, the side of each threshold that it is held to, and its curvature."""

    point: Point
    sides: np.ndarray
    curvature: np.ndarray
    measured: Differences
    promised_gain: float

    def __init__(self, target: Target, progress: Progress) -> None:
        self.target, self.progress = target, progress
        self.density = Density(target)
        self.edges = edges_of(target)
        self.scale = np.asarray(target.scale, float)
        self.gradients = 0

    @property
    def box(self) -> Box:
        return box_of(self.edges, self.sides, self.scale)

    @property
    def widths(self) -> np.ndarray:
        return climbing.widths_from(self.curvature, self.scale)

    def evaluate(self, values: np.ndarray) -> Point:
        self.gradients += 1
        value, gradient = self.density.value_and_gradient(values)
        usable = np.isfinite(value) and np.isfinite(gradient).all()
        return Point(values, value if usable else -np.inf, gradient)

    def move_to(self, values: np.ndarray) -> None:
        self.sides = sides_of(self.edges, values)
        self.point = self.evaluate(self.box.inside(values))

    def begin(self, start: np.ndarray) -> None:
        """Go to the start, or to a point near it if the model cannot run there."""
        self.progress("compiling the gradient", None)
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
        check_gradient(
            self.target, self.density.value_and_gradient, near, self.scale / 100, self.box
        )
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
        box, last = self.box, -np.inf
        for remaining in reversed(range(MOST_HESSIANS)):
            settled = self._measure_curvature(box)
            _, self.promised_gain = climbing.newton_step(self.point, self.curvature, box)
            stuck = self.point.log_density - last < 1e-10
            if (settled and (self.promised_gain < 100 * TIGHT or stuck)) or not remaining:
                return
            last = self.point.log_density
            self.point, _ = climbing.climb(
                self.evaluate,
                self.point,
                self.curvature,
                box,
                tolerance=TIGHT,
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

    def check(self) -> None:
        values, function = self.point.values, self.density.value_and_gradient
        check_gradient(self.target, function, values, self.widths, self.box)
        if not self.measured.rough.any():
            check_hessian(self.target, self.measured.hessian, values, self.widths, self.box)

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
        hessian = _hessian_across_kinks(search, at_kink)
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


def _hessian_across_kinks(search: _Search, at_kink: np.ndarray) -> np.ndarray:
    """Tiny steps see a kink as a huge curvature; steps of the posterior's own width do not."""
    hessian = search.measured.hessian
    for _ in range(6):
        widths = climbing.widths_from(hessian, search.scale)
        steps = np.where(at_kink, 1.0, climbing.DIFFERENCE_STEP) * widths
        hessian = climbing.differences(search.evaluate, search.point, steps, search.box).hessian
    return hessian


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
