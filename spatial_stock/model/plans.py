"""From a hypothesis to the engine that runs it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spatial_stock.arrays.evaluation import terms_in
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.dynamics.history import Year
from spatial_stock.faults import Faults
from spatial_stock.model import fleets, years
from spatial_stock.model.engine import Engine
from spatial_stock.model.outputs import Seen
from spatial_stock.model.planning import Planning
from spatial_stock.model.start import plan_start, steady_year


def plan_engine(planning: Planning, warnings: list[str]) -> tuple[Engine, fleets.Demands]:
    hypothesis, faults = planning.hypothesis, Faults()
    demands = {}
    for index in range(len(hypothesis.space.fleets)):
        with faults.collecting():
            demands[index] = fleets.demand(planning, index)
    with faults.collecting():
        first, *later = years.steps(planning, demands)
    with faults.collecting():
        recruitment = years.recruitment(planning)
    faults.raise_any()
    start = plan_start(planning, warnings)

    # The start is the state after the first year's movement of step 1.
    begun = Constant(np.arange(len(hypothesis.space.years))[:, None, None] > 0)
    first = replace(first, transitions=tuple(replace(t, active=begun) for t in first.transitions))
    year = Year((first, *later), years.ageing(planning))
    if any(map(years.is_spawners, recruitment.sources)):
        _require_recruits(planning, recruitment)
    return Engine(hypothesis.space, year, recruitment, start, None), demands


def _require_recruits(planning: Planning, recruitment: Term) -> None:
    if (planning.requirements.range(recruitment)[0] < 0).any():
        space, file = planning.hypothesis.space, planning.hypothesis.file
        planning.requirements.add(
            Seen("recruits", ("stock",)).source(space) * -1.0,
            planning.period.all_ages({"stock": space.coordinates("stock")}),
            "recruitment is negative{where}. Keep `mean` above 0, as with max().",
            *(stock.recruitment.place("mean") for stock in file.stocks.values()),
            low=-np.inf,
            high=0.0,
        )


def with_per_recruit(engine: Engine, planning: Planning, others: Iterable[Term]) -> Engine:
    """Add the unfished year, if the engine or the other terms use its spawners per recruit."""
    if not any(years.PER_RECRUIT in term.sources for term in (*terms_in(engine), *others)):
        return engine
    steady = replace(planning, period=planning.hypothesis.equilibrium)
    return replace(engine, unfished=steady_year(steady, {}, between_stocks=False))
