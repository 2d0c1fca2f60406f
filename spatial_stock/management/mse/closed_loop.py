"""The closed loop: each year surveys are made, quotas are set from them, and the catch is taken."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator, known_before_scan, map_terms, terms_in
from spatial_stock.dynamics.history import PopulationState, Year, next_year
from spatial_stock.dynamics.step import Record
from spatial_stock.faults import InputError, refusal
from spatial_stock.management.mse.risk import RiskReferences
from spatial_stock.management.operating_model.conditioning import in_year
from spatial_stock.management.operating_model.plan import (
    ProjectionPlan,
    caught_by_node,
    with_fleets,
)
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import ManagementUnit, added
from spatial_stock.management.procedures.decisions import AppliedProcedure
from spatial_stock.model.build.engine import recruits_from
from spatial_stock.model.build.years import is_spawners

SHORT = 1e-6
"""A catch counts as not taken if more than this share of it is missing."""
_CELLS_IN_A_BLOCK = 30_000


@dataclass(frozen=True, eq=False)
class Species:
    plan: ProjectionPlan
    parts: list[ManagementUnit]
    yardsticks: RiskReferences


class Trial(NamedTuple):
    management: AppliedProcedure
    controls: Mapping[str, float]


class Outcome(NamedTuple):
    """`[year, part, run]`, with the parts of each species in turn."""

    spawning_biomass: np.ndarray
    biomass: np.ndarray
    """Of the kind that the yardsticks measure."""
    catch: np.ndarray
    bycatch: np.ndarray
    short: np.ndarray
    """Whether some of the catch that was asked for could not be taken."""
    quotas: np.ndarray
    """`[year, quota, run]`."""


def project(
    species: Sequence[Species],
    trials: Sequence[Trial],
    chance: RandomStreams,
    report: Callable[[float], None] = lambda _: None,
) -> list[Outcome]:
    """Run `i` is of draw `i`, going round the draws as often as it takes."""
    spaces = [each.plan.past.space for each in species]
    cells = max(len(s.nodes) * len(s.ages) * max(len(s.lengths), 1) for s in spaces)
    size, runs = int(2 ** np.clip(np.log2(_CELLS_IN_A_BLOCK / cells) // 1, 5, 12)), chance.runs
    blocks = []
    for first in range(0, len(runs), size):
        report(first / len(runs))
        block = chance.block(runs[first : first + size])
        worlds = [OperatingModel(each, block.of(position)) for position, each in enumerate(species)]
        loops = [ClosedLoop(trial, worlds) for trial in trials]
        for year in species[0].plan.years:
            for world in worlds:
                world.enter(year)
            for loop in loops:
                loop.run(year)
        blocks.append([loop.outcome() for loop in loops])
    return [
        Outcome(*(np.concatenate(arrays, -1) for arrays in zip(*each, strict=True)))
        for each in zip(*blocks, strict=True)
    ]


class OperatingModel:
    """All that befalls one species in a block of runs, whatever is caught."""

    def __init__(self, species: Species, chance: RandomStreams) -> None:
        self.species, self.chance, self.plan = species, chance, species.plan
        plan, self.draws = species.plan, np.array(chance.runs) % species.plan.past.count
        self.evaluate = evaluate = Evaluator(plan.sources(self.draws, chance))
        self._weight = [plan.weight] if plan.weight and species.yardsticks.total_biomass else []
        wanted = [*terms_in(plan.year), plan.recruitment, plan.survival_sd, *self._weight]
        self._known = {term.key: evaluate(term) for term in known_before_scan(wanted, is_spawners)}
        for requirement in plan.constraints.open.values():
            values = evaluate(requirement.term)
            if (wrong := requirement.outside(values)).any():
                run = wrong.reshape(-1, wrong.shape[-1]).any(0).argmax()
                fault = requirement.fault(values[..., run], wrong[..., run])
                raise InputError(*filter(None, [fault]))

    def first_state(self) -> PopulationState:
        state, ages = self.plan.past.state, len(self.plan.context.period.ages)
        spawners = tuple(each[..., self.draws] for each in state.past_spawners)
        return PopulationState(np.ascontiguousarray(state.numbers[:, :ages, self.draws]), spawners)

    def enter(self, year: int) -> None:
        at = self.plan.years.index(year)
        now = Evaluator({}, {key: in_year(a, at)[None] for key, a in self._known.items()})
        self._year: Year = map_terms(lambda term: now(term)[0], self.plan.year)
        self._recruitment = partial(recruits_from, self.plan.recruitment, now)
        self.weight = [now(term)[0] for term in self._weight]
        self._luck: np.ndarray | float = 1.0
        if (sd := now(self.plan.survival_sd)[0]).any():
            cells = len(self.plan.past.space.nodes), len(self.plan.context.period.ages)
            self._luck = np.exp(sd * self.chance.of("survival", year).normal(*cells))

    def fished(
        self, state: PopulationState, asked: np.ndarray, steps: int | None = None
    ) -> tuple[PopulationState, list[Record]]:
        """This year, or its first steps, with `asked[fleet, area, step, run]`."""
        own = with_fleets(
            self._year.steps[:steps], lambda at, f: replace(f, catch=asked[f.index, :, at, None])
        )
        state = state._replace(numbers=state.numbers * self._luck)
        return next_year(state, replace(self._year, steps=own), self._recruitment)

    def tally(self, records: list[Record], bycatch: np.ndarray) -> list[np.ndarray]:
        """One year of an outcome. `bycatch` is a mask, `[fleet, area]`."""
        parts, areas = self.species.parts, self.plan.past.space.node_coordinates["area"]
        spawning = biomass = records[-1].spawning_biomass[:, 0]
        if self.weight:
            biomass = (records[0].present * self.weight[0]).sum(1)
        catch, nodes = np.zeros((2, *spawning.shape)), np.arange(len(areas))
        asked, taken = np.zeros((2, bycatch.shape[1], len(self.draws)))
        for step, record in zip(self._year.steps, records, strict=True):
            for fleet, caught in caught_by_node(step, record.deaths.hauls).items():
                catch[bycatch[fleet, areas] * 1, nodes] += caught
                haul = record.deaths.hauls[fleet]
                asked, taken = asked + haul.asked[:, 0], taken + haul.taken[:, 0]
        short = asked - taken > SHORT * asked
        pooled = [added(parts, each) for each in (spawning, biomass, *catch)]
        return [*pooled, np.stack([short[part.areas].any(0) for part in parts])]


class ClosedLoop:
    """One procedure in a block of runs. Its `record` is all that the managers ever know."""

    def __init__(self, trial: Trial, worlds: Sequence[OperatingModel]) -> None:
        management = trial.management
        self.management, self.worlds = management, worlds
        self.states = [world.first_state() for world in worlds]
        self.record = {name: np.full((1, 1), value) for name, value in trial.controls.items()}
        self._start = management.years.index(management.future.start)
        self._years: list[list[np.ndarray]] = []
        for name, survey in management.surveys.items():
            world = worlds[management.species(name)]
            self._begin(name, survey.history(world.draws, world.chance))
        for name, cells in management.cells.items():
            world = worlds[management.species(name)]
            self._begin(name, world.plan.past.catch[:, cells].sum(1)[:, world.draws])
            if (previous := management.procedure.file.quotas[name].previous) is not None:
                self.record[name][self._start - 1] = previous

    def _begin(self, name: str, history: np.ndarray) -> None:
        self.record[name] = np.full((len(self.management.years), len(self.worlds[0].draws)), np.nan)
        self.record[name][self._start - len(history) : self._start] = history

    def run(self, year: int) -> None:
        management, record = self.management, self.record
        at, waiting = management.years.index(year), dict(management.surveys)
        asked = [
            w.plan.past.recent_catch[..., w.draws] * ~management.covered(i)[:, :, None, None]
            for i, w in enumerate(self.worlds)
        ]
        for decision, shares in zip(management.decisions, management.shares, strict=True):
            for i, world in enumerate(self.worlds):
                if due := self._due(waiting, i, decision.elapsed):
                    steps = max(each.step for each in due.values())
                    self._survey(due, year, world, world.fished(self.states[i], asked[i], steps)[1])
            i, quota = management.species(decision.quota), decision(year, at, record)
            more = quota - record[decision.quota][at] if decision.elapsed else quota
            asked[i] = asked[i] + more * shares[..., self.worlds[i].draws]
            record[decision.quota][at] = quota
        tallies = []
        for i, world in enumerate(self.worlds):
            self.states[i], records = world.fished(self.states[i], asked[i])
            if not np.isfinite(self.states[i].numbers).all() or (self.states[i].numbers < 0).any():
                raise refusal(
                    None,
                    f"In {year}, the numbers of fish in {world.plan.past.hypothesis.name} are "
                    "undefined or negative in some runs. Look at how its recruitment goes on.",
                )
            self._survey(self._due(waiting, i, 1.0), year, world, records)
            tallies.append(world.tally(records, management.covered(i, bycatch=True)))
        quotas = np.stack([record[name][at] for name in management.cells])
        self._years.append([*map(np.concatenate, zip(*tallies, strict=True)), quotas])

    def _due(self, waiting: dict, species: int, elapsed: float) -> dict:
        own = (name for name in list(waiting) if self.management.species(name) == species)
        return {name: waiting.pop(name) for name in own if waiting[name].known_by(elapsed)}

    def _survey(self, due: dict, year: int, world: OperatingModel, records: list[Record]) -> None:
        for name, survey in due.items():
            made = survey.made(year, records, world.evaluate, world.draws, world.chance)
            self.record[name][self.management.years.index(year)] = made

    def outcome(self) -> Outcome:
        return Outcome(*map(np.stack, zip(*self._years, strict=True)))
