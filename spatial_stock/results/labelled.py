"""Labelled arrays of draws, as tidy tables and as xarray datasets."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatial_stock.results.posterior import Posterior, parameter_draws

if TYPE_CHECKING:
    import xarray as xr

    from spatial_stock.model.labelled import Labelled
    from spatial_stock.model.model import Model

QUANTILES = {"q025": 0.025, "q05": 0.05, "median": 0.5, "q95": 0.95, "q975": 0.975}

Columns = dict[str, np.ndarray]


def spread_of(draws: np.ndarray) -> Columns:
    """The summaries of `draws[cell, draw]`."""
    with np.errstate(all="ignore"):
        quantiles = np.quantile(draws, list(QUANTILES.values()), axis=1)
        moments = {"mean": draws.mean(axis=1), "sd": draws.std(axis=1, ddof=1)}
    return moments | dict(zip(QUANTILES, quantiles, strict=True))


def derived_table(
    derived: Mapping[str, Labelled], describe: Callable[[np.ndarray], Columns]
) -> pd.DataFrame:
    """A row for each cell that exists, with the columns that `describe` makes of its draws."""
    cells = {name: each.array.reshape(-1, each.array.shape[-1]) for name, each in derived.items()}
    present = {name: ~np.isnan(array).all(axis=1) for name, array in cells.items()}
    draws = np.concatenate([cells[name][present[name]] for name in derived])
    return _keys("quantity", derived, present).assign(**describe(draws))


def parameter_table(model: Model, columns: Columns) -> pd.DataFrame:
    """A row for each estimated cell, from columns in the order of the model's vector."""
    arrays = _numbered(model)
    free = {name: each.array.ravel() >= 0 for name, each in arrays.items()}
    places = [place for name, each in arrays.items() for place in each.array.ravel()[free[name]]]
    ordered = {name: np.asarray(column)[places] for name, column in columns.items()}
    return _keys("parameter", arrays, free).assign(**ordered)


def vectors_of(posterior: Posterior, model: Model) -> np.ndarray:
    """`values[parameter, draw]`, for the model that the posterior is of."""
    draws = parameter_draws(posterior)
    values = np.empty((len(model.parameters.names), draws["chain"].size * draws["draw"].size))
    for name, each in _numbered(model).items():
        places, cells = each.array.ravel(), draws[variable_name(name)]
        values[places[places >= 0]] = cells.reshape(-1, places.size).T[places >= 0]
    return values


def _numbered(model: Model) -> dict[str, Labelled]:
    """Each cell's place in the model's vector, or -1 if it is fixed."""
    # Between these two draws a free cell rises by its place plus one, and a fixed one stays.
    rises = np.outer(np.arange(1.0, len(model.parameters.names) + 1), [0, 1])
    arrays = model.parameters.arrays(rises).items()
    return {name: each._replace(array=np.diff(each.array).astype(int) - 1) for name, each in arrays}


def variable_name(name: str) -> str:
    """A name that netCDF and ArviZ leave to us."""
    return f"{name}_" if name in ("chain", "draw") else name.replace("/", "_")


def _keys(heading: str, arrays: Mapping[str, Labelled], kept: Columns) -> pd.DataFrame:
    """The name and labels of each kept cell; blank along an axis that its quantity lacks."""
    axes = dict.fromkeys(axis for each in arrays.values() for axis in each.axes)
    columns: dict[str, list[Any]] = {key: [] for key in (heading, *axes)}
    for name, each in arrays.items():
        indices = np.argwhere(kept[name].reshape(each.array.shape[:-1]))
        own = {
            axis: [labels[index] for index in indices[:, position]]
            for position, (axis, labels) in enumerate(zip(each.axes, each.labels, strict=True))
        }
        for key, column in columns.items():
            column += own.get(key, [name if key == heading else None] * len(indices))
    return pd.DataFrame({key: _label_column(column) for key, column in columns.items()})


def _label_column(labels: list[Any]) -> Any:
    if not labels or any(isinstance(label, str) for label in labels):
        return pd.Series(["" if label is None else str(label) for label in labels], dtype=str)
    return pd.array(labels) if None in labels else np.array(labels)


def dataset_of(arrays: Mapping[str, Labelled], chains: int, draws: np.ndarray) -> xr.Dataset:
    """The last axis of each array runs through the numbered `draws` of each chain in turn."""
    import xarray as xr

    coordinates: dict[str, list[Any]] = {"chain": list(range(chains)), "draw": draws.tolist()}
    variables = {}
    for name, each in arrays.items():
        dimensions = []
        for axis, labels in zip(each.axes, each.labels, strict=True):
            while axis in arrays or coordinates.setdefault(axis, list(labels)) != list(labels):
                axis = f"{name}_{axis}"
            dimensions.append(axis)
        array = np.moveaxis(each.array, -1, 0).reshape(chains, draws.size, *each.array.shape[:-1])
        variables[variable_name(name)] = (("chain", "draw", *dimensions), array)
    return xr.Dataset(variables, coordinates)
