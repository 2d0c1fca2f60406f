"""One entry of `observations`, from its table to its log likelihood."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.faults import Faults, refusal, suggestion
from spatial_stock.hypothesis.biology import MEANS
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.functions import product
from spatial_stock.hypothesis.expressions.quantity import Quantity
from spatial_stock.hypothesis.files.located import as_written
from spatial_stock.hypothesis.files.sections import SINGULARS
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.observations.ageing_error import AgeingError, assignment
from spatial_stock.observations.idle import Part, idle_settings
from spatial_stock.observations.likelihoods import LIKELIHOODS, setting_keys
from spatial_stock.observations.likelihoods.base import TINY, Likelihood
from spatial_stock.observations.likelihoods.catchability import METHODS
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings
from spatial_stock.observations.predictions import OF_THE_STOCK, WEIGHED, measured, predict
from spatial_stock.observations.rows import (
    AXES,
    RowColumn,
    Rows,
    for_survey,
    pooled,
    read_rows,
    shared_bins,
)
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import quoted

_BIN_AXES = "assigned", "length", "age", "area", "stock", "state"
"""In the order in which they are taken for a composition's bins."""


class _Kind(NamedTuple):
    """What the surveys of one component have in common."""

    of: str
    likelihood: str
    over: tuple[str, ...]
    """The axes of the bins, if they are stated."""
    catchability_method: str | None


@dataclass(frozen=True, eq=False)
class LikelihoodComponent:
    """The rows of an observation that measure the same thing with the same likelihood."""

    observation: str
    name: str
    """The likelihood's."""
    rows: Rows
    predicted: Term
    likelihood: Likelihood
    weights: np.ndarray
    measured: Quantity
    timing: dict[str, np.ndarray]
    """With the rows, these two give the prediction."""
    per: Quantity | None = None
    """Of an average: the fish, by whose sum that of `measured` is divided."""

    def log_given_others(self, blocks: np.ndarray) -> Term:
        """By row. A block's sum is its weighted log density, given the other rows too."""
        return self.likelihood.log_given_others(blocks) or self.log_likelihoods

    @property
    def log_likelihoods(self) -> Term:
        return self.likelihood.log_density * self.weights

    @property
    def kept(self) -> Source:
        """1 for each row that a refit to some of the rows keeps, and else 0."""
        return self.likelihood.settings.observed("kept")

    @property
    def counted(self) -> np.ndarray:
        """The rows that have some weight in the fit. A composition counts as a whole."""
        if not self.likelihood.composition:
            return self.weights > 0
        samples = self.rows.groups(*self.likelihood.bin_axes)
        return np.bincount(samples, self.weights)[samples] > 0

    def data(self, values: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Its sources by name, for its own observed values or for others."""
        arrays = self.likelihood.data(self.rows.values if values is None else values)
        return {f"{self.likelihood.settings.label}/{key}": array for key, array in arrays.items()}


class Observation:
    _idle: Sequence[str] = ()

    def __init__(
        self, name: str, hypothesis: Hypothesis, base: Frame, constraints: Constraints
    ) -> None:
        self.name, self.section = name, hypothesis.file.observations[name]
        self._hypothesis, self._base, self._constraints = hypothesis, base, constraints
        self._refuse_unknown_keys()
        rows = read_rows(hypothesis.observed[name], self.section, base.space)
        self.components: list[LikelihoodComponent] = []
        surveys = rows.single("survey") if "survey" in rows.keys else None
        faults = Faults()
        each = [None] * len(rows) if surveys is None else surveys.tolist()
        kinds = {survey: self._kind(survey) for survey in set(each)}
        by_row = RowColumn.of(kinds[survey] for survey in each)
        for code, kind in enumerate(by_row.cells):
            with faults.collecting():
                self.components.append(
                    self._component(rows.take(np.flatnonzero(by_row.codes == code)), kind)
                )
        faults.raise_any()
        parts = [
            Part(kind.of, each.measured, each.likelihood)
            for kind, each in zip(by_row.cells, self.components, strict=True)
        ]
        self._idle = idle_settings(parts, hypothesis) if parts else []

    @property
    def rows(self) -> int:
        return sum(len(component.rows) for component in self.components)

    @property
    def likelihood(self) -> str:
        return ", ".join(dict.fromkeys(component.name for component in self.components))

    @property
    def log_likelihood(self) -> Term:
        return self.total(lambda component: component.log_likelihoods)

    def total(self, by_row: Callable[[LikelihoodComponent], Term]) -> Term:
        totals = (terms.along("sum", 0, len(each.rows), by_row(each)) for each in self.components)
        return sum(totals, terms.filled(0, 1))

    @property
    def warnings(self) -> list[str]:
        section, settings = (
            self.section,
            [component.likelihood.settings for component in self.components],
        )
        if not settings:
            return [f"{section.place()}: no row of `{self.name}` is used, so it adds nothing."]
        asked = set().union(*(each.asked for each in settings))
        idle = [key for key in setting_keys() if key in section.model_fields_set - asked]
        return [
            *(warning for each in settings for warning in each.warnings),
            *(
                f"{section.place(key)}: `{key}` has no effect on a {self.likelihood} likelihood."
                for key in idle
            ),
            *self._idle,
        ]

    def _refuse_unknown_keys(self) -> None:
        """The schema lets through what may be the setting of a likelihood that it does not know."""
        faults, valid = Faults(), dict.fromkeys([*type(self.section).model_fields, *setting_keys()])
        for key in sorted(self.section.model_fields_set.difference(valid)):
            complaint = f"unknown key {quoted(key)}. {suggestion(key, valid)}"
            faults.add(self.section.place(key), complaint)
        faults.raise_any()

    def _kind(self, survey: int | None) -> _Kind:
        section, space = self.section, self._base.space
        of = section.of.value
        by_survey = isinstance(of, dict) and any(space.knows("survey", key) for key in of)
        settings = section.likelihood, section.over, section.catchability_method
        kind, name, over, method = (
            for_survey(written, survey, space) for written in (of if by_survey else None, *settings)
        )
        if as_written(name) not in LIKELIHOODS:
            raise refusal(
                section.place("likelihood"),
                f"unknown likelihood {quoted(name)}. {suggestion(name, LIKELIHOODS)}",
            )
        kind = kind if by_survey else of
        axes = [] if over is None else [as_written(axis) for axis in as_list(over)]
        return _Kind(
            kind.strip() if isinstance(kind, str) else "",
            str(name),
            tuple(dict.fromkeys(SINGULARS.get(axis, axis) for axis in axes)),
            None if method is None else self._method(as_written(method), str(name)),
        )

    def _method(self, method: str, likelihood: str) -> str:
        place = self.section.place("catchability_method")
        if method not in METHODS:
            raise refusal(place, f"unknown method {quoted(method)}. {suggestion(method, METHODS)}")
        if "catchability_sd" not in LIKELIHOODS[likelihood].setting_keys:
            raise refusal(
                place,
                f"the catchability of a {likelihood} likelihood has no closed form. Make it a "
                "parameter, or use `lognormal`.",
            )
        return method

    def _component(self, rows: Rows, kind: _Kind) -> LikelihoodComponent:
        hypothesis, section, base = self._hypothesis, self.section, self._base
        family, oldest = LIKELIHOODS[kind.likelihood], hypothesis.history.oldest
        if family.of_a_whole:
            axes = self._whole(rows, kind.over or ("state",))
        else:
            axes = self._over(rows, kind.over) if family.composition else ()
        rows = pooled(rows, section, base.space, oldest, family.composition)
        known = {axis: single for axis in AXES if (single := rows.single(axis)) is not None}
        timing = self._timing(rows, base.laid_out(known))
        timed = bool(timing) or "step" in rows.covers
        rows, chance = assignment(rows, section, hypothesis, self._constraints)

        def seen(of: str, *each: Quantity) -> Quantity:
            quantity = measured(of, section, hypothesis, rows, timed, *each)
            quantity = quantity if chance is None else product(quantity, chance)
            misread = self.name in hypothesis.ageing_errors
            return AgeingError(quantity, self.name, hypothesis) if misread else quantity

        if kind.of in MEANS and "step" in rows.covers and "step" not in known:
            raise refusal(
                section.place(), "a mean is over one step or the year. Give each row one."
            )
        if kind.of in OF_THE_STOCK and not timing:
            if "step" in rows.covers and "step" not in known:
                raise refusal(section.place(), "a survey is made in one step. Give each row one.")
            timing = {"step": known.get("step", np.ones(len(rows), int))}
        quantity, per, squares = seen(kind.of), None, None
        if section.average is not None:
            per, (quantity, squares) = quantity, self._moments(kind, seen)
        total = partial(predict, rows=rows, timing=timing, base=base, oldest=oldest)
        predicted = total(quantity, per=per)
        if family.of_a_whole:
            predicted /= total(quantity, rows=rows.whole(axes[0])) + TINY**0.5
        parts, frame = rows, base.laid_out(known).at(**timing)
        if family.composition and "shared_bin" in rows.extras:
            bins = shared_bins(rows, axes)
            firsts = np.unique(bins, return_index=True)[1]
            rows, frame = rows.added(bins), frame.rows(firsts, 0)
            timing = {axis: own[firsts] for axis, own in timing.items()}
            predicted = terms.pool(predicted, 0, Pooling(bins, firsts.size))
        complaint = f"`{self.name}` is predicted to be {{value}}{{where}}; it cannot be negative."
        if not family.additive:
            self._constraints.add(predicted, frame, complaint, section.place())
        label, over = f"{self.name}/{len(self.components)}", next(iter(axes), None)
        settings = LikelihoodSettings(
            label, rows, section, over, frame, hypothesis.read, self._constraints, axes[1:]
        )
        settings.catchability_method, settings.parts = kind.catchability_method, parts
        if squares is not None and family.additive:
            excess = total(squares, per=per) - terms.apply("square", predicted)
            settings.variance_among_fish = terms.apply("max", excess, 0.0)
        likelihood, weights = family(predicted, settings), settings.weights
        return LikelihoodComponent(
            self.name, kind.likelihood, rows, predicted, likelihood, weights, quantity, timing, per
        )

    def _moments(
        self, kind: _Kind, seen: Callable[..., Quantity]
    ) -> tuple[Quantity, Quantity | None]:
        """The fish times what is averaged; and times its square, if that varies by length."""
        section, family = self.section, LIKELIHOODS[kind.likelihood]
        assert section.average is not None
        if not (family.index or family.additive):
            raise refusal(
                section.place("average"),
                f"an average cannot be {kind.likelihood}. Use `normal` or `student_t`.",
            )
        if kind.of.endswith("biomass"):
            raise refusal(
                section.place("of"),
                "an average is taken over fish. Count them in numbers, as in `of: numbers`.",
            )
        value = self._hypothesis.read(section.average)
        if section.average.value == "weight" and section.weight is not None:
            value = self._hypothesis.read(section.weight)
        elif section.average.value == "weight" and kind.of in WEIGHED:
            return seen(WEIGHED[kind.of]), None
        squares = seen(kind.of, value, value) if "length" in value.axes else None
        return seen(kind.of, value), squares

    def _over(self, rows: Rows, stated: tuple[str, ...]) -> tuple[str, ...]:
        """The axes of the bins. Lengths or ages come first, as they have an order."""
        bins = [axis for axis in _BIN_AXES if axis in rows.keys]
        axes = stated or bins[:1] or ["age"]
        for axis in axes:
            if axis not in rows.keys or axis in ("year", "survey"):
                raise refusal(
                    self.section.place("over"),
                    f"a composition needs a column of bins, and {rows.file} has no "
                    f"`{axis}` that could be one. {suggestion(axis if stated else None, bins)}",
                )
        return tuple(axis for axis in dict.fromkeys(("length", "age", *AXES)) if axis in axes)

    def _whole(self, rows: Rows, axes: tuple[str, ...]) -> tuple[str, ...]:
        over, *others = axes
        if others or over not in rows.covers or over in ("year", "step", "survey", "assigned"):
            raise refusal(
                self.section.place("over"),
                "a binomial counts some fish among all. Say which, as in `states: infected`, or "
                "as in `ages: 1` with `over: age`.",
            )
        return axes

    def _timing(self, rows: Rows, frame: Frame) -> dict[str, Any]:
        """Each row's `elapsed` or `step`, where a setting or a column gives one."""
        section, read, steps = self.section, self._hypothesis.read, len(frame.space.step_lengths)
        if section.step is not None and section.elapsed is not None:
            raise refusal(section.place("elapsed"), "give `step` or `elapsed`, and not both.")
        elapsed = rows.extras.get("elapsed", np.full(len(rows), np.nan))
        if section.elapsed is not None:
            given = read(section.elapsed).constant(frame.only(np.isnan(elapsed)), "`elapsed`")
            elapsed = np.where(np.isnan(elapsed), given, elapsed)
        if not np.isnan(elapsed).all():
            rows.refuse(
                ~((elapsed >= 0) & (elapsed <= 1)), "`elapsed` must be from 0 to 1 ({row})."
            )
            return {"elapsed": elapsed}
        if section.step is None:
            return {}
        step = np.broadcast_to(read(section.step).constant(frame, "`step`"), len(rows))
        if not np.isin(step, frame.space.labels("step")).all():
            raise refusal(
                section.place("step"), f"`step` must be a whole number from 1 to {steps}."
            )
        if "step" in rows.keys:
            rows.refuse(
                step != rows.single("step"), "this row's step is not the hypothesis's `step`."
            )
        return {"step": step.astype(int)}
