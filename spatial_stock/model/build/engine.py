"""Runs a plan for a batch of draws, in NumPy or in JAX."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.backend import Array, namespace, scan
from spatial_stock.arrays.evaluation import Evaluator, known_before_scan, map_terms, terms_in
from spatial_stock.arrays.pooling import take_rows
from spatial_stock.arrays.terms import Term
from spatial_stock.dynamics.equilibrium import (
    Conditions,
    Equilibrium,
    solve_equilibrium,
    stability_of,
)
from spatial_stock.dynamics.fishing import log_penalty
from spatial_stock.dynamics.history import PopulationState, Year, next_year
from spatial_stock.dynamics.steady import SteadyYear, steady_year
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.model.build.initial_state import InitialEquilibrium, InitialState
from spatial_stock.model.build.outputs import OutputRequest, pooled, watch
from spatial_stock.model.build.years import PER_RECRUIT, SPAWNERS, is_spawners


class Trajectory(NamedTuple):
    evaluate: Evaluator
    """Knows the parameters, the data, and all that was asked to be seen."""
    log_penalty: Array
    equilibria: list[Equilibrium]


@dataclass(frozen=True)
class Engine:
    space: Space
    year: Year
    recruitment: Term
    start: InitialState
    unfished: SteadyYear | None
    """Given only if something uses the spawners per recruit."""

    @property
    def lags(self) -> int:
        sources: Any = self.recruitment.sources
        return max((source[1] for source in sources if is_spawners(source)), default=0)

    def run(
        self, values: Array, data: Mapping[Hashable, Array], requests: Sequence[OutputRequest]
    ) -> Trajectory:
        """`values` is `[parameter, draw]`, and each array of data is `[row, 1]`."""
        inputs, zeros = self._inputs(values), self._zeros(values)
        evaluate = Evaluator({**data, **inputs})
        equilibria = [
            solve_equilibrium(self._conditions(steady), inputs, zeros)
            for steady in self.start.equilibria
        ]
        state = self._first_state(evaluate, equilibria, namespace(values).zeros(values.shape[1:]))
        yearly = [each for each in requests if each.name != "start_catch"]
        penalty, outputs = self._history(state, evaluate, yearly)
        seen: dict[Hashable, Array] = dict(zip(yearly, outputs, strict=True))
        for each in requests:
            if each not in seen:
                seen[each] = self._start_catch(each, evaluate, equilibria, state.numbers * 0.0)
        for equilibrium in equilibria:
            penalty = penalty + (
                log_penalty(equilibrium.removals).sum((0, 1, 2)) if equilibrium.removals else 0.0
            )
        return Trajectory(evaluate.given(seen), penalty, equilibria)

    def stability(self, values: Array) -> Array:
        """`[row, draw]`: how far the start is from the most catch that it can sustain."""
        inputs, zeros = self._inputs(values), self._zeros(values)
        return namespace(values).concatenate(
            [stability_of(self._conditions(steady), inputs, zeros) for steady in self.start.fished]
        )

    def _inputs(self, values: Array) -> dict[Hashable, Array]:
        inputs: dict[Hashable, Array] = {PARAMETERS: values}
        if self.unfished is not None:
            inputs[PER_RECRUIT] = self._per_recruit(self.unfished, values)
        return inputs

    def _zeros(self, values: Array) -> Array:
        return namespace(values).zeros((len(self.space.stocks), 1, 1, values.shape[1]))

    def _per_recruit(self, plan: SteadyYear, values: Array) -> Array:
        year = _first_year(plan, _with_trials({PARAMETERS: values}))
        biomass = steady_year(year, self._zeros(values) + 1)[-1].spawning_biomass
        return year.steps[0].stocks.total(biomass)[None, :, :, 0]

    def _conditions(self, steady: InitialEquilibrium) -> Callable[[Any], Conditions]:
        dependent = any(map(is_spawners, steady.recruitment.sources))

        def conditions(inputs: Mapping[Any, Array]) -> Conditions:
            evaluate = _with_trials(inputs)

            def recruitment(spawners: Array) -> Array:
                return recruits_from(steady.recruitment, evaluate, [spawners] * (self.lags + 1))

            return Conditions(
                _first_year(steady.year, evaluate), recruitment, steady.fished, dependent
            )

        return conditions

    def _first_state(
        self, evaluate: Evaluator, equilibria: Sequence[Equilibrium], zeros: Array
    ) -> PopulationState:
        space, start = self.space, self.start
        numbers = evaluate(start.given)[0] + zeros + np.zeros((len(space.nodes), 1, 1))
        spawners = evaluate(start.given_spawners)[0] + zeros + np.zeros((len(space.stocks), 1, 1))
        for steady, found in zip(start.equilibria, equilibria, strict=True):
            numbers = numbers + _by_node(found.numbers, steady, evaluate)
            spawners = spawners + found.spawning_biomass[:, :, 0] * steady.stocks[:, None, None]
        if start.factor is not None:
            numbers = numbers * evaluate(start.factor)[0]
        return PopulationState(self._with_all_ages(numbers), (spawners,) * self.lags)

    def _with_all_ages(self, numbers: Array) -> Array:
        numbers = numbers + np.zeros((self.start.ages, 1))
        older = len(self.space.ages) - self.start.ages
        return namespace(numbers).pad(numbers, ((0, 0), (0, older), (0, 0)))

    def _start_catch(
        self,
        request: OutputRequest,
        evaluate: Evaluator,
        equilibria: Sequence[Equilibrium],
        total: Array,
    ) -> Array:
        for steady, found in zip(self.start.equilibria, equilibria, strict=True):
            for at, step in enumerate(steady.year.steps):
                for fleet, killed in zip(step.mortality.fleets, found.killed[at], strict=True):
                    if request.step in (None, at + 1) and request.fleet in (None, fleet.index):
                        total = total + self._with_all_ages(_by_node(killed, steady, evaluate))
        return pooled(request, total, self.space)[None]

    def _history(
        self, state: PopulationState, evaluate: Evaluator, requests: Sequence[OutputRequest]
    ) -> tuple[Array, list[Array]]:
        known = known_before_scan([*terms_in(self.year), self.recruitment], is_spawners)
        yearly = {term.key: evaluate(term) for term in known if term.shape[0] > 1}
        lasting = {term.key: evaluate(term) for term in known if term.shape[0] == 1}
        dates = [None if each.passed is None else np.array(each.passed) for each in requests]

        def one_year(state: PopulationState, inputs: Any) -> tuple[PopulationState, Any]:
            arrays, passed = inputs
            now = Evaluator({}, {**lasting, **{key: array[None] for key, array in arrays.items()}})
            recruitment = partial(recruits_from, self.recruitment, now)
            state, records = next_year(state, _first_year(self.year, now), recruitment)
            removals = [
                removal for record in records for removal in record.deaths.removals.values()
            ]
            watched = watch(requests, records, passed, self.space)
            return state, (log_penalty(removals) if removals else None, watched)

        penalties, outputs = scan(
            one_year, state, (yearly, dates), len(self.space.years), recompute=True
        )[1]
        zeros = namespace(state).zeros(state.numbers.shape[-1:])
        return zeros if penalties is None else penalties.sum((0, 1, 2)), outputs


def _by_node(numbers: Array, steady: InitialEquilibrium, evaluate: Evaluator) -> Array:
    return take_rows(numbers[:, :, 0], steady.rows) * evaluate(steady.shares)[0]


def _with_trials(inputs: Mapping[Any, Array]) -> Evaluator:
    return Evaluator({name: array[..., None, :] for name, array in inputs.items()}, draw_axes=2)


def _first_year(plan: Any, evaluate: Evaluator) -> Any:
    """A plan of one year, with arrays in the place of its terms."""
    return map_terms(lambda term: evaluate(term)[0], plan)


def recruits_from(term: Term, evaluate: Evaluator, spawners: Sequence[Array]) -> Array:
    """One year's recruits, given the spawning biomass of that year and the earlier ones."""
    lagged: dict = {(SPAWNERS, lag): each[None] for lag, each in enumerate(spawners)}
    return evaluate.given(lagged)(term)[0]
