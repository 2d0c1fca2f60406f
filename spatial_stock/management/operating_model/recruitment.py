"""The recruits of an equilibrium: on the curve, whether that gives their median or their mean."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Term
from spatial_stock.hypothesis.expressions.frames import Frame, Period
from spatial_stock.hypothesis.expressions.functions import ZERO
from spatial_stock.hypothesis.expressions.quantity import InEquilibrium, Quantity
from spatial_stock.hypothesis.priors.deviations import (
    Deviation,
    correction_in,
    noise_in,
    with_noise_of_curve,
)
from spatial_stock.management.operating_model import processes
from spatial_stock.management.operating_model.conditioning import Conditioning, years_text
from spatial_stock.management.operating_model.future import Continuation, FutureConstraints
from spatial_stock.model.build import years as yearly
from spatial_stock.model.build.context import BuildContext, by_stock

_ALIKE = 0.01
"""Logs of recruitment that are this near count as the same, in words."""


def over_nodes(context: BuildContext, stock: int, logs: Term) -> Term:
    """`[year, stock, 1]`: the log factor on a stock's recruits, given those at its nodes."""
    shared = yearly.recruit_shares(context) * terms.apply("exp", logs)
    own = context.hypothesis.space.coordinates("stock")[:, None] == stock
    return terms.where(own * 1.0, terms.apply("log", terms.pool(shared, 1, context.stocks)), 0.0)


class SettledRecruitment:
    """Each stock's deviation where it settles with no noise, in the years of the biology.

    Recruits then have a median and a mean. An equilibrium takes the curve if that lies between the
    two, as it does for a deviation about 0 and for one with a bias correction. If the deviation
    settles somewhere else, as a random walk does, it takes the nearer of the two.
    """

    def __init__(self, conditioning: Conditioning) -> None:
        self.conditioning, hypothesis = conditioning, conditioning.hypothesis
        self._sections = [stock.recruitment for stock in hypothesis.file.stocks.values()]
        written = hypothesis.deviations
        moved = [with_noise_of_curve(each, hypothesis.parameters) for each in written]
        self._settle([own or other for own, other in zip(moved, written, strict=True)])
        if any(moved):
            # A factor whose prior does not lie about 1 is a level to be estimated, not a deviation.
            about_one = [abs(logs[2]) < _ALIKE for _, logs in self._typical()]
            choices = zip(moved, written, about_one, strict=True)
            self._settle([own if own and kept else other for own, other, kept in choices])

    def _settle(self, deviations: list[Deviation]) -> None:
        conditioning = self.conditioning
        self.hypothesis = hypothesis = conditioning.in_one_unit(selective=False)
        hypothesis.deviations = deviations
        written = [part for each in deviations for part in (each.curve, each.written)]
        start, years = conditioning.start, conditioning.biology
        self.future = Continuation(
            hypothesis,
            range(start, start + 1),
            conditioning.fixed,
            settled=set().union(*map(noise_in, written)),
        )
        oldest = hypothesis.history.oldest[years - hypothesis.space.years[0]]
        self.period = Period(self.future.frame, years, oldest)
        stocks = {"stock": hypothesis.space.coordinates("stock")}
        self._frame: Frame = self.period.all_ages(stocks).at(age=hypothesis.space.ages[0])
        constraints = FutureConstraints(conditioning.model.parameters.bounds, self.future)
        self.context = BuildContext(hypothesis, self.period, constraints)
        self.local: Term = terms.filled(0, 3)
        """`[year, node, 1]`: the log of what multiplies each node's share of the recruits."""
        self._logs = [self._of(stock) for stock in range(len(self._sections))]

    def _of(self, stock: int) -> tuple[Term, Term, Term, Term]:
        """The logs of the median, the mean and the equilibrium over the curve; and of `mean`."""
        hypothesis, section = self.hypothesis, self._sections[stock]
        deviation = hypothesis.deviations[stock]
        frame = yearly.recruited(self.context) if deviation.local else self._frame
        frame = replace(frame, future=self.future.for_deviation(deviation.applied))

        def bound(quantity: Quantity) -> Term:
            return by_stock({stock: quantity}).bind(frame)

        variance = deviation.variance or ZERO
        within = bound(correction_in(deviation.curve, variance))
        median = bound(deviation.applied) + within
        if processes.is_given(deviation.written):
            median = median - bound(deviation.written)
        mean = median + bound(variance) * 0.5
        level = terms.apply("min", terms.apply("max", median, 0.0), mean)
        logs = median, mean, mean if section.bias_correction else level, within
        if not deviation.local:
            return logs
        median, mean, level, within = (over_nodes(self.context, stock, each) for each in logs)
        self.local += logs[2] - terms.take(level, self.context.rows["stock"], 1)
        return median, mean, level, within

    @property
    def factor(self) -> Term:
        """`[year, stock, 1]`: what multiplies `mean` as it is written."""
        logs = (level - within for _, _, level, within in self._logs)
        return terms.apply("exp", sum(logs, terms.filled(0, 3)))

    def sources(self, draws: np.ndarray) -> dict[Hashable, np.ndarray]:
        sources, values = self.conditioning.sources(draws), self.conditioning.values[:, draws]
        drawn = list(self.future.processes.values())
        return sources | processes.typical(drawn, values, Evaluator(sources))

    def _typical(self) -> Iterator[tuple[int, list[float]]]:
        evaluate = Evaluator(self.sources(np.arange(self.conditioning.count)))
        for stock, logs in enumerate(self._logs):
            own = (terms.take(term, np.array([stock]), 1) for term in logs)
            yield stock, [float(np.median(evaluate(term).mean(0))) for term in own]

    def corrected(self) -> set[str]:
        """The yearly parameters whose variance a bias correction allows for."""
        deviations, found = self.conditioning.hypothesis.deviations, set[str]()
        for stock, (median, mean, _, _) in self._typical():
            asked = self._sections[stock].bias_correction
            if asked or abs(mean) < 0.1 * (mean - median):
                found |= noise_in(deviations[stock].written)
        return found

    def within_curves(self) -> list[float]:
        """By stock, the log of any bias correction that is a factor of its `mean`."""
        return [logs[3] for _, logs in self._typical()]

    def describe(self, *, means: bool = True) -> Iterator[str]:
        """Without `means` for a projection, whose recruits have a mean of their own."""
        hypothesis = self.hypothesis
        for stock, (median, mean, level, _) in self._typical():
            name, deviation = hypothesis.space.stocks[stock], hypothesis.deviations[stock]
            whose = f"{name}, in each of its parts," if deviation.local else name
            text = f"The recruits of {whose} are those of its curve"
            if abs(level) > _ALIKE:
                text += f" times {np.exp(level):.3g}, where its deviation settles"
            if not means:
                yield f"{text}."
            elif mean - median < _ALIKE / 2:
                lost = deviation.variance is None
                yield f"{text}{', which is their median' * lost}."
            elif mean - level < min(_ALIKE, level - median):
                yield f"{text}, which is their mean: the deviations have a bias correction."
            else:
                kind = "is their median" if level - median < _ALIKE else "is above their median"
                yield f"{text}, which {kind}. Their mean is {np.exp(mean - level):.3g} times that."
        deviations = set().union(*(noise_in(each.written) for each in hypothesis.deviations))
        for name, process in self.future.processes.items():
            if name not in deviations:
                yield process.describe_typical()

    def warnings(self) -> Iterator[str]:
        stocks = list(self.conditioning.hypothesis.file.stocks.items())
        for stock, (median, mean, _, within) in self._typical():
            name, start = stocks[stock][0], stocks[stock][1].start
            yield from self._doubts(stock, name)
            if mean - median > _ALIKE and abs(median - 2 * mean) < 0.1 * (mean - median):
                yield f"the recruits of {name} seem to be corrected for bias twice. Keep one."
            elif within and not (start.numbers or start.recruits or self._spared(stock)):
                yield (
                    f"the bias correction in the `mean` of {name} lowers its starting equilibrium "
                    "too, but not these figures. Use `bias_correction: true` in its place."
                )

    def _doubts(self, stock: int, name: str) -> Iterator[str]:
        conditioning, own = self.conditioning, self.hypothesis.deviations[stock]
        written = conditioning.hypothesis.deviations[stock]
        if names := ", ".join(f"`{each}`" for each in sorted(noise_in(written.curve))):
            drawn = (self.future.processes.get(each) for each in noise_in(written.curve))
            if own is not written:
                yield (
                    f"the `mean` of {name} has the yearly {names}. Equilibria take it for a "
                    "deviation, but the model's start and its projections do not. Write it as "
                    "the `deviation`."
                )
            elif any(each and each.rule == "resampled" for each in drawn):
                yield (
                    f"the `mean` of {name} has the yearly {names}, which equilibria hold at its "
                    "past mean. If it is a deviation from a curve, write it as the `deviation`."
                )
        evaluate = Evaluator(self.sources(np.arange(conditioning.count)))
        medians = evaluate(terms.take(self._logs[stock][0], np.array([stock]), 1))
        if noise_in(own.written) and np.median(np.ptp(medians, axis=0)) > _ALIKE:
            yield (
                f"the centre of the deviation of {name} changes over "
                f"{years_text(conditioning.biology)}, as under a ramp of bias correction. "
                "Projections go on from its last year, so their mean recruits may be off the "
                "curve on which equilibria lie. `bias_correction: true` keeps them on it."
            )

    def _spared(self, stock: int) -> bool:
        mean = self.conditioning.hypothesis.read(self._sections[stock].mean)
        return any(isinstance(part, InEquilibrium) for part in mean.walk())
