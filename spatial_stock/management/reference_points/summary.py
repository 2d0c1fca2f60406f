"""The reference points of one hypothesis over its draws, with their assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.effort import HIGHEST_FISHING
from spatial_stock.management.operating_model.holding import Hold, Holding
from spatial_stock.management.operating_model.units import ManagementUnit, added, units_of
from spatial_stock.management.reference_points.levels import Levels
from spatial_stock.management.reference_points.points import Figures, curves, reference_points
from spatial_stock.management.reference_points.targets import (
    MSY,
    OVERTAKEN,
    efforts_at,
    overtaken,
    targets,
)
from spatial_stock.progress import StageProgress

_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_CURVE = np.linspace(0, 1, 21) ** 1.5
Rows = list[dict[str, Any]]


class Wanted(NamedTuple):
    ratios: Sequence[float]
    holds: Sequence[Hold]
    levels: Mapping[str, float | str]
    """Of spawning biomass, by the name of each one's option."""


def summarised(
    name: str, conditioning: Conditioning, wanted: Wanted, report: StageProgress
) -> tuple[dict[str, Any], dict[str, Rows], list[str]]:
    """Its entry in the summary, its rows of each table, and its warnings."""
    units, holding = units_of(conditioning.space), Holding(conditioning, wanted.holds)
    levels, points = Levels(conditioning, units, holding), targets(wanted.ratios)
    stated = {key: levels.of_spawners(written, key) for key, written in wanted.levels.items()}
    pieces: list[Figures] = []
    doubted = []
    for model in levels.models:
        report("finding the equilibria", len(pieces) / len(levels.models))
        pieces.append(reference_points(model, units, points))
        if MSY in pieces[-1] and len(conditioning.space.nodes) > 1:
            efforts = np.array([efforts_at(model, units[0], each) for each in points.values()])
            rates = np.array([pieces[-1][key][0] for key in points])
            doubted.append(overtaken(model, units[0], efforts, rates))
    found = _joined(pieces)
    for key, level in stated.items():
        found[key] = level
        found[f"spawning_biomass_over_{key}"] = added(units, conditioning.spawning[-1]) / level
    rows = list(_rows(name, units, found))
    entry = {
        "name": name,
        "draws": conditioning.count,
        "year": conditioning.years[-1],
        "biology_years": conditioning.biology,
        "fishing_years": conditioning.fishing_years,
        "assumptions": [*levels.plan.describe(), conditioning.fishing_note, *holding.describe()],
        "reference_points": {
            unit.label: {r["quantity"]: r["median"] for r in rows if r["part"] == unit.label}
            for unit in units
        },
    }
    tables = {"reference_points": rows, "per_recruit": list(_curves(name, levels, found, points))}
    warnings = [
        *_warnings(conditioning, units, found, points),
        *_overtaken(list(points), doubted),
        *levels.plan.settled.warnings(),
        *conditioning.warnings,
        *conditioning.closed_years(),
    ]
    report("done", 1.0)
    return entry, tables, [f"{name}: {text}" for text in warnings]


def _overtaken(names: list[str], doubted: list[np.ndarray]) -> Iterator[str]:
    if doubted and (often := np.hstack(doubted).mean(1) >= 0.5).any():
        points = ", ".join(np.array(names)[often])
        yield f"{OVERTAKEN} Fishing the total at {points} may not reach it. Use the parts' own."


def _joined(pieces: Sequence[Figures]) -> Figures:
    return {key: np.concatenate([piece[key] for piece in pieces], -1) for key in pieces[0]}


def _rows(name: str, units: list[ManagementUnit], found: Figures) -> Iterator[dict[str, Any]]:
    """Over the draws in which each is defined."""
    for i, unit in enumerate(units):
        for quantity, values in found.items():
            defined = pd.Series(values[i][np.isfinite(values[i])])
            keys = {"hypothesis": name, "scope": unit.scope, "part": unit.label}
            spread = {key: defined.quantile(share) for key, share in _QUANTILES.items()}
            moments = {"mean": defined.mean(), "sd": defined.std()}
            yield keys | {"quantity": quantity} | moments | spread | {"draws": len(defined)}


def _curves(
    name: str, levels: Levels, found: Figures, points: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Medians over the draws, at efforts from 0 to beyond the recent one and the usual points."""
    if MSY not in found:
        return
    fishing = pd.DataFrame({key: found[key][0] for key in points if key not in (MSY, "f_max")})
    furthest = fishing.median().max() / np.median(found["recent_fishing_mortality"][0])
    highest = np.median(np.concatenate([model.highest_effort for model in levels.models]))
    efforts = _CURVE * np.fmin(np.fmax(2.5 * furthest, 1.5), highest)
    traced = _joined([curves(model, levels.units, efforts) for model in levels.models])
    for i, unit in enumerate(levels.units):
        medians = {key: pd.DataFrame(each[:, i]).median(axis=1) for key, each in traced.items()}
        keys = {"hypothesis": name, "scope": unit.scope, "part": unit.label}
        for at, effort in enumerate(efforts):
            yield keys | {"multiplier": effort} | {key: own[at] for key, own in medians.items()}


def _warnings(
    conditioning: Conditioning, units: list[ManagementUnit], found: Figures, points: Mapping
) -> Iterator[str]:
    if (share := (found["unfished_spawning_biomass"][0] > 0).mean()) < 1:
        yield f"in {1 - share:.0%} of the draws the fish do not replace themselves even unfished."
    if "msy" not in found:
        yield f"there is no MSY. {conditioning.no_recent_catch()}"
        return
    stocks = [i for i, unit in enumerate(units) if unit.scope == "stock"]
    for i in stocks if len(stocks) == 1 else [0, *stocks]:
        if share := np.isnan(found["msy"][i]).mean():
            held = " It is also so if what is held cannot be sustained."
            yield (
                f"{units[i].label} has no MSY in {share:.0%} of the draws: the catch has no peak "
                f"up to a yearly fishing rate of {HIGHEST_FISHING:g}. That is usual where "
                "recruitment does not depend on the spawners."
                + held
                * ("msy_with_held_catch" in found)
            )
        shares = {key: np.isnan(found[key][i]).mean() for key in points if key != MSY}
        # Yield per recruit often has no peak, which its empty cell says well enough.
        shares["f_max"] %= 1
        if lacking := [
            f"{key} in {max(share, 0.01):.0%}" for key, share in shares.items() if share
        ]:
            yield (
                f"for {units[i].label}, no fishing rate up to {HIGHEST_FISHING:g} gives "
                f"{', '.join(lacking)} of the draws. The figures are of the other draws, if any."
            )
