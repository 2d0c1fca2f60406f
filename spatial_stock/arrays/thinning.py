"""Fewer draws, for work that need not use them all."""

from __future__ import annotations

import numpy as np


def thinned(values: np.ndarray, most: int) -> np.ndarray:
    """At most so many draws of `values[..., draw]`, evenly spaced from the first to the last."""
    count = values.shape[-1]
    return values[..., np.linspace(0, count - 1, min(most, count)).astype(int)]
