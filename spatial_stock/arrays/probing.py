"""Learning what a term does by evaluating it, which holds however it was written."""

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Source, Term, in_order


def with_sources_at(term: Term, value: float) -> np.ndarray:
    """The term with one value in every source. At NaN, the cells that stay finite are constant."""
    sources = (part for part in in_order([term]) if isinstance(part, Source))
    evaluate = Evaluator({each.name: np.full((*each.shape, 1), value) for each in sources})
    with np.errstate(all="ignore"):
        return np.asarray(evaluate(term))[..., 0]
