"""Year after year."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from spatial_stock.arrays.backend import Array
from spatial_stock.dynamics.ageing import Ageing, grow_older
from spatial_stock.dynamics.step import Record, Step, run_year


@dataclass(frozen=True)
class Year:
    steps: tuple[Step, ...]
    ageing: Ageing


class PopulationState(NamedTuple):
    numbers: Array
    """At the start of a year, aged and not yet moved."""
    past_spawners: tuple[Array, ...]
    """Spawning biomass by stock: last year's first, as far back as recruitment looks."""


def next_year(
    state: PopulationState, year: Year, recruitment: Callable[[tuple[Array, ...]], Array]
) -> tuple[PopulationState, list[Record]]:
    """`recruitment` is given this year's spawning biomass so far, and then the earlier years'."""
    survivors, records = run_year(
        state.numbers, year.steps, lambda spawners: recruitment((spawners, *state.past_spawners))
    )
    spawners = year.steps[0].stocks.total(records[-1].spawning_biomass)
    past = (spawners, *state.past_spawners)[: len(state.past_spawners)]
    return PopulationState(grow_older(survivors, year.ageing), past), records
