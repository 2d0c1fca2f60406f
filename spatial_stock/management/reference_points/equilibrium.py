"""Reference points: the equilibria, with movement, under multiples of the recent fishing."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator, map_terms
from spatial_stock.dynamics.steady import SteadyYear, steady_year
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.population import caught_by_node, with_fleets
from spatial_stock.management.operating_model.units import ManagementUnit, added
from spatial_stock.management.reference_points.replacement import replacing
from spatial_stock.model.build.engine import recruits_from
from spatial_stock.model.build.years import is_spawners

HIGHEST_FISHING = 10.0
"""The search for MSY ends where the most fished area's rates add to this over the year."""
_ABREAST = 6
_GRID = np.r_[0, np.geomspace(1e-3, 1, 3 * _ABREAST - 1)]
_NARROWINGS = 12
_CELLS_AT_ONCE = 50_000


class EquilibriumState(NamedTuple):
    """One equilibrium for each draw, `[node, draw]`."""

    spawning: np.ndarray
    catch: np.ndarray
    recruits: np.ndarray
    """`[stock, draw]`."""


class EquilibriumModel:
    """Some draws, under the conditions in which a projection with no noise would settle."""

    def __init__(self, plan: ProjectionPlan, draws: np.ndarray) -> None:
        self.plan, self.space, self._draws, conditioning = (
            plan,
            plan.space,
            draws,
            plan.conditioning,
        )
        sources = {name: a[..., None, :] for name, a in plan.sources(draws, None).items()}
        self.evaluate = Evaluator(sources, draw_axes=2)
        steps = map_terms(lambda term: self.evaluate(term)[0], plan.year.steps)
        ages = len(plan.context.period.ages)
        self._year = SteadyYear(steps, len(self.space.nodes), ages, self.space.plus_group)
        self.rates, self.last_spawning = (
            conditioning.rates[..., draws],
            conditioning.spawning[-1][:, draws],
        )
        self._zeros = np.zeros((len(self.space.stocks), 1, 1, len(draws)))
        self._lags = conditioning.model.posterior.engine.lags

    def year(self, effort: np.ndarray | float) -> SteadyYear:
        rates = (self.rates * effort)[:, :, :, None, None]
        steps = with_fleets(
            self._year.steps, lambda at, f: replace(f, catch=None, rate=rates[f.index, :, at])
        )
        return replace(self._year, steps=steps)

    def _recruits(self, spawners: np.ndarray) -> np.ndarray:
        return recruits_from(self.plan.recruitment, self.evaluate, [spawners] * (self._lags + 1))

    def _per_recruit(self, effort: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """What one recruit of each stock adds to spawning and to the catch, `[node, stock, draw]`.

        At given rates the fish are proportional to the recruits, so this is all there is to know.
        """
        year = self.year(effort)
        records = steady_year(year, self._zeros + np.eye(len(self._zeros))[:, None, :, None])
        spawning = records[-1].spawning_biomass[:, 0]
        catches = (
            catch
            for step, record in zip(year.steps, records, strict=True)
            for catch in caught_by_node(step, record.deaths.removals).values()
        )
        return spawning, sum(catches, 0 * spawning)

    def at(self, effort: np.ndarray | float) -> EquilibriumState:
        """`effort` multiplies the recent rates of every fleet. NaN where none is found."""
        spawning, catch = self._per_recruit(effort)
        if any(map(is_spawners, self.plan.recruitment.sources)):
            recruits = replacing(self._recruits, self._year.steps[0].stocks.total(spawning))
        else:
            recruits = (self._zeros + self._recruits(self._zeros))[:, 0, 0]
        return EquilibriumState((spawning * recruits).sum(1), (catch * recruits).sum(1), recruits)

    @cached_property
    def unfished(self) -> EquilibriumState:
        return self.at(0.0)

    def unfished_biomass(self) -> np.ndarray:
        """At the start of the year, `[node, draw]`."""
        assert self.plan.weight is not None
        present = steady_year(self.year(0.0), self.unfished.recruits[:, None, None])[0].present
        return (present * self.evaluate(self.plan.weight)[0]).sum(1)[:, 0]

    def spawners_per_recruit(self, effort: float, units: list[ManagementUnit]) -> np.ndarray:
        """A stock's recruit counts wherever it spawns; an area has its share of everyone's."""
        spawning, recruits = self._per_recruit(effort)[0], self.unfished.recruits
        mixed = added(units, (spawning * recruits).sum(1) / recruits.sum(0))
        own = spawning.sum(0)
        return np.stack(
            [own[u.position] if u.scope == "stock" else mixed[i] for i, u in enumerate(units)]
        )

    def best_effort(self, unit: ManagementUnit) -> np.ndarray:
        """The effort that gives a unit its highest catch; NaN if the catch has no peak."""
        efforts, catches = self._coarse
        catches, draws = catches[unit.nodes].sum(0), np.arange(efforts.shape[1])
        limit = efforts[-1]
        for _ in range(_NARROWINGS):
            # The best point so far stays on the grid, so a peak at a cliff's edge is never lost.
            best = catches.argmax(0)
            middle, most = efforts[best, draws], catches[best, draws]
            low, high = (
                efforts[(best + side).clip(0, len(efforts) - 1), draws] for side in (-1, 1)
            )
            sides = np.linspace([low, middle], [middle, high], _ABREAST // 2 + 2)
            efforts = np.concatenate([sides[:, 0], sides[1:, 1]])
            catches, inner = np.zeros_like(efforts), np.arange(len(efforts)) % (len(sides) - 1) > 0
            catches[inner] = self._catches(efforts[inner])[unit.nodes].sum(0)
            catches[len(sides) - 1] = most
        return np.where((middle < 0.999 * limit) & (most > 0), middle, np.nan)

    @cached_property
    def _coarse(self) -> tuple[np.ndarray, np.ndarray]:
        efforts = _GRID[:, None] * HIGHEST_FISHING / self._heaviest()
        pieces = np.split(efforts, len(efforts) // _ABREAST)
        return efforts, np.concatenate([self._catches(each) for each in pieces], 1)

    @cached_property
    def _abreast(self) -> EquilibriumModel:
        return EquilibriumModel(self.plan, np.tile(self._draws, _ABREAST))

    def _catches(self, efforts: np.ndarray) -> np.ndarray:
        """`[node, effort, draw]`, for several efforts at once."""
        return np.nan_to_num(self._abreast.at(efforts.ravel()).catch).reshape(-1, *efforts.shape)

    def _heaviest(self) -> np.ndarray:
        """The most that the recent rates ask of any age in any node, over a year."""
        asked = sum(
            fleet.selectivity * step.mortality.grounds.spread(fleet.rate)
            for step in self.year(1.0).steps
            for fleet in step.mortality.fleets
        )
        return np.max(asked, axis=(0, 1, 2))


def fishing_mortality(
    model: EquilibriumModel, effort: np.ndarray | float, units: list[ManagementUnit]
) -> np.ndarray:
    """Of each unit's most fished age over a year; nodes count by their numbers per recruit."""
    year = model.year(effort)
    records = steady_year(year, model.unfished.recruits[:, None, None])
    total = np.zeros(())
    for step, record in zip(year.steps, records, strict=True):
        deaths, present = record.deaths, record.present
        escape = deaths.start_escape * deaths.middle_escape
        killed = deaths.hazard - step.mortality.natural - np.log(escape)
        total = total + added(units, present * killed) / (added(units, present) + 1e-300)
    return total.max(1)[:, 0]


def equilibrium_models(conditioning: Conditioning) -> tuple[ProjectionPlan, list[EquilibriumModel]]:
    plan = ProjectionPlan(
        conditioning, range(conditioning.start, conditioning.start + 1), steady=True
    )
    space = conditioning.space
    cells = len(space.nodes) * len(space.ages) * max(len(space.lengths), 1 + len(space.stocks))
    pieces = -(-conditioning.count * cells // _CELLS_AT_ONCE)
    draws = np.array_split(np.arange(conditioning.count), min(pieces, conditioning.count))
    return plan, [EquilibriumModel(plan, each) for each in draws]


def reference_points(model: EquilibriumModel, units: list[ManagementUnit]) -> dict[str, np.ndarray]:
    """Each `[unit, draw]`."""
    unfished, last = added(units, model.unfished.spawning), added(units, model.last_spawning)
    found = {"unfished_spawning_biomass": unfished}
    if model.plan.weight is not None:
        found["unfished_biomass"] = added(units, model.unfished_biomass())
    found["depletion"] = last / unfished
    found["spawners_per_recruit"] = per_recruit = model.spawners_per_recruit(0.0, units)
    if not model.rates.any():
        return found
    found["spawning_potential_ratio"] = model.spawners_per_recruit(1.0, units) / per_recruit
    found["recent_fishing_mortality"] = fishing_mortality(model, 1.0, units)
    overall = _at_best(model, units[0], units)
    several = len(model.space.stocks) > 1
    own = [_at_best(model, u, units) if several and u.scope == "stock" else overall for u in units]
    found |= {key: np.stack([each[key][i] for i, each in enumerate(own)]) for key in overall}
    found["spawning_biomass_over_msy"] = last / found["spawning_biomass_at_msy"]
    if several:
        found["catch_at_total_msy"] = overall["msy"]
        found["spawning_biomass_at_total_msy"] = overall["spawning_biomass_at_msy"]
    return found


def _at_best(
    model: EquilibriumModel, unit: ManagementUnit, units: list[ManagementUnit]
) -> dict[str, np.ndarray]:
    effort = model.best_effort(unit)
    state = model.at(np.nan_to_num(effort))
    found = {
        "msy": added(units, state.catch),
        "spawning_biomass_at_msy": added(units, state.spawning),
        "fishing_mortality_at_msy": fishing_mortality(model, np.nan_to_num(effort), units),
        "fishing_over_msy": np.ones((len(units), 1)) / effort,
    }
    return {key: np.where(np.isnan(effort), np.nan, value) for key, value in found.items()}
