"""Finding the values of controls at which risks just meet their limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

Controls = Mapping[str, float]
Risks = Callable[[Controls], Mapping[str, float]]
"""The risk to each part, always from the same random numbers."""

_ROUNDS = 6
_STEPS = 16


class Aim(NamedTuple):
    control: str
    lower: float
    upper: float
    part: str
    limit: float


def tuned(risks: Risks, start: Controls, aims: Sequence[Aim], tolerance: float) -> dict[str, float]:
    """Each control in turn, until every risk is at its limit or under it by `tolerance` at most.

    A control whose whole range is on one side of the limit is left at its nearer end.
    """
    controls = dict(start)
    for _ in range(_ROUNDS):
        before = dict(controls)
        for aim in aims:
            controls[aim.control] = _one(risks, controls, aim, tolerance)
        if controls == before or len(aims) == 1:
            break
    return controls


def _one(risks: Risks, controls: Controls, aim: Aim, tolerance: float) -> float:
    """False position within a bracket, which a risk that rises in steps cannot lead astray."""

    def excess(value: float) -> float:
        return risks({**controls, aim.control: value})[aim.part] - aim.limit

    current = float(np.clip(controls[aim.control], aim.lower, aim.upper))
    if -tolerance <= excess(current) <= 0:
        return current
    safe, risky = sorted((aim.lower, aim.upper), key=excess)
    if excess(safe) > 0:
        return safe
    if excess(risky) <= 0:
        return risky
    tried = current
    for step in range(_STEPS):
        safe, risky = (tried, risky) if excess(tried) <= 0 else (safe, tried)
        if excess(safe) >= -tolerance:
            break
        share = (-tolerance / 2 - excess(safe)) / (excess(risky) - excess(safe))
        tried = safe + (risky - safe) * (0.5 if step % 3 == 2 else float(np.clip(share, 0.1, 0.9)))
    return safe
