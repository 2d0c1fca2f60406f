"""What other years would have said: the log evidence of each hypothesis under resampled years."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from spatial_stock.comparison.yearly import YearlyEvidence

RESAMPLES = 8000
FEWEST_FOR_BLOCKS = 8
MOST_CORRELATION = 0.9


class Resampled(NamedTuple):
    changes: np.ndarray
    """`[hypothesis, resample]`, in log evidence. Only differences between hypotheses count."""
    block: int
    """The successive years that are drawn together."""


def resampled(
    rivals: Sequence[YearlyEvidence], correlation: float, random: np.random.Generator
) -> Resampled:
    """By a circular block bootstrap, whose blocks suit the correlation between neighbours.

    A bootstrap of few or correlated years scatters too little, and takes its own scatter as known.
    So it is widened to the variance of a first-order autoregression, and given Student's tails.
    """
    count = rivals[0].fit.size
    correlation = float(np.clip(correlation, 0, MOST_CORRELATION)) * (count >= FEWEST_FOR_BLOCKS)
    best = (2 * correlation / (1 - correlation**2)) ** (2 / 3) * (1.5 * count) ** (1 / 3)
    block = int(np.clip(round(best), 1, max(count // 4, 1)))
    shifts = _weights(count, block, random) - 1.0
    between_years = toeplitz(correlation ** np.arange(count))
    seen = shifts.T @ shifts @ between_years / RESAMPLES
    shifts *= np.sqrt(between_years.sum() / np.trace(seen))
    freedom = np.trace(seen) ** 2 / (seen * seen.T).sum()
    tails = np.sqrt(freedom / random.chisquare(freedom, RESAMPLES))
    changes = []
    for rival in rivals:
        # Refitted to other years, a model gains by following them. It has its usual gain already.
        gain = (shifts @ (rival.pulls @ rival.pulls.T) * shifts).sum(axis=1) / 2
        changes.append(shifts @ rival.parts * tails + gain - gain.mean())
    return Resampled(np.array(changes), block)


def _weights(count: int, block: int, random: np.random.Generator) -> np.ndarray:
    """`[resample, year]`: how often each is drawn."""
    starts = random.integers(count, size=(RESAMPLES, -(-count // block), 1))
    drawn = ((starts + np.arange(block)) % count).reshape(RESAMPLES, -1)[:, :count]
    cells = drawn + count * np.arange(RESAMPLES)[:, None]
    return np.bincount(cells.ravel(), minlength=RESAMPLES * count).reshape(RESAMPLES, count)
