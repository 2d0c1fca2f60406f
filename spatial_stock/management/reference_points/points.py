"""The reference points of some draws, and their curves against fishing mortality."""

from collections.abc import Mapping

import numpy as np

from spatial_stock.management.operating_model.units import ManagementUnit, added, masks_of
from spatial_stock.management.reference_points.equilibrium import EquilibriumModel
from spatial_stock.management.reference_points.targets import (
    MSY,
    Target,
    efforts_at,
    spawners_per_recruit,
    yield_per_recruit,
)

Figures = dict[str, np.ndarray]
"""Each `[unit, draw]`."""


def reference_points(
    model: EquilibriumModel, units: list[ManagementUnit], targets: Mapping[str, Target]
) -> Figures:
    conditioning = model.plan.conditioning
    unfished = added(units, model.unfished.spawning)
    last = added(units, conditioning.spawning[-1][:, model.draws])
    found = {"unfished_spawning_biomass": unfished}
    if model.plan.weight is not None:
        found["unfished_biomass"] = added(units, model.unfished.biomass)
    found["depletion"] = last / unfished
    found["spawners_per_recruit"] = per_recruit = spawners_per_recruit(model.unfished, units)
    if not conditioning.recent_catch.any():
        return found
    if conditioning.fishing_ages is not None:
        model.require_fished_ages()
    found["spawning_potential_ratio"] = spawners_per_recruit(model.recent, units) / per_recruit
    found["recent_fishing_mortality"] = model.recent.varied_fishing(units)
    for name, target in targets.items():
        overall, own = at_target(model, units, target)
        if name != MSY:
            found[name] = own[MSY]
            continue
        found |= own
        found["spawning_biomass_over_msy"] = last / own["spawning_biomass_at_msy"]
        if len(model.space.stocks) > 1:
            found["catch_at_total_msy"] = overall["msy"]
            found["spawning_biomass_at_total_msy"] = overall["spawning_biomass_at_msy"]
    return found


def at_target(
    model: EquilibriumModel, units: list[ManagementUnit], target: Target
) -> tuple[Figures, Figures]:
    """At the total's point; and the same with each of several stocks at a point of its own."""
    overall, several = (
        _at(model, units, efforts_at(model, units[0], target)),
        len(model.space.stocks) > 1,
    )
    own = [
        _at(model, units, efforts_at(model, unit, target))
        if several and unit.scope == "stock"
        else overall
        for unit in units
    ]
    return overall, {key: np.stack([each[key][i] for i, each in enumerate(own)]) for key in overall}


def _at(model: EquilibriumModel, units: list[ManagementUnit], effort: np.ndarray) -> Figures:
    state, holding = model.at(np.nan_to_num(effort)), model.holding
    found = {
        "msy": added(units, state.catch(holding.varied)),
        "spawning_biomass_at_msy": added(units, state.spawning),
        MSY: state.varied_fishing(units),
        "fishing_over_msy": np.ones((len(units), 1)) / effort,
    }
    if holding.held:
        found["msy_with_held_catch"] = added(units, state.catch(holding.everything))
        found[f"{MSY}_with_held"] = state.fishing(masks_of(units), holding.everything)
    return {key: np.where(np.isnan(effort), np.nan, value) for key, value in found.items()}


def curves(model: EquilibriumModel, units: list[ManagementUnit], efforts: np.ndarray) -> Figures:
    """Each `[effort, unit, draw]`."""
    points = []
    for effort in efforts:
        state = model.at(effort)
        points.append(
            {
                "fishing_mortality": state.varied_fishing(units),
                "yield_per_recruit": yield_per_recruit(state, units),
                "spawners_per_recruit": spawners_per_recruit(state, units),
                "catch": added(units, state.catch(model.holding.varied)),
                "spawning_biomass": added(units, state.spawning),
            }
        )
    return {key: np.stack([point[key] for point in points]) for key in points[0]}
