"""The closed loop: each year surveys are made, quotas are set from them, and the catch is taken."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_stock.dynamics.history import PopulationState
from spatial_stock.dynamics.step import Record
from spatial_stock.management.mse.risk import RiskReferences
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.population import OperatingModel
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import ManagementUnit, added
from spatial_stock.management.procedures.assessed import Advised, Assessor
from spatial_stock.management.procedures.decisions import AppliedProcedure
from spatial_stock.progress import StageProgress

_CELLS_IN_A_BLOCK = 30_000


@dataclass(frozen=True, eq=False)
class Species:
    plan: ProjectionPlan
    units: list[ManagementUnit]
    references: RiskReferences


class Outcome(NamedTuple):
    """`[year, unit, run]`, with the management units of each species in turn."""

    spawning_biomass: np.ndarray
    biomass: np.ndarray
    """Of the kind that the risk references measure."""
    catch: np.ndarray
    bycatch: np.ndarray
    short: np.ndarray
    """Whether some of the catch that was asked for could not be taken."""
    quotas: np.ndarray
    """`[year, quota, run]`."""
    fishing_mortality: np.ndarray | None = None
    start: np.ndarray | None = None
    """`[1, unit, run]`: the first year's `biomass` if nothing is caught."""
    below: np.ndarray | None = None
    """Whether `biomass` is below the risk threshold."""


def project(
    species: Sequence[Species],
    procedures: Sequence[AppliedProcedure],
    controls: Sequence[Mapping[str, float]],
    streams: RandomStreams,
    report: StageProgress,
) -> list[Outcome]:
    """Run `i` is of draw `i`, going round the draws as often as it takes."""
    spaces = [each.plan.space for each in species]
    cells = max(len(s.nodes) * len(s.ages) * max(len(s.lengths), 1) for s in spaces)
    size, runs = int(2 ** np.clip(np.log2(_CELLS_IN_A_BLOCK / cells) // 1, 5, 12)), streams.runs
    blocks = []
    for first in range(0, len(runs), size):
        report("projecting", first / len(runs))
        block = streams.block(runs[first : first + size])
        models = [
            OperatingModel(each.plan, each.units, block.of(position), each.references.total_biomass)
            for position, each in enumerate(species)
        ]
        loops = [ClosedLoop(*pair, models) for pair in zip(procedures, controls, strict=True)]
        for year in species[0].plan.years:
            for model in models:
                model.enter(year)
            for loop in loops:
                loop.run(year)
        blocks.append([loop.outcome() for loop in loops])
    return [
        Outcome._make(
            None if arrays[0] is None else np.concatenate(arrays, -1)
            for arrays in zip(*each, strict=True)
        )
        for each in zip(*blocks, strict=True)
    ]


class ClosedLoop:
    """One procedure in a block of runs. Its `record` is all that the managers ever know."""

    def __init__(
        self,
        applied: AppliedProcedure,
        controls: Mapping[str, float],
        models: Sequence[OperatingModel],
    ) -> None:
        self.applied, self.models = applied, models
        self.states = [model.first_state() for model in models]
        self.record = {name: np.full((1, 1), value) for name, value in controls.items()}
        self._start = applied.years.index(applied.future.start)
        self._untouched: list[np.ndarray] = []
        self._years: list[list[np.ndarray]] = []
        self._assessors = {
            i: Assessor(rules, models[i]) for i, rules in applied.fishing_rules.items()
        }
        for name, survey in applied.surveys.items():
            model = models[applied.species(name)]
            self._begin(name, survey.history(model.draws, model.streams))
        for name, cells in applied.cells.items():
            model = models[applied.species(name)]
            self._begin(name, model.plan.conditioning.catch[:, cells].sum(1)[:, model.draws])
            if (previous := applied.procedure.file.quotas[name].previous) is not None:
                self.record[name][self._start - 1] = previous

    def _begin(self, name: str, history: np.ndarray) -> None:
        self.record[name] = np.full((len(self.applied.years), len(self.models[0].draws)), np.nan)
        self.record[name][self._start - len(history) : self._start] = history

    def run(self, year: int) -> None:
        applied, record = self.applied, self.record
        at, waiting = applied.years.index(year), dict(applied.surveys)
        asked = [
            model.plan.conditioning.recent_catch[..., model.draws]
            * ~applied.covered(i)[:, :, None, None]
            for i, model in enumerate(self.models)
        ]
        if not self._years:
            for model, state, own in zip(self.models, self.states, asked, strict=True):
                records = model.fished(state, 0 * own)[1]
                self._untouched.append(added(model.units, model.biomass(records)))
        advised: dict[str, Advised] = {}
        for decision, shares in zip(applied.decisions, applied.shares, strict=True):
            for i, model in enumerate(self.models):
                if due := self._due(waiting, i, decision.elapsed):
                    steps = max(each.step for each in due.values())
                    self._survey(due, year, model, self._fished(i, asked[i], steps)[1])
            i = applied.species(decision.quota)
            spread = shares[..., self.models[i].draws]
            if decision.sets_fishing:
                if decision.quota not in advised:
                    advised |= self._assessors[i].advise(year, self.states[i], asked[i], record)
                catch, known = advised[decision.quota]
                total = catch.sum((0, 1, 2))
                quota = decision(year, at, record | known, total)
                spread = np.where(total > 0, catch / total, spread)
            else:
                quota = decision(year, at, record)
            more = quota - record[decision.quota][at] if decision.elapsed else quota
            asked[i] = asked[i] + more * spread
            record[decision.quota][at] = quota
        tallies, fishing = [], []
        for i, model in enumerate(self.models):
            self.states[i], records = self._fished(i, asked[i])
            model.check(self.states[i], year)
            self._survey(self._due(waiting, i, 1.0), year, model, records)
            tallies.append(model.tally(records, applied.covered(i, bycatch=True)))
            fishing.append(model.fishing(records))
        quotas = np.stack([record[name][at] for name in applied.cells])
        self._years.append(
            [*map(np.concatenate, zip(*tallies, strict=True)), quotas, np.concatenate(fishing)]
        )

    def _fished(
        self, species: int, asked: np.ndarray, steps: int | None = None
    ) -> tuple[PopulationState, list[Record]]:
        assessor = self._assessors.get(species)
        as_recently = None if assessor is None else assessor.cells.sum(0) > 0
        return self.models[species].fished(self.states[species], asked, steps, as_recently)

    def _due(self, waiting: dict, species: int, elapsed: float) -> dict:
        own = (name for name in list(waiting) if self.applied.species(name) == species)
        return {name: waiting.pop(name) for name in own if waiting[name].known_by(elapsed)}

    def _survey(self, due: dict, year: int, model: OperatingModel, records: list[Record]) -> None:
        for name, survey in due.items():
            made = survey.made(year, records, model.evaluate, model.draws, model.streams)
            self.record[name][self.applied.years.index(year)] = made

    def outcome(self) -> Outcome:
        yearly = map(np.stack, zip(*self._years, strict=True))
        return Outcome(*yearly)._replace(start=np.concatenate(self._untouched)[None])
