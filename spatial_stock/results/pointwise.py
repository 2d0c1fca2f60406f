"""The groups of `posterior.nc` that hold the data, their log likelihoods and copies of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatial_stock.comparison.fit_checks import Copies
from spatial_stock.comparison.pointwise import (
    Pointwise,
    labels_of,
    log_likelihood_terms,
    points_of,
    pointwise,
)
from spatial_stock.fitting.replicates import can_be_drawn, replicates
from spatial_stock.model.labelled import Labelled
from spatial_stock.results.labelled import dataset_of, variable_name

if TYPE_CHECKING:
    import xarray as xr

    from spatial_stock.model.model import Model

MOST_CELLS = 10_000_000
"""In a group, over all draws. A larger model has it at evenly spaced draws."""
FEWEST_DRAWS, COPIES = 200, 500
_LOGS, _POINT = "observations", "observation"


def derived_and_data(
    model: Model, values: np.ndarray, kept: np.ndarray, seed: int
) -> tuple[dict[str, Labelled], dict[str, xr.Dataset]]:
    """For `values[parameter, chain, draw]`: the derived quantities at the `kept` draws of each
    chain, and the groups. The two share one run of the dynamics where they can."""
    count = len(points_of(model)[0])
    own = _spaced(values, max(MOST_CELLS // max(count, 1), FEWEST_DRAWS))
    shared = log_likelihood_terms(model) if np.array_equal(own, kept) else []
    derived, arrays = model.derived_with(shared, _pooled(values, kept))
    if not count:
        return derived, {}
    return derived, _groups(
        model, values, own, pointwise(model, _pooled(values, own), arrays), seed
    )


def _groups(
    model: Model, values: np.ndarray, kept: np.ndarray, found: Pointwise, seed: int
) -> dict[str, xr.Dataset]:
    chains, rows = values.shape[1], sum(len(each.rows) for each in model.components)
    points, logs = found.points, found.log_likelihoods
    names = (points["source"] + ", " + points["label"]).tolist()
    likelihoods = dataset_of({_LOGS: Labelled((_POINT,), (names,), logs)}, chains, kept)
    about = {key: (_POINT, points[key].tolist()) for key in ("source", "year", "area")}
    observed = [each.likelihood.shown(each.rows.values)[:, None] for each in model.components]
    data = dataset_of(_by_source(model, observed), 1, np.arange(1))
    groups = {
        "log_likelihood": likelihoods.assign_coords(about),
        "observed_data": data.isel(chain=0, draw=0, drop=True),
    }
    kept = _spaced(values, int(np.clip(MOST_CELLS // rows, FEWEST_DRAWS, COPIES)))
    if copies := _copies(model, _pooled(values, kept), seed):
        groups["posterior_predictive"] = dataset_of(copies, chains, kept)
    return groups


def _copies(model: Model, values: np.ndarray, seed: int) -> dict[str, Labelled]:
    """Rows that cannot be drawn are NaN, and a source that has only such rows is left out."""
    drawn = [each for each in model.components if can_be_drawn(each)]
    random = np.random.default_rng([seed, *b"posterior predictive"])
    try:
        found = dict(zip(drawn, replicates(model, drawn, values, random), strict=True))
    except ValueError:  # Some draw predicts no fish for a sample, or more than can be counted.
        return {}
    arrays = [
        found[each] if each in found else np.full((len(each.rows), values.shape[1]), np.nan)
        for each in model.components
    ]
    return {n: own for n, own in _by_source(model, arrays).items() if not np.isnan(own.array).all()}


def stored_pointwise(groups: xr.DataTree, model: Model, values: np.ndarray) -> Pointwise:
    """`values` are all the posterior's draws, `[parameter, draw]`."""
    points, _, places = points_of(model)
    if points.empty:
        return Pointwise(points, np.empty((0, values.shape[1])), values)
    group = groups["log_likelihood"]
    return Pointwise(points, _flat(group[_LOGS]), _values_of(group, values), places)


def stored_copies(groups: xr.DataTree, model: Model, values: np.ndarray) -> Copies:
    if "posterior_predictive" not in groups.children:
        spaced = values[:, :: -(-values.shape[1] // COPIES)]
        return Copies(spaced, [None] * len(model.components))
    group, arrays = groups["posterior_predictive"], list[np.ndarray | None]()
    for source in model.observations:
        first = 0
        for each in source.components:
            own, first = slice(first, first + len(each.rows)), first + len(each.rows)
            arrays.append(
                _flat(group[variable_name(source.name)])[own] if can_be_drawn(each) else None
            )
    return Copies(_values_of(group, values), arrays)


def _spaced(values: np.ndarray, most: int) -> np.ndarray:
    """The draws to keep of each chain."""
    _, chains, length = values.shape
    return np.arange(0, length, -(-chains * length // most))


def _pooled(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    return values[:, :, kept].reshape(len(values), values.shape[1] * kept.size)


def _values_of(group: xr.DataTree | xr.DataArray, values: np.ndarray) -> np.ndarray:
    chains = group.sizes["chain"]
    by_chain = values.reshape(len(values), chains, values.shape[1] // chains)
    return _pooled(by_chain, group["draw"].to_numpy())


def _flat(array: xr.DataTree | xr.DataArray) -> np.ndarray:
    assert not hasattr(array, "children")
    return array.to_numpy().reshape(-1, array.shape[-1]).T


def _by_source(model: Model, arrays: list[np.ndarray]) -> dict[str, Labelled]:
    """From an array for each component."""
    own, found = dict(zip(model.components, arrays, strict=True)), {}
    for source in (each for each in model.observations if each.rows):
        labels = [label for each in source.components for label in labels_of(each.rows)]
        array = np.concatenate([own[each] for each in source.components])
        found[source.name] = Labelled(
            (f"{variable_name(source.name)}_row",), (tuple(labels),), array
        )
    return found
