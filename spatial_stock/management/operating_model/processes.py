"""Parameters that have a value for each year or cohort, carried on past their last one."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import special

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Estimated, Quantity
from spatial_stock.hypothesis.priors.joint import JointPrior
from spatial_stock.hypothesis.priors.parameters import Parameter
from spatial_stock.hypothesis.priors.time_series import correlated, next_deviation
from spatial_stock.management.operating_model.streams import RandomStreams

TIME_AXES = ("year", "cohort")
_TAIL = 1e-15

Rule = Literal["held", "resampled", "drawn", "recruitment"]


def estimated_in(*quantities: Quantity) -> list[Estimated]:
    return [part for each in quantities for part in each.walk() if isinstance(part, Estimated)]


def time_axis(by: tuple[str, ...]) -> str | None:
    return next((axis for axis in by if axis in TIME_AXES), None)


def is_given(deviation: Quantity) -> bool:
    """Whether a deviation has a value for each year, but no parameter that could carry it on."""
    yearly = any(time_axis(each.cells.by) for each in estimated_in(deviation))
    return deviation.varies_by("year") and not yearly


def spread_and_correlation(residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The root mean square along the first axis, and the serial correlation at lag 1."""
    squares = (residuals**2).sum(0)
    lagged = (residuals[1:] * residuals[:-1]).sum(0)
    return np.sqrt(squares / len(residuals)), lagged / np.where(squares > 0, squares, 1.0)


class Process:
    """One parameter from its first year to `end`. Arrays are `[time, other cells, run]`."""

    def __init__(
        self,
        parameter: Parameter,
        prior: JointPrior,
        *,
        recruitment: bool,
        in_series: bool,
        start: int,
        end: int,
        fixed: Collection[str] = (),
    ) -> None:
        """`in_series` says that it is the steps of a series. The `fixed` count as numbers."""
        assert parameter.distribution is not None
        self.parameter, self.prior, cells = parameter, parameter.distribution, parameter.cells
        self.axis = cells.by.index(time_axis(cells.by) or "")
        times, positions = cells.coordinates[self.axis], cells.positions[self.axis]
        uses = {each.cells.name for each in estimated_in(*self.prior.arguments)}
        uses -= set(fixed) - {parameter.name}
        self.modelled, self.remembers = bool(uses), parameter.name in uses
        self.correlated = not (in_series or self.remembers)
        self.rule: Rule = "drawn" if uses or in_series else "resampled"
        if len(times) > cells.shape[self.axis] or len(times) == 1:
            self.rule = "held"
        elif recruitment:
            self.rule = "recruitment"
        elif parameter.name in fixed and not in_series:
            self.rule = "held"
        # The recruits of years that are to be fished anew are drawn anew.
        kept = max((times < start).sum(), 1) if self.rule == "recruitment" else len(times)
        self.known, self._positions = times[:kept], positions[:kept]
        self.times = np.r_[self.known, np.arange(self.known[-1] + 1, max(end, times[-1] + 1) + 1)]
        self._bounds = [self._by_time(a[parameter.span, None]) for a in (prior.lower, prior.upper)]
        self._arguments: dict[int, list[Term]] = {}

    @property
    def name(self) -> tuple[str, str]:
        return "future", self.parameter.name

    @cached_property
    def quantity(self) -> Estimated:
        """The parameter with all its years, in place of the one that the file declares."""
        cells, at = self.parameter.cells, self.axis
        order = [at, *(i for i in range(len(cells.by)) if i != at)]

        def longer(lines: tuple, own: object) -> tuple:
            return (own, *(lines[i] for i in order[1:]))

        whole = replace(
            cells,
            by=tuple(cells.by[i] for i in order),
            labels=longer(cells.labels, tuple(self.times)),
            coordinates=longer(cells.coordinates, self.times),
            positions=longer(cells.positions, np.arange(len(self.times))),
        )
        return Estimated(whole, 0, Source(self.name, (whole.size,)), self.parameter.place)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self._bounds
        size = self.quantity.cells.size
        return np.full(size, lower.min()), np.full(size, upper.max())

    def bind_prior(self, past: Frame, future: Frame) -> None:
        """The arguments of the prior, for the known years at once and for each year to come."""
        if self.rule not in ("drawn", "recruitment"):
            return
        count, cells = len(self.known), self.quantity.cells
        self._past = self._bound(cells.frame(past).rows(np.arange(count), 0))
        for at in range(count, len(self.times)):
            self._arguments[at] = self._bound(cells.frame(future).rows(np.array([at]), 0))

    def _bound(self, frame: Frame) -> list[Term]:
        return [argument.bind(frame) for argument in self.prior.arguments]

    def _by_time(self, flat: np.ndarray) -> np.ndarray:
        cells = flat.reshape(*self.parameter.cells.shape, -1)
        return np.moveaxis(cells, self.axis, 0)[self._positions]

    def past(self, values: np.ndarray) -> np.ndarray:
        return self._by_time(values[self.parameter.span])

    def _limits(self, arguments: list[np.ndarray], at: slice) -> list[np.ndarray]:
        return [self._cdf(bound[at], arguments) for bound in self._bounds]

    def _cdf(self, x: np.ndarray, arguments: list[np.ndarray]) -> np.ndarray:
        if self.prior.family.improper:
            return special.ndtr(x)
        return self.prior.family.cdf(special, x, *arguments)

    def scores(self, values: np.ndarray, evaluate: Evaluator) -> np.ndarray:
        """The known years as standard normal deviates of their prior."""
        arguments = [evaluate(term) for term in self._past]
        low, high = self._limits(arguments, slice(None))
        shares = (self._cdf(self.past(values), arguments) - low) / (high - low)
        return special.ndtri(shares.clip(_TAIL, 1 - _TAIL))

    def value(self, at: int, last: np.ndarray, z: np.ndarray, evaluate: Evaluator) -> np.ndarray:
        """The value of a year to come that lies `z` sds into its prior."""
        arguments = [evaluate(term) for term in self._arguments[at]]
        low, high = self._limits(arguments, slice(-1, None))
        share = low + (high - low) * special.ndtr(z).clip(_TAIL, 1 - _TAIL)
        if self.prior.family.improper:
            return special.ndtri(share)[0]
        return self.prior.family.quantile(special, share, *arguments)[0]

    def variation(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sd and the serial correlation of the scores to come."""
        spread, rho = spread_and_correlation(scores)
        own = self.rule == "recruitment"
        return (
            spread if own and not self.modelled else np.ones_like(spread),
            rho if own and self.correlated else np.zeros_like(rho),
        )

    def describe(self, values: np.ndarray, evaluate: Evaluator) -> str:
        name, last = f"`{self.parameter.name}`", self.known[-1]
        if self.rule == "held":
            return f"{name} keeps its value of {last}."
        if self.rule == "resampled":
            return f"{name} takes the value of a year at random from {self.known[0]}-{last}."
        if self.rule == "drawn":
            return f"{name} is drawn from its prior, {self.prior.text}."
        spread, rho = map(_medians, self.variation(self.scores(values, evaluate)))
        prior = f"its prior, {self.prior.text}"
        sd = (
            f"the sd of {prior}"
            if self.modelled
            else f"its past sd, {spread} times that of {prior}"
        )
        tie = (
            f"its past serial correlation, {rho}" if self.correlated else "the model's correlation"
        )
        return f"Recruitment: {name} goes on from {last}, with {sd}, and {tie}."

    def describe_typical(self) -> str:
        name, first, last = f"`{self.parameter.name}`", self.known[0], self.known[-1]
        if self.rule == "resampled":
            return f"{name} is at its mean of {first}-{last}."
        if self.rule == "held" or self.prior.family.improper:
            return f"{name} keeps its value of {last}."
        return f"{name} is at the middle of its prior, {self.prior.text}."


def _medians(values: np.ndarray) -> str:
    """Over the draws; a range if the cells differ."""
    medians = np.median(values, -1)
    return " to ".join(dict.fromkeys(f"{each:.2f}" for each in (medians.min(), medians.max())))


class SerialProcess(Process):
    """A parameter whose prior is a time series, which says how it goes on."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.modelled, self.remembers, self.correlated = True, True, False
        self.rule = "drawn" if self.rule == "resampled" else self.rule

    def scores(self, values: np.ndarray, evaluate: Evaluator) -> np.ndarray:
        return np.zeros_like(self.past(values))

    def value(self, at: int, last: np.ndarray, z: np.ndarray, evaluate: Evaluator) -> np.ndarray:
        arguments = (np.broadcast_to(evaluate(term)[0], z.shape) for term in self._arguments[at])
        family, by = self.prior.family, self.quantity.cells.by
        named = dict(zip(family.arguments, arguments, strict=True))
        assert family.series is not None
        value = family.series.next_value(last, correlated(z, by[1:], named), named)
        return value.clip(*(bound[-1] for bound in self._bounds))


def continued(
    processes: list[Process], values: np.ndarray, evaluate: Evaluator, streams: RandomStreams
) -> dict[object, np.ndarray]:
    """The source of each process, which must come after any that its prior depends on."""
    sources: dict[object, np.ndarray] = {}
    for process in processes:
        past, count = process.past(values), len(process.known)
        series = np.empty((len(process.times), *past.shape[1:]))
        series[:count], series[count:] = past, past[-1]
        sources[process.name] = series.reshape(-1, series.shape[-1])
        if process.rule in ("drawn", "recruitment"):
            score = process.scores(values, evaluate)
            (spread, rho), score = process.variation(score), score[-1]
        for at, time in list(enumerate(process.times))[count:]:
            if process.rule == "resampled":
                # One past year serves all such parameters, which keeps the ties among them.
                share = special.ndtr(streams.of("past year", time).normal())
                chosen = np.minimum((share * count).astype(int), count - 1)
                series[at] = np.moveaxis(past[chosen, ..., np.arange(len(chosen))], 0, -1)
            elif process.rule != "held":
                z = streams.of(process.parameter.name, time).normal(*past.shape[1:-1])
                score = next_deviation(score, spread, rho, z)
                series[at] = process.value(at, series[at - 1], score, evaluate.given(sources))
    return sources


def typical(
    processes: list[Process], values: np.ndarray, evaluate: Evaluator
) -> dict[object, np.ndarray]:
    """Each process where it would settle with no noise, in all its years."""
    sources: dict[object, np.ndarray] = {}
    for process in processes:
        past, count = process.past(values), len(process.known)
        series = np.empty((len(process.times), *past.shape[1:]))
        series[:] = past.mean(0) if process.rule == "resampled" else past[-1]
        sources[process.name] = series.reshape(-1, series.shape[-1])
        if process.rule in ("drawn", "recruitment"):
            for _ in range(500 if process.remembers else 1):
                still = np.zeros(past.shape[1:])
                series[:] = process.value(count, series[0], still, evaluate.given(sources))
    return sources
