"""Parameters as a file declares them: their cells, their priors and their bounds."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from spatial_stock.arrays.terms import Source
from spatial_stock.faults import Place, refusal, suggestion
from spatial_stock.hypothesis.expressions import parser
from spatial_stock.hypothesis.expressions.quantity import (
    PARAMETERS,
    Cells,
    Estimated,
    Number,
    Quantity,
)
from spatial_stock.hypothesis.expressions.reader import RESERVED, Reader
from spatial_stock.hypothesis.expressions.space import NAMED, NUMBERED, Selection
from spatial_stock.hypothesis.files import schema
from spatial_stock.hypothesis.files.located import Text, place_of
from spatial_stock.hypothesis.files.sections import SINGULARS
from spatial_stock.hypothesis.priors.distributions import FAMILIES, Family
from spatial_stock.tables.text import quoted

MOST_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class Prior:
    text: str
    name: str
    """Of its family."""
    arguments: tuple[Quantity, ...]
    place: Place | None
    first: Prior | None = None
    """That of the first year of a random walk."""

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    @property
    def improper(self) -> bool:
        return self.family.improper and self.first is None


@dataclass(frozen=True, eq=False)
class Parameter:
    """It has a `distribution` and an `offset` among the estimated values, or else a `value`."""

    cells: Cells
    place: Place | None
    offset: int
    distribution: Prior | None
    value: Quantity | None
    lower: Quantity | None
    upper: Quantity | None
    initial: Quantity | None

    @property
    def name(self) -> str:
        return self.cells.name

    @property
    def by(self) -> tuple[str, ...]:
        return self.cells.by

    @property
    def labels(self) -> tuple[tuple[Any, ...], ...]:
        return self.cells.labels

    @property
    def size(self) -> int:
        return self.cells.size

    @property
    def prior(self) -> str | None:
        return None if self.distribution is None else self.distribution.text

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + self.size)


@dataclass(frozen=True, eq=False)
class DerivedQuantity:
    cells: Cells
    of: Quantity
    prior: Prior | None


def read_derived(sections: Mapping[str, schema.Derived], reader: Reader) -> list[DerivedQuantity]:
    found = []
    for name, section in sections.items():
        with reader.faults.collecting():
            check_name(name, section.place())
            prior = read_prior(section.prior, reader) if hasattr(section, "prior") else None
            if prior and prior.family.joint:
                raise refusal(prior.place, f"{prior.name}() is a prior for parameters only.")
            found.append(
                DerivedQuantity(read_cells(name, section, reader), reader(section.of), prior)
            )
    return found


def check_name(name: str, place: Place | None) -> None:
    if name in RESERVED:
        raise refusal(place, f"`{name}` already has a meaning in expressions. Choose another name.")
    if not re.fullmatch(r"[^\W\d]\w*", name):
        raise refusal(place, f"{quoted(name)} cannot be a name here. Use letters, digits and `_`.")


def read_cells(name: str, section: schema.Parameter | schema.Derived, reader: Reader) -> Cells:
    space, place = reader.space, section.place("by")
    by = tuple(SINGULARS.get(axis, axis) for axis in section.by)
    for axis in by:
        if axis not in (*NUMBERED, *NAMED):
            advice = suggestion(axis, (*NUMBERED, *NAMED))
            raise refusal(place, f"unknown axis {quoted(axis)}. {advice}")
        if by.count(axis) > 1:
            raise refusal(place, f"`{axis}` is given twice. Keep one.")
    chosen = {selection.axis: selection for selection in reader.narrowing(section).selections}
    blocks = getattr(section, "blocks", None)
    blocks = blocks if isinstance(blocks, dict) else {} if blocks is None else {"year": blocks}
    for axis in [*chosen, *blocks]:
        if axis not in by:
            raise refusal(section.place(), f"`{name}` is narrowed by {axis}. Add it to `by`.")
    lines = []
    for axis in by:
        values = space.coordinates(axis)
        values = values[chosen[axis].holds(values)] if axis in chosen else values
        if axis in blocks and axis in NUMBERED:
            lines.append(_blocks(values, reader.space.select(axis, blocks[axis], place), place))
        else:
            labels = tuple(space.label(axis, value) for value in values)
            lines.append((labels, values, np.arange(len(values))))
        if not lines[-1][0]:
            raise refusal(place, f"`{name}` is by {axis}, but has no {axis} of the model.")
    return Cells(str(name), by, *(tuple(line[i] for line in lines) for i in range(3)))


def _blocks(values: np.ndarray, blocks: Selection, place: Place | None) -> tuple[Any, ...]:
    spans = sorted(blocks.spans)
    inside = np.array([(values >= span.low) & (values <= span.high) for span in spans])
    if (inside.sum(0) > 1).any():
        raise refusal(place, f"these blocks overlap. Put each {blocks.axis} in one.")
    labels = tuple(str(span) for span, row in zip(spans, inside, strict=True) if row.any())
    inside = inside[inside.any(1)]
    covered = inside.any(0)
    return labels, values[covered], inside[:, covered].argmax(0) if labels else values[:0]


def read_prior(written: Any, reader: Reader) -> Prior:
    place = place_of(written)
    if not isinstance(written, Text):
        raise refusal(place, 'a prior is written like "normal(0, 1)". To fix a value, use `value`.')
    name, arguments = parser.parse_call(written, reader)
    if name not in FAMILIES:
        raise refusal(place, f"unknown prior {quoted(name)}. {suggestion(name, FAMILIES)}")
    wanted = FAMILIES[name].arguments
    if not 0 <= len(wanted) - len(arguments) <= FAMILIES[name].optional:
        raise refusal(place, f"this prior is written {name}({', '.join(wanted)}).")
    arguments += [Number(0, place)] * (len(wanted) - len(arguments))
    return Prior(str(written), name, tuple(arguments), place)


def declare(file: schema.File, reader: Reader) -> list[Parameter]:
    """Give every parameter and named quantity its meaning in expressions, then read the priors."""
    laid_out = _lay_out(file, reader)
    free = [cells for cells in laid_out if file.parameters[cells.name].value is None]
    ends = np.cumsum([0, *(cells.size for cells in free)], dtype=object)
    if ends[-1] > MOST_VALUES:
        raise refusal(file.place("parameters"), f"there may be {MOST_VALUES:,} values at most.")
    offsets = {cells.name: int(start) for cells, start in zip(free, ends, strict=False)}
    source = Source(PARAMETERS, (int(ends[-1]),))
    for name in file.parameters:
        reader.definitions[name] = partial(_fixed, reader, 1, ())
    for cells in laid_out:
        reader.definitions[cells.name] = (
            partial(Estimated, cells, offsets[cells.name], source)
            if cells.name in offsets
            else partial(_fixed, reader, file.parameters[cells.name].value, cells.by)
        )
    for name, written in file.quantities.items():
        with reader.faults.collecting():
            check_name(name, written.place)
            if name in file.parameters:
                raise refusal(
                    written.place, f"`{name}` is a parameter too. Set one of them to null."
                )
            reader.definitions[name] = partial(_fixed, reader, written.value, ())
    declared = []
    for cells in laid_out:
        with reader.faults.collecting():
            declared.append(_parameter(cells, file, offsets.get(cells.name, -1), reader))
    return declared


def _fixed(reader: Reader, value: Any, hints: Sequence[str], _: Place | None) -> Quantity:
    return reader.read(value, hints)


def _lay_out(file: schema.File, reader: Reader) -> list[Cells]:
    found = []
    for name, section in file.parameters.items():
        with reader.faults.collecting():
            check_name(name, section.place())
            if (section.prior is None) == (section.value is None):
                raise refusal(section.place(), f"`{name}` needs either a `prior` or a `value`.")
            found.append(read_cells(name, section, reader))
    return found


def _parameter(cells: Cells, file: schema.File, offset: int, reader: Reader) -> Parameter:
    section = file.parameters[cells.name]
    settings = [getattr(section, key) for key in ("value", "lower", "upper", "initial")]
    prior = None if section.prior is None else read_prior(section.prior, reader)
    if section.first is not None:
        prior = _beginning_with(prior, read_prior(section.first, reader))
    if prior and prior.family.about_survivors:
        reader.used.add(cells.name)
    read = [None if each is None else reader.read(each, cells.by) for each in settings]
    return Parameter(cells, section.place(), offset, prior, *read)


def _beginning_with(walk: Prior | None, first: Prior) -> Prior:
    if walk is None or not (walk.family.series and walk.family.improper):
        message = "`first` is the prior of the first year of a random_walk(), and this is not one."
        raise refusal(first.place, f"{message} Remove it.")
    family = first.family
    if family.improper or family.joint or family.between_arguments or family.support[0] > -np.inf:
        raise refusal(
            first.place,
            "a random walk can take any value, and so must the prior of its first year. Use "
            "normal(mean, sd) or student_t(degrees_of_freedom, middle, scale).",
        )
    return replace(walk, text=f"{walk.text} from {first.text}", first=first)
