"""Where a model's density jumps."""

from collections.abc import Iterable

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Apply, Constant, Gather, Source, Term
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS

JUMPS = (
    "A comparison or a rounding in this model depends on estimated values, and is not one "
    "parameter against a number. The density jumps where the search for the mode cannot see it. "
    "Try several starts, or use a smooth form such as logistic()."
)


def thresholds_in(roots: Iterable[Term]) -> tuple[set[tuple[int, float]], bool]:
    """Each parameter that is compared with a number, and whether the density has other jumps."""
    found, others = set[tuple[int, float]](), False
    for term in terms.in_order(roots):
        if isinstance(term, Apply) and term.operation in ("greater", "floor"):
            moving, *rest = sorted(term.arguments, key=lambda part: not part.sources)
            index = _parameter_index(moving)
            if index is not None and rest and isinstance(rest[0], Constant):
                pairs = np.broadcast_arrays(index, rest[0].value)
                found.update(zip(*(each.ravel().tolist() for each in pairs), strict=True))
            else:
                others = True
    return found, others


def _parameter_index(term: Term) -> np.ndarray | None:
    source = term.arguments[0] if isinstance(term, Gather) else term
    if not (isinstance(source, Source) and source.name == PARAMETERS):
        return None
    return term.index if isinstance(term, Gather) else terms.positions(term.shape)
