"""From a hypothesis to the engine that runs it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spatial_stock.arrays.evaluation import terms_in
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.dynamics.history import Year
from spatial_stock.faults import Faults
from spatial_stock.model.build import fleets, years
from spatial_stock.model.build.context import BuildContext
from spatial_stock.model.build.doubts import fishing_in_maturity, idle_settings, spawning_away
from spatial_stock.model.build.engine import Engine
from spatial_stock.model.build.initial_state import plan_start, steady_year
from spatial_stock.model.build.outputs import OutputRequest


def plan_engine(
    context: BuildContext, warnings: list[str]
) -> tuple[Engine, dict[int, tuple[str, Term]]]:
    hypothesis, faults = context.hypothesis, Faults()
    demands = {}
    for index in range(len(hypothesis.space.fleets)):
        with faults.collecting():
            demands[index] = fleets.demand(context, index)
    with faults.collecting():
        steps = years.steps(context, demands)
        first, *later = years.with_local_deviations(steps, years.local_deviations(context))
    with faults.collecting():
        recruitment = years.recruitment(context)
    faults.raise_any()
    start = plan_start(context, warnings)

    # The start is the state after the first year's movement of step 1.
    begun = Constant(np.arange(len(hypothesis.space.years))[:, None, None] > 0)
    first = replace(first, transitions=tuple(replace(t, active=begun) for t in first.transitions))
    year = Year((first, *later), years.ageing(context))
    if any(map(years.is_spawners, recruitment.sources)):
        _require_recruits(context, recruitment)
    engine = Engine(hypothesis.space, year, recruitment, start, None)
    warnings += [*idle_settings(context, engine), *filter(None, [fishing_in_maturity(hypothesis)])]
    warnings += spawning_away(hypothesis)
    return engine, demands


def _require_recruits(context: BuildContext, recruitment: Term) -> None:
    if (context.constraints.range(recruitment)[0] < 0).any():
        space, file = context.hypothesis.space, context.hypothesis.file
        context.constraints.add(
            OutputRequest("recruits", ("stock",)).source(space) * -1.0,
            context.period.all_ages({"stock": space.coordinates("stock")}),
            "recruitment is negative{where}. Keep `mean` above 0, as with max().",
            *(stock.recruitment.place("mean") for stock in file.stocks.values()),
            low=-np.inf,
            high=0.0,
        )


def with_per_recruit(engine: Engine, context: BuildContext, others: Iterable[Term]) -> Engine:
    """Add the unfished year, if the engine or the other terms use its spawners per recruit."""
    if not any(years.PER_RECRUIT in term.sources for term in (*terms_in(engine), *others)):
        return engine
    steady = replace(context, period=context.hypothesis.equilibrium)
    return replace(engine, unfished=steady_year(steady, {}, between_stocks=False))
