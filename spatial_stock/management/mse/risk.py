"""What the biomass of a projection is held against: a risk threshold and a carrying capacity."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.management.operating_model.units import TOTAL, ManagementUnit, added
from spatial_stock.management.reference_points.levels import Levels

DEFAULT_THRESHOLD = 0.2
"""Of the unfished biomass."""


class RiskReferences(NamedTuple):
    total_biomass: bool
    """Whether they are of all fish at the start of the year, and not of the spawners."""
    threshold: np.ndarray
    capacity: np.ndarray
    """Both `[unit, draw]`."""
    below: str
    """In words, what it is to be at risk."""
    notes: list[str]
    warnings: list[str]


def risk_references(levels: Levels, threshold: Any, option: str = "--threshold") -> RiskReferences:
    """`threshold` is a number or an expression; with None, the hypothesis may have its own."""
    stated = (
        levels.derived("risk_threshold") if threshold is None else levels.read(threshold, option)
    )
    total = stated is not None and stated.of_all_fish
    unfished = added(levels.units, levels.unfished(total))
    own = levels.derived("carrying_capacity")
    if stated is None:
        limit, warnings = _default(levels, unfished, option)
    else:
        limit, warnings = levels.positive(stated, "risk threshold", option), []
    measure = "biomass at the start of the year" if total else "spawning biomass"
    level = stated.words if stated else f"{DEFAULT_THRESHOLD:.0%} of its unfished level"
    below = f"{measure} falls below {level}"
    notes = [
        f"Risk is the chance that {below} in any year.",
        f"Carrying capacity is {own.words if own else 'the unfished level'}.",
        *(f"Unfished level: {note}" for note in levels.plan.describe(means=False)),
    ]
    capacity = unfished if own is None else levels.of(own, total)
    warnings += [text[0].upper() + text[1:] for text in levels.plan.settled.warnings()]
    return RiskReferences(total, limit, capacity, below, notes, warnings)


def worst_part(units: Sequence[ManagementUnit], risks: np.ndarray) -> dict[str, Any]:
    """The stock or area most at risk. Among several species, one's only stock is its total."""
    local = [i for i, unit in enumerate(units) if unit.label != TOTAL] or [0]
    at = max(local, key=risks.__getitem__)
    return {"part": units[at].label, "risk": float(risks[at])}


def weighted_worst(worst: Sequence[dict[str, Any]], weights: Sequence[float]) -> dict[str, Any]:
    """Each hypothesis has a worst part of its own. This is named for the one that adds most."""
    shares = np.multiply([each["risk"] for each in worst], weights)
    return {"part": worst[int(shares.argmax())]["part"], "risk": float(shares.sum())}


def _default(levels: Levels, unfished: np.ndarray, option: str) -> tuple[np.ndarray, list[str]]:
    """A threshold of 0 would make a stock that is dying out look safe."""
    highest = added(levels.units, levels.conditioning.spawning.swapaxes(0, 1)).max(1)
    lacking = ~(unfished > 0) & (highest > 0)
    warnings = [
        f"{unit.label} has no unfished level in {own.mean():.0%} of the draws. There its "
        f"threshold is a share of its highest past biomass. Give your own with {option}."
        for unit, own in zip(levels.units, lacking, strict=True)
        if own.any() and unit.scope != "area"
    ]
    return DEFAULT_THRESHOLD * np.where(unfished > 0, unfished, highest), warnings
