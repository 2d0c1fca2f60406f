"""A normal approximation to the posterior: the metric of NUTS, and the bridge's proposal."""

from typing import NamedTuple

import numpy as np

OLD_DRAWS_PER_PARAMETER = 0.25


class Metric(NamedTuple):
    """`centre + factor @ z` is roughly the posterior when `z` is standard normal."""

    centre: np.ndarray
    factor: np.ndarray
    inverse: np.ndarray

    def whiten(self, points: np.ndarray) -> np.ndarray:
        return self.inverse @ (points - self.centre[:, None])

    def colour(self, white: np.ndarray) -> np.ndarray:
        return self.centre[:, None] + self.factor @ white


def from_curvature(centre: np.ndarray, curvature: np.ndarray, widest: np.ndarray) -> Metric:
    """The Laplace approximation, made no wider in any direction than the sds `widest` allow."""
    scaled = np.nan_to_num(curvature * np.outer(widest, widest), posinf=0.0, neginf=0.0)
    precisions, directions = np.linalg.eigh((scaled + scaled.T) / 2)
    sds = np.maximum(np.abs(precisions), 1.0) ** -0.5
    return Metric(centre, widest[:, None] * directions * sds, (directions / sds).T / widest)


def refit(metric: Metric, points: np.ndarray, gradients: np.ndarray) -> Metric:
    """The normal that best matches `points[parameter, draw]` and the log density's gradients there.

    It minimises the Fisher divergence, as nutpie does: its covariance is the geometric mean of the
    points' covariance and the inverse of the gradients'. For a normal posterior their sampling
    errors cancel, so few draws are needed. The old metric counts as some draws too, and so holds
    in the directions that the new ones do not span.
    """
    weight = OLD_DRAWS_PER_PARAMETER * len(points)
    white, slopes = metric.whiten(points), metric.factor.T @ gradients
    root = _power(_scatter(slopes, weight), 0.5)
    inverse_root = np.linalg.inv(root)
    covariance = inverse_root @ _power(root @ _scatter(white, weight) @ root, 0.5) @ inverse_root
    # The gradient has mean zero, so its sample mean shows how far off the points' mean is.
    shift = white.mean(1) + covariance @ slopes.mean(1)
    change = _power(covariance, 0.5)
    return Metric(
        metric.centre + metric.factor @ shift,
        metric.factor @ change,
        np.linalg.solve(change, metric.inverse),
    )


def _scatter(columns: np.ndarray, weight: float) -> np.ndarray:
    centred = columns - columns.mean(1, keepdims=True)
    return (centred @ centred.T + weight * np.eye(len(columns))) / (columns.shape[1] + weight)


def _power(symmetric: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * np.maximum(values, 1e-15 * values[-1]) ** exponent) @ vectors.T
