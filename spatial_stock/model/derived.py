"""Derived quantities, the priors on them, and penalties."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Cells, Output
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.priors.joint import require_positive
from spatial_stock.hypothesis.priors.parameters import DerivedQuantity
from spatial_stock.model.labelled import Labelled

STANDARD = {
    "spawning_biomass": ("spawning_biomass", ("year",)),
    "recruits": ("recruits", ("year", "stock")),
    "spawning_biomass_by_area": ("spawning_biomass", ("year", "stock", "area")),
}


class Reported(NamedTuple):
    cells: Cells
    frame: Frame
    term: Term

    def labelled(self, values: np.ndarray) -> Labelled:
        array, draws = np.where(self.frame.need[..., None], values, np.nan), values.shape[-1]
        array = np.broadcast_to(array, (*self.frame.shape, draws))
        return Labelled(self.cells.by, self.cells.labels, array.reshape(*self.cells.shape, draws))


def bound(derived: DerivedQuantity, base: Frame) -> Reported:
    frame = derived.cells.frame(base)
    frame = frame.only(frame.node_group()[1] >= 0)
    return Reported(derived.cells, frame, derived.of.bind(frame))


def reported(hypothesis: Hypothesis) -> list[DerivedQuantity]:
    space, found = hypothesis.space, []
    for name, (output, by) in STANDARD.items():
        lines = [space.coordinates(axis) for axis in by]
        labels, positions = tuple(map(space.labels, by)), tuple(np.arange(len(x)) for x in lines)
        found.append(
            DerivedQuantity(
                Cells(name, by, labels, tuple(lines), positions), Output(output, None), None
            )
        )
    taken = {*STANDARD, *(parameter.name for parameter in hypothesis.parameters)}
    for each in hypothesis.derived:
        if each.cells.name in taken:
            place = hypothesis.file.derived[each.cells.name].place()
            raise refusal(place, f"`{each.cells.name}` is reported already. Choose another name.")
    return found + hypothesis.derived


def total(term: Term, mask: np.ndarray) -> Term:
    """The sum over the cells of a mask, with shape `(1,)`."""
    cells = np.nonzero(mask)
    if not cells[0].size:
        return terms.filled(0, 1)
    return terms.along("sum", 0, cells[0].size, terms.pick(term, *cells))


def log_derived_prior(derived: DerivedQuantity, base: Frame, constraints: Constraints) -> Term:
    assert derived.prior is not None
    prior, family = derived.prior, derived.prior.family
    _, frame, term = bound(derived, base)
    arguments = [argument.bind(frame) for argument in prior.arguments]
    require_positive(prior, arguments, frame, constraints)
    complaint = f"`{derived.cells.name}` lies outside its prior{{where}}."
    between = family.between_arguments
    ends: Sequence[Any] = arguments if between else family.support
    for sign, end in zip((1.0, -1.0), ends, strict=True):
        if between or np.isfinite(end):
            constraints.add((term - end) * sign, frame, complaint, prior.place)
    return total(family.log_density(term, *arguments), np.broadcast_to(frame.need, frame.shape))
