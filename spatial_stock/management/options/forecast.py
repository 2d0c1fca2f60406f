"""One hypothesis, carried to the advice year, and what each option would do there."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatial_stock.dynamics.history import PopulationState
from spatial_stock.faults import refusal, suggestion
from spatial_stock.management.mse.risk import risk_references
from spatial_stock.management.operating_model.conditioning import Assessment, Conditioning
from spatial_stock.management.operating_model.effort import reaching
from spatial_stock.management.operating_model.fishery import FishedYear, over_ages
from spatial_stock.management.operating_model.holding import Hold, Holding
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.population import OperatingModel
from spatial_stock.management.operating_model.steady import SteadyPlan
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import added, masks_of, units_of
from spatial_stock.management.reference_points.equilibrium import in_batches
from spatial_stock.management.reference_points.levels import Levels
from spatial_stock.management.reference_points.targets import (
    MSY,
    OVERTAKEN,
    efforts_at,
    overtaken,
    targets,
    total_fishing,
)

RECENT, RULE = "recent", "rule"
_DRAWS_FOR_POINTS = 200
"""As `reference-points` has by default, so that the two agree."""


class Option(NamedTuple):
    name: str
    kind: str
    """`effort`, `fishing mortality` or `catch`."""
    level: float
    asked_by: str | None = None
    """The option of the command line, if the user stated it."""


@dataclass(frozen=True)
class AdviceSettings:
    stated: tuple[Option, ...]
    interim: Option | None
    target: float | str | None
    trigger: float | str | None
    limit: float | str | None
    ratios: tuple[float, ...]
    holds: tuple[Hold, ...]
    runs: int
    start: int | None
    recent: int
    unit: str | None
    biology_years: str | int | None
    ages: str | int | None
    seed: int


class Consequences(NamedTuple):
    """`[unit, run]`. The spawning biomass and the risk are of the year that follows."""

    fishing_mortality: np.ndarray
    catch: np.ndarray
    spawning_biomass: np.ndarray
    spawning_biomass_in_advice_year: np.ndarray
    held_catch: np.ndarray
    catch_change: np.ndarray
    below: np.ndarray
    at_age: np.ndarray
    """`[unit, age, run]`."""


class Fishery:
    """Some years of one hypothesis, in which all that is not held fishes at a chosen effort."""

    def __init__(self, forecast: "Forecast", years: range, runs: int) -> None:
        self.holding, conditioning = forecast.holding, forecast.conditioning
        self.plan = ProjectionPlan(conditioning, years, selective=False)
        streams = RandomStreams(forecast.settings.seed, range(runs)).of(0)
        references = forecast.references
        self.model = OperatingModel(self.plan, forecast.units, streams, references.total_biomass)
        draws, self._limit = self.model.draws, references.threshold[:, self.model.draws]
        held = np.concatenate([each.held_efforts for each in forecast.levels.models], -1)
        self._held = held.take(draws, -1)
        asked = np.zeros_like(conditioning.recent_catch)
        for hold, cells in (each for each in self.holding.held if each[0].of_catch):
            recent = conditioning.recent_catch[cells]
            asked[cells] = recent * self.holding.catch_of(hold, cells) / recent.sum((0, 1))
        self._asked = np.nan_to_num(asked).take(draws, -1)

    def year(
        self, state: PopulationState, effort: np.ndarray | float
    ) -> tuple[PopulationState, FishedYear]:
        efforts = np.where(self.holding.varied[..., None], effort, self._held)
        return self.model.at_effort(state, efforts, self._asked)

    def fishing(self, year: FishedYear, groups: np.ndarray) -> np.ndarray:
        at_age = year.fishing_at_age(groups, self.holding.varied)
        return over_ages(at_age, self.plan.conditioning.fishing_ages)

    def lacking(self, year: FishedYear) -> Iterator[tuple[Hold, np.ndarray, np.ndarray]]:
        """Each held catch, with what was taken and whether that is less than was asked, by run."""
        for hold, cells in (each for each in self.holding.held if each[0].of_catch):
            taken = year.catch(cells).sum(0)
            yield hold, taken, taken < 0.99 * self._asked[cells].sum((0, 1))

    def below(self, year: FishedYear) -> np.ndarray:
        return added(self.model.units, self.model.biomass(year.records)) < self._limit


class Outlook:
    """The year that a fishery has entered, from one state. A search ends on the year it found."""

    def __init__(self, fishery: Fishery, state: PopulationState) -> None:
        self.fishery, self._state = fishery, state
        self._efforts: dict[tuple[str, float], tuple[np.ndarray, np.ndarray]] = {}
        self._last: tuple[np.ndarray, tuple[PopulationState, FishedYear]] | None = None

    @cached_property
    def recent(self) -> tuple[PopulationState, FishedYear]:
        return self.fishery.year(self._state, 1.0)

    def at(self, effort: np.ndarray) -> tuple[PopulationState, FishedYear]:
        if (effort == 1).all():
            return self.recent
        if self._last is None or not np.array_equal(effort, self._last[0]):
            self._last = effort, self.fishery.year(self._state, effort)
        return self._last[1]

    def effort_for(self, option: Option) -> tuple[np.ndarray, np.ndarray]:
        """By run, with whether it meets the option."""
        fishery = self.fishery
        ones, varied = np.ones(len(fishery.model.draws)), fishery.holding.varied
        if option.kind == "effort":
            return option.level * ones, ones > 0

        def amount(effort: np.ndarray) -> np.ndarray:
            year = self.at(effort)[1]
            if option.kind == "catch":
                return year.catch(varied).sum(0)
            return fishery.fishing(year, masks_of(fishery.model.units[:1]))[0]

        highest = self.recent[1].highest_effort(varied)
        # Two options may be the same, as Fmsy and Fmax are without a stock-recruit curve.
        if (key := (option.kind, option.level)) not in self._efforts:
            self._efforts[key] = reaching(amount, option.level, highest)
        effort, met = self._efforts[key]
        if option.asked_by and met.mean() < 0.5:
            raise refusal(
                None,
                f"{option.asked_by} {option.level:g} cannot be reached under "
                f"{fishery.plan.conditioning.hypothesis.name}: with the recent fishing pattern, "
                f"the highest {option.kind} is about {np.median(amount(highest)):.4g}. "
                "Ask for less.",
            )
        return effort, met


class Forecast:
    def __init__(self, assessment: Assessment, settings: AdviceSettings) -> None:
        self.assessment, self.settings, self.warnings = assessment, settings, list[str]()
        self.conditioning = conditioning = self._conditioned(settings.runs, settings.unit)
        if not conditioning.recent_catch.any():
            raise conditioning.no_recent_catch()
        self.units, self.holding = (
            units_of(conditioning.space),
            Holding(conditioning, settings.holds),
        )
        self.levels = Levels(conditioning, self.units, self.holding)
        self.levels.models[0].require_fished_ages()
        self.references = risk_references(self.levels, settings.limit, "--limit")
        self.year = conditioning.start + (settings.interim is not None)
        self.fishery = Fishery(self, range(conditioning.start, self.year + 2), settings.runs)
        self.state, self.last_catch = self.before_advice(self.fishery)
        self._at_points = self._find_points()

    def _conditioned(self, draws: int, unit: str | None) -> Conditioning:
        own = self.settings
        return self.assessment.conditioned(
            draws,
            RandomStreams(own.seed, range(0)),
            own.start,
            own.recent,
            unit,
            biology_years=own.biology_years,
            ages=own.ages,
        )

    def before_advice(self, fishery: Fishery) -> tuple[PopulationState, np.ndarray]:
        """The state in which the advice year begins, and by run the catch of the year before."""
        model, varied, interim = fishery.model, self.holding.varied, self.settings.interim
        state = model.first_state()
        if interim is None:
            return state, self.conditioning.catch[-1][varied].sum(0)[model.draws]
        model.enter(self.conditioning.start)
        outlook = Outlook(fishery, state)
        state, year = outlook.at(self._effort(outlook, interim)[0])
        return state, year.catch(varied).sum(0)

    def _effort(self, outlook: Outlook, option: Option) -> tuple[np.ndarray, float]:
        effort, met = outlook.effort_for(option)
        if not met.all() and outlook.fishery is self.fishery:
            kept = (
                "They are kept, at the highest effort." if met.mean() >= 0.5 else "It is left out."
            )
            short = f"{(~met).sum():,} of the {len(met):,} runs"
            self.warnings.append(f"{option.name} cannot be reached in {short}. {kept}")
        return effort, float(met.mean())

    def _find_points(self) -> dict[str, tuple[float, Option]]:
        """The total's median fishing mortality at each point that most draws have, and its option.

        Where that rate does not say how hard to fish, the options are the points' efforts.
        """
        plan, holding, total = self.levels.plan, self.holding, self.units[0]
        if self.conditioning.unit != "biomass":
            if any(hold.of_catch and hold.level is not None for hold in self.settings.holds):
                raise refusal(None, "An amount in --hold-catch is a biomass. Add --unit biomass.")
            conditioning = self._conditioned(_DRAWS_FOR_POINTS, "biomass")
            plan, holding = SteadyPlan(conditioning), Holding(conditioning, self.settings.holds)
        wanted, pieces, found = targets(self.settings.ratios), [], {}
        for model in in_batches(plan, holding, _DRAWS_FOR_POINTS):
            efforts = np.array([efforts_at(model, total, each) for each in wanted.values()])
            rates = total_fishing(model, total, efforts)
            pieces.append([efforts, rates, overtaken(model, total, efforts, rates)])
        for name, *own in zip(self._names, *np.concatenate(pieces, -1), strict=True):
            if (defined := np.isfinite(own[0])).mean() >= 0.5:
                found[name] = np.median(np.array(own)[:, defined], 1).tolist()
        doubted = any(own[2] for own in found.values())
        kind, at = ("effort", 0) if doubted else ("fishing mortality", 1)
        return {name: (own[1], Option(name, kind, own[at])) for name, own in found.items()}

    @property
    def _names(self) -> list[str]:
        return ["f_msy" if name == MSY else name for name in targets(self.settings.ratios)]

    @property
    def points(self) -> dict[str, float]:
        """NaN for a point that most draws lack."""
        rates = {name: rate for name, (rate, _) in self._at_points.items()}
        return dict.fromkeys(self._names, np.nan) | rates

    @cached_property
    def rule(self) -> tuple[Option, str] | None:
        """Fishing mortality falls in a straight line below the trigger. With its words."""
        target, trigger = self.settings.target, self.settings.trigger
        if target is None or trigger is None:
            return None
        if not isinstance(target, str):
            full = Option(RULE, "fishing mortality", target)
        elif target in self._at_points:
            full = self._at_points[target][1]
        elif target in self._names:
            return None
        else:
            message = f'There is no reference point "{target}" for --target.'
            raise refusal(None, f"{message} {suggestion(target, self._at_points)}")
        self.fishery.model.enter(self.year)
        biomass = np.median(self.fishery.year(self.state, 0.0)[1].spawning.sum(0))
        level = np.median(self.levels.of_spawners(trigger, "trigger")[0])
        words = (
            f"The rule sets {'effort' if full.kind == 'effort' else 'F'} = {full.level:.3g} * "
            f"min(1, {biomass:,.4g} / {level:,.4g}), from the spawning biomass of {self.year} "
            "before its catch and the trigger."
        )
        return Option(RULE, full.kind, full.level * min(1, biomass / level), "--target"), words

    def options(self) -> dict[str, Consequences]:
        wanted = [
            Option("no catch", "effort", 0.0),
            Option("recent F", "effort", 1.0),
            *(option for _, option in self._at_points.values()),
            *self.settings.stated,
            *(self.rule[:1] if self.rule else ()),
        ]
        outlook, found = Outlook(self.fishery, self.state), {}
        for option in wanted:
            self.fishery.model.enter(self.year)
            effort, share_met = self._effort(outlook, option)
            if share_met >= 0.5:
                found[option.name] = self._consequences(option, effort, *outlook.at(effort))
        return found

    def _consequences(
        self, option: Option, effort: np.ndarray, state: PopulationState, year: FishedYear
    ) -> Consequences:
        fishery, units, varied = self.fishery, self.units, self.holding.varied
        self._check_held(option, year)
        fishery.model.enter(self.year + 1)
        state, following = fishery.year(state, effort)
        fishery.model.check(state, self.year + 1)
        at_age, catch = (
            year.fishing_at_age(masks_of(units), varied),
            added(units, year.catch(varied)),
        )
        change = np.full_like(catch, np.nan)
        change[0] = catch[0] / np.where(self.last_catch > 0, self.last_catch, np.nan) - 1
        return Consequences(
            over_ages(at_age, self.conditioning.fishing_ages),
            catch,
            added(units, following.spawning),
            added(units, year.spawning),
            added(units, year.catch(~varied)),
            change.round(10),
            fishery.below(following),
            at_age,
        )

    def _check_held(self, option: Option, year: FishedYear) -> None:
        for hold, taken, short in self.fishery.lacking(year):
            if short.mean() > 0.5 and not option.level:
                raise refusal(
                    None,
                    f"{' '.join(hold.arguments)} cannot be reached under {self.assessment.name}: "
                    f"with no other fishing, the catch is about {np.median(taken):.4g}. Hold less.",
                )
            if short.any():
                self.warnings.append(
                    f"At {option.name}, {hold.name} cannot take its held catch in "
                    f"{short.sum():,} of the {len(short):,} runs."
                )

    def describe(self) -> list[str]:
        conditioning, interim, notes = self.conditioning, self.settings.interim, []
        if interim is not None:
            level = (
                "the recent F"
                if interim.kind == "effort"
                else f"a {interim.kind} of {interim.level:g}"
            )
            notes.append(f"The interim year, {conditioning.start}, has {level}.")
        lacking = [name for name, value in self.points.items() if np.isnan(value)]
        if lacking:
            notes.append(f"Most draws have no {' or '.join(lacking)}.")
        steps = self.fishery.plan.year.steps
        first = next(step for step in steps if step.mortality.fleets or step.spawning_weight)
        late = any(step.spawning_weight is not None for step in steps[steps.index(first) + 1 :])
        if late or first.before_spawning is not None or first.spawning_weight is None:
            notes.append(f"Until spawning in {self.year + 1}, each option's effort goes on.")
        return [
            *notes,
            f"Risk is the chance that {self.references.below} in {self.year + 1}.",
            *(self.rule[1:] if self.rule else ()),
            f"{conditioning.fishing_note} Catch is in {conditioning.unit}.",
            *self.holding.describe(),
            *self.fishery.plan.describe(),
            *(f"Reference points: {note}" for note in self.levels.plan.describe(means=False)),
        ]

    def all_warnings(self) -> list[str]:
        own, conditioning = self.warnings, self.conditioning
        if any(option.kind == "effort" for _, option in self._at_points.values()):
            own = [*own, f"In equilibrium, {OVERTAKEN} So each point's effort is applied instead."]
        if not self._at_points:
            held = ", perhaps because what is held cannot be sustained" * bool(self.holding.held)
            own = [*own, f"No reference point was found{held}. `reference-points` says more."]
        found = [*own, *self.fishery.plan.warnings(), *self.references.warnings]
        return [
            *found,
            *conditioning.warnings,
            *(t[0].upper() + t[1:] for t in conditioning.closed_years()),
            *conditioning.unfinished_year(),
        ]
