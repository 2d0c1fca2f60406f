"""The data one observation at a time: an index, a count or a whole composition."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Term
from spatial_stock.comparison.matching import RowKey, as_named_in, row_keys
from spatial_stock.model.model import Model
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.rows import AXES, Rows

EVERY_AREA = "all areas"


class Pointwise(NamedTuple):
    """The log likelihood of each observation, at some posterior draws."""

    points: pd.DataFrame
    """A row for each observation, with its `source`, `year`, `area` and `label`."""
    log_likelihoods: np.ndarray
    """`[observation, draw]`."""
    values: np.ndarray
    """`[parameter, draw]`."""
    places: Mapping[RowKey, int] | None = None
    """Each observation's row in `points`, in the order of the tables."""

    def in_order_of(self, first: "Pointwise") -> "Pointwise":
        """With the observations in a rival's order, which may call their areas fleets."""
        if not (self.places and first.places):
            return self
        renamed = as_named_in([*first.places], [*self.places])
        order = np.empty(len(renamed), int)
        order[[first.places[key] for key in renamed]] = [*self.places.values()]
        points = self.points.iloc[order].reset_index(drop=True)
        return Pointwise(points, self.log_likelihoods[order], self.values, first.places)

    @property
    def years(self) -> np.ndarray:
        """Those with data, in order."""
        return np.unique(self.points["year"])

    def by_year(self) -> np.ndarray:
        """`[year, draw]`."""
        own = self.points["year"].to_numpy()
        sums = [self.log_likelihoods[own == year].sum(axis=0) for year in self.years]
        return np.reshape(sums, (len(sums), self.values.shape[1]))


def years_of(rows: Rows) -> np.ndarray:
    """As the table gives them, which rivals agree on whatever their `year_offset`."""
    return np.array(rows.labels("year"), int)


def labels_of(rows: Rows, *apart_from: str) -> list[str]:
    """Such as `survey spring, year 2002, area west`."""
    axes = [axis for axis in AXES if axis in rows.keys and axis not in apart_from]
    columns = ([f"{axis} {label}" for label in rows.labels(axis)] for axis in axes)
    return [", ".join(words) for words in zip(*columns, strict=True)]


def log_likelihood_terms(model: Model) -> list[Term]:
    """For each component, by observation. Each is given the others, where that matters."""
    pairs = zip(model.components, map(_groups, model.components), strict=True)
    return [
        terms.pool(each.log_given_others(groups), 0, Pooling(groups, int(groups.max()) + 1))
        for each, groups in pairs
    ]


def years_given_others(model: Model, found: Pointwise) -> np.ndarray:
    """`[year, draw]`: the log density of each year's data, given those of the other years."""
    logs = found.by_year()
    for each in (each for each in model.components if each.likelihood.catchability):
        years, counted = years_of(each.rows), each.counted
        change = each.log_given_others(years) - each.log_given_others(_groups(each))
        (array,) = model.evaluate_terms([change], found.values)
        np.add.at(logs, np.searchsorted(found.years, years[counted]), array[counted])
    return logs


def pointwise(model: Model, values: np.ndarray, arrays: Sequence[np.ndarray] = ()) -> Pointwise:
    """`arrays` are those of `log_likelihood_terms`, if they have been worked out already."""
    points, order, places = points_of(model)
    if model.components and not arrays:
        arrays = model.evaluate_terms(log_likelihood_terms(model), values)
    return Pointwise(points, np.concatenate([values[:0], *arrays])[order], values, places)


def points_of(model: Model) -> tuple[pd.DataFrame, np.ndarray, dict[RowKey, int]]:
    """The observations that have any weight, sorted; their places among those of all the
    components in turn; and the `places` of a `Pointwise`."""
    found, keys, counted = [], [], list[bool]()
    for component in model.components:
        groups, over = _groups(component), component.likelihood.bin_axes
        rows = component.rows.take(np.unique(groups, return_index=True)[1])
        source, years = component.observation, years_of(rows).tolist()
        areas, labels = _areas(model, rows, over), labels_of(rows, *over)
        found += [(source, *each) for each in zip(years, areas, labels, strict=True)]
        keys += [
            (source, year, key.without(*over))
            for year, key in zip(years, row_keys(source, rows), strict=True)
        ]
        counted += (np.bincount(groups, component.weights) > 0).tolist()
    order = [place for place in sorted(range(len(keys)), key=keys.__getitem__) if counted[place]]
    table = pd.DataFrame([found[at] for at in order], columns=["source", "year", "area", "label"])
    places = {keys[order[at]][-1]: int(at) for at in np.argsort(order)}
    return table.astype({"year": int}), np.array(order, int), places


def _groups(component: LikelihoodComponent) -> np.ndarray:
    over = component.likelihood.bin_axes
    return component.rows.groups(*over) if over else np.arange(len(component.rows))


def _areas(model: Model, rows: Rows, over: tuple[str, ...]) -> Sequence[str]:
    areas = model.hypothesis.space.areas
    if "area" in over or "area" not in rows.covers:
        return [EVERY_AREA] * len(rows)
    return [
        EVERY_AREA if len(cell) == len(areas) > 1 else ";".join(areas[at] for at in cell)
        for cell in rows.covers["area"].values()
    ]
