"""The plan of the year that every equilibrium repeats: a mean of years that the model has run."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import map_terms
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.dynamics.fishing import Fleet
from spatial_stock.dynamics.steady import SteadyYear
from spatial_stock.dynamics.step import Step
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.expressions.frames import Period
from spatial_stock.management.operating_model.averages import mean_over_years
from spatial_stock.management.operating_model.conditioning import Conditioning, years_text
from spatial_stock.management.operating_model.plan import start_weight
from spatial_stock.management.operating_model.recruitment import SettledRecruitment
from spatial_stock.model.build import years as yearly
from spatial_stock.model.build.context import BuildContext
from spatial_stock.model.build.fleets import mortality


class SteadyPlan:
    """Each fleet's selectivity is its recent fishing at age, so that its rate is a multiplier."""

    def __init__(self, conditioning: Conditioning) -> None:
        self.conditioning, self.space = conditioning, conditioning.space
        self.settled = settled = SettledRecruitment(conditioning)
        oldest = conditioning.hypothesis.history.oldest
        at = conditioning.start - self.space.years[0]
        self._ages = int(oldest.take(at, mode="clip")) - self.space.ages[0] + 1
        self._context = settled.context
        self._weighed_in = conditioning.biology
        self.year = SteadyYear(
            self._steps(), len(self.space.nodes), self._ages, self.space.plus_group
        )
        curves = yearly.recruitment(self._context, deviations=False)
        self.recruitment = self._mean(curves * settled.factor, settled.period)
        weight = start_weight(self._context)
        self.weight = weight and self._mean(weight, settled.period)
        """At the start of the year, by node and age. A file may give it only for the spawners."""

    def _mean(self, term: Term, period: Period) -> Term:
        return mean_over_years(term, period.oldest - self.space.ages[0], self._ages)

    def _averaged(self, context: BuildContext, fished: np.ndarray) -> tuple[Step, ...]:
        """`fished` is `[fleet, year, area, step]`."""
        demands = {i: ("catch", Constant(cells)) for i, cells in enumerate(fished)}

        def without_catch(step: Step) -> Step:
            mortality = step.mortality.with_fleets(lambda fleet: replace(fleet, catch=None))
            return replace(step, mortality=mortality)

        steps = yearly.with_local_deviations(yearly.steps(context, demands), self.settled.local)
        steps = tuple(map(without_catch, steps))
        return map_terms(lambda term: self._mean(term, context.period), steps)

    def _steps(self) -> tuple[Step, ...]:
        fished = self.conditioning.fished[:, None]
        try:
            steps = self._averaged(self._context, fished)
        except InputError:
            # A fleet that did not fish in all of these years may have no weights for them.
            steps = self._with_own_weights(self._averaged(self._context, fished * 0))
        patterns, found = self.conditioning.patterns(self._ages), []
        for at, step in enumerate(steps):

            def recent(fleet: Fleet, at: int = at) -> Fleet:
                return replace(fleet, selectivity=patterns[at, fleet.index])

            natural = step.mortality.natural
            survival, half = (terms.apply("exp", natural * -share) for share in (1.0, 0.5))
            mortality = replace(step.mortality, survival=survival, half_survival=half)
            found.append(replace(step, mortality=mortality.with_fleets(recent)))
        return tuple(found)

    def _with_own_weights(self, unfished: tuple[Step, ...]) -> tuple[Step, ...]:
        """The weights in the catch are then means over the recent years in which each fished."""
        conditioning, history = self.conditioning, self.conditioning.hypothesis.history
        self._weighed_in = years = conditioning.recent
        period = Period(history.base, years, history.oldest[years - self.space.years[0]])
        context = replace(self._context, period=period)
        fished = np.swapaxes(conditioning.yearly_rates.max(-1) > 0, 0, 1)
        demands = {i: ("catch", Constant(cells)) for i, cells in enumerate(fished)}
        found = []
        for at, step in enumerate(unfished):

            def weighed(fleet: Fleet, at: int = at) -> Fleet:
                when = fished[fleet.index, :, :, at][:, context.grounds.groups, None]
                shares = when / np.maximum(when.mean(0), 1e-300)
                return replace(fleet, catch=None, weight=self._mean(fleet.weight * shares, period))

            own = mortality(context, at + 1, demands).with_fleets(weighed)
            found.append(replace(step, mortality=replace(own, natural=step.mortality.natural)))
        return tuple(found)

    def sources(self, draws: np.ndarray) -> dict[Hashable, np.ndarray]:
        return self.settled.sources(draws)

    def describe(self, *, means: bool = True) -> list[str]:
        biology = self.conditioning.biology
        mean = "the mean of " * (len(biology) > 1) + years_text(biology)
        own = f" Weights in the catch are those of {self.conditioning.recent_text}."
        return [
            f"Natural mortality, weights, maturity, movement and the stock-recruit curve are "
            f"{'those of ' * (len(biology) == 1)}{mean}." + own * (self._weighed_in is not biology),
            *self.settled.describe(means=means),
            *(self.conditioning.discard_notes() if means else ()),
        ]
