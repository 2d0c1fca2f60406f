"""The multivariate t proposal of Cunningham and Roel, here in unconstrained space."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from spatial_stock.inference.density.transform import Transform
from spatial_stock.target import Target

FREEDOM = 15


class Student(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    centre: np.ndarray
    root: np.ndarray
    """The lower Cholesky factor of the scale matrix."""

    def noise(self, random: np.random.Generator, count: int) -> np.ndarray:
        normal = random.standard_normal((self.centre.size, count))
        return normal / np.sqrt(random.chisquare(FREEDOM, count) / FREEDOM)

    def draw(self, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Natural `values[parameter, draw]`, and their log density on that scale."""
        size, transform = self.centre.size, Transform(self.lower, self.upper)
        unconstrained = self.centre[:, None] + self.root @ noise
        log_density = (
            gammaln((FREEDOM + size) / 2)
            - gammaln(FREEDOM / 2)
            - size / 2 * np.log(FREEDOM * np.pi)
            - np.log(np.diag(self.root)).sum()
            - (FREEDOM + size) / 2 * np.log1p((noise**2).sum(axis=0) / FREEDOM)
        )
        with np.errstate(over="ignore"):
            values = transform.to_natural(unconstrained)
        return values, log_density - transform.log_jacobian(unconstrained)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        unconstrained = (
            Transform(self.lower, self.upper).to_unconstrained(values).clip(-1e100, 1e100)
        )
        return self.draw(np.linalg.solve(self.root, unconstrained - self.centre[:, None]))[1]


def fit_student(target: Target, values: np.ndarray, weights: np.ndarray) -> Student:
    """The weighted mean and covariance become the centre and the scale matrix."""
    unconstrained = Transform(target.lower, target.upper).to_unconstrained(values)
    centre = unconstrained @ weights
    deviations = (unconstrained - centre[:, None]) * np.sqrt(weights)
    covariance = deviations @ deviations.T
    covariance += np.diag(1e-10 * np.diag(covariance) + 1e-300)
    return Student(target.lower, target.upper, centre, np.linalg.cholesky(covariance))
