"""ASAP's fleets: fishing mortality by year, selectivity by block, and fish that are released."""

from typing import Any, NamedTuple

import numpy as np

from spatial_stock.importers.asap.draft import theirs
from spatial_stock.importers.asap.inputs import Control, Fleet
from spatial_stock.importers.asap.region import TYPICAL_F, Region
from spatial_stock.importers.asap.selectivity import (
    may_stay_below_one,
    never_selected,
    write_selectivity,
)
from spatial_stock.importers.writing import Noted, number, ours, ranges


class WrittenFleet(NamedTuple):
    name: str
    keys: dict[str, Any]
    killing: str
    """An expression for the mortality that it causes."""
    selected: np.ndarray
    """By year and age, whether its selectivity can be above 0."""
    fishing: np.ndarray
    """By year, whether it fishes."""


def total_mortality(fleets: list[WrittenFleet]) -> str:
    return " + ".join(["natural_mortality", *(fleet.killing for fleet in fleets)])


def write_fleets(region: Region) -> list[WrittenFleet]:
    model, blocks = region.model, {}
    for block in sorted({int(block) for fleet in model.fleets for block in fleet.blocks}):
        name, values = region.named(f"block_{block + 1}"), region.estimate("selectivities", block)
        own = model.selectivities[block]
        blocks[block] = write_selectivity(region.draft, name, own, model.ages, values)
    return [_fleet(region, n, fleet, blocks) for n, fleet in enumerate(model.fleets)]


def _fleet(region: Region, n: int, fleet: Fleet, blocks: dict[int, str]) -> WrittenFleet:
    model, draft, name = region.model, region.draft, region.label(fleet.name)
    years, fishing = np.array(model.years), _fishing(region, fleet)
    selectivity = blocks[fleet.blocks[-1]]
    if earlier := sorted(set(fleet.blocks) - {fleet.blocks[-1]}):
        cases = [{"years": ranges(years[fleet.blocks == b]), "value": blocks[b]} for b in earlier]
        selectivity = draft.quantity(f"{name}_selectivity", [{"value": selectivity}, *cases])
    low = any(may_stay_below_one(model.selectivities[block]) for block in fleet.blocks)
    peak = f"max(highest({selectivity}, age), 1e-9)" if low else None
    rate = _rate(region, name, fleet, fishing, region.estimate("log_f", n), peak)
    if not fishing.all():
        closed = Noted({"years": ranges(years[~fishing]), "value": 0}, "Years with no catch.")
        rate = draft.quantity(f"{name}_f", [{"value": rate}, closed])
    keys = {
        "areas": region.area,
        "timing": "continuous",
        "fishing_mortality": rate,
        "selectivity": selectivity,
        "weight": draft.table(f"{name}_catch_weight", fleet.catch.body_weights),
    }
    killing = f"{rate} * {selectivity}"
    if fleet.released.any():
        released = draft.table(f"{name}_released", fleet.released)
        keys["retention"] = f"1 - {released}"
        keys["discard_mortality"] = fleet.release_mortality
        keys["discard_weight"] = draft.table(f"{name}_discard_weight", fleet.discards.body_weights)
        killing += f" * (1 - {released} * (1 - {number(fleet.release_mortality)}))"
    never = [never_selected(model.selectivities[block], model.ages) for block in fleet.blocks]
    return WrittenFleet(name, keys, killing, ~np.array(never), fishing)


def _fishing(region: Region, fleet: Fleet) -> np.ndarray:
    """Where ASAP fits a catch of 0, it drives F as near to 0 as makes no difference."""
    catch, discards = fleet.catch, fleet.discards
    landed = (catch.totals == 0) & (fleet.released < 1).any(1) & (catch.weight > 0)
    closed = landed & (discards.totals <= 0) & fleet.f_steps.estimated
    closed[0] &= fleet.first_f.estimated
    if closed.any():
        place = catch.places[closed.argmax()]
        region.warnings.append(
            f"{place}: the catch is 0 in {closed.sum()} year(s), in which this fleet does not fish."
        )
        if fleet.f_steps.sd:
            feature = "a penalty on changes in F across years with no catch"
            region.lacking.add(place, feature, "the penalty passes over those years")
    return ~closed


def _rate(
    region: Region, name: str, fleet: Fleet, fishing: np.ndarray, log_f: Any, peak: str | None
) -> str:
    """ASAP limits F at the most selected age. `peak` is that selectivity, if it may be under 1."""
    model, draft, first, steps = region.model, region.draft, fleet.first_f, fleet.f_steps
    years, typical = np.array(model.years)[fishing], np.log(TYPICAL_F / len(model.fleets))
    log_f = None if log_f is None else log_f[fishing]
    if not len(years):
        return "0"
    if first.estimated and steps.estimated and first.sd is None and steps.sd is None:
        # Independent priors would add up, over the years, to a firm one on the stock's size.
        entry = ours(f"autoregressive({typical:.1f}, 2, 0.9)")
        rate = f"exp({draft.parameter(f'log_{name}_f', entry, log_f, year=years)})"
    else:
        rate = walk(region, f"{name}_f", first, steps, years, log_f, typical)
    if not (first.estimated or steps.estimated):
        return rate
    # ASAP's limit is a steep penalty, so its estimates can lie a little beyond it.
    highest = max(model.highest_f, 0 if log_f is None else np.exp(log_f.max()))
    return f"min({rate}, {number(highest)}{f' / {peak}' if peak else ''})"


def walk(
    region: Region,
    name: str,
    first: Control,
    steps: Control,
    years: np.ndarray,
    logs: np.ndarray | None,
    typical: float,
) -> str:
    """An expression for a rate that has a first value, and may change in each later year."""
    draft = region.draft
    if not steps.estimated or len(years) < 2:
        return draft.positive(name, first, None if logs is None else np.exp(logs[0]), typical)
    start = draft.positive(
        f"first_{name}", first, None if logs is None else np.exp(logs[0]), typical
    )
    entry = ours("normal(0, 2)") if steps.sd is None else theirs(f"normal(0, {steps.sd:.6g})")
    changes = None if logs is None else np.diff(logs)
    own = draft.parameter(f"{name}_changes", entry, changes, year=years[1:])
    return f"{start} * exp(cumulative({own}, year))"
