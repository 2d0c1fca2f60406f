"""ASAP's stock: the first year's numbers, and Beverton-Holt recruitment."""

from typing import Any

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.importers.asap.draft import theirs
from spatial_stock.importers.asap.fleets import WrittenFleet, total_mortality
from spatial_stock.importers.asap.region import Region
from spatial_stock.importers.writing import Noted, number, ours


def write_stock(region: Region, fleets: list[WrittenFleet], spawning: str) -> dict[str, Any]:
    """`spawning` is an expression for what one fish adds to the spawning biomass."""
    model, draft, recruitment = region.model, region.draft, region.model.recruitment
    has_curve = recruitment.steepness.estimated or recruitment.steepness.initial < 1
    scale = recruitment.scale
    if has_curve or not recruitment.scale_is_recruits:
        if not 0 < model.spawners_per_recruit < np.inf:
            raise refusal(
                scale.place,
                "the last year's biology gives no unfished spawning biomass for this curve. It "
                "needs some mature fish, and natural mortality in the plus group.",
            )
        per_unit = 1 if recruitment.scale_is_recruits else model.spawners_per_recruit
        scale = scale._replace(initial=scale.initial / per_unit)
    mean = unfished = draft.positive(
        region.named("unfished_recruits"),
        scale,
        region.estimate("unfished_recruits"),
        np.log(region.rough_numbers[0]),
    )
    mortality = total_mortality(fleets)
    older = {"ages": "2+", "value": _start_numbers(region, unfished, mortality)}
    start = draft.quantity(
        region.named("start_numbers"),
        [Noted({"value": 0}, "Age 1 is the first year's recruits."), older],
    )
    if has_curve:
        alive = f"{start} * exp(-{number(model.spawning_time)} * ({mortality}))"
        mean = _curve(region, unfished, region.in_first_year(f"sum({alive} * {spawning}, age)"))
    # Otherwise the unfished recruits take up the deviations' mean, which so comes out at 0.
    must_centre = has_curve or not scale.estimated or scale.sd is not None
    return {
        "areas": region.area,
        "recruitment": {"mean": mean, "deviation": _deviation(region, must_centre)},
        "start": {"numbers": start},
    }


def _curve(region: Region, unfished: str, first_spawners: str) -> str:
    model, draft, named = region.model, region.draft, region.named
    control, value = model.recruitment.steepness, region.estimate("steepness")
    steepness = draft.positive(named("steepness"), control, value, "uniform(0.2, 1)", (0.2, 1))
    per_recruit = draft.quantity(
        named("unfished_per_recruit"),
        Noted(model.spawners_per_recruit, "Spawning biomass, with the last year's biology."),
    )
    first = draft.quantity(
        named("first_spawners"),
        Noted(
            first_spawners, "ASAP takes the first year's recruits from that year's own spawners."
        ),
    )
    parents = f"where(year == {model.years[0]} and not equilibrium, {first}, spawning_biomass)"
    return f"beverton_holt_steepness({parents}, {steepness}, {unfished}, {per_recruit})"


def _deviation(region: Region, must_centre: bool) -> str | None:
    recruitment, draft = region.model.recruitment, region.draft
    if not recruitment.deviations:
        return None
    entry, sd = ours("normal(0, 2)"), None
    if recruitment.weight:
        sd = draft.table(region.named("recruitment_sd"), recruitment.sds[:, None])
        entry = theirs(f"normal(0, {sd})" if isinstance(sd, str) else f"normal(0, {sd:.6g})")
    values = region.estimate("recruitment_deviations")
    name = draft.parameter(region.named("recruitment_deviation"), entry, values, year=draft.years)
    if isinstance(sd, str):
        # This is how normal deviations are distributed, given that they add to 0.
        return f"{name} - {sd} ** 2 * sum({name}, year) / sum({sd} ** 2, year)"
    return f"centred({name}, year)" if must_centre else name


def _start_numbers(region: Region, unfished: str, mortality: str) -> str | float:
    draft, start, control = region.draft, region.model.start, region.model.start.deviations
    if not control.estimated:
        older = np.r_[0, start.numbers[1:]]
        return draft.table(region.named("given_start_numbers"), older)
    if control.sd is None:
        slope = region.rough_mortality.mean()
        level = np.log(region.rough_numbers[0]) + slope
        entry = ours(f"normal({level:.1f} - {slope:.2f} * age, 3)")
    else:
        middle = _decline(region, unfished, mortality) if start.about_decline else _guess(region)
        entry = theirs(f"normal({middle}, {control.sd:.6g})")
    name, values = f"log_{region.named('start_numbers')}", region.estimate("log_start_numbers")
    return f"exp({draft.parameter(name, entry, values, age=draft.ages[1:])})"


def _decline(region: Region, unfished: str, mortality: str) -> str:
    region.lacking.add(
        region.model.start.deviations.place,
        "the penalty that draws the first year's numbers to an exponential decline",
        "ages from 2 on get a prior about the decline from the unfished recruits",
    )
    z = region.draft.quantity(region.named("first_mortality"), region.in_first_year(mortality))
    plus = f"where(age == {region.model.ages[-1]}, log(1 - exp(-{z})), 0)"
    return f"log({unfished}) - cumulative({z}, age) + {z} - {plus}"


def _guess(region: Region) -> str:
    """The first year's recruits are no parameter, so their guess has to count as a datum."""
    model, draft, control = region.model, region.draft, region.model.start.deviations
    if not model.start.numbers.all():
        message = "this lambda draws the first numbers to guesses of 0. Give guesses above 0."
        raise refusal(control.place, message)
    columns = {"year": model.years[:1], "age": [1], "numbers": model.start.numbers[:1]}
    keys = {"of": "numbers", "areas": region.area, "sd": control.sd}
    name = draft.observation(region.named("guess_of_first_recruits"), columns, keys)
    draft.observations[name] = Noted(draft.observations[name], "ASAP's penalty, and no datum.")
    return f"log({draft.table(region.named('guess_of_start_numbers'), model.start.numbers)})"
