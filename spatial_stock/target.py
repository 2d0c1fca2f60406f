"""What inference is told about a model: a log density and its parameters, and nothing of fish."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from spatial_stock.arrays.backend import Array


class Threshold(NamedTuple):
    """The density may jump where the parameter at `position` passes `value`."""

    position: int
    value: float


class FeasibilityBoundary(NamedTuple):
    """A curved edge, beyond which the density drops at once."""

    margin: Callable[[Array, Any], Array]
    """Is called like the density. `[row, draw]`, each about 1 far from the edge; one is 0 on it."""
    meaning: str
    """What is so at the edge, as a clause."""


class Recentring(Protocol):
    """Coordinates in which the posterior is nearer normal, with the same bounds and volumes."""

    def __call__(self, values: Array, data: Any) -> Array:
        """The log density in these coordinates."""

    def forward(self, values: np.ndarray, data: Any) -> np.ndarray: ...

    def back(self, values: np.ndarray, data: Any) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Target:
    """An unnormalised posterior on the natural scale, whose integral is the evidence.

    `log_density(values[parameter, draw], data)` gives `[draw]`. Handed NumPy arrays it runs in
    NumPy, with no compiler; handed JAX arrays it can be traced and differentiated. It is defined
    within the bounds, and is `-inf` or NaN for a draw that the model cannot run. Draws do not
    affect one another. A target can be pickled, and then needs no file.
    """

    names: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    """A point strictly inside the bounds, from which to search for the mode."""
    scale: np.ndarray
    """The rough width of each parameter's prior."""
    log_density: Callable[[Array, Any], Array]
    data: Any = ()
    """Arrays in nested dicts and tuples. Others of the same shapes reuse the compiled code."""
    thresholds: tuple[Threshold, ...] = ()
    batch: int = 128
    """The number of draws at which the density is fastest per draw."""
    fingerprint: str = ""
    """Equal for targets with the same density and data; empty if unknown."""
    recentring: Recentring | None = None
    random: tuple[int, ...] = ()
    """The parameters that the search for the mode integrates out. None has a threshold."""
    boundary: FeasibilityBoundary | None = None
