"""Fishing and natural mortality within one step.

Fleets fish *grounds*: groups of nodes, as a rule all the stocks in one area. A fleet's *rate* on
a ground is the share of fully selected fish that a pulse asks for or, in continuous fishing,
their fishing mortality over the step. Either way the catch is the rate times what is
*vulnerable*.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from spatial_stock.arrays.backend import (
    Array,
    as_root,
    expm1,
    held_constant,
    namespace,
    repeat_while,
)
from spatial_stock.arrays.evaluation import map_fields
from spatial_stock.arrays.linear import solve_entries
from spatial_stock.arrays.pooling import Pooling, add_up

EXACT_SHARE = 0.85
"""A pulse takes what it asks of an age up to this share."""
HEADROOM = 0.14
"""Beyond that, the share taken approaches `EXACT_SHARE + HEADROOM`."""
HIGHEST_MORTALITY = 5.0
"""The most that one fleet's continuous fishing for a given catch may add to an age in a step."""
PENALTY = 1000.0
TINY = 1e-100
_MOST_ITERATIONS = 16
_SETTLED = 1e-8
"""After a Newton step of this relative size, only rounding error is left."""
_LEAST_PIVOT = 1e-3


@dataclass(frozen=True)
class Fleet:
    """A fleet in one step. It has a `catch` or a `rate`, `[ground, 1, draw]`."""

    index: int
    selectivity: Array
    """The relative chance of being killed: landed, or discarded dead."""
    weight: Array
    """What one fish that is killed adds to the landings, in the unit of the catch."""
    catch: Array | None = None
    rate: Array | None = None
    landed: Array | None = None
    """The share of the fish killed that is landed, if any are discarded."""

    @property
    def selected_weight(self) -> Array:
        return self.selectivity * self.weight


@dataclass(frozen=True)
class Mortality:
    """All that kills in one step. Each pulse is a group of fleets that fish at once."""

    grounds: Pooling
    natural: Array
    """Natural mortality over the step."""
    survival: Array
    half_survival: Array
    at_start: tuple[tuple[Fleet, ...], ...] = ()
    at_middle: tuple[tuple[Fleet, ...], ...] = ()
    continuous: tuple[Fleet, ...] = ()

    @property
    def fleets(self) -> tuple[Fleet, ...]:
        return sum((*self.at_start, *self.at_middle), self.continuous)

    def with_fleets(self, change: Callable[[Fleet], Fleet]) -> Mortality:
        return map_fields(change, self, lambda value: isinstance(value, Fleet))


class Removals(NamedTuple):
    """What one fleet took in one step."""

    numbers: Array
    rate: Array
    vulnerable: Array
    taken: Array
    """In the unit of the catch, by ground, as are the rate and what was vulnerable."""
    asked: Array


class Catches(NamedTuple):
    """The `numbers` of the removals of some fleets, as one array: `[node, fleet, age, draw]`."""

    fleets: tuple[int, ...]
    numbers: Array


class Deaths(NamedTuple):
    removals: dict[int, Removals]
    hazard: Array
    """Natural and continuous fishing mortality over the step."""
    start_escape: Array
    middle_escape: Array
    """The share that escapes the pulses at the middle of the step."""
    catches: list[Catches]
    natural: Array


def fish_and_die(numbers: Array, mortality: Mortality) -> tuple[Array, Deaths]:
    """The survivors of a step, and what became of the rest."""
    xp = namespace(numbers)
    removals: dict[int, Removals] = {}
    catches: list[Catches] = []
    pulses = partial(_pulses, grounds=mortality.grounds, removals=removals, catches=catches)
    numbers, start_escape = pulses(numbers, mortality.at_start)
    middle_escape, hazard = xp.ones_like(mortality.natural), mortality.natural
    if mortality.continuous:
        hazard = _baranov(numbers, mortality, removals)
        catches += [
            Catches((f.index,), removals[f.index].numbers[:, None]) for f in mortality.continuous
        ]
        numbers = numbers * xp.exp(-hazard)
    elif mortality.at_middle:
        numbers = numbers * mortality.half_survival
        numbers, middle_escape = pulses(numbers, mortality.at_middle)
        numbers = numbers * mortality.half_survival
    else:
        numbers = numbers * mortality.survival
    return numbers, Deaths(
        removals, hazard, start_escape, middle_escape, catches, mortality.natural
    )


def shortfall(removal: Removals) -> Array:
    """The share of the catch asked for that was not taken, free of rounding error."""
    return _at_least((removal.asked - removal.taken) * (1 / (removal.asked + TINY)) - 1e-12, 0.0)


def log_penalty(removals: Sequence[Removals]) -> Array:
    """By ground."""
    return -PENALTY * sum(shortfall(removal) ** 2 for removal in removals)


def _granted(asked: Array) -> Array:
    """The part of the share asked for that a pulse takes: all of it, up to `EXACT_SHARE`."""
    xp, over = namespace(asked), asked > EXACT_SHARE
    safe = xp.where(over, asked, 1.0)
    beyond = safe + (HEADROOM - EXACT_SHARE)
    return xp.where(over, ((EXACT_SHARE + HEADROOM) * beyond - HEADROOM**2) / (beyond * safe), 1.0)


def _at_least(array: Array, floor: Array) -> Array:
    """`maximum`, with a cheaper derivative. NaN stays NaN."""
    return namespace(array, floor).where(array < floor, floor, array)


def _on_grounds(array: Array, grounds: Pooling) -> Array:
    return grounds.total(add_up(array, 1))


def rate_for(catch: Array, vulnerable: Array) -> Array:
    # Where there are almost no fish the rate stays finite, and so does its gradient.
    return catch / _at_least(vulnerable, 1e-12 * catch + TINY)


def _pulses(
    numbers: Array,
    pulses: Sequence[Sequence[Fleet]],
    grounds: Pooling,
    removals: dict[int, Removals],
    catches: list[Catches],
) -> tuple[Array, Array]:
    """The fleets of a pulse lie along a second axis, so that more fleets take no more code."""
    xp = namespace(numbers)
    escape = xp.ones_like(numbers[:1, :1])
    for fleets in pulses:
        selectivity = _side_by_side([fleet.selectivity for fleet in fleets])
        weight = _side_by_side([fleet.selected_weight for fleet in fleets])
        vulnerable = grounds.total(add_up(numbers[:, None] * weight, 2))
        rates = _pulse_rates(fleets, vulnerable)
        shares = selectivity * grounds.spread(rates)
        asked = add_up(shares, 1)[:, 0]
        granted = _granted(asked)
        exposed = (numbers * granted)[:, None]
        taken = rates * grounds.total(add_up(exposed * weight, 2))
        catches.append(Catches(tuple(fleet.index for fleet in fleets), exposed * shares))
        for i, fleet in enumerate(fleets):
            removals[fleet.index] = Removals(
                numbers=exposed[:, 0] * (fleet.selectivity * grounds.spread(rates[:, i])),
                rate=rates[:, i],
                vulnerable=vulnerable[:, i],
                taken=taken[:, i],
                asked=rates[:, i] * vulnerable[:, i] if fleet.catch is None else fleet.catch,
            )
        left = 1 - granted * asked
        numbers, escape = numbers * left, escape * left
    return numbers, escape


def _side_by_side(arrays: Sequence[Array]) -> Array:
    xp = namespace(arrays)
    return xp.stack(xp.broadcast_arrays(*arrays), 1) if arrays[1:] else arrays[0][:, None]


def _pulse_rates(fleets: Sequence[Fleet], vulnerable: Array) -> Array:
    if all(fleet.rate is None for fleet in fleets):
        return rate_for(_side_by_side([fleet.catch for fleet in fleets]), vulnerable)
    return _side_by_side(
        [
            rate_for(fleet.catch, vulnerable[:, i]) if fleet.rate is None else fleet.rate
            for i, fleet in enumerate(fleets)
        ]
    )


def mean_survival(hazard: Array) -> tuple[Array, Array]:
    """`(1 - exp(-z)) / z`, the mean share alive during the step, and its derivative."""
    xp = namespace(hazard)
    small = hazard < 1e-5
    safe = xp.where(small, 1.0, hazard)
    dead = -expm1(-safe)
    return (
        xp.where(small, 1 - hazard / 2 + hazard**2 / 6, dead / safe),
        xp.where(small, hazard / 3 - 0.5, (1 - dead - dead / safe) / safe),
    )


def _hazard(mortality: Mortality, rates: Sequence[Array]) -> Array:
    fleets, grounds = mortality.continuous, mortality.grounds
    return mortality.natural + sum(
        fleet.selectivity * grounds.spread(rate) for fleet, rate in zip(fleets, rates, strict=True)
    )


def _baranov(numbers: Array, mortality: Mortality, removals: dict[int, Removals]) -> Array:
    rates = _baranov_rates(numbers, mortality)
    hazard = _hazard(mortality, rates)
    mean_numbers = numbers * mean_survival(hazard)[0]
    for fleet, rate in zip(mortality.continuous, rates, strict=True):
        vulnerable = _on_grounds(mean_numbers * fleet.selected_weight, mortality.grounds)
        removals[fleet.index] = Removals(
            numbers=mean_numbers * fleet.selectivity * mortality.grounds.spread(rate),
            rate=rate,
            vulnerable=vulnerable,
            taken=rate * vulnerable,
            asked=rate * vulnerable if fleet.catch is None else fleet.catch,
        )
    return hazard


class _Equations(NamedTuple):
    """The equations `rate = catch / vulnerable`, for the continuous fleets that have a catch."""

    other_hazard: Array
    selectivities: list[Array]
    offered: list[Array]
    """Numbers times selectivity times weight."""
    catches: list[Array]
    ceilings: list[Array]


def _baranov_rates(numbers: Array, mortality: Mortality) -> list[Array]:
    """Each fleet's rate: as given, or as found from its catch."""
    grounds, fleets = mortality.grounds, mortality.continuous
    solved = [fleet for fleet in fleets if fleet.rate is None]
    if not solved:
        return [fleet.rate for fleet in fleets]
    given = (f.selectivity * grounds.spread(f.rate) for f in fleets if f.rate is not None)
    equations = _Equations(
        sum(given, mortality.natural),
        [fleet.selectivity for fleet in solved],
        [numbers * fleet.selected_weight for fleet in solved],
        [fleet.catch for fleet in solved],
        [highest_rate(numbers, fleet, grounds) for fleet in solved],
    )
    zeros = namespace(numbers).zeros_like(_on_grounds(numbers, grounds))
    found = iter(
        as_root(
            _newton(grounds, [zeros] * len(solved), held_constant(equations)),
            equations,
            lambda rates, at: _linearised(grounds, rates, at)[1],
            lambda rates, at, residuals: _step(_linearised(grounds, rates, at)[0], residuals),
        )
    )
    return [next(found) if fleet.rate is None else fleet.rate for fleet in fleets]


def _newton(grounds: Pooling, start: list[Array], equations: _Equations) -> list[Array]:
    xp = namespace(start)

    def improve(state: tuple[Array, list[Array], Array]) -> tuple[Array, list[Array], Array]:
        rounds, rates, unsettled = state
        steps = _step(*_linearised(grounds, rates, equations))
        # A ground that has settled is left alone, so that the rest of its batch cannot affect it.
        better = [
            xp.where(unsettled > 0, xp.clip(rate + step, 0.0, ceiling), rate)
            for rate, step, ceiling in zip(rates, steps, equations.ceilings, strict=True)
        ]
        moved = (abs(new - old) > _SETTLED * new for new, old in zip(better, rates, strict=True))
        return rounds + 1, better, sum(xp.where(each, 1.0, 0.0) for each in moved)

    return repeat_while(
        lambda state: (state[0] < _MOST_ITERATIONS) & (state[2].sum() > 0),
        improve,
        (0, start, start[0] + 1),
    )[1]


def _linearised(
    grounds: Pooling, rates: list[Array], equations: _Equations
) -> tuple[list[list[Array]], list[Array]]:
    """The matrix and the residuals of a Newton step. A fleet at its ceiling stays there."""
    xp, (hazard, selectivities, *by_fleet) = namespace(rates), equations
    for selectivity, rate in zip(selectivities, rates, strict=True):
        hazard = hazard + selectivity * grounds.spread(rate)
    alive, slope = mean_survival(hazard)
    rows, residuals = [], []
    for i, (rate, offered, catch, ceiling) in enumerate(zip(rates, *by_fleet, strict=True)):
        vulnerable = _on_grounds(offered * alive, grounds)
        wanted = rate_for(catch, vulnerable)
        free = (wanted < ceiling) | (rate < ceiling * (1 - _SETTLED))
        gain = xp.where(free, wanted / (vulnerable + TINY), 0.0)
        pulls = [_on_grounds(offered * slope * each, grounds) for each in selectivities]
        rows.append([(i == j) + gain * pull for j, pull in enumerate(pulls)])
        residuals.append(xp.where(free, wanted, ceiling) - rate)
    return rows, residuals


_step = partial(solve_entries, least_pivot=_LEAST_PIVOT)


def highest_rate(numbers: Array, fleet: Fleet, grounds: Pooling) -> Array:
    """By ground, the continuous rate at which the most selected age meets `HIGHEST_MORTALITY`."""
    xp = namespace(numbers)
    peak = xp.broadcast_to(fleet.selectivity, numbers.shape).max(1, keepdims=True)
    mean_peak = grounds.total(peak) / (grounds.total(xp.ones_like(peak)) + TINY)
    return HIGHEST_MORTALITY / (mean_peak + 1e-12)
