"""What a year's fishing amounts to: its catch and its fishing mortality, in whole or in part."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from spatial_stock.dynamics import fishing_mortality
from spatial_stock.dynamics.fishing import Deaths
from spatial_stock.dynamics.step import Record, Step
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.management.operating_model.effort import HIGHEST_FISHING


class FishedYear(NamedTuple):
    """Arrays end in the draws. `cells` is a mask, `[fleet, area]`, of the fishing that counts."""

    space: Space
    steps: Sequence[Step]
    records: Sequence[Record]

    @property
    def spawning(self) -> np.ndarray:
        """By node."""
        return self.records[-1].spawning_biomass[:, 0]

    def _counted(self, step: Step, cells: np.ndarray) -> dict[int, np.ndarray]:
        """A fleet that is split in two has a second index, one whole count of fleets on."""
        by_node = cells[:, self.space.node_coordinates["area"]]
        shape = (-1,) + (1,) * (self.records[0].present.ndim - 1)
        return {
            f.index: by_node[f.index % len(cells)].reshape(shape) for f in step.mortality.fleets
        }

    def catch(self, cells: np.ndarray) -> np.ndarray:
        """By node."""
        total = np.zeros_like(self.spawning)
        for step, record in zip(self.steps, self.records, strict=True):
            counted = self._counted(step, cells)
            for fleet in step.mortality.fleets:
                caught = record.deaths.removals[fleet.index].numbers * fleet.weight
                total = total + caught.sum(1) * counted[fleet.index][:, 0]
        return total

    def fishing_at_age(
        self, groups: np.ndarray, cells: np.ndarray | None, recruits: np.ndarray | None = None
    ) -> np.ndarray:
        """`[group, age, draw]`, for masks `[group, node]`. `recruits` scales a year per recruit."""
        total, pool = np.zeros(()), partial(np.einsum, "gn,n...->g...", groups * 1.0)
        for step, record in zip(self.steps, self.records, strict=True):
            present, deaths, natural = record.present, record.deaths, record.deaths.natural
            if cells is None or cells.all():
                taken = _share_taken(deaths)
            else:
                counted = self._counted(step, cells)
                taken = -np.expm1(-fishing_mortality.part_in_step(deaths, step.mortality, counted))
            if recruits is not None:
                present, taken = (present * recruits).sum(2), taken[:, :, 0]
                natural = natural[:, :, 0]
            spared = present * np.exp(-natural)
            losses = fishing_mortality.Losses(spared, spared * taken)
            total = total + fishing_mortality.in_groups(losses, pool)
        return total

    def highest_effort(self, cells: np.ndarray) -> np.ndarray:
        """By draw: the multiple of these rates at which searches end."""
        asked = np.zeros_like(self.records[0].present)
        for step in self.steps:
            counted = self._counted(step, cells)
            for fleet in (each for each in step.mortality.fleets if each.rate is not None):
                rates = fleet.selectivity * step.mortality.grounds.spread(fleet.rate)
                asked = asked + rates * counted[fleet.index]
        return HIGHEST_FISHING / np.maximum(asked.reshape(-1, asked.shape[-1]).max(0), 1e-12)


def _share_taken(deaths: Deaths) -> np.ndarray:
    """`1 - exp(-in_step(deaths))`, without taking the log of what escapes the pulses."""
    escape = deaths.start_escape * deaths.middle_escape
    return (1 - escape) - escape * np.expm1(deaths.natural - deaths.hazard)


def over_ages(at_age: np.ndarray, ages: np.ndarray | None) -> np.ndarray:
    """`[group, age, ...]` to the mean over some positions or, with None, the most fished age."""
    return at_age.max(1) if ages is None else at_age.take(ages, 1, mode="clip").mean(1)
