"""Every rewriting."""

from tests.equivalence import of_biology, of_fishing, of_observations, of_structure
from tests.equivalence.rewriting import Rewriting

REWRITINGS = [
    each
    for module in (of_structure, of_fishing, of_biology, of_observations)
    for each in vars(module).values()
    if isinstance(each, Rewriting)
]
