"""Procedures under hypotheses, made ready once and then run as often as is needed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.management.mse.closed_loop import Species, project
from spatial_stock.management.mse.risk import risk_references
from spatial_stock.management.mse.statistics import Performance, performance, references_by_run
from spatial_stock.management.operating_model.conditioning import Assessment
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import ManagementUnit, units_of
from spatial_stock.management.procedures.decisions import AppliedProcedure
from spatial_stock.management.procedures.procedure import Procedure
from spatial_stock.management.reference_points.levels import Levels
from spatial_stock.progress import Progress, report_for

WEIGHTED = "weighted"
"""Stands for a hypothesis in the rows that weigh them all by their probabilities."""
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
    biology_years: str | int | None = None
    ages: str | int | None = None

    def arguments(self) -> list[str]:
        given = {key.replace("_", "-"): v for key, v in vars(self).items() if v is not None}
        return [word for key, value in given.items() for word in (f"--{key}", str(value))]


class Scenario(NamedTuple):
    """One state of nature: an assessment of each species."""

    name: str
    probability: float | None
    assessments: tuple[Assessment, ...]


class StrategyEvaluation:
    def __init__(
        self,
        scenarios: Sequence[Scenario],
        procedures: Sequence[Procedure],
        settings: ProjectionSettings,
    ) -> None:
        self.procedures, self.settings = procedures, settings
        self.scenarios, names = scenarios, procedures[0].file.species
        assessments = {
            a: i for scenario in self.scenarios for i, a in enumerate(scenario.assessments)
        }
        self.streams = RandomStreams(settings.seed, range(settings.runs))
        sizes = [each.size for each in assessments if each.size is not None]
        self.draws = min(settings.runs, MOST_DRAWS, *sizes) if sizes else settings.runs
        """Runs that are this far apart are of the same draw."""
        start = first_year(list(assessments), settings.start)
        self.years = range(start, start + settings.years)
        with np.errstate(all="ignore"):
            self._species = {
                each: self._prepared(each, i, names[i] if len(names) > 1 else None)
                for each, i in assessments.items()
            }
            self.applied = [
                [
                    AppliedProcedure(each, [s.plan for s in self.species(scenario)])
                    for each in procedures
                ]
                for scenario in self.scenarios
            ]
        widest = max(len(self.units(scenario)) for scenario in self.scenarios)
        if settings.years * settings.runs * widest * len(procedures) > _MOST_CELLS:
            raise refusal(None, "So many runs of so many years need too much memory. Use fewer.")

    def _prepared(self, assessment: Assessment, position: int, name: str | None) -> Species:
        settings = self.settings
        streams = self.streams.of(position)
        conditioning = assessment.conditioned(
            self.draws,
            streams,
            settings.start,
            settings.recent,
            settings.unit,
            biology_years=settings.biology_years,
            ages=settings.ages,
        )
        units = units_of(conditioning.space, name)
        return Species(
            ProjectionPlan(conditioning, self.years),
            units,
            risk_references(Levels(conditioning, units), settings.threshold),
        )

    @property
    def weighted(self) -> bool:
        return self.scenarios[0].probability is not None

    @property
    def assessments(self) -> list[Assessment]:
        return list(self._species)

    def species(self, scenario: Scenario) -> list[Species]:
        return [self._species[each] for each in scenario.assessments]

    def units(self, scenario: Scenario) -> list[ManagementUnit]:
        return [unit for species in self.species(scenario) for unit in species.units]

    def run(
        self, controls: Sequence[Mapping[str, float]], progress: Progress | None = None
    ) -> Iterator[tuple[Scenario, list[Performance]]]:
        """Each procedure at its controls, scenario by scenario."""
        for scenario, applied in zip(self.scenarios, self.applied, strict=True):
            report, species = report_for(scenario.name, progress), self.species(scenario)
            with np.errstate(all="ignore"):
                outcomes = project(species, applied, controls, self.streams, report)
                references = references_by_run(species, self.settings.runs)
                outcomes = [each._replace(below=each.biomass < references[0]) for each in outcomes]
                found = [Performance(each, performance(each, *references)) for each in outcomes]
            report("done", 1.0)
            yield scenario, found

    def assumptions(self) -> list[str]:
        """Every rule for the future, with the hypotheses that it is for unless that is all."""
        found = {}
        for scenario, applied in zip(self.scenarios, self.applied, strict=True):
            found[scenario.name] = notes = [note for each in applied for note in each.describe()]
            for species in self.species(scenario):
                prefix = f"{species.units[0].label}: " * (len(scenario.assessments) > 1)
                notes += [prefix + note for note in _rules(species)]
        return shared_notes(found)

    def has_curves(self, scenario: Scenario | None) -> bool:
        """Whether all recruits depend on spawners, in one scenario or with None in all."""
        chosen = self.species(scenario) if scenario else self._species.values()
        return all(each.plan.conditioning.has_curves for each in chosen)

    def warnings(self) -> Iterator[str]:
        for assessment, species in self._species.items():
            conditioning = species.plan.conditioning
            prefix = f"{assessment.name}: " * (len(self._species) > 1)
            for text in (
                *species.plan.warnings(),
                *species.references.warnings,
                *conditioning.warnings,
            ):
                yield prefix + text
            yield from conditioning.unfinished_year()
        quotas = [quota for each in self.procedures for quota in each.file.quotas.values()]
        scales = {
            tuple(s.plan.conditioning.measure_text for s in self.species(each))
            for each in self.scenarios
        }
        if len(scales) > 1 and any(quota.sets != "catch" for quota in quotas):
            yield "The hypotheses measure fishing mortality over different ages. Give --ages."
        for procedure in self.applied[0]:
            yield from procedure.warnings()


def shared_notes(by_hypothesis: Mapping[str, Sequence[str]]) -> list[str]:
    """Each note once, with the hypotheses that it is for unless that is all of them."""
    sharing: dict[str, list[str]] = {}
    for name, notes in by_hypothesis.items():
        for note in dict.fromkeys(notes):
            sharing.setdefault(note, []).append(name)
    return [
        note
        if len(names) == len(by_hypothesis)
        else f"{note.removesuffix('.')} ({'; '.join(names)})."
        for note, names in sharing.items()
    ]


def _rules(species: Species) -> list[str]:
    conditioning = species.plan.conditioning
    shared = f"shared among fleets, areas and steps as in {conditioning.recent_text}"
    shares = f"Catch is in {conditioning.unit}, and is {shared}."
    measure = f"Fishing mortality is {conditioning.measure_text}."
    return [*species.plan.describe(), shares, measure, *species.references.notes]


def first_year(assessments: Sequence[Assessment], start: int | None) -> int:
    ends = sorted({each.model.hypothesis.space.years[-1] for each in assessments})
    if start is None and len(ends) > 1:
        raise refusal(
            None,
            f"These results end in different years, from {ends[0]} to {ends[-1]}. Say where the "
            f"projection begins, as with --start {ends[0] + 1}.",
        )
    return ends[0] + 1 if start is None else start
