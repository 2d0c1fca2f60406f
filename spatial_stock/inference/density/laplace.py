"""The density of the other parameters, with the random effects integrated out.

The Laplace approximation is the joint density at its peak over the random effects, less half the
log determinant of its curvature there, in units of 2 pi.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.density.joint import ConditionalMode, Joint
from spatial_stock.target import Target, Threshold

STEP = 1e-3
"""Of the differences that give third derivatives, as a share of each effect's width."""
COLLAPSED = 1e-3
"""Of an effect's width at the start."""


class LaplaceApproximation:
    def __init__(self, whole: Target, start: np.ndarray) -> None:
        self.joint, self.whole = Joint(whole), whole
        self.others = others = np.setdiff1d(np.arange(len(whole.names)), whole.random)
        self.target = Target(
            tuple(whole.names[index] for index in others),
            lower=whole.lower[others],
            upper=whole.upper[others],
            start=start[others],
            scale=whole.scale[others],
            log_density=self._log_densities,
            thresholds=tuple(
                Threshold(int(np.searchsorted(others, index)), value)
                for index, value in whole.thresholds
            ),
        )
        # Each search for the peak begins from that of the best point so far.
        self._best = self.joint.transform.to_unconstrained(start[:, None])[:, 0]
        self._highest = -np.inf
        if (first := self._peak(start[others])) is None:
            raise refusal(
                None,
                "The random effects have no peak at the starting values, so they cannot be "
                "integrated out. Look for one with a flat prior that no data inform, or give "
                "`initial` values nearer to what you expect.",
            )
        self.joint.check(first.values)
        self._first_widths = self._widths(first)

    def value_and_gradient(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        joint, peak = self.joint, self._peak(values)
        if peak is None:
            return -np.inf, np.full(values.size, np.nan)
        of_volume = self._volume_gradient(peak)
        gradient = peak.gradient + of_volume
        # As the other parameters change the peak moves, and the volume changes with it.
        shift = joint.padded(peak.factor.solve(gradient[joint.random]))
        bend = joint.slopes(peak.values[:, None], shift[:, None]).bend[:, 0]
        volume = (joint.random.size * math.log(2 * math.pi) - peak.factor.log_determinant) / 2
        value = peak.log_density + volume + shift @ peak.gradient
        if value > self._highest:
            self._best, self._highest = peak.values, value
        return float(value), (gradient + bend)[self.others]

    def widened(
        self, values: np.ndarray, hessian: np.ndarray, covariance: np.ndarray, flat: tuple[str, ...]
    ) -> dict[str, Any]:
        """What is known of the other parameters at their mode, for the random effects too.

        The variance of an effect is that about its peak, plus that of the peak's own position.
        """
        joint, others, peak = self.joint, self.others, self._peak(values)
        assert peak is not None
        units, random = np.eye(peak.values.size), joint.random
        curvature = joint.pattern.matrix(peak.curvature).toarray()
        crossed = units[:, others]
        if others.size:
            crossed = joint.slopes(peak.values[:, None], crossed).bend
        follows = joint.padded(peak.factor.solve(crossed[random])) + units[:, others]
        spread = follows @ np.nan_to_num(covariance) @ follows.T
        spread[np.ix_(random, random)] += peak.factor.solve(np.eye(random.size))

        second = np.zeros_like(units)
        second[np.ix_(random, random)] = -curvature
        second[:, others], second[others] = crossed, crossed.T
        second[np.ix_(others, others)] = hessian - crossed[random].T @ follows[random]

        is_flat = np.abs(follows[:, np.isin(self.target.names, flat)]).sum(1) > 0
        unknown = is_flat | np.isin(np.arange(len(units)), others[np.isnan(np.diag(covariance))])
        spread[unknown] = spread[:, unknown] = np.nan
        log_slopes = joint.transform.log_slopes(peak.values[:, None])[:, 0]
        scales = np.exp(log_slopes + log_slopes[:, None])
        return {
            "values": joint.transform.to_natural(peak.values[:, None])[:, 0],
            "log_density": peak.log_density - log_slopes.sum(),
            "covariance": spread * scales,
            "standard_errors": np.sqrt(np.diag(spread * scales)),
            "hessian": second / scales,
            "gradient": units[:, others] @ self.value_and_gradient(values)[1],
            "flat": tuple(np.array(self.whole.names)[is_flat].tolist()),
        }

    def warnings(self, values: np.ndarray) -> list[str]:
        peak = self._peak(values)
        assert peak is not None
        shrunk = self.joint.random[self._widths(peak) < COLLAPSED * self._first_widths]
        names = dict.fromkeys(self.whole.names[index].partition("[")[0] for index in shrunk)
        return [
            f"The random effects of {name} have shrunk to nothing, as when their sd falls to 0. "
            "Standard errors are unreliable there: fit again without them, or bound the sd."
            for name in names
        ]

    def _widths(self, peak: ConditionalMode) -> np.ndarray:
        """Each effect's standard deviation, with all else held."""
        return self.joint.pattern.matrix(peak.curvature).diagonal() ** -0.5

    def _log_densities(self, values: np.ndarray, _: Any) -> np.ndarray:
        return np.array([self.value_and_gradient(point)[0] for point in values.T])

    def _peak(self, values: np.ndarray) -> ConditionalMode | None:
        start = self._best.copy()
        start[self.others] = values
        with np.errstate(all="ignore"):
            return self.joint.peak(start)

    def _volume_gradient(self, peak: ConditionalMode) -> np.ndarray:
        """Of minus half the log determinant, `tr(inverse @ d hessian) / 2`, colour by colour."""
        joint, pattern = self.joint, self.joint.pattern
        weights = pattern.by_colour(peak.factor.inverse_entries())
        steps = STEP / np.abs(weights / self._widths(peak)[:, None]).max(0)
        shifts, seeds = joint.padded(weights * steps), joint.padded(pattern.seeds)
        points = peak.values[:, None] + np.hstack([shifts, -shifts])
        ahead, behind = np.split(joint.slopes(points, np.hstack([seeds, seeds])).bend, 2, 1)
        return (ahead - behind) @ (1 / (4 * steps))
