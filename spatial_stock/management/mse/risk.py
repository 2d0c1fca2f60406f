"""What the biomass of a projection is held against: a risk threshold and a carrying capacity."""

from typing import Any, NamedTuple

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.quantity import Output, Quantity
from spatial_stock.hypothesis.files.located import located
from spatial_stock.management.operating_model.conditioning import Conditioning, bound
from spatial_stock.management.operating_model.units import ManagementUnit, added
from spatial_stock.management.procedures.surveys import read_in
from spatial_stock.management.reference_points.equilibrium import equilibrium_models

DEFAULT_THRESHOLD = 0.2
"""Of the unfished biomass."""


class RiskReferences(NamedTuple):
    total_biomass: bool
    """Whether they are of all fish at the start of the year, and not of the spawners."""
    threshold: np.ndarray
    capacity: np.ndarray
    """Both `[unit, draw]`."""
    notes: list[str]
    warnings: list[str]


class _Stated(NamedTuple):
    quantity: Quantity
    words: str


def risk_references(
    conditioning: Conditioning, units: list[ManagementUnit], threshold: Any
) -> RiskReferences:
    """`threshold` is a number or an expression; with None, the hypothesis may have its own."""
    stated = _derived(conditioning, "risk_threshold")
    if threshold is not None:
        place = Place("--threshold")
        stated = _Stated(
            read_in(conditioning.hypothesis, located(threshold, place), place), str(threshold)
        )
    total = stated is not None and "numbers" in _outputs(stated.quantity)
    measure = "biomass at the start of the year" if total else "spawning biomass"
    plan, batches = equilibrium_models(conditioning)
    if total and plan.weight is None:
        raise refusal(None, "A threshold of total biomass needs a `weight` for every age.")
    unfished = np.hstack([b.unfished_biomass() if total else b.unfished.spawning for b in batches])
    own = _derived(conditioning, "carrying_capacity")
    capacity = (
        added(units, unfished) if own is None else _by_unit(conditioning, units, own, unfished)
    )
    limit, warnings = _default(conditioning, units, unfished)
    if stated is not None:
        limit, warnings = _by_unit(conditioning, units, stated, unfished), []
        if not (limit[0] > 0).all() or not (limit >= 0).all():
            raise refusal(
                None,
                f"The risk threshold of {conditioning.hypothesis.name} is not above 0 in every "
                "draw. Give another with --threshold.",
            )
    below = stated.words if stated else f"{DEFAULT_THRESHOLD:.0%} of its unfished level"
    notes = [
        f"Risk is the chance that {measure} falls below {below} in any year.",
        f"Carrying capacity is {own.words if own else 'the unfished level, with deviations at 0'}.",
    ]
    return RiskReferences(total, limit, capacity, notes, warnings)


def _default(
    conditioning: Conditioning, units: list[ManagementUnit], unfished: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """A threshold of 0 would make a stock that is dying out look safe."""
    levels, highest = (
        added(units, unfished),
        added(units, conditioning.spawning.swapaxes(0, 1)).max(1),
    )
    lacking = ~(levels > 0) & (highest > 0)
    warnings = [
        f"{unit.label} has no unfished level in {own.mean():.0%} of the draws. There its "
        "threshold is a share of its highest past biomass. Give your own with --threshold."
        for unit, own in zip(units, lacking, strict=True)
        if own.any() and unit.scope != "area"
    ]
    return DEFAULT_THRESHOLD * np.where(levels > 0, levels, highest), warnings


def _derived(conditioning: Conditioning, name: str) -> _Stated | None:
    found = next(
        (each for each in conditioning.hypothesis.derived if each.cells.name == name), None
    )
    return None if found is None else _Stated(found.of, f"the hypothesis's `{name}`")


def _outputs(quantity: Quantity) -> set[str]:
    names = {each.name for each in quantity.walk() if isinstance(each, Output)}
    return names - {"spawners_per_recruit"}


def _by_unit(
    conditioning: Conditioning, units: list[ManagementUnit], stated: _Stated, unfished: np.ndarray
) -> np.ndarray:
    """An expression of biomass holds for any unit. An amount is shared as the unfished fish are."""
    quantity, base, space = stated.quantity, conditioning.model.base, conditioning.space
    if _outputs(quantity) and not quantity.varies_by("stock"):
        found = conditioning.measure(
            {i: bound(quantity, unit.frame(base)) for i, unit in enumerate(units)}
        )
        return np.concatenate(list(found.values()))
    per_stock = quantity.varies_by("stock") or any(isinstance(p, Output) for p in quantity.walk())
    groups = space.node_coordinates["stock"] * per_stock
    frame = base.laid_out({"stock": space.coordinates("stock")} if per_stock else {})
    amounts = conditioning.values_of(quantity, frame)
    alike = groups[:, None] == groups
    totals = alike @ unfished
    shares = np.where(totals > 0, unfished / totals, 1 / alike.sum(1, keepdims=True))
    return added(units, amounts[groups] * shares)
