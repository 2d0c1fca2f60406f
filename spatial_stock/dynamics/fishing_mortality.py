"""Fishing mortality as an output: in a step, by node and in groups of nodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.dynamics.fishing import TINY, Deaths, Mortality


def in_step(deaths: Deaths) -> Array:
    """By node and age. A pulse that leaves the share `e` counts as `-log(e)`."""
    escape = deaths.start_escape * deaths.middle_escape
    return deaths.hazard - deaths.natural - namespace(escape).log(escape)


def part_in_step(deaths: Deaths, mortality: Mortality, counted: Mapping[int, Array]) -> Array:
    """That of some fleets, each where its mask of nodes is 1, by their shares of what is asked."""
    xp = namespace(deaths.hazard)
    stages = (
        (sum(mortality.at_start, ()), -xp.log(deaths.start_escape)),
        (sum(mortality.at_middle, ()), -xp.log(deaths.middle_escape)),
        (mortality.continuous, deaths.hazard - deaths.natural),
    )
    total = xp.zeros_like(deaths.hazard)
    for fleets, killed in stages:
        asked = {
            f.index: f.selectivity * mortality.grounds.spread(deaths.removals[f.index].rate)
            for f in fleets
        }
        own = sum(each * counted.get(index, 0.0) for index, each in asked.items())
        total = total + killed * own / (sum(asked.values()) + TINY)
    return total


class Losses(NamedTuple):
    """By node and age, in a step."""

    spared: Array
    """The fish that would survive if there were no fishing."""
    lost: Array
    """Those of them that do not."""

    @classmethod
    def of(cls, present: Array, natural: Array, killed: Array) -> Losses:
        xp = namespace(present)
        spared = present * xp.exp(-natural)
        return cls(spared, spared * -xp.expm1(-killed))


def in_groups(losses: Losses, pool: Callable[[Array], Array]) -> Array:
    """By group and age: the one rate that would leave as many survivors as the nodes' own do.

    So the rates of the steps add up to that of the year, however many steps there are.
    """
    share = pool(losses.lost) / (pool(losses.spared) + 1e-300)
    return -namespace(share).log1p(share * (1e-15 - 1))
