"""The true population in a block of runs: what befalls it each year, and what is caught."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spatial_stock.arrays.evaluation import (
    Evaluator,
    known_before_scan,
    map_fields,
    map_terms,
    terms_in,
)
from spatial_stock.dynamics.fishing import Fleet, Removals
from spatial_stock.dynamics.history import PopulationState, Year, next_year
from spatial_stock.dynamics.step import Record, Step
from spatial_stock.faults import InputError, refusal
from spatial_stock.management.operating_model.conditioning import in_year
from spatial_stock.management.operating_model.fishery import FishedYear, over_ages
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import ManagementUnit, added, masks_of
from spatial_stock.model.build.engine import recruits_from
from spatial_stock.model.build.fleets import rate_by_fish
from spatial_stock.model.build.years import is_spawners

SHORT = 1e-6
"""A catch counts as not taken if more than this share of it is missing."""


class OperatingModel:
    """All that befalls one species in a block of runs, whatever is caught."""

    def __init__(
        self,
        plan: ProjectionPlan,
        units: list[ManagementUnit],
        streams: RandomStreams,
        total_biomass: bool,
    ) -> None:
        """With `total_biomass`, that of all fish at the start of the year is tallied too."""
        self.plan, self.units, self.streams = plan, units, streams
        self._areas = plan.space.node_coordinates["area"]
        self.draws = np.array(streams.runs) % plan.conditioning.count
        self.evaluate = evaluate = Evaluator(plan.sources(self.draws, streams))
        fleets = enumerate(plan.context.hypothesis.file.fleets.values())
        self._shaped = {index for index, fleet in fleets if rate_by_fish(plan.context, fleet)}
        self._weight = [plan.weight] if plan.weight and total_biomass else []
        wanted = [*terms_in(plan.year), plan.recruitment, plan.survival_sd, *self._weight]
        self._known = {term.key: evaluate(term) for term in known_before_scan(wanted, is_spawners)}
        for constraint in plan.constraints.open.values():
            values = evaluate(constraint.term)
            if (wrong := constraint.outside(values)).any():
                run = wrong.reshape(-1, wrong.shape[-1]).any(0).argmax()
                fault = constraint.fault(values[..., run], wrong[..., run])
                raise InputError(*filter(None, [fault]))

    def first_state(self) -> PopulationState:
        state, ages = self.plan.conditioning.state, len(self.plan.context.period.ages)
        spawners = tuple(each[..., self.draws] for each in state.past_spawners)
        return PopulationState(np.ascontiguousarray(state.numbers[:, :ages, self.draws]), spawners)

    def enter(self, year: int) -> None:
        at = self.plan.years.index(year)
        now = Evaluator({}, {key: in_year(a, at)[None] for key, a in self._known.items()})
        self._year: Year = map_terms(lambda term: now(term)[0], self.plan.year)
        self._recruitment = partial(recruits_from, self.plan.recruitment, now)
        self.weight = [now(term)[0] for term in self._weight]
        self._process_error: np.ndarray | float = 1.0
        if (sd := now(self.plan.survival_sd)[0]).any():
            cells = len(self.plan.space.nodes), len(self.plan.context.period.ages)
            self._process_error = np.exp(sd * self.streams.of("survival", year).normal(*cells))

    def fished(
        self,
        state: PopulationState,
        asked: np.ndarray,
        steps: int | None = None,
        as_recently: np.ndarray | None = None,
    ) -> tuple[PopulationState, list[Record]]:
        """This year, or its first steps, with `asked[fleet, area, step, run]`.

        In the cells of the mask `as_recently`, fleets select as in their recent fishing at age.
        """

        def catching(at: int, fleet: Fleet) -> Fleet:
            # A table of fishing mortality that ends in a closed year leaves no shape to go on.
            recent = ~fleet.selectivity.any((0, 1), keepdims=True) & (fleet.index in self._shaped)
            if as_recently is not None:
                recent = recent | as_recently[fleet.index, self._areas, None, None]
            if recent.any():
                selectivity = np.where(recent, self._pattern(at, fleet), fleet.selectivity)
                fleet = replace(fleet, selectivity=selectivity)
            return replace(fleet, catch=asked[fleet.index, :, at, None])

        return self._run(state, with_fleets(self._year.steps[:steps], catching))

    def at_effort(
        self, state: PopulationState, efforts: np.ndarray, asked: np.ndarray | None = None
    ) -> tuple[PopulationState, FishedYear]:
        """This year under `efforts[fleet, area, run]`, beside any catch that is `asked`.

        Where a fleet fishes at an effort, its index is one whole count of fleets on.
        """

        def group(at: int, fleets: tuple[Fleet, ...]) -> tuple[Fleet, ...]:
            found = []
            for fleet in fleets:
                if asked is not None and asked[fleet.index, :, at].any():
                    found.append(replace(fleet, catch=asked[fleet.index, :, at, None]))
                rate, index = efforts[fleet.index, :, None], fleet.index + len(efforts)
                found.append(Fleet(index, self._pattern(at, fleet), fleet.weight, rate=rate))
            return tuple(found)

        steps = []
        for at, step in enumerate(self._year.steps):
            mortality = replace(
                step.mortality,
                at_start=tuple(group(at, each) for each in step.mortality.at_start),
                at_middle=tuple(group(at, each) for each in step.mortality.at_middle),
                continuous=group(at, step.mortality.continuous),
            )
            steps.append(replace(step, mortality=mortality))
        state, records = self._run(state, tuple(steps))
        return state, FishedYear(self.plan.space, steps, records)

    def _pattern(self, at: int, fleet: Fleet) -> np.ndarray:
        return self.evaluate(self.plan.patterns[at, fleet.index])[0]

    def _run(
        self, state: PopulationState, steps: tuple[Step, ...]
    ) -> tuple[PopulationState, list[Record]]:
        state = state._replace(numbers=state.numbers * self._process_error)
        return next_year(state, replace(self._year, steps=steps), self._recruitment)

    def biomass(self, records: Sequence[Record]) -> np.ndarray:
        """By node, of the kind that is held against the risk threshold."""
        if self.weight:
            return (records[0].present * self.weight[0]).sum(1)
        return records[-1].spawning_biomass[:, 0]

    def fishing(self, records: Sequence[Record]) -> np.ndarray:
        """The year's fishing mortality, `[unit, run]`."""
        year = FishedYear(self.plan.space, self._year.steps, records)
        at_age = year.fishing_at_age(masks_of(self.units), None)
        return over_ages(at_age, self.plan.conditioning.fishing_ages)

    def check(self, state: PopulationState, year: int) -> None:
        if not np.isfinite(state.numbers).all() or (state.numbers < 0).any():
            raise refusal(
                None,
                f"In {year}, the numbers of fish in {self.plan.context.hypothesis.name} are "
                "undefined or negative in some runs. Look at how its recruitment goes on.",
            )

    def tally(self, records: list[Record], bycatch: np.ndarray) -> list[np.ndarray]:
        """One year's spawning biomass, biomass, catch, bycatch and shortfall, `[unit, run]`.

        `bycatch` is a mask, `[fleet, area]`.
        """
        units, areas = self.units, self._areas
        spawning, biomass = records[-1].spawning_biomass[:, 0], self.biomass(records)
        catch, nodes = np.zeros((2, *spawning.shape)), np.arange(len(areas))
        asked, taken = np.zeros((2, bycatch.shape[1], len(self.draws)))
        for step, record in zip(self._year.steps, records, strict=True):
            for fleet, caught in caught_by_node(step, record.deaths.removals).items():
                catch[bycatch[fleet, areas] * 1, nodes] += caught
                removals = record.deaths.removals[fleet]
                asked, taken = asked + removals.asked[:, 0], taken + removals.taken[:, 0]
        short = asked - taken > SHORT * asked
        pooled = [added(units, each) for each in (spawning, biomass, *catch)]
        return [*pooled, np.stack([short[unit.areas].any(0) for unit in units])]


def with_fleets(steps: Sequence[Step], change: Callable[[int, Fleet], Fleet]) -> tuple[Step, ...]:
    """`change` is given the position of a step, and each fleet that fishes in it."""
    return tuple(
        replace(
            step,
            mortality=map_fields(
                lambda fleet, at=at: change(at, fleet),  # type: ignore[misc]
                step.mortality,
                lambda value: isinstance(value, Fleet),
            ),
        )
        for at, step in enumerate(steps)
    )


def caught_by_node(step: Step, removals: dict[int, Removals]) -> dict[int, np.ndarray]:
    """Each fleet's catch in its unit, `[node, ...]`."""
    return {f.index: (removals[f.index].numbers * f.weight).sum(1) for f in step.mortality.fleets}
