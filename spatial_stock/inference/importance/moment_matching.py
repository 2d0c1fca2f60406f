"""The ratio of two evidences, from the draws of one posterior moved towards the other."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.importance.pareto import Smoothed, smoothed
from spatial_stock.target import Target

MOST_MOVES = 20
ENOUGH = 0.6
"""The effective share of the draws at which no further move is tried."""

LogDensity = Callable[[np.ndarray], np.ndarray]


class _Move(NamedTuple):
    """An affine map of unconstrained draws."""

    matrix: np.ndarray
    shift: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.matrix @ points + self.shift

    @property
    def log_volume(self) -> float:
        return float(np.linalg.slogdet(self.matrix)[1])


def matched(sampled: Target, wanted: Target, values: np.ndarray) -> Smoothed:
    """Weights whose mean is the evidence of `wanted` over that of `sampled`, which gave `values`.

    Each half of the draws chooses the move for the other, since a move that is judged on its own
    draws looks too good. The moved draws are mixed with the unmoved, which cover any hole.
    """
    transform = Transform(sampled.lower, sampled.upper)
    old, new = (_unconstrained(each, transform) for each in (sampled, wanted))
    inside = values.clip(
        np.nextafter(transform.lower, np.inf), np.nextafter(transform.upper, -np.inf)
    )
    halves, logs = np.array_split(transform.to_unconstrained(inside), 2, axis=1), []
    for chooser, judged in (halves, halves[::-1]):
        move = _best_move(chooser, old(chooser), new)
        points = np.hstack([judged, move(judged)])
        sources = np.linalg.solve(move.matrix, points - move.shift)
        logs.append(new(points) - np.logaddexp(old(points), old(sources) - move.log_volume))
    return smoothed(np.concatenate(logs) + np.log(2))


def _unconstrained(target: Target, transform: Transform) -> LogDensity:
    density = Density(target)

    def log_density(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = density.batch(transform.to_natural(points)) + transform.log_jacobian(points)
        return np.where(np.isfinite(found), found, -np.inf)

    return log_density


def _best_move(points: np.ndarray, own: np.ndarray, wanted: LogDensity) -> _Move:
    move = _Move(np.eye(len(points)), np.zeros((len(points), 1)))
    weights = smoothed(wanted(points) - own)
    for _ in range(MOST_MOVES):
        before = weights.effective
        for kind in range(3):
            if not 0 < weights.effective < ENOUGH * own.size:
                return move
            if (step := _matching(move(points), weights, kind)) is not None:
                tried = _Move(step.matrix @ move.matrix, step(move.shift))
                found = smoothed(wanted(tried(points)) - own)
                if _is_better(found, weights, tried.log_volume - move.log_volume):
                    move, weights = tried, found
        if weights.effective == before:
            break
    return move


def _is_better(found: Smoothed, earlier: Smoothed, growth: float) -> bool:
    """By the mean log weight, which rises as the draws near the target and is far steadier than
    the effective size. A draw that lands where the target is 0 counts as the worst of the rest."""
    means = []
    for logs in (found.logs, earlier.logs):
        finite = np.isfinite(logs)
        means.append(np.where(finite, logs, logs[finite].min()).mean() if finite.any() else -np.inf)
    return bool(means[0] + growth > means[1] + 1e-3)


def _matching(points: np.ndarray, weights: Smoothed, kind: int) -> _Move | None:
    """Gives the points their weighted mean; with `kind` 1 their variances too, and with 2 their
    covariances. None if the weights are too uneven for that."""
    shares = weights.shares
    mean, wanted = points.mean(axis=1, keepdims=True), (points @ shares)[:, None]
    matrix = np.eye(len(points))
    if kind:
        ours = np.atleast_2d(np.cov(points, bias=True))
        # Drawn towards the present spread, by as many draws as there are parameters.
        trust = weights.effective / (weights.effective + (len(points) if kind == 2 else 1))
        theirs = trust * (points - wanted) * shares @ (points - wanted).T + (1 - trust) * ours
        try:
            roots = [np.linalg.cholesky(c if kind == 2 else c * matrix) for c in (theirs, ours)]
        except np.linalg.LinAlgError:
            return None
        matrix = roots[0] @ np.linalg.inv(roots[1])
    return _Move(matrix, wanted - matrix @ mean)
