"""Between the natural scale and unconstrained space: log for one bound, logit for two."""

from __future__ import annotations

import numpy as np

from spatial_stock.arrays.backend import Array, namespace, special


class Transform:
    """An increasing map of each parameter. Arrays are `[parameter, draw]`, NumPy's or JAX's."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower = np.asarray(lower, float)[:, None]
        self.upper = np.asarray(upper, float)[:, None]
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        self._two_bounds = has_lower & has_upper
        self._one_bound = has_lower ^ has_upper
        self._sign = np.where(has_upper & ~has_lower, -1.0, 1.0)
        self._origin = np.where(has_lower, self.lower, np.where(has_upper, self.upper, 0.0))
        self._width = np.where(self._two_bounds, self.upper - self._origin, 1.0)

    def to_natural(self, unconstrained: Array) -> Array:
        xp = namespace(unconstrained)
        # A branch that is not taken must stay finite, or it would spoil the gradient.
        exponent = xp.where(self._one_bound, self._sign * unconstrained, 0.0)
        share = special(unconstrained).expit(unconstrained)
        offset = xp.where(self._one_bound, self._sign * xp.exp(exponent), unconstrained)
        values = self._origin + xp.where(self._two_bounds, self._width * share, offset)
        return xp.where(values > self.upper, self.upper, values)

    def to_unconstrained(self, values: Array) -> Array:
        """The inverse of `to_natural`. A value on a bound goes to infinity."""
        xp = namespace(values)
        bounded = self._one_bound | self._two_bounds
        near = xp.where(bounded, self._sign * (values - self._origin), 1.0)
        far = xp.where(self._two_bounds, self.upper - values, 1.0)
        with np.errstate(divide="ignore"):
            return xp.where(bounded, self._sign * (xp.log(near) - xp.log(far)), values)

    def log_slopes(self, unconstrained: Array) -> Array:
        """The log derivative of each natural value, `[parameter, draw]`."""
        xp = namespace(unconstrained)
        logistic = np.log(self._width) + unconstrained - 2 * xp.logaddexp(0.0, unconstrained)
        exponential = xp.where(self._one_bound, self._sign * unconstrained, 0.0)
        return xp.where(self._two_bounds, logistic, exponential)

    def log_jacobian(self, unconstrained: Array) -> Array:
        """What a natural-scale log density gains in unconstrained space, `[draw]`."""
        return self.log_slopes(unconstrained).sum(axis=0)
