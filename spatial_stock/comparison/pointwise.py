"""The data one observation at a time: an index, a count or a whole composition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Term
from spatial_stock.comparison.comparable import row_keys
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


def bin_axis(component: LikelihoodComponent) -> str | None:
    return component.likelihood.settings.over if component.likelihood.composition else None


def labels_of(rows: Rows, apart_from: str | None = None) -> list[str]:
    """Such as `survey spring, year 2002, area west`."""
    axes = [axis for axis in AXES if axis in rows.keys and axis != apart_from]
    columns = ([f"{axis} {label}" for label in rows.labels(axis)] for axis in axes)
    return [", ".join(words) for words in zip(*columns, strict=True)]


def log_likelihood_terms(model: Model) -> list[Term]:
    """For each component, by observation."""
    poolings = [Pooling(groups, int(groups.max()) + 1) for groups in map(_groups, model.components)]
    pairs = zip(model.components, poolings, strict=True)
    return [terms.pool(each.log_likelihoods, 0, pooling) for each, pooling in pairs]


def pointwise(model: Model, values: np.ndarray, arrays: Sequence[np.ndarray] = ()) -> Pointwise:
    """`arrays` are those of `log_likelihood_terms`, if they have been worked out already."""
    points, order = points_of(model)
    if model.components and not arrays:
        arrays = model.evaluate_terms(log_likelihood_terms(model), values)
    return Pointwise(points, np.concatenate([values[:0], *arrays])[order], values)


def points_of(model: Model) -> tuple[pd.DataFrame, np.ndarray]:
    """The observations that have any weight, in an order that rivals share; and their places
    among those of all the components in turn."""
    found, keys, counted = [], [], list[bool]()
    for component in model.components:
        groups, over = _groups(component), bin_axis(component)
        rows = component.rows.take(np.unique(groups, return_index=True)[1])
        source, years = component.observation, years_of(rows).tolist()
        areas, labels = _areas(model, rows, over), labels_of(rows, over)
        found += [(source, *each) for each in zip(years, areas, labels, strict=True)]
        keys += [
            (source, year, [pair for pair in key if pair[0] != over])
            for year, key in zip(years, row_keys(rows), strict=True)
        ]
        counted += (np.bincount(groups, component.weights) > 0).tolist()
    order = [place for place in sorted(range(len(keys)), key=keys.__getitem__) if counted[place]]
    table = pd.DataFrame([found[at] for at in order], columns=["source", "year", "area", "label"])
    return table.astype({"year": int}), np.array(order, int)


def _groups(component: LikelihoodComponent) -> np.ndarray:
    over = bin_axis(component)
    return np.arange(len(component.rows)) if over is None else component.rows.groups(over)


def _areas(model: Model, rows: Rows, over: str | None) -> Sequence[str]:
    areas = model.hypothesis.space.areas
    if over == "area" or "area" not in rows.covers:
        return [EVERY_AREA] * len(rows)
    return [
        EVERY_AREA if len(cell) == len(areas) > 1 else ";".join(areas[at] for at in cell)
        for cell in rows.covers["area"].values()
    ]
