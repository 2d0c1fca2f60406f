"""Many fits of nearly one model, on one compilation."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from spatial_stock.model.model import Model
from spatial_stock.target import Target

FAILURES = (ValueError, ArithmeticError)
"""How one refit can go wrong. It is then reported, and the others go on.

A `RuntimeError`, as from a wrong compiler, condemns them all, and stops the run."""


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
