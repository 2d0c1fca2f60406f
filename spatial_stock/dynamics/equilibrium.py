"""The state that repeats every year, unfished or under a given catch.

Arrays here have two axes of draws, `[node, age, trial, draw]`: the solver tries several rates
and recruitments at once, to learn how the answer depends on each.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.backend import (
    Array,
    held_constant,
    log,
    map_arrays,
    namespace,
    repeat_while,
    scan,
)
from spatial_stock.arrays.linear import solve_dominant
from spatial_stock.arrays.pooling import take_rows
from spatial_stock.dynamics.fishing import TINY, Fleet, Removals, highest_rate, rate_for
from spatial_stock.dynamics.steady import SteadyYear, steady_year
from spatial_stock.dynamics.step import Recruitment, Step

COLLAPSED = 1e-4
"""A stock that cannot replace itself is held at this share of its highest recruitment."""
_MOST_ITERATIONS = 80
_SETTLED = 1e-5
_LEAST_PIVOT = 1e-3
_PLAIN_STEP = 0.1
_NUDGE = 1e-7
_SMOOTH_NUDGE = 1e-4
"""For slopes that are differentiated in their turn, and so must be free of rounding error."""
_TRIED_SPAWNERS = 10.0 ** np.arange(-18, 18.1, 0.5)


@dataclass(frozen=True)
class Conditions:
    year: SteadyYear
    recruitment: Recruitment
    fished: tuple[tuple[int, int, int], ...] = ()
    """The step, fleet and ground of each catch above zero."""
    density_dependent: bool = False


class Equilibrium(NamedTuple):
    """Each ends in `[..., 1, draw]`."""

    numbers: Array
    """In step 1, after movement and before recruits enter."""
    spawning_biomass: Array
    removals: list[Removals]
    collapsed: Array
    """By stock: whether it cannot replace itself."""
    killed: list[list[Array]]
    """The numbers of the removals, for each step and each of its `fleets`."""


class _RootSearch(NamedTuple):
    rounds: Array
    logs: Array
    matrix: Array
    change: Array


def solve_equilibrium(
    conditions_at: Callable[[Any], Conditions], inputs: Any, zeros: Array
) -> Equilibrium:
    """The largest stable equilibrium; NaN where none is found. `zeros` is `[stock, 1, 1, draw]`.

    The unknowns are the logs of the rates that take the catch and, where recruitment depends on
    the spawners, of the recruits. Newton's method starts from no fishing and the highest
    recruitment, and only ever accepts a stable root. Where the catch cannot be sustained it runs
    on into the harvest cap, and the removals show the shortfall.
    """
    xp = namespace(zeros)
    equations = _EquilibriumEquations(conditions_at(inputs), zeros)
    if not equations.unknowns:
        return equations.state(xp.zeros((0, *zeros.shape[2:])))[1]
    _, state, settled = _root(
        equations, _EquilibriumEquations(conditions_at(held_constant(inputs)), zeros)
    )
    return state._replace(numbers=xp.where(settled, state.numbers, xp.nan))


def stability_of(conditions_at: Callable[[Any], Conditions], inputs: Any, zeros: Array) -> Array:
    """`[unknown, draw]`: numbers near 1 under light fishing, whose product is 0 at a fold.

    At the most catch that can be sustained, the stable root meets the unstable one and both
    vanish. The equilibrium then jumps to the harvest cap, and the density falls off a cliff.
    """
    equations = _EquilibriumEquations(conditions_at(inputs), zeros)
    logs = _root(equations, _EquilibriumEquations(conditions_at(held_constant(inputs)), zeros))[0]
    matrix, residual = equations.linearised(logs, _SMOOTH_NUDGE)
    return solve_dominant(matrix, residual[:, None], TINY)[1][:, 0]


def _root(
    equations: _EquilibriumEquations, held: _EquilibriumEquations
) -> tuple[Array, Equilibrium, Array]:
    """The logs of the unknowns, the state, and whether they settled. `held` has no gradient."""
    xp, found = namespace(equations.zeros), _find_root(held)
    settled = found.change <= _SETTLED
    identity = np.eye(equations.unknowns)[..., None, None]
    inverse = solve_dominant(found.matrix, identity, _LEAST_PIVOT)[0]

    def polish(logs: Array, _: None) -> tuple[Array, tuple[Array, Equilibrium]]:
        # These steps also carry the root's derivatives, by the implicit function theorem.
        wanted, state = equations.state(logs)
        return logs + xp.where(settled, (inverse * (wanted - logs)[None]).sum(1), 0.0), (
            logs,
            state,
        )

    # Two steps are enough. A third round gives the state without a second copy of its code.
    rounds = scan(polish, found.logs, None, 3, recompute=True)[1]
    logs, state = map_arrays(lambda array: array[-1], rounds)
    return logs, state, settled


def _find_root(equations: _EquilibriumEquations) -> _RootSearch:
    xp, size = namespace(equations.zeros), equations.unknowns

    def newton(search: _RootSearch) -> _RootSearch:
        matrix, residual = equations.linearised(search.logs, _NUDGE)
        # Between the stable roots Newton's steps can wander, while plain ones run on to the cap.
        step, pivots = solve_dominant(matrix, residual[:, None], _LEAST_PIVOT)
        unstable = pivots.min(0) <= _LEAST_PIVOT
        plain = unstable & (abs(residual).max(0) > _PLAIN_STEP)
        step = xp.where(plain, residual, step[:, 0])
        longest = abs(step).max(0)
        # Late steps are shorter, which breaks any cycle about the bend of the cap.
        limit = xp.maximum(1.0, abs(residual).max(0)) * xp.where(search.rounds < 20, 1.0, 0.25)
        logs = search.logs + step * xp.minimum(1.0, limit / (longest + TINY))
        # A draw that has settled is left alone, so that the rest of its batch cannot affect it.
        moving = search.change > _SETTLED
        return _RootSearch(
            search.rounds + 1,
            xp.where(moving, logs, search.logs),
            xp.where(moving, matrix, search.matrix),
            xp.where(moving, longest, search.change),
        )

    blank = equations.zeros[0, 0]
    return repeat_while(
        lambda search: (search.rounds < _MOST_ITERATIONS) & (search.change > _SETTLED).any(),
        newton,
        _RootSearch(0, equations.first_guess(), xp.zeros((size, size, *blank.shape)), blank + 1),
    )


class _EquilibriumEquations:
    """What the logs of the rates and recruits should be, given what they are."""

    def __init__(self, conditions: Conditions, zeros: Array) -> None:
        self.conditions, self.zeros, self.xp = conditions, zeros, namespace(zeros)
        self.rates = len(conditions.fished)
        self.unknowns = self.rates + len(zeros) * conditions.density_dependent
        if conditions.density_dependent:
            tried = conditions.recruitment(zeros + _TRIED_SPAWNERS[:, None])
            self.most_recruits = (zeros + tried).max(2, keepdims=True)
        else:
            self.most_recruits = zeros + conditions.recruitment(zeros)

    def first_guess(self) -> Array:
        xp = self.xp
        logs = xp.full((self.rates, *self.zeros.shape[2:]), -700.0)
        recruits = log(self.most_recruits[: self.unknowns - self.rates, 0] + TINY)
        if self.rates:
            logs = self.state(xp.concatenate([logs, recruits]))[0][: self.rates]
        return xp.concatenate([logs, recruits])

    def linearised(self, logs: Array, nudge: float) -> tuple[Array, Array]:
        """The matrix and the residual of a Newton step."""
        size = self.unknowns
        wanted = self.state(logs + nudge * np.eye(size, size + 1, 1)[..., None])[0]
        slopes = (wanted[:, 1:] - wanted[:, :1]) / nudge
        return (np.eye(size)[..., None] - slopes)[:, :, None], wanted[:, :1] - logs

    def state(self, logs: Array) -> tuple[Array, Equilibrium]:
        """`logs` is `[unknown, trial, draw]`, and so is what they should be."""
        xp, conditions = self.xp, self.conditions
        values = xp.exp(logs)
        recruits = (
            values[self.rates :, None] if conditions.density_dependent else self.most_recruits
        )
        recruits = recruits + xp.zeros(logs.shape[1:])
        steps = tuple(
            self._at_rates(i, step, values) for i, step in enumerate(conditions.year.steps)
        )
        records = steady_year(replace(conditions.year, steps=steps), recruits)
        spawners = steps[0].stocks.total(records[-1].spawning_biomass)

        wanted = []
        for step, fleet, ground in conditions.fished:
            removal, mortality = records[step].deaths.removals[fleet], steps[step].mortality
            rate = rate_for(removal.asked, removal.vulnerable)
            for each in mortality.continuous:
                if each.index == fleet:
                    rate = xp.minimum(rate, highest_rate(removal.numbers, each, mortality.grounds))
            wanted.append(rate[ground])
        collapsed = xp.zeros(recruits.shape, bool)
        if conditions.density_dependent:
            born, least = conditions.recruitment(spawners), COLLAPSED * self.most_recruits
            wanted.append(xp.maximum(born, least)[:, 0] + xp.zeros_like(recruits[:, 0]))
            collapsed = collapsed | (born < least)
        removals = [removal for record in records for removal in record.deaths.removals.values()]
        killed = [
            [record.deaths.removals[fleet.index].numbers for fleet in step.mortality.fleets]
            for step, record in zip(steps, records, strict=True)
        ]
        state = Equilibrium(records[0].moved, spawners, removals, collapsed, killed)
        return log(xp.concatenate(wanted) + TINY) if wanted else logs, state

    def _at_rates(self, index: int, step: Step, values: Array) -> Step:
        mortality = step.mortality
        padded = self.xp.concatenate([values, self.xp.zeros((1, *values.shape[1:]))])

        def rated(fleet: Fleet) -> Fleet:
            if fleet.catch is None:
                return fleet
            rows = np.full(mortality.grounds.count, self.unknowns)
            for row, (at, own, ground) in enumerate(self.conditions.fished):
                if (at, own) == (index, fleet.index):
                    rows[ground] = row
            return replace(fleet, rate=take_rows(padded, rows)[:, None])

        return replace(step, mortality=mortality.with_fleets(rated))
