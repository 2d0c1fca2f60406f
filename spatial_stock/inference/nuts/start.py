"""Where chains start, and the metric that they start with.

A mode on the natural scale may lie on a bound, which is infinitely far away in unconstrained
space, and its Hessian may be singular. So the mode is sought again in unconstrained space.
"""

from __future__ import annotations

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.density.box import Box, box_of, edges_of, sides_of
from spatial_stock.inference.density.checks import check_gradient
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.mode import newton
from spatial_stock.inference.mode.newton import Point
from spatial_stock.inference.density.metric import Metric, from_curvature
from spatial_stock.target import Target

WIDEST_BOUNDED = 2.0
"""On the log or logit scale. A uniform prior has an sd of 1.8 there."""
REACH = 8.0
"""A bounded parameter that climbs this far, on the log or logit scale, is running away."""


class Unconstrained:
    """The density and its gradient in unconstrained space, from the checked ones."""

    def __init__(self, target: Target) -> None:
        self.target, self.density = target, Density(target)
        self.transform = Transform(target.lower, target.upper)
        self.has_lower, self.has_upper = np.isfinite(target.lower), np.isfinite(target.upper)
        self.bounded = self.has_lower | self.has_upper
        self.widest = np.where(self.bounded, WIDEST_BOUNDED, target.scale)
        self.gradients = 0

    def __call__(self, point: np.ndarray) -> Point:
        self.gradients += 1
        with np.errstate(all="ignore"):
            natural = self.transform.to_natural(point[:, None])[:, 0]
            log_slopes = self.transform.log_slopes(point[:, None])[:, 0]
            value, gradient = self.density.value_and_gradient(natural)
            one_sided = 1.0 * self.has_lower - self.has_upper
            of_jacobian = np.where(self.has_lower & self.has_upper, -np.tanh(point / 2), one_sided)
            gradient = gradient * np.exp(log_slopes) + of_jacobian
        usable = np.isfinite(value) and np.isfinite(gradient).all()
        return Point(point, value + log_slopes.sum() if usable else -np.inf, gradient)

    def check(self, metric: Metric) -> None:
        """In other coordinates the gradient is not the one that the search for the mode checked."""
        centre = metric.centre[:, None]
        natural, slopes = self.transform.to_natural(centre), self.transform.log_slopes(centre)
        widths = np.exp(slopes[:, 0]) / np.linalg.norm(metric.inverse, axis=0)
        box = box_of(edges_of(self.target), sides_of(edges_of(self.target), natural[:, 0]), widths)
        check_gradient(self.target, self.density.value_and_gradient, natural[:, 0], widths, box)


def first_metric(density: Unconstrained, mode: np.ndarray) -> Metric:
    """A Laplace approximation in unconstrained space, made safe."""
    first = _off_the_bounds(density, mode)
    reach = np.where(density.bounded, REACH, np.inf)
    top = _climb(density, first, reach)
    # The density of a hierarchy can grow without limit as its sd shrinks, though there is little
    # mass there. Such an sd is held at the target's own start while the rest climb again.
    runaway = density.bounded & (np.abs(top.values - first.values) > REACH / 2)
    if runaway.any():
        start = density.transform.to_unconstrained(density.target.start[:, None])[:, 0]
        feet = [density(start), density(np.where(runaway, start, first.values))]
        feet = [foot for foot in feet if np.isfinite(foot.log_density)] or [first]
        tops = [_climb(density, foot, np.where(runaway, 1e-9, reach)) for foot in feet]
        top = max(tops, key=lambda point: point.log_density)
    metric = from_curvature(top.values, _curvature(density, top), density.widest)
    density.check(metric)
    return metric


def starting_point(density: Unconstrained, metric: Metric, random: np.random.Generator) -> Point:
    """A draw from the approximation, brought nearer its centre if it is a very poor one."""
    centre, size = density(metric.centre), metric.centre.size
    for spread in 1.5 * 0.7 ** np.arange(40):
        point = density(metric.centre + spread * metric.factor @ random.standard_normal(size))
        if point.log_density > centre.log_density - 2 * size - 10:
            return point
    return centre


def _off_the_bounds(density: Unconstrained, mode: np.ndarray) -> Point:
    """The mode, with what lies at a bound moved part of the way to the target's own start."""
    target = density.target
    room = np.minimum(mode - target.lower, target.upper - mode)
    room_at_start = np.minimum(target.start - target.lower, target.upper - target.start)
    pressed = room < 1e-3 * room_at_start
    for share in (0.1, 1e-2, 1e-4, 1e-6, 0.0):
        natural = mode + share * pressed * (target.start - mode)
        point = density(density.transform.to_unconstrained(natural[:, None])[:, 0])
        if np.isfinite(point.log_density):
            return point
    raise refusal(
        None,
        "Chains cannot start: the posterior density or its gradient is undefined beside the mode. "
        "Use `fit` to see which parameters lie on a bound, and fix them or move the bound.",
    )


def _curvature(density: Unconstrained, point: Point) -> np.ndarray:
    """From differences over a tenth of each width, which a kink cannot blow up."""
    everywhere = Box(np.full(point.values.size, -np.inf), np.full(point.values.size, np.inf))
    steps = 0.1 * np.array([_width(density, point, index) for index in range(point.values.size)])
    return -newton.differences(density, point, steps, everywhere).hessian


def _width(density: Unconstrained, point: Point, index: int) -> float:
    """A step along one parameter over which the slope changes by no more than the normal's."""
    width, unit = float(density.widest[index]), np.arange(point.values.size) == index
    for _ in range(20):
        moved = density(point.values + 0.1 * width * unit)
        bend = 10 * width * abs(moved.gradient[index] - point.gradient[index])
        if np.isfinite(moved.log_density) and bend < 100:
            return width / np.sqrt(max(bend, 1.0))
        width /= 10
    return width


def _climb(density: Unconstrained, point: Point, reach: np.ndarray) -> Point:
    inverse = from_curvature(point.values, _curvature(density, point), density.widest).inverse
    box = Box(point.values - reach, point.values + reach)
    return newton.climb(density, point, inverse.T @ inverse, box, tolerance=0.01, steps=300)[0]
