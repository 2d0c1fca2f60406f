"""Equilibria, with movement, under multiples of the recent fishing."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator, map_terms
from spatial_stock.faults import refusal
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.effort import reaching
from spatial_stock.management.operating_model.fishery import FishedYear, over_ages
from spatial_stock.management.operating_model.holding import Hold, Holding
from spatial_stock.management.operating_model.population import with_fleets
from spatial_stock.management.operating_model.steady import SteadyPlan
from spatial_stock.management.operating_model.units import ManagementUnit, added, masks_of
from spatial_stock.management.reference_points.cohort import steady_at_rates
from spatial_stock.management.reference_points.replacement import replacing
from spatial_stock.model.build.engine import recruits_from
from spatial_stock.model.build.years import is_spawners

_CELLS_AT_ONCE = 50_000
_ABREAST = 6


class EquilibriumModel:
    """Some draws, in the year that repeats."""

    def __init__(self, plan: SteadyPlan, draws: np.ndarray, holding: Holding) -> None:
        self.plan, self.space, self.draws, self.holding = plan, plan.space, draws, holding
        sources = {name: a[..., None, :] for name, a in plan.sources(draws).items()}
        self.evaluate = Evaluator(sources, draw_axes=2)
        self.year = map_terms(lambda term: self.evaluate(term)[0], plan.year)
        self.zeros = np.zeros((len(self.space.stocks), 1, 1, len(draws)))
        self._ones = np.ones((*holding.varied.shape, len(draws)))
        self.has_curve = any(map(is_spawners, plan.recruitment.sources))
        self.found: dict[Hashable, np.ndarray] = {}
        """The efforts at the reference points that have been searched for."""
        self._repeated: dict[int, EquilibriumModel] = {}
        self._grid: tuple[np.ndarray, np.ndarray] | None = None

    def taken(self, positions: np.ndarray) -> EquilibriumModel:
        """With the draws at these positions, and what is known of them."""
        part = EquilibriumModel(self.plan, self.draws[positions], self.holding)
        part.mix, part.held_efforts = (a.take(positions, -1) for a in (self.mix, self.held_efforts))
        return part

    def repeated(self, times: int) -> EquilibriumModel:
        """With the draws so many times over, to try several efforts at once."""
        if times not in self._repeated:
            self._repeated[times] = self.taken(np.tile(np.arange(len(self.draws)), times))
        return self._repeated[times]

    def on_grid(self, efforts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `yields` at `efforts[point, draw]`, which must be the same at every call."""
        if self._grid is None:
            pieces = np.split(efforts, len(efforts) // _ABREAST)
            found = (self.repeated(_ABREAST).at(each.ravel()).yields() for each in pieces)
            catch, per_recruit = (np.concatenate(each, -1) for each in zip(*found, strict=True))
            self._grid = catch, per_recruit
        return self._grid

    def recruits(self, spawners: np.ndarray) -> np.ndarray:
        lags = self.plan.conditioning.model.posterior.engine.lags
        return recruits_from(self.plan.recruitment, self.evaluate, [spawners] * (lags + 1))

    @cached_property
    def unfished(self) -> Equilibrium:
        return Equilibrium(self, 0 * self._ones)

    @cached_property
    def recent(self) -> Equilibrium:
        return Equilibrium(self, self._ones)

    def require_fished_ages(self) -> None:
        """A fishing mortality that is 0 at any effort cannot be the scale of reference points."""
        conditioning, everywhere = self.plan.conditioning, np.ones((1, len(self.space.nodes)), bool)
        if not (self.recent.fishing(everywhere, self.holding.varied) > 1e-12).any():
            raise refusal(
                None,
                f"Fishing mortality is {conditioning.measure_text}, where "
                f"{conditioning.hypothesis.name} has no fishing to vary. "
                "Name ages that are fished, with --ages or `fishing_ages`.",
            )

    @cached_property
    def mix(self) -> np.ndarray:
        """`[stock, draw]`: shares of a recruit, as when unfished; equal if that is undefined."""
        recruits = self.unfished.recruits
        recruits = np.where((recruits > 0).all(0), recruits, np.nan_to_num(recruits) + 1e-100)
        return recruits / recruits.sum(0)

    @cached_property
    def highest_effort(self) -> np.ndarray:
        return self.recent.year.highest_effort(self.holding.varied)

    @cached_property
    def held_efforts(self) -> np.ndarray:
        """`[fleet, area, draw]`: of what is held at a fishing mortality, and 0 for the rest."""
        efforts = 0 * self._ones
        for hold, cells in self.holding.held:
            if not hold.of_catch:
                efforts[cells] = 1.0 if hold.level is None else self._effort_for(hold, cells)
        return efforts

    def _effort_for(self, hold: Hold, cells: np.ndarray) -> np.ndarray:
        def fishing(effort: np.ndarray) -> np.ndarray:
            state = Equilibrium(self, np.where(cells[..., None], effort, 1.0))
            return state.fishing(self.holding.nodes(cells), cells)[0]

        effort, met = reaching(fishing, hold.level or 0.0, self.recent.year.highest_effort(cells))
        if not met.all():
            message = f"{hold.name} cannot reach a fishing mortality of {hold.level:g}."
            raise refusal(None, f"{message} Hold it at a lower one.")
        return effort

    def at(self, effort: np.ndarray | float) -> Equilibrium:
        """`effort` multiplies the recent rates of all that is not held."""
        efforts = np.where(self.holding.varied[..., None], effort, self.held_efforts)
        held = [(hold, cells) for hold, cells in self.holding.held if hold.of_catch]
        if not held:
            return Equilibrium(self, efforts)
        masks = np.array([cells for _, cells in held])

        def state(own: np.ndarray) -> Equilibrium:
            return Equilibrium(self, efforts + np.einsum("hfa,hd->fad", masks, own))

        def catches(own: np.ndarray) -> np.ndarray:
            found = state(own)
            return np.array([found.catch(cells).sum(0) for cells in masks])

        own, met = reaching(
            catches,
            np.array([self.holding.catch_of(*each)[self.draws] for each in held]),
            np.array([self.recent.year.highest_effort(cells) for cells in masks]),
            first=0.02,
            coupled=len(held) > 1,
        )
        return state(np.where(met, own, np.nan))


class Equilibrium:
    """One for each draw, under `efforts[fleet, area, draw]`. It is NaN where none is found.

    At given rates the fish are proportional to the recruits. So `year` follows one recruit of
    each stock, and its arrays by node are `[node, stock, draw]`.
    """

    def __init__(self, model: EquilibriumModel, efforts: np.ndarray) -> None:
        self.model, self.efforts, zeros = model, efforts, model.zeros
        steps = with_fleets(
            model.year.steps, lambda _, f: replace(f, rate=efforts[f.index, :, None, None])
        )
        one_each = zeros + np.eye(len(zeros))[:, None, :, None]
        records = steady_at_rates(replace(model.year, steps=steps), one_each)
        self.year = FishedYear(model.space, steps, records)

    @cached_property
    def recruits(self) -> np.ndarray:
        """`[stock, draw]`."""
        model = self.model
        if model.has_curve:
            return replacing(model.recruits, self.year.steps[0].stocks.total(self.year.spawning))
        return (model.zeros + model.recruits(model.zeros))[:, 0, 0]

    @property
    def spawning(self) -> np.ndarray:
        """`[node, draw]`, as are the biomass and the catch."""
        return (self.year.spawning * self.recruits).sum(1)

    @property
    def biomass(self) -> np.ndarray:
        """At the start of the year."""
        assert self.model.plan.weight is not None
        weight = self.model.evaluate(self.model.plan.weight)[0]
        return (self.year.records[0].present * weight * self.recruits).sum((1, 2))

    def yields(self) -> tuple[np.ndarray, np.ndarray]:
        """Of all that is not held: the catch by node, and that per recruit.

        The second has a row for each node, for the mix of stocks, and then one for each stock.
        """
        own = self.year.catch(self.model.holding.varied)
        return (own * self.recruits).sum(1), np.vstack([(own * self.model.mix).sum(1), own.sum(0)])

    def catch(self, cells: np.ndarray) -> np.ndarray:
        return (self.year.catch(cells) * self.recruits).sum(1)

    def per_recruit(self, by_node: np.ndarray, units: list[ManagementUnit]) -> np.ndarray:
        """A stock's recruit counts wherever it goes; an area has its share of everyone's."""
        mixed, own = added(units, (by_node * self.model.mix).sum(1)), by_node.sum(0)
        return np.stack(
            [own[u.position] if u.scope == "stock" else mixed[i] for i, u in enumerate(units)]
        )

    def fishing(
        self, groups: np.ndarray, cells: np.ndarray, *, per_recruit: bool = False
    ) -> np.ndarray:
        """`[group, draw]`. A stock that has died out still has the rates that it would meet."""
        recruits = mix = self.model.mix
        if len(mix) > 1 and not per_recruit:
            recruits = np.nan_to_num(self.recruits)
            recruits = recruits / (recruits.sum(0) + 1e-100) + 1e-12 * mix
        at_age = self.year.fishing_at_age(groups, cells, recruits)
        return over_ages(at_age, self.model.plan.conditioning.fishing_ages)

    def varied_fishing(self, units: list[ManagementUnit]) -> np.ndarray:
        return self.fishing(masks_of(units), self.model.holding.varied)


def equilibrium_models(
    conditioning: Conditioning, holding: Holding | None = None
) -> tuple[SteadyPlan, list[EquilibriumModel]]:
    plan = SteadyPlan(conditioning)
    return plan, in_batches(plan, holding or Holding(conditioning), conditioning.count)


def in_batches(plan: SteadyPlan, holding: Holding, most: int) -> list[EquilibriumModel]:
    """For the first so many draws."""
    space, count = plan.space, min(plan.conditioning.count, most)
    cells = len(space.nodes) * len(space.ages) * max(len(space.lengths), 1 + len(space.stocks))
    draws = np.array_split(np.arange(count), min(-(-count * cells // _CELLS_AT_ONCE), count))
    return [EquilibriumModel(plan, each, holding) for each in draws]
