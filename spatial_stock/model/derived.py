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
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.priors.joint import require_positive
from spatial_stock.hypothesis.priors.parameters import DerivedQuantity
from spatial_stock.model.labelled import Labelled

STANDARD = {
    "spawning_biomass": ("spawning_biomass", ("year",)),
    "recruits": ("recruits", ("year", "stock")),
    "spawning_biomass_by_area": ("spawning_biomass", ("year", "stock", "area")),
}
FISHING = {
    "fishing_mortality": ("year",),
    "fishing_mortality_by_stock": ("year", "stock"),
    "fishing_mortality_by_area": ("year", "area"),
    "fishing_mortality_at_age": ("year", "age"),
}
"""Reported too, unless the file has a use of its own for the name."""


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
        found.append(DerivedQuantity(_whole(name, by, space), Output(output, None), None))
    taken = {*STANDARD, *(parameter.name for parameter in hypothesis.parameters)}
    for each in hypothesis.derived:
        if each.cells.name in taken:
            place = hypothesis.file.derived[each.cells.name].place()
            raise refusal(place, f"`{each.cells.name}` is reported already. Choose another name.")
    found += hypothesis.derived
    taken |= set(hypothesis.file.derived)
    for name, by in FISHING.items() if space.fleets else ():
        if name not in taken and all(len(space.labels(axis)) > 1 for axis in by[1:]):
            cells = _whole(name, by, space)
            found.append(DerivedQuantity(cells, hypothesis.fishing_mortality(None), None))
    return found


def _whole(name: str, by: tuple[str, ...], space: Space) -> Cells:
    lines = tuple(space.coordinates(axis) for axis in by)
    positions = tuple(np.arange(len(line)) for line in lines)
    return Cells(name, by, tuple(map(space.labels, by)), lines, positions)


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
    ends: Sequence[Any] = arguments[-2:] if between else family.support
    for sign, end in zip((1.0, -1.0), ends, strict=True):
        if between or np.isfinite(end):
            constraints.add((term - end) * sign, frame, complaint, prior.place)
    return total(family.log_density(term, *arguments), np.broadcast_to(frame.need, frame.shape))
