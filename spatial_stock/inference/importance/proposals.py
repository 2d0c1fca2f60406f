"""The proposals of SIR, by the names that `--proposal` takes."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from spatial_stock.inference.importance.student import Student, fit_student
from spatial_stock.inference.importance.triangular import Conditional, Triangular
from spatial_stock.inference.importance.triangular_fit import fit_triangular
from spatial_stock.target import Target


class Proposal(Protocol):
    def noise(self, random: np.random.Generator, count: int) -> np.ndarray: ...

    def draw(self, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Natural `values[parameter, draw]`, and their log density on that scale."""

    def log_density(self, values: np.ndarray) -> np.ndarray: ...


Fit = Callable[[Target, np.ndarray, np.ndarray], Proposal]
"""Is given natural `values[parameter, draw]`, with weights that add to 1."""


class ProposalFamily(NamedTuple):
    fit: Fit
    records: tuple[type, ...]
    """The named tuples of which a proposal is made, so that a checkpoint can hold it."""


PROPOSALS = {
    "triangular": ProposalFamily(fit_triangular, (Triangular, Conditional)),
    "t": ProposalFamily(fit_student, (Student,)),
}
