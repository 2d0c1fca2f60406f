"""How well chains have mixed, by ArviZ's rank-normalised measures."""

import logging
import threading
import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

LARGEST_R_HAT = 1.01
ENOUGH_EFFECTIVE_DRAWS = 400
_CACHE_FOLDER = "platformdirs.user_cache_dir"
_importing = threading.Lock()


class Mixing(NamedTuple):
    """For each parameter. One that never moves has an infinite R-hat and no effective draws."""

    r_hat: np.ndarray
    effective_bulk: np.ndarray
    effective_tail: np.ndarray

    @property
    def effective(self) -> np.ndarray:
        return np.minimum(self.effective_bulk, self.effective_tail)

    @property
    def shortfall(self) -> float:
        """Roughly how many times as long the chains must be: at most 1 if they are long enough."""
        by_r_hat = (self.r_hat.max() - 1) / (LARGEST_R_HAT - 1)
        return float(max(by_r_hat, ENOUGH_EFFECTIVE_DRAWS / max(self.effective.min(), 1.0)))


def mixing_of(values: np.ndarray) -> Mixing:
    """Of `values[parameter, chain, draw]`."""
    return Mixing(
        _each(values, import_arviz().rhat, "rank", if_stuck=np.inf),
        effective_size(values, "bulk"),
        effective_size(values, "tail"),
    )


def effective_size(values: np.ndarray, method: str) -> np.ndarray:
    # ArviZ 1 has no default for the tails.
    tails = {"prob": (0.05, 0.95)} if method == "tail" else {}
    return _each(values, partial(import_arviz().ess, **tails), method, if_stuck=0.0)


def _each(
    values: np.ndarray, measure: Callable[..., Any], method: str, if_stuck: float
) -> np.ndarray:
    with np.errstate(all="ignore"):
        found = np.array([measure(each, method=method) for each in values], float)
    return np.where(np.isnan(found) | (np.ptp(values, axis=2).max(1) == 0), if_stuck, found)


@cache
def import_arviz() -> Any:
    """Quietly, and even where the user's cache folder cannot be written, as on many clusters."""
    plotting = logging.getLogger("matplotlib")
    with _importing, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It announces its next version.
        level = plotting.level
        plotting.setLevel(logging.ERROR)
        try:
            return import_module("arviz")
        except OSError:
            # It notes the day of that announcement in the cache folder, and fails if it cannot.
            from unittest.mock import patch

            with TemporaryDirectory() as spare, patch(_CACHE_FOLDER, return_value=spare):
                return import_module("arviz")
        finally:
            plotting.setLevel(level)
