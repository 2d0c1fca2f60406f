"""Newton and quasi-Newton ascent within a box.

SciPy's bounded optimisers can neither start from a known curvature, which makes trying the other
side of a threshold cheap, nor step back from a density of minus infinity.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from spatial_stock.inference.density.box import Box

DIFFERENCE_STEP = 1e-4
"""The step of the Hessian's differences, as a share of each parameter's width."""


class Point(NamedTuple):
    values: np.ndarray
    log_density: float
    """Minus infinity where the density or its gradient is not finite."""
    gradient: np.ndarray


Evaluate = Callable[[np.ndarray], Point]


class Differences(NamedTuple):
    hessian: np.ndarray
    rough: np.ndarray
    """For each parameter, whether the curvature differs on the two sides, as it does at a kink."""


def widths_from(curvature: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Each parameter's standard deviation with the others held, and no more than its scale."""
    return 1 / np.sqrt(np.maximum(np.abs(np.diag(curvature)), scale**-2.0))


def differences(evaluate: Evaluate, point: Point, steps: np.ndarray, box: Box) -> Differences:
    """The Hessian, from central differences of the gradient, nudged to stay within the box."""
    count = point.values.size
    steps = np.minimum(np.maximum(steps, 1e-12 * np.abs(point.values)), box.width / 4)
    centres = box.inside(point.values, steps)
    columns, rough = np.zeros((count, count)), np.zeros(count, bool)
    for index, unit in enumerate(np.eye(count, dtype=bool)):
        ends = [evaluate(np.where(unit, centres + way * steps, point.values)) for way in (1, -1)]
        ahead, behind = (end if np.isfinite(end.log_density) else point for end in ends)
        span = ahead.values[index] - behind.values[index]
        if span > 0:
            columns[index] = (ahead.gradient - behind.gradient) / span
            share = (point.values[index] - behind.values[index]) / span
            straight = share * ahead.gradient[index] + (1 - share) * behind.gradient[index]
            bend = abs(point.gradient[index] - straight) / span
            rough[index] = bend > 0.01 * abs(columns[index, index]) + 1e-13 / span**2
    return Differences((columns + columns.T) / 2, rough)


def positive_curvature(hessian: np.ndarray, scale: np.ndarray, least: float = 1e-9) -> np.ndarray:
    """Minus the Hessian, with each eigenvalue made positive so that a Newton step goes uphill."""
    widths = widths_from(hessian, scale)
    outer = np.outer(widths, widths)
    values, vectors = np.linalg.eigh(-hessian * outer)
    return (vectors * np.maximum(np.abs(values), least)) @ vectors.T / outer


def newton_step(point: Point, curvature: np.ndarray, box: Box) -> tuple[np.ndarray, float]:
    """The step within the box that maximises the quadratic model, and the gain that it promises.

    This is the primal active-set method for a quadratic programme with bounds.
    """
    low, high = box.lower - point.values, box.upper - point.values
    step = np.zeros_like(low)
    held = _pressed(step, point.gradient, low, high)
    for _ in range(3 * step.size + 3):
        move, free = np.zeros_like(step), ~held
        if free.any():
            slope = (point.gradient - curvature @ step)[free]
            move[free] = _solve(curvature[np.ix_(free, free)], slope)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            room = np.where(move == 0, np.inf, (np.where(move > 0, high, low) - step) / move)
        if (nearest := room.min(initial=np.inf)) < 1:
            blocked = room <= nearest
            step = np.where(blocked, np.where(move > 0, high, low), step + nearest * move)
            held |= blocked
            continue
        step = step + move
        released = held & ~_pressed(step, point.gradient - curvature @ step, low, high)
        if not released.any():
            break
        held &= ~released
    return step, float(point.gradient @ step - step @ curvature @ step / 2)


def climb(
    evaluate: Evaluate,
    point: Point,
    curvature: np.ndarray,
    box: Box,
    *,
    tolerance: float,
    steps: int,
    to_beat: float = -np.inf,
) -> tuple[Point, np.ndarray]:
    """BFGS ascent, until the promised gain is under `tolerance` or `to_beat` is out of reach."""
    for taken in range(steps):
        step, gain = newton_step(point, curvature, box)
        hopeless = taken >= 2 and point.log_density + 10 * gain + 0.5 < to_beat
        if gain < tolerance or hopeless:
            break
        better = _search_line(evaluate, point, step, box)
        if better is None:
            break
        curvature = _updated(curvature, point, better)
        point = better
    return point, curvature


def _pressed(step: np.ndarray, slope: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return ((step <= low) & (slope <= 0)) | ((step >= high) & (slope >= 0))


def _solve(curvature: np.ndarray, slope: np.ndarray) -> np.ndarray:
    try:
        return cho_solve(cho_factor(curvature, check_finite=False), slope, check_finite=False)
    except LinAlgError:
        return slope / np.maximum(np.abs(np.diag(curvature)), np.finfo(float).tiny)


def _search_line(evaluate: Evaluate, point: Point, step: np.ndarray, box: Box) -> Point | None:
    promise, length = point.gradient @ step, 1.0
    # At the very top the gain is lost in rounding, while the gradient still shows the way.
    rounding = 8 * np.finfo(float).eps * abs(point.log_density)
    for _ in range(40):
        trial = evaluate(box.inside(point.values + length * step))
        gain = trial.log_density - point.log_density
        if gain > 1e-4 * length * promise or (promise < 100 * rounding and gain >= -rounding):
            return trial
        length *= np.clip(length * promise / (2 * (length * promise - gain)), 0.1, 0.5)
    return None


def _updated(curvature: np.ndarray, old: Point, new: Point) -> np.ndarray:
    """The BFGS update with Powell's damping, which keeps the curvature positive."""
    step, change = new.values - old.values, old.gradient - new.gradient
    expected = curvature @ step
    modelled, seen = step @ expected, step @ change
    if not modelled > 0:
        return curvature
    if seen < 0.2 * modelled:
        share = 0.8 * modelled / (modelled - seen)
        change = share * change + (1 - share) * expected
    with np.errstate(all="ignore"):
        result = curvature + np.outer(change, change / (step @ change))
        result -= np.outer(expected, expected / modelled)
    return result if np.isfinite(result).all() else curvature
