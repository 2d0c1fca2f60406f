"""Many fits of nearly one model, on one compilation."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from spatial_stock.arrays.terms import Term
from spatial_stock.model.model import Model
from spatial_stock.target import Target

FAILURES = (ValueError, ArithmeticError, RuntimeError)
"""How one refit can go wrong. It is then reported, and the others go on."""
_CELLS_AT_ONCE = 2_000_000


def sharing_code(models: Iterable[Model]) -> list[Target]:
    """Their targets. Those that differ only in held values and observed data share a density."""
    first: dict[bytes, Target] = {}
    targets = []
    for target in (model.target() for model in models):
        alike = first.setdefault(hashlib.blake2b(pickle.dumps(target.log_density)).digest(), target)
        shared = {name: getattr(alike, name) for name in ("log_density", "recentring", "boundary")}
        targets.append(replace(target, **shared))
    return targets


def observing(target: Target, arrays: Mapping[str, np.ndarray]) -> Target:
    """The target with some of its observed arrays replaced."""
    data = {**target.data, "observed": {**target.data["observed"], **arrays}}
    return replace(target, data=data, fingerprint="")


def thinned(values: np.ndarray, most: int) -> np.ndarray:
    """Evenly spaced draws of `values[parameter, draw]`."""
    count = values.shape[1]
    return values[:, np.linspace(0, count - 1, min(most, count)).astype(int)]


def in_batches(
    model: Model, values: np.ndarray, wanted: Sequence[Term]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The log penalty of each draw, and each term with a last axis of draws, by NumPy."""
    space = model.hypothesis.space
    cells = len(space.years) * len(space.nodes) * len(space.ages) * max(len(space.lengths), 1)
    size, batches = int(np.clip(_CELLS_AT_ONCE // cells, 1, 512)), []
    for first in range(0, values.shape[1], size):
        part = np.ascontiguousarray(values[:, first : first + size])
        with np.errstate(all="ignore"):
            run = model.posterior.run(part, model.data, wanted)
            arrays = [run.log_penalty, *map(run.evaluate, wanted)]
        batches.append([np.broadcast_to(a, (*a.shape[:-1], part.shape[1])) for a in arrays])
    penalty, *found = (np.concatenate(parts, axis=-1) for parts in zip(*batches, strict=True))
    return penalty, found
