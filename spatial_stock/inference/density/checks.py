"""Compiled code is compared with the uncompiled model before it is trusted.

The compiler has been caught giving wrong gradients in silence. Every reference here is computed
by NumPy, in which the compiler has no part.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spatial_stock.inference.density.box import Box, box_of, edges_of, sides_of
from spatial_stock.target import Target

VALUE_TOLERANCE = 1e-7
GRADIENT_TOLERANCE = 1e-4
HESSIAN_TOLERANCE = 0.02
ROUNDING = 20 * np.finfo(float).eps
HOPELESS = 1e4
"""Below the best draw, or the start. There a stock has died out, and compiled code rounds tiny
numbers to 0."""
TRIES = 3

ValueAndGradient = Callable[[np.ndarray], tuple[float, np.ndarray]]


class CompilerError(RuntimeError):
    """The compiled model disagrees with the model."""


def uncompiled(target: Target, values: np.ndarray) -> np.ndarray:
    """The log density of `values[parameter, draw]`, by NumPy."""
    with np.errstate(all="ignore"):
        return np.asarray(target.log_density(values, target.data), float)


def check_batch(
    target: Target,
    values: np.ndarray,
    found: np.ndarray,
    single: Callable[[np.ndarray], float] | None = None,
) -> bool:
    """Compare a compiled batch with NumPy's, and with single draws; say if any had hope."""
    finite = np.flatnonzero(_compared_with_numpy(target, values, found))
    for draw in np.unique(finite[[0, -1]]) if finite.size else ():
        point = values[:, draw]
        alone = single(point) if single else uncompiled(target, point[:, None])[0]
        _compare("log density of a batch", found[[draw]], np.array([alone]), "a single draw")
    return bool(finite.size)


def check_gradient(
    target: Target, function: ValueAndGradient, near: np.ndarray, widths: np.ndarray, box: Box
) -> None:
    """Compare value and gradient with NumPy's differences, at a random point about `near`.

    A kink or a stiff penalty can spoil the differences at one point and step, so it takes a
    mismatch at every step, at several points, to blame the compiler.
    """
    random = np.random.default_rng(0)
    widths = np.minimum(widths, box.width / 4)
    steps = 10.0 ** -np.arange(2, 9)
    mismatches, floor = [], _floor(uncompiled(target, near[:, None]))
    for attempt in range(4 * TRIES):
        shift = widths * random.uniform(-1, 1, near.size) / 2**attempt
        point = box.inside(near + shift, steps[0] * widths)
        direction = widths * random.uniform(0.5, 1, near.size) * random.choice([-1, 1], near.size)
        value, gradient = function(point)
        centre, ahead, behind = _along(target, point, direction, steps)
        _compare("log density", np.array([value]), np.array([centre]), "NumPy", floor)
        usable = np.isfinite(ahead) & np.isfinite(behind)
        if not (floor < value < np.inf and np.isfinite(gradient).all() and usable.any()):
            continue
        slope = gradient @ direction
        differences = (ahead[usable] - behind[usable]) / (2 * steps[usable])
        allowed = GRADIENT_TOLERANCE * np.linalg.norm(gradient * direction)
        errors = np.abs(differences - slope)
        if (errors <= allowed + ROUNDING * (1 + abs(centre)) / steps[usable]).any():
            return
        mismatches.append((slope, differences[errors.argmin()]))
        if len(mismatches) == TRIES:
            raise _error("gradient", *mismatches[0], "finite differences")


def check_batch_gradients(
    target: Target,
    values: np.ndarray,
    function: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> bool:
    """Check the gradient of a good draw, among the others; say if any had hope."""
    found, gradients = function(values)
    usable = _compared_with_numpy(target, values, found) & np.isfinite(gradients).all(0)
    if not usable.any():
        return False
    # The very best may be at a peak, where any gradient that is nearly 0 would pass.
    usable &= found >= found[usable].max() - 100 - len(values)
    good, edges = int(np.where(usable, found, np.inf).argmin()), edges_of(target)

    def in_its_place(point: np.ndarray) -> tuple[float, np.ndarray]:
        changed = values.copy()
        changed[:, good] = point
        density, gradient = function(changed)
        return density[good], gradient[:, good]

    box = box_of(edges, sides_of(edges, values[:, good]), target.scale)
    check_gradient(target, in_its_place, values[:, good], target.scale / 100, box)
    return True


def check_hessian(
    target: Target, hessian: np.ndarray, point: np.ndarray, widths: np.ndarray, box: Box
) -> None:
    """Compare the curvature along random directions with NumPy's second differences.

    Where the differences disagree among themselves, the density is too rough to judge by.
    """
    random = np.random.default_rng(1)
    widths = np.minimum(widths, box.width / 4)
    steps = np.array([4e-3, 1e-3])
    point = box.inside(point, steps[0] * widths)
    for _ in range(TRIES):
        direction = widths * random.uniform(-1, 1, point.size)
        centre, ahead, behind = _along(target, point, direction, steps)
        if not np.isfinite([centre, *ahead, *behind]).all():
            return
        coarse, fine = (ahead - 2 * centre + behind) / steps**2
        found = direction @ hessian @ direction
        allowed = HESSIAN_TOLERANCE * (np.abs(np.diag(hessian)) @ direction**2)
        allowed += 4 * ROUNDING * (1 + abs(centre)) / steps[1] ** 2
        if abs(found - fine) <= allowed or abs(coarse - fine) > allowed / 10:
            return
    raise _error("Hessian", found, fine, "finite differences")


def _along(
    target: Target, point: np.ndarray, direction: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The uncompiled density at a point, at each step ahead of it, and at each step behind."""
    line = uncompiled(target, point[:, None] + np.outer(direction, np.r_[0.0, steps, -steps]))
    return line[0], line[1 : 1 + steps.size], line[1 + steps.size :]


def _floor(densities: np.ndarray) -> float:
    return float(densities[densities < np.inf].max(initial=-np.inf) - HOPELESS)


def _compared_with_numpy(target: Target, values: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Which draws are not hopeless. The start is their yardstick too, for all of them may be."""
    expected = uncompiled(target, values)
    floor = _floor(np.r_[expected, uncompiled(target, target.start[:, None])])
    _compare("log density of a batch", found, expected, "NumPy", floor)
    return np.isfinite(found) & (found > floor)


def _compare(
    what: str, found: np.ndarray, expected: np.ndarray, reference: str, floor: float = -np.inf
) -> None:
    # NaN and minus infinity both mean that the model cannot run a draw.
    found, expected = (np.where(np.isnan(each), -np.inf, each) for each in (found, expected))
    # A penalty of millions is a difference of large numbers, and so is less exact.
    size = np.abs(np.where(np.isfinite(expected), expected, 0.0))
    tolerance = np.where(size > 1e6, 1e3, 1.0) * VALUE_TOLERANCE * (1 + size)
    with np.errstate(invalid="ignore"):
        alike = (found == expected) | (np.abs(found - expected) <= tolerance)
    alike |= np.maximum(found, expected) < floor
    if (wrong := np.flatnonzero(~alike)).size:
        raise _error(what, found[wrong[0]], expected[wrong[0]], reference)


def _error(what: str, found: float, expected: float, reference: str) -> CompilerError:
    from importlib.metadata import version

    return CompilerError(
        f"The compiled model gives {found:.10g} for the {what}, against {expected:.10g} from "
        f"{reference}. No result of it can be trusted, so the run has stopped. Install another "
        f"version of jax and jaxlib (this is {version('jaxlib')}), and please report the case."
    )
