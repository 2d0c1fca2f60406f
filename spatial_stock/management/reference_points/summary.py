"""The reference points of one hypothesis over its draws, with their assumptions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.units import ManagementUnit, units_of
from spatial_stock.management.reference_points import equilibrium
from spatial_stock.progress import StageProgress

_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def summarised(
    name: str, conditioning: Conditioning, report: StageProgress
) -> tuple[dict[str, Any], list[dict[str, Any]], list[str]]:
    """Its entry in the summary, its rows of the table, and its warnings."""
    units, (plan, batches) = (
        units_of(conditioning.space),
        equilibrium.equilibrium_models(conditioning),
    )
    pieces: list[dict[str, np.ndarray]] = []
    for model in batches:
        report("finding the equilibria", len(pieces) / len(batches))
        pieces.append(equilibrium.reference_points(model, units))
    found = {key: np.hstack([piece[key] for piece in pieces]) for key in pieces[0]}
    rows = list(_rows(name, units, found))
    entry = {
        "name": name,
        "draws": conditioning.count,
        "year": conditioning.years[-1],
        "assumptions": _assumptions(conditioning, plan),
        "reference_points": {
            unit.label: {r["quantity"]: r["median"] for r in rows if r["part"] == unit.label}
            for unit in units
        },
    }
    report("done", 1.0)
    return entry, rows, [f"{name}: {text}" for text in _warnings(conditioning, units, found)]


def _rows(
    name: str, units: list[ManagementUnit], found: dict[str, np.ndarray]
) -> Iterator[dict[str, Any]]:
    """Over the draws in which each is defined."""
    for i, unit in enumerate(units):
        for quantity, values in found.items():
            defined = pd.Series(values[i][np.isfinite(values[i])])
            keys = {"hypothesis": name, "scope": unit.scope, "part": unit.label}
            spread = {key: defined.quantile(share) for key, share in _QUANTILES.items()}
            moments = {"mean": defined.mean(), "sd": defined.std()}
            yield keys | {"quantity": quantity} | moments | spread | {"draws": len(defined)}


def _assumptions(conditioning: Conditioning, plan: ProjectionPlan) -> list[str]:
    settled = ", ".join(f"`{name}`" for name in plan.future.processes)
    return [
        f"Conditions are those of {conditioning.start}, with recruitment deviations at 0.",
        *([f"These are where they would settle with no noise: {settled}."] if settled else []),
        *plan.future.notes_of("table", "range"),
        f"Fishing is a multiple of the rates of {conditioning.recent_text}, in every fleet, "
        "area and step.",
    ]


def _warnings(
    conditioning: Conditioning, units: list[ManagementUnit], found: dict[str, np.ndarray]
) -> Iterator[str]:
    if (share := (found["unfished_spawning_biomass"][0] > 0).mean()) < 1:
        yield f"in {1 - share:.0%} of the draws the fish do not replace themselves even unfished."
    if "msy" not in found:
        yield f"there is no MSY. {conditioning.no_recent_catch()}"
        return
    stocks = [i for i, unit in enumerate(units) if unit.scope == "stock"]
    for i in stocks if len(stocks) == 1 else [0, *stocks]:
        if share := np.isnan(found["msy"][i]).mean():
            yield (
                f"{units[i].label} has no MSY in {share:.0%} of the draws: the catch has no peak "
                f"up to a yearly fishing rate of {equilibrium.HIGHEST_FISHING:g}. That is usual "
                "where recruitment does not depend on the spawners."
            )
