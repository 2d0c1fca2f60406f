"""The order of events. History and equilibrium both run through `advance`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import Pooling, add_up
from spatial_stock.dynamics.fishing import Deaths, Mortality, fish_and_die
from spatial_stock.dynamics.movement import Transition, move

Recruitment = Callable[[Array], Array]
"""Recruits by stock, from the year's spawning biomass so far; both `[stock, 1, draw]`."""


@dataclass(frozen=True)
class LatentNumbers:
    """Numbers that take the place of the survivors, in the cells that are `given`."""

    given: Array
    numbers: Array


@dataclass(frozen=True)
class BeforeSpawning:
    """The shares of a step's time, and of its continuous fishing, that come before spawning."""

    time: Array
    fishing: Array


@dataclass(frozen=True)
class Step:
    transitions: tuple[Transition, ...]
    mortality: Mortality
    stocks: Pooling
    """The stock of each node."""
    recruit_split: Array | None
    """Each node's share of its stock's recruits, or None if none enter in this step."""
    spawning_weight: Array | None
    """Maturity times weight at the nodes that spawn in this step, or None if none do."""
    before_spawning: BeforeSpawning | None = None
    """None if fish spawn at the start of the step."""
    estimate: LatentNumbers | None = None


class Record(NamedTuple):
    """What a step left to be seen. The compiler drops whatever nobody looks at."""

    moved: Array
    present: Array
    recruits: Array
    spawning_biomass: Array
    """By node, over this step and the earlier ones of its year."""
    deaths: Deaths
    arrived: Array
    """The survivors of the step before."""


def advance(
    numbers: Array, step: Step, recruitment: Recruitment | None, spawned: Array
) -> tuple[Array, Record]:
    """Run one time step. Surveys see the stock after movement and recruitment."""
    arrived, estimate = numbers, step.estimate
    if estimate is not None:
        numbers = namespace(numbers).where(estimate.given != 0, estimate.numbers, arrived)
    moved = present = move(numbers, step.transitions)
    recruits = namespace(numbers).zeros_like(spawned)
    if step.recruit_split is not None and recruitment is not None:
        spawners = step.stocks.total(_spawn(moved, step, spawned))
        recruits = recruits + step.stocks.spread(recruitment(spawners)) * step.recruit_split
        present = moved + recruits * _youngest(moved)
    survivors, deaths = fish_and_die(present, step.mortality)
    spawned = _spawn(_alive_at_spawning(present, step, deaths), step, spawned)
    return survivors, Record(moved, present, recruits, spawned, deaths, arrived)


def run_year(
    numbers: Array, steps: Sequence[Step], recruitment: Recruitment | None
) -> tuple[Array, list[Record]]:
    """Run every step of a year. The survivors have yet to grow older."""
    records: list[Record] = []
    spawned = namespace(numbers).zeros_like(numbers[:, :1])
    for step in steps:
        numbers, record = advance(numbers, step, recruitment, spawned)
        records.append(record)
        spawned = record.spawning_biomass
    return numbers, records


def _alive_at_spawning(present: Array, step: Step, deaths: Deaths) -> Array:
    """A pulse at the very moment of spawning comes after it, as it does after a survey."""
    if (before := step.before_spawning) is None:
        return present
    xp, natural = namespace(present), step.mortality.natural
    alive = present * xp.exp(-before.time * natural - before.fishing * (deaths.hazard - natural))
    alive = alive * xp.where(before.time > 0, deaths.start_escape, 1.0)
    return alive * xp.where(before.time > 0.5 + 1e-9, deaths.middle_escape, 1.0)


def _spawn(numbers: Array, step: Step, spawned: Array) -> Array:
    if step.spawning_weight is None:
        return spawned
    return spawned + add_up(numbers * step.spawning_weight, 1)


def _youngest(numbers: Array) -> np.ndarray:
    return (np.arange(numbers.shape[1]) == 0).reshape((-1,) + (1,) * (numbers.ndim - 2)) * 1.0
