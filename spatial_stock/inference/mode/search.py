"""Climb to the highest point within the bounds, trying each side of every threshold."""

from __future__ import annotations

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.density.box import Box, box_of, edges_of, sides_of
from spatial_stock.inference.density.checks import ValueAndGradient, check_gradient, check_hessian
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.mode import barrier, newton
from spatial_stock.inference.mode.newton import Differences, Point
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

TIGHT = 1e-14
CONVERGED = 1e-6
"""The most log density that a further Newton step may promise at a converged mode."""
MOST_HESSIANS = 25


class Search:
    """The best point so far, the side of each threshold that it is held to, and its curvature."""

    point: Point
    sides: np.ndarray
    curvature: np.ndarray
    measured: Differences
    promised_gain: float
    at_boundary: bool

    def __init__(self, target: Target, progress: StageProgress) -> None:
        self.target, self.progress = target, progress
        self.density = Density(target)
        self.value_and_gradient: ValueAndGradient = self.density.value_and_gradient
        self.edges = edges_of(target)
        self.scale = np.asarray(target.scale, float)
        self.gradients, self.checks = 0, True

    @property
    def box(self) -> Box:
        return box_of(self.edges, self.sides, self.scale)

    @property
    def widths(self) -> np.ndarray:
        return newton.widths_from(self.curvature, self.scale)

    def evaluate(self, values: np.ndarray) -> Point:
        self.gradients += 1
        value, gradient = self.value_and_gradient(values)
        if self.target.correction is not None:
            added, steeper = self.target.correction(values[:, None])
            value, gradient = value + added[0], gradient + steeper[:, 0]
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
            raise no_density("at the starting values or at 400 points around them")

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

        from scipy.optimize import minimize

        options = {"maxfun": 200 + 5 * centre.size, "maxcor": 30, "ftol": 1e-8}
        with np.errstate(all="ignore"):
            minimize(objective, 0 * centre, jac=True, method="L-BFGS-B", options=options)
        self.move_to(best.values)
        if not np.isfinite(self.point.log_density):
            self.move_to(first.values)
        self.curvature = np.diag(self.scale**-2.0)

    def turn_to(self, target: Target) -> None:
        """Carry on to the mode of a slightly different density of the same parameters."""
        self.target, self.density = target, Density(target)
        self.value_and_gradient = self.density.value_and_gradient
        self.move_to(self.point.values)
        self.finish()

    def finish(self) -> None:
        """Converge, and cross thresholds for as long as that helps; or stop at a cliff."""
        self.converge()
        while not self.at_boundary and self.cross_thresholds():
            self.converge()

    def converge(self) -> None:
        """Measure the Hessian and climb from it, until a fresh Hessian promises nothing more."""
        box, last = self.box, -np.inf
        for remaining in reversed(range(MOST_HESSIANS)):
            self.at_boundary = barrier.margin_at(self.target, self.point.values) < barrier.CLOSE
            if self.at_boundary:
                return
            settled = self._measure_curvature(box)
            _, self.promised_gain = newton.newton_step(self.point, self.curvature, box)
            stuck = self.point.log_density - last < 1e-10
            if (settled and (self.promised_gain < 100 * TIGHT or stuck)) or not remaining:
                return
            last = self.point.log_density
            self.point, _ = newton.climb(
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

    def check_at_mode(self) -> None:
        values = self.point.values
        self._check_gradient(values, self.widths)
        if self.checks and not (self.measured.rough.any() or self.target.correction):
            check_hessian(self.target, self.measured.hessian, values, self.widths, self.box)

    def _check_gradient(self, near: np.ndarray, widths: np.ndarray) -> None:
        if self.checks:
            check_gradient(self.target, self.value_and_gradient, near, widths, self.box)

    def _best_with(self, sides: np.ndarray) -> Point:
        box = box_of(self.edges, sides, self.scale)
        point = self.evaluate(box.inside(self.point.values))
        if not np.isfinite(point.log_density):
            return point
        to_beat = self.point.log_density
        return newton.climb(
            self.evaluate, point, self.curvature, box, tolerance=1e-5, steps=60, to_beat=to_beat
        )[0]

    def _measure_curvature(self, box: Box) -> bool:
        """Say whether the steps, taken from the last curvature, also suit the one they found."""
        widths = self.widths
        steps = newton.DIFFERENCE_STEP * widths
        self.measured = newton.differences(self.evaluate, self.point, steps, box)
        self.curvature = newton.positive_curvature(self.measured.hessian, self.scale)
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


def no_density(where: str) -> Exception:
    return refusal(
        None,
        f"The posterior density is zero or undefined {where}. Use `run` to see which "
        "observation the model cannot give, and check the priors and their bounds.",
    )
