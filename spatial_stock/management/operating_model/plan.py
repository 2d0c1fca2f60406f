"""The plan of the years to come, made by the same code as the plan of the history."""

from collections.abc import Hashable, Iterator
from contextlib import suppress

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Constant, Source, Term
from spatial_stock.dynamics.history import Year
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.expressions.frames import Frame, Period
from spatial_stock.hypothesis.priors.time_series import next_deviation
from spatial_stock.management.operating_model import processes
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.future import Continuation, FutureConstraints
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.model.build import years as yearly
from spatial_stock.model.build.context import BuildContext, by_stock
from spatial_stock.model.process_error import log_numbers, survival_sd

_RESIDUALS = "future residuals"
_TOO_CALM = 0.5


class ProjectionPlan:
    """Fleets fish where they did in the recent years. What they ask for is filled in later."""

    def __init__(self, conditioning: Conditioning, years: range, *, steady: bool = False) -> None:
        self.conditioning, self.space, self.years = conditioning, conditioning.space, years
        hypothesis, space = conditioning.in_one_unit(), conditioning.space
        self.future = future = Continuation(hypothesis, years, steady=steady)
        oldest = hypothesis.history.oldest.take(np.array(years) - space.years[0], mode="clip")
        self.constraints = FutureConstraints(conditioning.model.parameters.bounds, future)
        period = Period(future.frame, np.array(years), oldest)
        self.context = context = BuildContext(hypothesis, period, self.constraints)
        fished = ((conditioning.recent_catch > 0) | (conditioning.rates > 0)).any(-1)
        demands = {i: ("catch", Constant(cells[None])) for i, cells in enumerate(fished)}
        self.year = Year(yearly.steps(context, demands), yearly.ageing(context))
        self._given: dict[int, Term] = {}
        """The past deviations of each stock that has no parameter to carry on."""
        self.recruitment = self._recruitment()
        self.weight: Term | None = None
        """At the start of the year, by node and age. A file may give it only for the spawners."""
        with suppress(InputError):
            weight = hypothesis.read(hypothesis.file.weight)
            self.weight = context.bind(weight, context.by_age.at(step=1), "weight")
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
        for stock, deviation in enumerate(future.deviations):
            own = by_stock({stock: deviation})
            written = own.bind(frame)
            drawn = any(process.name in written.sources for process in future.processes.values())
            if drawn or written.shape[0] > 1 or not deviation.varies_by("year"):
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
        return term

    def describe(self) -> list[str]:
        evaluate = Evaluator(self.conditioning.sources(np.arange(self.conditioning.count)))
        drawn = (
            p.describe(self.conditioning.values, evaluate) for p in self.future.processes.values()
        )
        return [*drawn, *self.future.notes.values()]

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

    def sources(
        self, draws: np.ndarray, streams: RandomStreams | None
    ) -> dict[Hashable, np.ndarray]:
        """For runs of these draws; or, with no streams, for an equilibrium."""
        sources, drawn = self.conditioning.sources(draws), list(self.future.processes.values())
        evaluate, values = Evaluator(sources), self.conditioning.values[:, draws]
        if streams is None:
            zeros = np.zeros((len(self.years), 1, 1, 1))
            sources |= {(_RESIDUALS, stock): zeros for stock in self._given}
            return sources | processes.typical(drawn, values, evaluate)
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
