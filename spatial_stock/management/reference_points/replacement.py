"""The recruitment at which stocks just replace themselves, given their spawners per recruit."""

import numpy as np

from spatial_stock.dynamics.step import Recruitment

_TRIED_SPAWNERS = 10.0 ** np.arange(-18, 18.1, 0.5)
_FIRST_GRID = np.geomspace(1e-12, 1e2, 64)[:, None]
_GRID = np.linspace(0, 1, 17)[:, None]
_REFINEMENTS = 5
_MOST_SWEEPS = 60
_SETTLED = 1e-9


def replacing(recruitment: Recruitment, per_recruit: np.ndarray) -> np.ndarray:
    """The largest solution, `[stock, draw]`: 0 for a stock that dies out, and NaN if there is none.

    `per_recruit` is `[spawning stock, recruiting stock, draw]`. Each stock in turn is bracketed on
    grids, because MSY often lies at the edge of collapse, where Newton's method falters.
    """
    zeros = np.zeros_like(per_recruit[:, :1, None])
    tried = (zeros + recruitment(zeros + _TRIED_SPAWNERS[:, None]))[:, 0]
    most, stocks = tried.max(1), range(len(per_recruit))
    recruits, moved = most.copy(), np.ones_like(most)
    for _ in range(_MOST_SWEEPS):
        before = recruits.copy()
        for stock in stocks:
            recruits[stock] = _largest(recruitment, per_recruit, recruits, stock, most[stock])
        moved = abs(recruits - before) * (len(stocks) > 1) > _SETTLED * before
        if not moved.any():
            break
    boundless = tried[:, -1] > 1.001 * abs(tried[:, -2])
    return np.where((moved | (boundless & (recruits > 0))).any(0), np.nan, recruits)


def _largest(
    recruitment: Recruitment,
    per_recruit: np.ndarray,
    recruits: np.ndarray,
    stock: int,
    most: np.ndarray,
) -> np.ndarray:
    others = (np.delete(per_recruit, stock, 1) * np.delete(recruits, stock, 0)).sum(1)
    grid, draws = most * _FIRST_GRID, np.arange(len(most))
    for _ in range(_REFINEMENTS + 1):
        spawners = others[:, None, None] + per_recruit[:, stock, None, None] * grid
        surplus = np.broadcast_to(recruitment(spawners), spawners.shape)[stock, 0] - grid
        growing = surplus[:-1] > 0
        at = len(growing) - 1 - growing[::-1].argmax(0)
        low, high = grid[at, draws], grid[at + 1, draws]
        # With no surplus anywhere, the bracket closes on 0.
        low, high = low * growing.any(0), high * growing.any(0)
        grid = low + (high - low) * _GRID
    above, below = surplus[at, draws], surplus[at + 1, draws]
    return low + (high - low) * np.where(above > below, above / (above - below), 0.0).clip(0, 1)
