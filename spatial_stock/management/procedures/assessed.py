"""Quotas whose rules set a fishing mortality, from an assessment that has an error."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.dynamics.history import PopulationState
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.priors.time_series import next_deviation
from spatial_stock.management.operating_model.effort import reaching
from spatial_stock.management.operating_model.fishery import FishedYear, over_ages
from spatial_stock.management.operating_model.population import OperatingModel
from spatial_stock.management.procedures.rules import ASSESSED, UNFISHED, Formula


class FishingRule(NamedTuple):
    quota: str
    cells: np.ndarray
    """`[fleet, area]`."""
    rule: Formula
    error: Mapping[str, Formula]
    """The `cv` and the `autocorrelation` of the assessment, where they are given."""
    unfished: float


class Advised(NamedTuple):
    catch: np.ndarray
    """`[fleet, area, step, run]`: what the fishing mortality would take of the assessed stock."""
    known: dict[str, np.ndarray]
    """What the quota's formulas may see of the assessment."""


class Assessor:
    """All such quotas of one species, in a block of runs. They are worked out together."""

    def __init__(self, rules: Sequence[FishingRule], model: OperatingModel) -> None:
        self.rules, self.model = rules, model
        self.cells = np.array([rule.cells for rule in rules])
        self._nodes = (self.cells.sum(1) > 0)[:, model.plan.space.node_coordinates["area"]]
        self._scores: dict[str, np.ndarray] = {}

    def advise(
        self, year: int, state: PopulationState, asked: np.ndarray, record: Mapping[str, np.ndarray]
    ) -> dict[str, Advised]:
        """`asked` is the catch that is settled so far."""
        model, ones = self.model, np.ones((len(self.rules), len(self.model.draws)))
        biomass = self._nodes @ model.fished(state, 0 * asked)[1][-1].spawning_biomass[:, 0]
        errors = np.array([self._error(rule, year, record) for rule in self.rules])
        known = [
            {ASSESSED: (own * error)[None], UNFISHED: np.full((1, 1), rule.unfished)}
            for rule, own, error in zip(self.rules, biomass, errors, strict=True)
        ]
        pairs = zip(self.rules, known, strict=True)
        targets = np.array([rule.rule(year, {**record, **own}) * ones[0] for rule, own in pairs])

        def fished(efforts: np.ndarray) -> FishedYear:
            return model.at_effort(state, np.einsum("qfa,qr->far", self.cells, efforts), asked)[1]

        def fishing(efforts: np.ndarray) -> np.ndarray:
            found, groups = fished(efforts), zip(self._nodes, self.cells, strict=True)
            at_age = np.concatenate([found.fishing_at_age(n[None], cells) for n, cells in groups])
            return over_ages(at_age, model.plan.conditioning.fishing_ages)

        recent = fished(ones)
        highest = np.array([recent.highest_effort(cells) for cells in self.cells])
        efforts, met = reaching(fishing, targets.clip(0), highest, coupled=len(ones) > 1)
        self._check(year, targets, met, fishing, highest)
        catch = self._by_cell(fished(efforts), asked.shape)
        return {
            rule.quota: Advised(catch * rule.cells[:, :, None, None] * error, own)
            for rule, error, own in zip(self.rules, errors, known, strict=True)
        }

    def _check(
        self,
        year: int,
        targets: np.ndarray,
        met: np.ndarray,
        fishing: Callable,
        highest: np.ndarray,
    ) -> None:
        if year != self.model.plan.years[0]:
            return
        for at in np.flatnonzero(met.mean(1) < 0.5).tolist():
            raise refusal(
                self.rules[at].rule.place,
                f"a fishing mortality of {np.median(targets[at]):.3g} cannot be reached. With the "
                f"recent pattern of fishing, the highest is {np.median(fishing(highest)[at]):.3g}.",
            )

    def _error(self, rule: FishingRule, year: int, record: Mapping[str, np.ndarray]) -> np.ndarray:
        """Lognormal about the truth, and a stationary series from the first year on."""
        cv, rho = (
            rule.error[key](year, record) if key in rule.error else np.zeros(1)
            for key in ("cv", "autocorrelation")
        )
        if (cv < 0).any():
            raise refusal(rule.error["cv"].place, "a `cv` cannot be negative.")
        if (abs(rho) > 1).any():
            message = "an `autocorrelation` lies between -1 and 1."
            raise refusal(rule.error["autocorrelation"].place, message)
        areas = np.flatnonzero(rule.cells.any(0)).tolist()
        score = self.model.streams.of("assessment", areas, year).normal()
        if rule.quota in self._scores:
            score = next_deviation(self._scores[rule.quota], 1.0, rho, score)
        self._scores[rule.quota] = score
        return np.exp(np.sqrt(np.log1p(cv**2)) * score)

    def _by_cell(self, year: FishedYear, shape: tuple[int, ...]) -> np.ndarray:
        catch = np.zeros(shape)
        for step, record in enumerate(year.records):
            for index, removals in record.deaths.removals.items():
                if index >= len(catch):
                    catch[index - len(catch), :, step] = removals.asked[:, 0]
        return catch
