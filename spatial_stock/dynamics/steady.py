"""The year that repeats, given the recruits and every fleet's rates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial_stock.arrays.backend import Array, namespace, scan
from spatial_stock.arrays.evaluation import map_fields
from spatial_stock.arrays.linear import geometric_sum
from spatial_stock.dynamics.step import Record, Step, run_year


@dataclass(frozen=True)
class SteadyYear:
    steps: tuple[Step, ...]
    nodes: int
    ages: int
    plus_group: bool


def steady_year(year: SteadyYear, recruits: Array) -> list[Record]:
    """`recruits` is `[stock, 1, trial, draw]`."""
    moving = any(step.transitions for step in year.steps)
    numbers = _age_by_age(year, recruits) if moving else _all_ages_at_once(year, recruits)
    return run_year(numbers, year.steps, lambda _: recruits)[1]


def _all_ages_at_once(year: SteadyYear, recruits: Array) -> Array:
    """Where fish stay put, one year's survival at each age is all there is to know."""
    xp = namespace(recruits)
    older = (np.arange(year.ages) > 0)[:, None, None]
    ones = xp.ones((year.nodes, year.ages, *recruits.shape[2:])) * older
    survival = run_year(ones, year.steps, lambda _: recruits)[0]
    ages = [xp.zeros_like(survival[:, 0]), survival[:, 0]]
    for age in range(1, year.ages - 1):
        ages.append(ages[-1] * survival[:, age])
    if year.plus_group:
        ages[-1] = ages[-1] / (1 - survival[:, -1])
    return xp.stack(ages, 1)


def _age_by_age(year: SteadyYear, recruits: Array) -> Array:
    xp, oldest = namespace(recruits), year.ages - 1
    by_age: list[Array] = []
    _map_by_age(by_age.append, year.steps)

    def one_age(numbers: Array, inputs: Any) -> tuple[Array, Array]:
        age, own = inputs[0], iter(inputs[1])
        steps = _map_by_age(lambda _: next(own)[:, None], year.steps)
        return run_year(numbers, steps, lambda _: recruits * (age == 0))[0], numbers

    empty = xp.zeros((year.nodes, *recruits.shape[1:]))
    young = [namespace(array).moveaxis(array[:, :oldest], 1, 0) for array in by_age]
    arrivals, younger = scan(one_age, empty, (np.arange(oldest), young), oldest, recompute=True)
    if year.plus_group:
        last = _map_by_age(lambda array: array[:, oldest : oldest + 1], year.steps)
        arrivals = geometric_sum(lambda numbers: run_year(numbers, last, None)[0], arrivals)
    return xp.concatenate([xp.moveaxis(younger[:, :, 0], 0, 1), arrivals], axis=1)


def _map_by_age(function: Callable[[Array], Array], steps: tuple[Step, ...]) -> tuple[Step, ...]:
    """The steps, with a function applied to each array that varies by age."""
    return map_fields(function, steps, lambda value: hasattr(value, "ndim") and value.shape[1] > 1)
