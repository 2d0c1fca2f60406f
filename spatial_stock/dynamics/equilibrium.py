"""The state that repeats every year, unfished or under a given catch.

Arrays here have two axes of draws, `[node, age, trial, draw]`: the solver tries several rates
and recruitments at once, to learn how the answer depends on each.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.backend import Array, held_constant, namespace, repeat_while, scan
from spatial_stock.arrays.evaluation import map_fields
from spatial_stock.arrays.linear import geometric_sum, solve_dominant
from spatial_stock.arrays.pooling import take_rows
from spatial_stock.dynamics.fishing import TINY, Fleet, Haul
from spatial_stock.dynamics.step import Record, Recruitment, Step, run_year

COLLAPSED = 1e-4
"""A stock that cannot replace itself is held at this share of its highest recruitment."""
_MOST_ITERATIONS = 80
_NUDGE = 1e-7


@dataclass(frozen=True)
class Conditions:
    """A year that never changes."""

    steps: tuple[Step, ...]
    nodes: int
    ages: int
    plus_group: bool
    fished: tuple[tuple[int, int, int], ...] = ()
    """The step, fleet and ground of each catch above zero."""
    density_dependent: bool = False


class Equilibrium(NamedTuple):
    """`[..., 1, draw]` throughout."""

    numbers: Array
    """In step 1, after movement and before recruits enter."""
    spawning_biomass: Array
    hauls: list[Haul]
    settled: Array
    """False for a draw whose solution was not found."""
    collapsed: Array


def steady_year(conditions: Conditions, steps: Sequence[Step], recruits: Array) -> list[Record]:
    """The repeating year, given recruits `[stock, 1, trial, draw]` and every fleet's rates."""
    xp = namespace(recruits)

    def one_age(numbers: Array, age: Array) -> tuple[Array, Array]:
        survivors, _ = run_year(numbers, _at_age(steps, age, xp), lambda _: recruits * (age == 0))
        return survivors, numbers

    oldest = conditions.ages - 1
    empty = xp.zeros((conditions.nodes, *recruits.shape[1:]))
    arrivals, younger = scan(one_age, empty, np.arange(oldest), oldest)
    if conditions.plus_group:
        last = _at_age(steps, oldest, xp)
        if any(step.transitions for step in steps):
            arrivals = geometric_sum(lambda numbers: run_year(numbers, last, None)[0], arrivals)
        else:
            arrivals = arrivals / (1 - run_year(empty + 1, last, None)[0])
    numbers = xp.concatenate([xp.moveaxis(younger[:, :, 0], 0, 1), arrivals], axis=1)
    return run_year(numbers, steps, lambda _: recruits)[1]


def solve_equilibrium(conditions: Conditions, recruitment: Recruitment, zeros: Array) -> Equilibrium:
    """The largest stable equilibrium. `zeros` is `[stock, 1, 1, draw]`.

    The unknowns are the logs of the rates that take the catch and, where recruitment depends on
    the spawners, of the recruits. Newton's method starts from no fishing and the highest
    recruitment, and only ever accepts a stable root. Where the catch cannot be sustained it runs
    on into the harvest cap, and the hauls show the shortfall.
    """
    xp = namespace(zeros)
    balance = _Balance(conditions, recruitment, zeros)
    if not balance.unknowns:
        return balance.state(xp.zeros((0, *zeros.shape[2:])))[1]
    size = balance.unknowns
    nudges = _NUDGE * np.eye(size, size + 1, 1)[..., None]

    def newton(search: _Search) -> _Search:
        wanted = balance.state(search.logs + nudges)[0]
        slopes = (wanted[:, 1:] - wanted[:, :1]) / _NUDGE
        matrix = (np.eye(size)[..., None] - slopes)[:, :, None]
        residual = wanted[:, :1] - search.logs
        step = solve_dominant(matrix, residual, 1e-3)
        longest = abs(step).max(0)
        limit = xp.maximum(1.0, abs(residual).max(0))
        logs = search.logs + step * xp.minimum(1.0, limit / (longest + TINY))
        # A draw that has settled is left alone, so that the rest of its batch cannot affect it.
        moving = search.change > 1e-5
        return _Search(
            search.count + 1,
            xp.where(moving, logs, search.logs),
            xp.where(moving, matrix, search.matrix),
            xp.where(moving, longest, search.change),
        )

    blank = zeros[0, 0]
    frozen = _Balance(held_constant_conditions(conditions), lambda s: held_constant(recruitment(s)), zeros)
    balance, live = frozen, balance
    found = repeat_while(
        lambda search: (search.count < _MOST_ITERATIONS) & (search.change > 1e-5).any(),
        newton,
        _Search(0, balance.first_guess(), xp.zeros((size, size, *blank.shape)), blank + 1),
    )

    def refine(logs: Array, _: None) -> tuple[Array, Equilibrium]:
        # These steps polish the root, and carry its derivatives (the implicit function theorem).
        wanted, state = live.state(logs)
        step = solve_dominant(found.matrix, wanted - logs, 1e-3)
        return logs + xp.where(found.change <= 1e-5, step, 0.0), state

    states = scan(refine, found.logs, None, 2)[1]
    state = map_fields(lambda array: array[-1], states, _is_array)
    return state._replace(settled=found.change <= 1e-5)
