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


class LatentBlock(NamedTuple):
    """A set of deviations or states, such as a random effect, whose prior is normal."""

    cells: np.ndarray
    """Its places among the parameters."""
    rows: np.ndarray
    """Those of the variance components that make its prior, one for each cell."""
    linear: bool
    """Whether they are linear in its unconstrained cells, and need no run of the model."""


class VarianceComponents(Protocol):
    """The rows of the log density that have the form `-deviate**2 / 2 - log(sd)`.

    Each method is called like the density, and gives `[row, draw]`.
    """

    @property
    def blocks(self) -> tuple[LatentBlock, ...]:
        """Each after those that its prior depends on."""

    @property
    def scales(self) -> np.ndarray:
        """The places of the parameters on which the sds depend."""

    def log_sds(self, values: Array, data: Any) -> Array: ...

    def deviates(self, values: Array, data: Any) -> Array: ...

    def block_deviates(self, block: int, values: Array, data: Any) -> Array:
        """The rows of one linear block."""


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
    prior_quantiles: Callable[[np.ndarray, Any, bool], np.ndarray] | None = None
    """From uniform shares, `[parameter, draw]`, and the data, to draws of the prior. The flag says
    whether to keep those that are too near to a bound to start from."""
    variance_components: VarianceComponents | None = None
    cost: float = 1.0
    """The rough microseconds of one density in a batch. Effort is rationed by this, and never by
    the clock, so that a seed gives one answer on any machine."""
    correction: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]] | None = None
    """What a search adds to the log density of `values[parameter, draw]`, and to its gradient."""
