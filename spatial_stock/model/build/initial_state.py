"""The plan of the first year's numbers: given, or an equilibrium with or without areas."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.dynamics.steady import SteadyYear
from spatial_stock.faults import Faults, refusal
from spatial_stock.hypothesis.files import schema
from spatial_stock.model.build import years
from spatial_stock.model.build.amounts import lacking_axes
from spatial_stock.model.build.context import BuildContext, by_stock, in_first_state
from spatial_stock.model.build.fleets import Demands
from spatial_stock.model.build.initial_fishing import start_demands


@dataclass(frozen=True)
class InitialEquilibrium:
    """An equilibrium of some of the stocks."""

    year: SteadyYear
    recruitment: Term
    fished: tuple[tuple[int, int, int], ...]
    rows: np.ndarray
    """The row of the equilibrium from which each node starts."""
    shares: Term
    """The share of that row that the node gets: 0 for the other stocks."""
    stocks: np.ndarray


@dataclass(frozen=True)
class InitialState:
    ages: int
    """How many the first year has."""
    given: Term
    given_spawners: Term
    equilibria: tuple[InitialEquilibrium, ...]
    factor: Term | None
    """What multiplies all these numbers, if any stock's start has a deviation."""

    @property
    def fished(self) -> list[InitialEquilibrium]:
        return [steady for steady in self.equilibria if steady.fished]


def plan_start(context: BuildContext, warnings: list[str]) -> InitialState:
    """`context` is that of the history."""
    hypothesis, faults = context.hypothesis, Faults()
    starts = [stock.start for stock in hypothesis.file.stocks.values()]
    steady = replace(context, period=hypothesis.equilibrium)
    first = replace(steady, period=replace(steady.period, base=context.period.base))
    given: Term = terms.filled(0, 3)
    spawners, equilibria = given, []
    for stock, start in enumerate(starts):
        with faults.collecting():
            _require_one_kind(start)
            if start.numbers is not None:
                given += _given(first, stock, start, warnings)
    for spatial in (True, False):
        chosen = np.array([s.numbers is None and (s.split is None) == spatial for s in starts])
        with faults.collecting():
            if chosen.any():
                equilibria.append(
                    _equilibrium(replace(steady, spatial=spatial), first, chosen, starts)
                )
    with faults.collecting():
        factor = _factor(first, starts)
    faults.raise_any()
    if not terms.is_filled(given, 0):
        weights = (weight for weight in years.spawning_weights(first) if weight is not None)
        biomass = given * sum(weights, terms.filled(0, 3))
        spawners = terms.pool(
            terms.along("sum", 2, len(first.period.ages), biomass), 1, first.stocks
        )
    return InitialState(len(first.period.ages), given, spawners, tuple(equilibria), factor)


def _require_one_kind(start: schema.Start) -> None:
    clashes = [("numbers", key) for key in ("catch", "fishing_mortality", "recruits")]
    for one, other in (*clashes, ("catch", "fishing_mortality")):
        if getattr(start, one) is not None and getattr(start, other) is not None:
            message = f"a start has `{one}` or {'a ' * (other != 'recruits')}`{other}`."
            raise refusal(start.place(other), f"{message} Set one to null.")


def _factor(context: BuildContext, starts: list[schema.Start]) -> Term | None:
    """The youngest fish are the first year's recruits, which have a deviation of their own."""
    read, frame = context.hypothesis.read, context.by_age
    if not (given := {i: read(s.deviation) for i, s in enumerate(starts) if s.deviation}):
        return None
    older = frame.coordinates["age"] > frame.space.ages[0]
    return terms.apply(
        "exp", terms.where(older * 1.0, by_stock(given).bind(frame.only(older)), 0.0)
    )


def _given(context: BuildContext, stock: int, start: schema.Start, warnings: list[str]) -> Term:
    assert start.numbers is not None
    hypothesis, frame = context.hypothesis, context.by_age
    name, numbers = hypothesis.space.stocks[stock], hypothesis.read(start.numbers)
    areas = hypothesis.space.areas_of(stock)
    subject = f"the start of {name}"
    lacking = lacking_axes(numbers, ["age", "area"][: 1 + (len(areas) > 1)], frame.space, subject)
    if "age" in lacking:
        raise refusal(
            numbers.place, f"{subject} needs numbers by age. An amount is never repeated."
        )
    if start.split is not None and not lacking and len(areas) > 1:
        raise refusal(start.place("split"), f"{subject} is given by area already. Remove `split`.")
    if lacking and "state" in numbers.axes:
        raise refusal(numbers.place, f"{subject} is given by state, so give it by area too.")
    own = by_stock({stock: numbers if lacking else in_first_state(numbers, frame)})
    term = context.constraints.bind(own, frame, subject)
    if lacking:
        term = term * context.area_shares({stock: start.split}, frame, "its start numbers")
    recruits = context.constraints.range(
        years.recruitment(context, np.arange(len(hypothesis.space.stocks)) == stock)
    )[1]
    if context.constraints.range(term)[1][:, :, 0].any() and recruits.any():
        warnings.append(
            f"{start.place('numbers')}: {subject} has fish of the youngest age, and the first "
            "year's recruits are added to them. To count them once, start that age at 0."
        )
    return term


def steady_year(context: BuildContext, demands: Demands, between_stocks: bool = True) -> SteadyYear:
    steps, space = years.steps(context, demands, between_stocks), context.hypothesis.space
    return SteadyYear(steps, len(context.rows["stock"]), len(context.period.ages), space.plus_group)


def _equilibrium(
    context: BuildContext, first: BuildContext, chosen: np.ndarray, starts: list[schema.Start]
) -> InitialEquilibrium:
    demands = start_demands(context, {i: starts[i] for i in np.flatnonzero(chosen).tolist()})
    catches = {fleet: each[1] for fleet, each in demands.items() if each[0] == "catch"}
    steps = len(context.hypothesis.space.step_lengths)
    fished = []
    for fleet, term in catches.items():
        taken = np.broadcast_to(
            context.constraints.range(term)[1][0] > 0, (context.grounds.count, steps)
        )
        fished += [(int(step), fleet, int(ground)) for ground, step in np.argwhere(taken)]
    year = steady_year(context, demands)
    if year.plus_group and not any(step.mortality.fleets for step in year.steps):
        _require_deaths(context, year)
    stocks = first.rows["stock"]
    if context.spatial:
        rows, shares = np.arange(len(stocks)), terms.filled(1, 3) * (chosen[stocks, None] * 1.0)
    else:
        splits = {int(stock): starts[stock].split for stock in np.flatnonzero(chosen)}
        rows, shares = stocks, first.area_shares(splits, first.by_age, "its start numbers")
    recruitment = years.recruitment(context, chosen, of_start=True)
    return InitialEquilibrium(year, recruitment, tuple(sorted(fished)), rows, shares, chosen)


def _require_deaths(context: BuildContext, year: SteadyYear) -> None:
    highest = (context.constraints.range(step.mortality.natural)[1] for step in year.steps)
    if not any(rates[..., -1].any() for rates in highest):
        raise refusal(
            context.hypothesis.file.place("natural_mortality"),
            "natural mortality is 0 in the plus group, which so grows for ever and has no "
            "equilibrium. Raise it, or start from `numbers`.",
        )
