"""The joint density of a model with random effects, and its peak over those."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import sparse

from spatial_stock.arrays.backend import Array
from spatial_stock.arrays.compiling import compiled
from spatial_stock.inference.density.banded import Factor, Pattern
from spatial_stock.inference.density.box import box_of, edges_of, sides_of
from spatial_stock.inference.density.checks import check_gradient, check_hessian
from spatial_stock.inference.density.compiled import with_gradients
from spatial_stock.inference.density.transform import Transform
from spatial_stock.target import Target

WIDEST_BATCH = 32
MOST_NEWTON_STEPS = 300
SETTLED = 1e-16
"""Twice the log density that a further step may promise at the peak."""
NEAR = 1e-4
"""Below this promise, Newton's steps are taken whole."""


class Slopes(NamedTuple):
    """Each has a last axis of draws."""

    log_density: np.ndarray
    gradient: np.ndarray
    bend: np.ndarray
    """The Hessian times a direction."""


class ConditionalMode(NamedTuple):
    values: np.ndarray
    log_density: float
    gradient: np.ndarray
    curvature: np.ndarray
    """The entries of minus the Hessian of the random effects."""
    factor: Factor


class Joint:
    """Random effects with bounds are on the log or logit scale here; all else is natural."""

    def __init__(self, target: Target) -> None:
        self.random = np.array(target.random)
        chosen = np.isin(np.arange(len(target.names)), self.random)
        self.transform = transform = Transform(
            np.where(chosen, target.lower, -np.inf), np.where(chosen, target.upper, np.inf)
        )
        bounded = np.isfinite(transform.lower).any() or np.isfinite(transform.upper).any()

        def log_density(values: Array, data: Any) -> Array:
            if not bounded:
                return target.log_density(values, data)
            natural = transform.to_natural(values)
            return target.log_density(natural, data) + transform.log_jacobian(values)

        def slopes(values: Array, directions: Array, data: Any) -> tuple[Array, ...]:
            both = with_gradients(lambda at: log_density(at, data))
            (found, gradient), (_, bend) = jax.jvp(both, (values,), (directions,))
            return found, gradient, bend

        self.target = replace(
            target,
            log_density=log_density,
            lower=np.where(chosen, -np.inf, target.lower),
            upper=np.where(chosen, np.inf, target.upper),
        )
        self._slopes, self._data = compiled(slopes), jax.device_put(target.data)
        self._batch = min(WIDEST_BATCH, max(self.random.size + 1, 8))
        self._probe = np.random.default_rng(0).uniform(1, 2, self.random.size)
        self.pattern = Pattern(sparse.eye_array(self.random.size))

    def slopes(self, values: np.ndarray, directions: np.ndarray) -> Slopes:
        """Both are `[parameter, draw]`, or broadcast to it."""
        values, directions = np.broadcast_arrays(values, directions)
        count, parts = values.shape[1], []
        for first in range(0, count, self._batch):
            draws = np.arange(first, first + self._batch).clip(max=count - 1)
            found = self._slopes(values.take(draws, 1), directions.take(draws, 1), self._data)
            parts.append([np.asarray(each)[..., : count - first] for each in found])
        return Slopes(*(np.concatenate(each, -1) for each in zip(*parts, strict=True)))

    def padded(self, of_random: np.ndarray) -> np.ndarray:
        """With zeros for the other parameters."""
        whole = np.zeros((len(self.target.names), *of_random.shape[1:]))
        whole[self.random] = of_random
        return whole

    def peak(self, values: np.ndarray) -> ConditionalMode | None:
        """By damped Newton steps from `values`. None if there is no peak to be found."""
        last = np.inf
        for _ in range(MOST_NEWTON_STEPS):
            log_density, gradient, curvature = self._measure(values)
            if not (np.isfinite(log_density + gradient.sum() + curvature.sum())):
                return None
            factor, damped = self._factor(curvature)
            step = self.padded(factor.solve(gradient[self.random]))
            promise = step @ gradient
            reach = np.abs(step / self.target.scale).max()
            if promise < SETTLED**0.5 and reach > 0.01:
                # A ridge that rises for ever: its volume would pass for a very high density.
                return None
            if not damped and (promise < SETTLED or last / 2 < promise < SETTLED**0.5):
                return ConditionalMode(values, log_density, gradient, curvature, factor)
            if damped or promise > NEAR:
                trials = np.outer(step / max(reach, 1.0), np.geomspace(1, 1e-4, self._batch))
                found = self.slopes(values[:, None] + trials, np.zeros((1, 1))).log_density
                if not (found > log_density).any():
                    return None
                step = trials[:, np.nanargmax(found)]
            values, last = values + step, promise
        return None

    def check(self, values: np.ndarray) -> None:
        """Compare the compiled derivatives with NumPy's differences."""

        def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
            found = self.slopes(point[:, None], np.zeros((1, 1)))
            return found.log_density[0], found.gradient[:, 0]

        hessian = self.slopes(values[:, None], np.eye(values.size)).bend
        edges = edges_of(self.target)
        box = box_of(edges, sides_of(edges, values), self.target.scale)
        widths = np.maximum(np.abs(np.diag(hessian)), self.target.scale**-2.0) ** -0.5
        check_gradient(self.target, value_and_gradient, values, widths, box)
        check_hessian(self.target, hessian, values, widths, box)

    def _measure(self, values: np.ndarray, widen: bool = True) -> tuple[float, np.ndarray, Array]:
        """One more product than the entries need shows whether the pattern lacks any."""
        directions = self.padded(np.column_stack([self.pattern.seeds, self._probe]))
        found = self.slopes(values[:, None], directions)
        products = -found.bend[self.random]
        entries = self.pattern.entries(products)
        matrix = self.pattern.matrix(entries)
        allowed = 1e-9 * (abs(matrix) @ self._probe)
        if widen and (np.abs(matrix @ self._probe - products[:, -1]) > allowed).any():
            self._widen_pattern(values)
            return self._measure(values, widen=False)
        return found.log_density[0], found.gradient[:, 0], entries

    def _widen_pattern(self, values: np.ndarray) -> None:
        size, masks = self.random.size, []
        for first in range(0, size, self._batch):
            units = self.padded(np.eye(size, min(self._batch, size - first), -first))
            bends = self.slopes(values[:, None], units).bend[self.random]
            masks.append(sparse.csr_array(np.abs(bends) > 0))
        self.pattern = Pattern(self.pattern.mask + sparse.hstack(masks))

    def _factor(self, curvature: np.ndarray) -> tuple[Factor, bool]:
        """Of the curvature with as little added to its diagonal as makes it positive."""
        diagonal = self.pattern.rows == self.pattern.columns
        damping = 0.0
        while True:
            try:
                return Factor(self.pattern, curvature + damping * diagonal), damping > 0
            except np.linalg.LinAlgError:
                damping = max(4 * damping, 1e-4 * np.median(np.abs(curvature[diagonal])), 1e-12)
