"""A procedure applied to particular hypotheses: its surveys, its decisions and their shares."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.hypothesis.files.sections import Section
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.procedures import schema
from spatial_stock.management.procedures.assessed import FishingRule
from spatial_stock.management.procedures.limits import QuotaConstraints, exceptional_share
from spatial_stock.management.procedures.procedure import Procedure
from spatial_stock.management.procedures.rules import Formula, Known, RuleVocabulary
from spatial_stock.management.procedures.surveys import NewSurvey, RepeatedSurvey, SimulatedSurvey
from spatial_stock.management.reference_points.equilibrium import equilibrium_models

_EXCEPTIONAL = ("index", "threshold", "closed_below", "power")


@dataclass(frozen=True)
class HarvestControlRule:
    """The setting of a quota, or after the start of the year its revision."""

    quota: str
    elapsed: float
    rule: Formula
    limits: Mapping[str, Formula]
    exceptional: Mapping[str, Formula]
    bycatch_of: str | None
    sets_fishing: bool = False

    def __call__(
        self, year: int, at: int, record: Mapping[str, np.ndarray], catch: np.ndarray | None = None
    ) -> np.ndarray:
        """`at` is the year's position in the record. `catch` is that of an F that it sets."""
        own, wanted = record[self.quota], self.rule(year, record) if catch is None else catch
        if self.bycatch_of is not None:
            wanted = wanted * record[self.bycatch_of][at]
        quota = QuotaConstraints(**_values(self.limits, year, record)).apply(wanted, own[at - 1])
        if self.exceptional:
            quota = quota * exceptional_share(**_values(self.exceptional, year, record))
        return np.maximum(quota, own[at]) if self.elapsed else quota


def _values(formulas: Mapping[str, Formula], year: int, record: Any) -> dict[str, np.ndarray]:
    values = {key: formula(year, record) for key, formula in formulas.items()}
    for key, value in values.items():
        if key != "index" and (value < 0).any():
            raise refusal(
                formulas[key].place, f"`{key}` is {value.min():g}; it cannot be negative."
            )
    if np.any(values.get("largest_cut", 0) > 1):
        raise refusal(
            formulas["largest_cut"].place, "`largest_cut` is a share: write 0.15 for 15%."
        )
    if np.any(values.get("minimum", 0) > values.get("maximum", np.inf)):
        raise refusal(formulas["minimum"].place, "the `minimum` is above the `maximum`.")
    return values


class AppliedProcedure:
    """`plans` has one for each species of the procedure."""

    def __init__(self, procedure: Procedure, plans: Sequence[ProjectionPlan]) -> None:
        self.procedure, self.plans, file = procedure, plans, procedure.file
        self.future = plans[0].years
        self.years = range(min(plan.conditioning.years[0] for plan in plans), self.future.stop)
        faults = Faults()
        self.surveys: dict[str, SimulatedSurvey] = {}
        for name, survey in file.surveys.items():
            with faults.collecting():
                kind = NewSurvey if survey.observation is None else RepeatedSurvey
                self.surveys[name] = kind(plans[procedure.species_of(survey)], survey)
        self.cells: dict[str, np.ndarray] = {}
        """What each quota covers, `[fleet, area]`."""
        for name, quota in file.quotas.items():
            with faults.collecting():
                self.cells[name] = self._cells(quota)
        faults.raise_any()
        self._vocabulary, self._faults = RuleVocabulary(procedure, self.years, faults), faults
        self.decisions: list[HarvestControlRule] = []
        self.fishing_rules: dict[int, list[FishingRule]] = {}
        """By species."""
        for name, quota in file.quotas.items():
            self.decisions += self._decisions(name, quota)
        faults.raise_any()
        self.decisions.sort(key=lambda decision: decision.elapsed)
        self.shares = [self._shares(each) for each in self.decisions]
        """How what each decision adds is spread, `[fleet, area, step, draw]`."""

    def species(self, name: str) -> int:
        """Of a survey or a quota."""
        file = self.procedure.file
        return self.procedure.species_of(file.surveys.get(name) or file.quotas[name])

    def covered(self, species: int, *, bycatch: bool = False) -> np.ndarray:
        """`[fleet, area]`: what any quota covers, or any bycatch."""
        found = np.zeros(self.plans[species].conditioning.recent_catch.shape[:2], bool)
        for name, cells in self.cells.items():
            counts = not bycatch or self.procedure.file.quotas[name].bycatch_of is not None
            if self.species(name) == species and counts:
                found |= cells
        return found

    def _cells(self, quota: schema.Quota) -> np.ndarray:
        species = self.procedure.species_of(quota)
        space = self.plans[species].space
        fleets, areas = (
            np.ones(len(space.labels(axis)), bool)
            if written is None
            else space.select(axis, written, quota.place(f"{axis}s")).holds(space.coordinates(axis))
            for axis, written in (("fleet", quota.fleets), ("area", quota.areas))
        )
        cells = np.outer(fleets, areas)
        if (twice := np.argwhere(cells & self.covered(species))).size:
            fleet, area = space.fleets[twice[0, 0]], space.areas[twice[0, 1]]
            raise refusal(
                quota.place(),
                f"an earlier quota covers {fleet} in {area}. Narrow them by `fleets` or `areas`.",
            )
        return cells

    def _known(self, quota: str, elapsed: float) -> dict[int, Known]:
        names = list(self.cells)
        if self.procedure.file.quotas[quota].sets != "catch":
            # All such quotas of a species are worked out at once, when the first is due.
            together = self.fishing_rules.get(self.species(quota))
            quota = together[0].quota if together else quota
        settled = names if elapsed else names[: names.index(quota)]
        firsts = {name: self.plans[self.species(name)].conditioning.years[0] for name in names}
        return {
            year: {n: range(s.first, year + s.known_by(elapsed)) for n, s in self.surveys.items()}
            | {name: range(firsts[name], year + (name in settled)) for name in names}
            for year in self.future
        }

    def _formulas(
        self, section: Section | None, keys: Sequence[str], known: Mapping[int, Known]
    ) -> dict[str, Formula]:
        found = {}
        for key in keys:
            if section is not None and (written := getattr(section, key)) is not None:
                with self._faults.collecting():
                    found[key] = self._vocabulary.formula(written, section.place(key), known)
        return found

    def _decisions(self, name: str, quota: schema.Quota) -> list[HarvestControlRule]:
        known = self._known(name, 0.0)
        rule = self._formulas(quota, ["rule"], known).get("rule")
        limits = self._formulas(quota, QuotaConstraints._fields, known)
        exceptional = self._formulas(quota.exceptional, _EXCEPTIONAL, known)
        if quota.sets != "catch" and rule is not None:
            error = self._formulas(quota.assessment, ["cv", "autocorrelation"], known)
            own = FishingRule(name, self.cells[name], rule, error, self._unfished(name))
            self.fishing_rules.setdefault(self.species(name), []).append(own)
        rules = {0.0: (rule, exceptional)}
        for decision in self.decisions:
            if decision.quota == quota.bycatch_of:
                rules[decision.elapsed] = rule, exceptional
        if (revision := quota.revision) is not None:
            elapsed = self._start_of(name, revision.step, revision.place("step"))
            known = self._known(name, elapsed)
            rules[elapsed] = (
                self._formulas(revision, ["rule"], known).get("rule"),
                self._formulas(revision.exceptional, _EXCEPTIONAL, known) or exceptional,
            )
        return [
            HarvestControlRule(
                name, elapsed, rule, limits, exceptional, quota.bycatch_of, quota.sets != "catch"
            )
            for elapsed, (rule, exceptional) in rules.items()
            if rule is not None
        ]

    def _unfished(self, name: str) -> float:
        """The median over the draws, in the areas of a quota: managers have one such figure."""
        conditioning = self.plans[self.species(name)].conditioning
        by_node = np.hstack(
            [each.unfished.spawning for each in equilibrium_models(conditioning)[1]]
        )
        nodes = (self.cells[name].sum(0) > 0)[conditioning.space.node_coordinates["area"]]
        return float(np.median(by_node[nodes].sum(0)))

    def _start_of(self, name: str, step: int, place: Place | None) -> float:
        starts = self.plans[self.species(name)].space.step_starts
        if step > len(starts):
            self._faults.add(place, f"there is no step {step}: they run from 1 to {len(starts)}.")
        return float(starts.take(step - 1, mode="clip"))

    def _shares(self, decision: HarvestControlRule) -> np.ndarray:
        conditioning = self.plans[self.species(decision.quota)].conditioning
        # A bycatch of a species with other steps joins the step that is under way.
        step = np.searchsorted(conditioning.space.step_starts, decision.elapsed + 1e-9)
        later = conditioning.space.coordinates("step") >= step
        recent = (
            conditioning.recent_catch * (self.cells[decision.quota][:, :, None] & later)[..., None]
        )
        total = recent.sum((0, 1, 2))
        if not total.all() and not decision.rule.is_zero:
            whose = f" under `{decision.quota}`" * (len(self.decisions) > 1)
            raise conditioning.no_recent_catch(whose + f" from step {step}" * bool(step > 1))
        return recent / np.where(total > 0, total, 1.0)

    def warnings(self) -> Iterator[str]:
        """Of settings that have no effect. A function in Python may use any of them."""
        file, used = self.procedure.file, self._vocabulary.used
        for key in () if self.procedure.functions else ("controls", "surveys"):
            for name in (name for name in getattr(file, key) if name not in used):
                yield f"{file.place(key)}: no rule uses `{name}`, so it has no effect."
        for name, quota in () if self.procedure.functions else file.quotas.items():
            limited = quota.largest_cut is not None or quota.largest_rise is not None
            if quota.previous is not None and not limited and name not in used:
                reason = "no limit on change and no rule looks back at it"
                yield f"{quota.place('previous')}: `previous` has no effect, since {reason}."

    def describe(self) -> list[str]:
        notes = [f"The survey `{n}` is {each.description}." for n, each in self.surveys.items()]
        for species, rules in self.fishing_rules.items():
            recent = self.plans[species].conditioning.recent_text
            for rule in rules:
                error = "the stated error" if rule.error else "no error"
                notes.append(
                    f"`{rule.quota}` is the catch at its F, with the fishing pattern of {recent}, "
                    f"from an assessment with {error}."
                )
        for species, plan in enumerate(self.plans):
            conditioning, space = plan.conditioning, plan.space
            free = conditioning.recent_catch.any((2, 3)) & ~self.covered(species)
            for fleet in np.flatnonzero(free.any(1)):
                areas = ", ".join(np.array(space.areas)[free[fleet]])
                notes.append(
                    f"No quota covers {space.fleets[fleet]} in {areas}, so it takes its mean "
                    f"catch of {conditioning.recent_text}."
                )
        return notes
