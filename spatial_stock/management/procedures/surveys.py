"""Surveys of the years to come, with their bias and their error."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Term
from spatial_stock.dynamics.step import Record
from spatial_stock.faults import Place, refusal, suggestion
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.files.located import as_written
from spatial_stock.management.operating_model.conditioning import read_in
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.procedures import schema
from spatial_stock.model.build import years as yearly
from spatial_stock.model.build.outputs import OutputRequest, output, watch
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.predictions import predict
from spatial_stock.observations.rows import RowColumn
from spatial_stock.tables.text import quoted


class SimulatedSurvey:
    """The sum of some rows, each with a lognormal error of its own."""

    sd: np.ndarray
    """`[row, draw]`."""
    labels: Sequence[object]
    """What each row is. Rows that are the same thing have the same error, in any procedure."""
    first: int
    """The first year that has a value."""
    description: str

    def __init__(self, plan: ProjectionPlan, predicted: Callable[[int, Frame], Term]) -> None:
        self.plan = plan
        self._terms = {year: predicted(year, self._frame(year)) for year in plan.years}
        seen = {
            s for term in self._terms.values() for s in term.sources if isinstance(s, OutputRequest)
        }
        self.step = max(map(self._ready, seen), default=1)
        """It is known from the start of this step; one past the last means the next year."""

    def known_by(self, elapsed: float) -> bool:
        return bool([*self.plan.space.step_starts, 1.0][self.step - 1] <= elapsed + 1e-9)

    def _frame(self, year: int) -> Frame:
        ages = tuple(self.plan.context.period.ages.tolist())
        space = replace(self.plan.space, years=(year,), ages=ages)

        def outputs(name: str, frame: Frame, place: Place | None) -> Term:
            return output(name, replace(frame, space=space), place)

        return replace(self.plan.future.frame, outputs=outputs)

    def _ready(self, seen: OutputRequest) -> int:
        context = self.plan.context
        if seen.name == "spawning_biomass":
            last = int(yearly.spawning_steps(context).max())
            return last + (self.plan.year.steps[last - 1].before_spawning is not None)
        if seen.name == "recruits":
            return int(yearly.recruiting_steps(context).max())
        at_its_start = seen.name == "numbers" and seen.passed is None
        return (seen.step or len(self.plan.year.steps)) + (not at_its_start)

    def history(self, draws: np.ndarray, streams: RandomStreams) -> np.ndarray:
        """`[year, run]`, from `first` to the year before the projection."""
        raise NotImplementedError

    def made(
        self,
        year: int,
        records: list[Record],
        evaluate: Evaluator,
        draws: np.ndarray,
        streams: RandomStreams,
    ) -> np.ndarray:
        term = self._terms[year]
        requests = [each for each in term.sources if isinstance(each, OutputRequest)]
        dates = [each.passed and np.array(each.passed[0]) for each in requests]
        found = watch(requests, records, dates, self.plan.space)
        seen: dict = {each: own[None] for each, own in zip(requests, found, strict=True)}
        return self._with_error(evaluate.given(seen)(term), year, draws, streams)

    def _with_error(
        self, expected: np.ndarray, year: int, draws: np.ndarray, streams: RandomStreams
    ) -> np.ndarray:
        errors = np.stack([streams.of("survey", label, year).normal() for label in self.labels])
        return self._seen(np.maximum(expected, 0), errors, draws, streams).sum(0)

    def _seen(
        self, expected: np.ndarray, errors: np.ndarray, draws: np.ndarray, streams: RandomStreams
    ) -> np.ndarray:
        """`[row, run]`, from errors that are standard normal."""
        return expected * np.exp(self.sd[:, draws] * errors)


class NewSurvey(SimulatedSurvey):
    """Of an expression. Its past values are simulated too."""

    def __init__(self, plan: ProjectionPlan, section: schema.Survey) -> None:
        conditioning, written = plan.conditioning, as_written(section.of)
        quantity = read_in(conditioning.hypothesis, section.of, section.place("of"))
        super().__init__(plan, lambda year, base: quantity.bind(base.laid_out({}).at(year=year)))
        frame = conditioning.model.base.laid_out({"year": conditioning.years})
        self._truth = conditioning.values_of(quantity, frame)
        self.sd = np.full((1, conditioning.count), _log_sd(section.cv or 0.0))
        self.labels, self.first = [written], conditioning.years[0]
        self.description = f"{written}, with a CV of {section.cv:g}"

    def history(self, draws: np.ndarray, streams: RandomStreams) -> np.ndarray:
        pairs = zip(self.plan.conditioning.years.tolist(), self._truth[:, None, draws], strict=True)
        return np.stack([self._with_error(truth, year, draws, streams) for year, truth in pairs])


class RepeatedSurvey(SimulatedSurvey):
    """An observation of the hypothesis, made as in its last year. Its past is the data."""

    def __init__(self, plan: ProjectionPlan, section: schema.Survey) -> None:
        conditioning = plan.conditioning
        component, chosen = _rows_of(plan, section)
        rows, years = (
            component.rows,
            np.array([year for (year,) in component.rows.covers["year"].values()]),
        )
        kinds = rows.groups("year") if len(rows.keys) > 1 else np.zeros(len(rows), int)
        latest = np.flatnonzero(chosen & (years == years[chosen].max()))
        _require_all(section, component, latest, plan)
        if component.per is not None and latest.size > 1:
            raise refusal(
                section.place(),
                f"the rows of `{section.observation}` are averages, which cannot be added up. "
                "Choose one with `area`, `stock` or `age`, or give an `of`.",
            )
        timing = {axis: values[latest] for axis, values in component.timing.items()}
        oldest = conditioning.hypothesis.history.oldest
        oldest = np.r_[oldest, np.full(len(plan.years), oldest[-1])]

        def predicted(year: int, base: Frame) -> Term:
            own = rows.take(latest)
            own = replace(own, covers={**own.covers, "year": RowColumn.of([(year,)] * len(own))})
            return predict(component.measured, own, timing, base, oldest, component.per)

        super().__init__(plan, predicted)
        alike = kinds == kinds[latest, None]
        sd = conditioning.measure({0: (component.likelihood.sd, (len(rows),))})[0]
        self.sd = np.sqrt(alike @ sd**2 / alike.sum(1, keepdims=True))
        if section.cv is not None:
            self.sd = np.full_like(self.sd, _log_sd(section.cv))
        self._limits = component.likelihood.limits[latest, None]
        self._freedom, self._catchability = _further_errors(plan, component, latest)
        if section.cv is not None:
            self._freedom = None
        named = [rows.labels(axis) for axis in sorted(rows.keys) if axis != "year"]
        self.labels = [(section.observation, *(each[row] for each in named)) for row in latest]
        self._observed = {
            int(year): component.likelihood.shown(rows.values)[own].sum()
            for year in np.unique(years)
            if (own := alike.any(0) & (years == year)).sum() == len(latest)
        }
        self.first = min(min(self._observed), conditioning.start)
        sds = " and ".join(dict.fromkeys(f"{each:.2g}" for each in np.median(self.sd, 1)))
        self.description = f"`{section.observation}` with its bias, and a log sd of {sds}"

    def history(self, draws: np.ndarray, streams: RandomStreams) -> np.ndarray:
        """A year without a survey repeats the one before."""
        values: list[float] = []
        for year in range(self.first, self.plan.conditioning.start):
            values.append(self._observed[year] if year in self._observed else values[-1])
        return np.array(values).reshape(-1, 1)

    def _seen(
        self, expected: np.ndarray, errors: np.ndarray, draws: np.ndarray, streams: RandomStreams
    ) -> np.ndarray:
        if self._freedom is not None:
            errors = stdtrit(self._freedom[:, draws], ndtr(errors))
        if (own := self._catchability) is not None:
            chance = np.stack([streams.of("catchability", *name).normal() for name in own.names])
            expected = expected * np.exp(own.mean[:, draws] + own.sd[:, draws] * chance)
        seen = super()._seen(expected, errors, draws, streams)
        return np.where(seen < self._limits, 0.0, seen)

    def made(self, year: int, *arguments: Any) -> np.ndarray:
        if year == self.plan.conditioning.start and self.step == 1 and year in self._observed:
            return np.array([self._observed[year]])
        return super().made(year, *arguments)


class _Catchability(NamedTuple):
    """The posterior of the log of one that is no parameter, `[row, draw]`. A run draws it once."""

    names: list[tuple[str, int]]
    mean: np.ndarray
    sd: np.ndarray


def _further_errors(
    plan: ProjectionPlan, component: LikelihoodComponent, rows: np.ndarray
) -> tuple[np.ndarray | None, _Catchability | None]:
    """For some rows: any degrees of freedom, and any catchability that the data give."""

    def measured(term: Term) -> np.ndarray:
        return plan.conditioning.measure({0: (term, (len(component.rows),))})[0][rows]

    likelihood, own = component.likelihood, component.likelihood.catchability
    if own is None:
        return None if likelihood.freedom is None else measured(likelihood.freedom), None
    names = [(likelihood.settings.label, group) for group in own.groups[rows].tolist()]
    sd = measured(own.factor.precision) ** -0.5 * own.integrated
    return None, _Catchability(names, measured(own.factor.mean), sd)


def _log_sd(cv: float) -> float:
    return np.sqrt(np.log1p(cv**2))


def _rows_of(
    plan: ProjectionPlan, section: schema.Survey
) -> tuple[LikelihoodComponent, np.ndarray]:
    space, name = plan.space, section.observation
    observations = {each.name: each for each in plan.conditioning.model.observations}
    if name not in observations:
        raise refusal(
            section.place("observation"),
            f"{plan.conditioning.hypothesis.name} has no observation {quoted(name)}. "
            + suggestion(name, observations),
        )
    found = []
    for component in observations[name].components:
        chosen = np.full(len(component.rows), component.likelihood.index)
        for axis in ("survey", "area", "stock", "age"):
            if (written := getattr(section, f"{axis}s")) is not None:
                wanted = space.select(axis, written, section.place(f"{axis}s"))
                cells = _covered(component, axis, plan)
                chosen &= [wanted.holds(np.array(cell)).all() for cell in cells]
        found += [(component, chosen)] if chosen.any() else []
    if not found:
        raise refusal(
            section.place(),
            f"`{name}` has no lognormal rows that lie within this. Widen it, or give an `of`.",
        )
    (component, chosen), *others = found
    surveys = component.rows.single("survey")
    if others or (surveys is not None and len(set(surveys[chosen])) > 1 and not section.surveys):
        raise refusal(section.place(), f"`{name}` holds several surveys. Name one with `survey`.")
    return component, chosen


def _covered(component: LikelihoodComponent, axis: str, plan: ProjectionPlan) -> list[tuple]:
    column, whole = component.rows.covers.get(axis), tuple(plan.space.coordinates(axis))
    return [whole] * len(component.rows) if column is None else column.values()


def _require_all(
    section: schema.Survey, component: LikelihoodComponent, latest: np.ndarray, plan: ProjectionPlan
) -> None:
    """A survey that is asked for over two areas must not turn out to be of one."""
    space = plan.space
    for axis in ("survey", "area", "stock"):
        if (written := getattr(section, f"{axis}s")) is not None:
            cells = _covered(component, axis, plan)
            missing = set(space.select(axis, written, None).positions)
            if missing := missing.difference(*(cells[row] for row in latest)):
                raise refusal(
                    section.place(f"{axis}s"),
                    f"in its last year, `{section.observation}` has no row of its own for "
                    f"{space.label(axis, min(missing))}. Leave that out, or give an `of`.",
                )
