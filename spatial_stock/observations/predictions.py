"""What the model predicts for each row.

Rows that differ only in age or length form a *sample*. A sample is made of *units*: one for each
area, stock, state, fleet or step that has to be told apart. The measured quantity is bound on
`[unit, age, length]`, and added up from there.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from functools import reduce

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Term
from spatial_stock.hypothesis.biology import MEANS
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.functions import product
from spatial_stock.hypothesis.expressions.gear import CAUGHT
from spatial_stock.hypothesis.expressions.quantity import Output, Quantity
from spatial_stock.hypothesis.expressions.sized import times
from spatial_stock.hypothesis.expressions.space import NODE_AXES
from spatial_stock.hypothesis.expressions.tabulated import bound_once, sum_of_product
from spatial_stock.hypothesis.files.observation_schema import Observation
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.observations.likelihoods.base import TINY
from spatial_stock.observations.rows import RowColumn, Rows

OF_THE_CATCH = tuple(CAUGHT)
WEIGHED = {name: name.removesuffix("s") + "_biomass" for name in CAUGHT if not CAUGHT[name][1]}
"""What fleets take, and the same in the weights that each fleet has for it."""
OF_THE_STOCK = ("numbers", "biomass", "spawners", "spawning_biomass")
_BINNED = ("age", "length")


def measured(
    kind: str,
    section: Observation,
    hypothesis: Hypothesis,
    rows: Rows,
    timed: bool,
    *each: Quantity,
) -> Quantity:
    """The quantity whose sum over a row's cells is its prediction. A fish counts times `each`."""
    read, biology, file = hypothesis.read, hypothesis.biology, hypothesis.file
    factor = reduce(product, each, product(read(section.catchability), read(section.selectivity)))
    by_length, place = "length" in rows.covers, section.place("of")
    weight = read(section.weight or file.weight)
    if kind in OF_THE_CATCH:
        return biology.caught(kind, factor, by_length, place, weight=section.weight and weight)
    if kind in MEANS:
        weighed = product(factor, weight) if kind == "mean_biomass" else factor
        return biology.mean_in_step(weighed, by_length, place)
    if kind not in OF_THE_STOCK:
        return times(read(section.of), factor)
    at_spawning = kind.startswith("spawn") and not timed
    binned = any(axis in rows.covers or factor.varies_by(axis) for axis in _BINNED)
    if kind == "spawning_biomass" and at_spawning and not binned and section.weight is None:
        return product(Output("spawning_biomass", place), factor)
    if kind == "spawning_biomass" and section.weight is None:
        weight = biology.fecundity
    if kind.endswith("biomass"):
        factor = product(factor, weight)
    if kind.startswith("spawn"):
        factor = product(factor, read(file.maturity))
    seen = product(Output("numbers", place), biology.per_fish(factor, by_length))
    return biology.at_spawning(seen) if at_spawning else seen


def predict(
    quantity: Quantity,
    rows: Rows,
    timing: Mapping[str, np.ndarray],
    base: Frame,
    oldest: np.ndarray,
    per: Quantity | None = None,
) -> Term:
    """`[row]`: its sum of the quantity, divided by any of `per`.

    `timing` has each row's `step` or `elapsed`, unless it covers whole steps.
    """
    if per is not None:
        total, fish = (predict(each, rows, timing, base, oldest) for each in (quantity, per))
        return total / (fish + TINY**0.25)
    space = base.space
    covers = {**rows.covers, **{axis: RowColumn.of(zip(when)) for axis, when in timing.items()}}
    for axis in (*NODE_AXES, "fleet", "step", *_BINNED):
        timed = axis == "step" and timing
        if axis not in covers and quantity.varies_by(axis) and space.labels(axis) and not timed:
            covers[axis] = RowColumn(np.zeros(len(rows), int), [tuple(space.coordinates(axis))])
    if "elapsed" in timing:
        covers.pop("step", None)
    whole = [axis for axis in covers if axis not in _BINNED or axis not in rows.keys]
    samples = RowColumn.of(zip(*(covers[axis].values() for axis in whole), strict=True))
    owners, units = _units(samples, whole, base)
    rows.refuse(~np.isin(samples.codes, owners), "the model has no fish for this row ({row}).")

    bins = {
        axis: np.unique(np.concatenate(covers[axis].cells)) for axis in _BINNED if axis in covers
    }
    for axis, values in bins.items():
        bins[axis] = (
            space.coordinates(axis) if axis == "length" or not values.size else values.astype(int)
        )
    frame = base.laid_out(units, *({axis: values} for axis, values in bins.items()))
    masks = {}
    for at, (axis, values) in enumerate(bins.items(), 1):
        inside = np.array([np.isin(values, cell) for cell in covers[axis].cells])[
            covers[axis].codes
        ]
        by_sample = np.zeros((len(samples.cells), len(values)), bool)
        np.logical_or.at(by_sample, samples.codes, inside)
        shape = [len(values) if i == at else 1 for i in range(1, frame.rank)]
        masks[axis] = inside, by_sample[owners].reshape(len(owners), *shape)
        frame = frame.only(masks[axis][1])
    if "age" in bins:
        frame = frame.only(
            frame.coordinates["age"] <= oldest[frame.coordinates["year"] - space.years[0]]
        )

    term = bound_once(quantity, frame)
    for at, axis in enumerate(bins, 1):
        if axis in whole:
            term = sum_of_product(term * (masks[axis][1] * 1.0), at, len(bins[axis]))
    if len(owners) > len(samples.cells):
        term = terms.pool(term, 0, Pooling(owners, len(samples.cells)))
    members, indices = np.arange(len(rows)), [samples.codes]
    for axis in bins:
        if axis in whole:
            indices.append(np.zeros_like(members))
        else:
            repeated, positions = np.nonzero(masks[axis][0][members])
            members, indices = members[repeated], [*(i[repeated] for i in indices), positions]
    rows.refuse(
        np.bincount(members, minlength=len(rows)) == 0,
        "the model has no such age or length ({row}). Leave the row out with `ages` or `lengths`.",
    )
    cells = terms.pick(term, *indices)
    return cells if len(members) == len(rows) else terms.pool(cells, 0, Pooling(members, len(rows)))


def _units(
    samples: RowColumn, axes: list[str], base: Frame
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The sample of each unit, and the unit's coordinates."""
    kept = [i for i, axis in enumerate(axes) if axis not in _BINNED]
    found = [
        (owner, *unit)
        for owner, sample in enumerate(samples.cells)
        for unit in itertools.product(*(sample[i] for i in kept))
    ]
    owners, *columns = (np.array([unit[i] for unit in found]) for i in range(len(kept) + 1))
    if not found:
        return owners, {}
    units = {axes[i]: column for i, column in zip(kept, columns, strict=True)}
    exists = np.broadcast_to(base.laid_out(units).node_group()[1] >= 0, owners.shape)
    return owners[exists], {axis: column[exists] for axis, column in units.items()}
