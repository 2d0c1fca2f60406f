"""An array with named axes."""

from typing import Any, NamedTuple

import numpy as np


class Labelled(NamedTuple):
    axes: tuple[str, ...]
    labels: tuple[tuple[Any, ...], ...]
    array: np.ndarray
    """`[*axes, draw]`, with NaN where the graph has no such node."""
