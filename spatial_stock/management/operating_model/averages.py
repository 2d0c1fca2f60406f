"""The mean of a plan's terms over some of its years."""

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term


def mean_over_years(term: Term, last_ages: np.ndarray, ages: int) -> Term:
    """`[year, row, age]` to `[1, row, age]`, for so many ages.

    `last_ages` holds the position of each year's plus group, which stands for all older fish.
    """
    years, rows, own = term.shape
    if own > 1 and (own != ages or (last_ages < ages - 1).any()):
        oldest = np.minimum(np.arange(ages), last_ages[:, None, None])
        term = terms.pick(term, np.arange(years)[:, None, None], np.arange(rows)[:, None], oldest)
    years = term.shape[0]
    return term if years == 1 else terms.along("sum", 0, years, term) / float(years)
