"""Procedures under hypotheses, made ready once and then run as often as is needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.commands.assessments import Assessment, Scenario, cases_of, check_counts
from spatial_stock.faults import refusal
from spatial_stock.management.mse.closed_loop import Outcome, Species, Trial, project
from spatial_stock.management.mse.risk import yardsticks
from spatial_stock.management.mse.statistics import by_run
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import ManagementUnit, parts_of
from spatial_stock.management.procedures.decisions import AppliedProcedure
from spatial_stock.management.procedures.procedure import Procedure
from spatial_stock.progress import Progress, report_for
from spatial_stock.results.result import Result

MOST_DRAWS = 2000
"""Of a posterior. Further runs go round these again, each time with a new future."""
_MOST_CELLS = 100_000_000


@dataclass(frozen=True)
class ProjectionSettings:
    years: int
    runs: int
    start: int | None
    recent: int
    threshold: float | str | None
    unit: str | None
    seed: int

    def __post_init__(self) -> None:
        if self.unit not in (None, "biomass", "numbers"):
            raise refusal(None, f"--unit is biomass or numbers, not {self.unit}.")
        check_counts(
            years=(self.years, 1, 1000),
            runs=(self.runs, 1, 1_000_000),
            recent=(self.recent, 1, 10_000),
            seed=(self.seed, 0, 2**128),
            **({} if self.start is None else {"start": (self.start, -10_000, 1_000_000)}),
        )

    def arguments(self) -> list[Any]:
        given = {f"--{key}": value for key, value in vars(self).items() if value is not None}
        return [word for pair in given.items() for word in pair]


class Performance(NamedTuple):
    """Of one procedure in one case."""

    outcome: Outcome
    statistics: dict[str, np.ndarray]


class StrategyEvaluation:
    def __init__(
        self,
        results: Sequence[Result],
        procedures: Sequence[Procedure],
        settings: ProjectionSettings,
    ) -> None:
        self.procedures, self.settings = procedures, settings
        names = procedures[0].file.species
        if any(
            each.file.species != names and len(each.file.species + names) > 1 for each in procedures
        ):
            raise refusal(None, "Rival procedures need the same `species`, in the same order.")
        self.cases = cases_of(results, names)
        assessments = {a: i for case in self.cases for i, a in enumerate(case.assessments)}
        self.chance = RandomStreams(settings.seed, range(settings.runs))
        sizes = [each.size for each in assessments if each.size is not None]
        self.draws = min(settings.runs, MOST_DRAWS, *sizes) if sizes else settings.runs
        """Runs that are this far apart are of the same draw."""
        self.years = _years(list(assessments), settings)
        with np.errstate(all="ignore"):
            self._species = {
                each: self._prepared(each, i, names[i] if len(names) > 1 else None)
                for each, i in assessments.items()
            }
            self.managements = [
                [
                    AppliedProcedure(each, [s.plan for s in self.species(case)])
                    for each in procedures
                ]
                for case in self.cases
            ]
        widest = max(len(self.parts(case)) for case in self.cases)
        if settings.years * settings.runs * widest * len(procedures) > _MOST_CELLS:
            raise refusal(None, "So many runs of so many years need too much memory. Use fewer.")

    def _prepared(self, assessment: Assessment, position: int, name: str | None) -> Species:
        settings = self.settings
        chance = self.chance.of(position)
        past = assessment.past(self.draws, chance, settings.start, settings.recent, settings.unit)
        parts = parts_of(past.space, name)
        return Species(
            ProjectionPlan(past, self.years), parts, yardsticks(past, parts, settings.threshold)
        )

    @property
    def weighted(self) -> bool:
        return self.cases[0].probability is not None

    @property
    def assessments(self) -> list[Assessment]:
        return list(self._species)

    def species(self, case: Scenario) -> list[Species]:
        return [self._species[each] for each in case.assessments]

    def parts(self, case: Scenario) -> list[ManagementUnit]:
        return [part for species in self.species(case) for part in species.parts]

    def run(
        self, controls: Sequence[Mapping[str, float]], progress: Progress | None = None
    ) -> Iterator[tuple[Scenario, list[Performance]]]:
        """Each procedure at its controls, case by case."""
        for case, managements in zip(self.cases, self.managements, strict=True):
            trials = [Trial(*pair) for pair in zip(managements, controls, strict=True)]
            report, species = report_for(case.name, progress), self.species(case)
            with np.errstate(all="ignore"):
                outcomes = project(species, trials, self.chance, partial(report, "projecting"))
                found = [Performance(outcome, by_run(outcome, species)) for outcome in outcomes]
            report("done", 1.0)
            yield case, found

    def assumptions(self) -> list[str]:
        """Every rule for the future, with the hypotheses that it is for unless that is all."""
        sharing: dict[str, list[str]] = {}
        for case, managements in zip(self.cases, self.managements, strict=True):
            notes = [note for each in managements for note in each.describe()]
            for species in self.species(case):
                prefix = f"{species.parts[0].label}: " * (len(case.assessments) > 1)
                notes += [prefix + note for note in _rules(species)]
            for note in dict.fromkeys(notes):
                sharing.setdefault(note, []).append(case.name)
        return [
            note if len(names) == len(self.cases) else f"{note} ({'; '.join(names)})"
            for note, names in sharing.items()
        ]

    def warnings(self) -> Iterator[str]:
        for assessment, species in self._species.items():
            past, prefix = species.plan.past, f"{assessment.name}: " * (len(self._species) > 1)
            for text in (*species.plan.warnings(), *species.yardsticks.warnings):
                yield prefix + text
            if not past.catch[-1].any() and past.catch.any():
                yield (
                    f"{past.years[-1]} has no catch, and the projection begins after it. If that "
                    f"year is still to be fished, add --start {past.years[-1]}."
                )


def _rules(species: Species) -> list[str]:
    past = species.plan.past
    shared = f"shared among fleets, areas and steps as in {past.recent_text}"
    shares = f"Catch is in {past.unit}, and is {shared}."
    return [*species.plan.describe(), shares, *species.yardsticks.notes]


def _years(assessments: Sequence[Assessment], settings: ProjectionSettings) -> range:
    ends = sorted({each.years[-1] for each in assessments})
    if settings.start is None and len(ends) > 1:
        raise refusal(
            None,
            f"These results end in different years, from {ends[0]} to {ends[-1]}. Say where the "
            f"projection begins, as with --start {ends[0] + 1}.",
        )
    start = ends[0] + 1 if settings.start is None else settings.start
    return range(start, start + settings.years)
