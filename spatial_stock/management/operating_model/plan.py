"""The plan of the years to come, made by the same code as the plan of the history."""

from collections.abc import Hashable, Iterator
from contextlib import suppress

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Constant, Source, Term
from spatial_stock.dynamics.history import Year
from spatial_stock.faults import InputError, refusal
from spatial_stock.hypothesis.expressions.frames import Frame, Period
from spatial_stock.hypothesis.expressions.quantity import Quantity
from spatial_stock.hypothesis.priors.time_series import next_deviation
from spatial_stock.management.operating_model import processes
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.future import Continuation, FutureConstraints
from spatial_stock.management.operating_model.recruitment import SettledRecruitment, over_nodes
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.model.build import years as yearly
from spatial_stock.model.build.context import BuildContext, by_stock
from spatial_stock.model.build.fleets import rate_by_fish
from spatial_stock.model.process_error import log_numbers, survival_sd

_RESIDUALS = "future residuals"
_TOO_CALM = 0.5
_YEARS_SAMPLED = 20_000


def start_weight(context: BuildContext) -> Term | None:
    """At the start of the year, by node and age. A file may give it only for the spawners."""
    with suppress(InputError):
        weight = context.hypothesis.read(context.hypothesis.file.weight)
        return context.bind(weight, context.by_age.at(step=1), "weight")
    return None


class ProjectionPlan:
    """Fleets fish where they did in the recent years. What they ask for is filled in later."""

    def __init__(self, conditioning: Conditioning, years: range, *, selective: bool = True) -> None:
        """Unless `selective`, no fleet will use its own selectivity, only its recent fishing."""
        self.conditioning, self.space, self.years = conditioning, conditioning.space, years
        hypothesis, space = conditioning.in_one_unit(selective=selective), conditioning.space
        self.future = future = Continuation(hypothesis, years, conditioning.fixed)
        oldest = hypothesis.history.oldest.take(np.array(years) - space.years[0], mode="clip")
        self.constraints = FutureConstraints(conditioning.model.parameters.bounds, future)
        period = Period(future.frame, np.array(years), oldest)
        self.context = context = BuildContext(hypothesis, period, self.constraints)
        demands = {
            i: ("catch", Constant(cells[None])) for i, cells in enumerate(conditioning.fished)
        }
        steps, self._local = yearly.steps(context, demands), yearly.local_deviations(context)
        self.year = Year(yearly.with_local_deviations(steps, self._local), yearly.ageing(context))
        self._given: dict[int, Term] = {}
        """The past deviations of each stock that has no parameter to carry on."""
        self.recruitment = self._recruitment()
        self.weight = start_weight(context)
        self.patterns = conditioning.patterns(len(period.ages))
        self._settled = SettledRecruitment(conditioning)
        for name in self._settled.corrected() & set(future.processes):
            # A correction is for the variance of the prior, and keeps the mean only under that.
            future.processes[name].modelled = True
        for name, fleet in hypothesis.file.fleets.items():
            if rate_by_fish(context, fleet):
                note = f"Only the shape of the fishing mortality of {name} goes on, not its level."
                future.notes["shape", name] = note
        self.survival_sd = survival_sd(hypothesis, context.by_age)
        """Of the process error in log numbers at the start of a year, by node and age."""
        for each, prior in log_numbers(hypothesis):
            note = f"Survival has the process error of `{each.name}`, {prior.text}."
            future.notes["survival", each.name] = note

    def _recruitment(self) -> Term:
        space, future = self.space, self.future
        stocks = {"stock": space.coordinates("stock")}
        frame = self.context.period.all_ages(stocks).at(age=space.ages[0])
        term = yearly.recruitment(self.context)
        deviations = list(enumerate(future.hypothesis.deviations))
        self._deviation = by_stock({i: d.applied for i, d in deviations if not d.local}).bind(frame)
        for stock, (deviation, *_, local) in deviations:
            if local:
                self._require_carried_on(stock, deviation)
                self._deviation += over_nodes(self.context, stock, self._local)
            if local or not processes.is_given(deviation):
                continue
            written = by_stock({stock: deviation}).bind(frame)
            if written.shape[0] > 1:
                continue
            history = Frame(space).laid_out({"year": self.conditioning.years}).at(stock=stock)
            self._given[stock] = deviation.bind(history.at(age=space.ages[0]))
            future.notes["residuals", stock] = (
                f"Recruitment: the deviations of {space.stocks[stock]} go on from the last one, "
                "with their past variance and serial correlation."
            )
            source = Source((_RESIDUALS, stock), (len(self.years), 1, 1))
            mask = frame.coordinates["stock"] == stock
            term = term * terms.apply("exp", source * (mask * 1.0) - written)
            self._deviation += source * (mask * 1.0) - written
        return term

    def _require_carried_on(self, stock: int, deviation: Quantity) -> None:
        if not processes.is_given(deviation):
            return
        if by_stock({stock: deviation}).bind(yearly.recruited(self.context)).shape[0] == 1:
            raise refusal(
                deviation.place,
                f"the deviations of {self.space.stocks[stock]} are given by area or state, with "
                "nothing to say how they go on together. Make them a parameter with a prior, "
                "and give these as its values.",
            )

    def describe(self) -> list[str]:
        evaluate = Evaluator(self.conditioning.sources(np.arange(self.conditioning.count)))
        drawn = (
            p.describe(self.conditioning.values, evaluate) for p in self.future.processes.values()
        )
        notes = [*self.future.notes.values(), *self.conditioning.discard_notes()]
        return [*drawn, *self._mean_recruits(), *notes]

    def _mean_recruits(self) -> Iterator[str]:
        """As the deviations that go on really have it, from runs of their own."""
        if not self._deviation.sources:
            return
        runs = range(max(_YEARS_SAMPLED // len(self.years), 100))
        sources = self.sources(np.array(runs) % self.conditioning.count, RandomStreams(0, runs))
        means = np.exp(Evaluator(sources)(self._deviation)).mean((0, 2, 3))
        within = self._settled.within_curves()
        for name, ratio in zip(self.space.stocks, means * np.exp(within), strict=True):
            yield f"The projected recruits of {name} average about {ratio:.2f} times its curve."

    def warnings(self) -> Iterator[str]:
        evaluate = Evaluator(self.conditioning.sources(np.arange(self.conditioning.count)))
        for process in self.future.processes.values():
            if process.rule != "recruitment":
                continue
            spread = process.variation(process.scores(self.conditioning.values, evaluate))[0]
            if (least := np.median(spread, -1).min()) < _TOO_CALM:
                yield (
                    f"The past values of `{process.parameter.name}` have only {least:.2f} times "
                    "the sd of their prior, and so will the future ones. If that is for want of "
                    "data, the risk is understated: start from a posterior."
                )

    def sources(self, draws: np.ndarray, streams: RandomStreams) -> dict[Hashable, np.ndarray]:
        """For runs of these draws."""
        sources, drawn = self.conditioning.sources(draws), list(self.future.processes.values())
        evaluate, values = Evaluator(sources), self.conditioning.values[:, draws]
        for stock, term in self._given.items():
            known = np.broadcast_to(evaluate(term), (len(self.conditioning.years), len(draws)))
            sources[_RESIDUALS, stock] = self._residuals(known, streams.of(_RESIDUALS, stock))
        return sources | processes.continued(drawn, values, evaluate, streams)

    def _residuals(self, known: np.ndarray, streams: RandomStreams) -> np.ndarray:
        """Years at either end whose deviation is just 0 were not estimated, and do not count."""
        estimated = np.flatnonzero(known.any(1))
        if not estimated.size:
            return np.zeros((len(self.years), 1, 1, 1))
        known, series = known[estimated[0] : estimated[-1] + 1], []
        (spread, rho), last = processes.spread_and_correlation(known), known[-1]
        for year in range(self.conditioning.years[estimated[-1]] + 1, self.years.stop):
            last = next_deviation(last, spread, rho, streams.of(year).normal())
            series.append(last)
        return np.array(series[-len(self.years) :])[:, None, None]
