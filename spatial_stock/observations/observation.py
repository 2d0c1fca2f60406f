"""One entry of `observations`, from its table to its log likelihood."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.faults import Faults, refusal, suggestion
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
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings
from spatial_stock.observations.predictions import OF_THE_STOCK, measured, predict
from spatial_stock.observations.rows import AXES, RowColumn, Rows, for_survey, pooled, read_rows
from spatial_stock.tables.text import quoted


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
        samples = self.rows.groups(self.likelihood.settings.over)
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
                    self._component(rows.take(np.flatnonzero(by_row.codes == code)), *kind)
                )
        faults.raise_any()
        parts = [
            Part(kind[0], each.measured, each.likelihood)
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

    def _kind(self, survey: int | None) -> tuple[str, str, str | None]:
        """What a survey measures, its likelihood, and the axis of its bins if that is stated."""
        section, space = self.section, self._base.space
        of = section.of.value
        by_survey = isinstance(of, dict) and any(space.knows("survey", key) for key in of)
        kind, name, over = (
            for_survey(written, survey, space)
            for written in (of if by_survey else None, section.likelihood, section.over)
        )
        if as_written(name) not in LIKELIHOODS:
            raise refusal(
                section.place("likelihood"),
                f"unknown likelihood {quoted(name)}. {suggestion(name, LIKELIHOODS)}",
            )
        kind = kind if by_survey else of
        over = None if over is None else SINGULARS.get(as_written(over), as_written(over))
        return kind.strip() if isinstance(kind, str) else "", str(name), over

    def _component(self, rows: Rows, kind: str, name: str, over: str | None) -> LikelihoodComponent:
        hypothesis, section, base = self._hypothesis, self.section, self._base
        family, oldest = LIKELIHOODS[name], hypothesis.history.oldest
        if family.of_a_whole:
            over = self._whole(rows, over or "state")
        else:
            over = self._over(rows, over) if family.composition else None
        rows = pooled(rows, section, base.space, oldest, family.composition)
        known = {axis: single for axis in AXES if (single := rows.single(axis)) is not None}
        timing = self._timing(rows, base.laid_out(known))
        quantity = measured(kind, section, hypothesis, rows, bool(timing) or "step" in rows.covers)
        rows, chance = assignment(rows, section, hypothesis, self._constraints)
        quantity = quantity if chance is None else product(quantity, chance)
        if self.name in hypothesis.ageing_errors:
            quantity = AgeingError(quantity, hypothesis.ageing_errors[self.name], hypothesis)
        if kind in OF_THE_STOCK and not timing:
            if "step" in rows.covers and "step" not in known:
                raise refusal(section.place(), "a survey is made in one step. Give each row one.")
            timing = {"step": known.get("step", np.ones(len(rows), int))}
        predicted = predict(quantity, rows, timing, base, oldest)
        if family.of_a_whole and over:
            predicted /= predict(quantity, rows.whole(over), timing, base, oldest) + TINY**0.5
        frame = base.laid_out(known).at(**timing)
        complaint = f"`{self.name}` is predicted to be {{value}}{{where}}; it cannot be negative."
        self._constraints.add(predicted, frame, complaint, section.place())
        label = f"{self.name}/{len(self.components)}"
        settings = LikelihoodSettings(
            label, rows, section, over, frame, hypothesis.read, self._constraints
        )
        likelihood, weights = family(predicted, settings), settings.weights
        return LikelihoodComponent(
            self.name, name, rows, predicted, likelihood, weights, quantity, timing
        )

    def _over(self, rows: Rows, stated: str | None) -> str:
        likely = "assigned", "length", "age", "area", "stock", "state"
        bins = [axis for axis in likely if axis in rows.keys]
        if stated is None and bins:
            return bins[0]
        if stated is None or stated not in rows.keys or stated in ("year", "survey"):
            raise refusal(
                self.section.place("over"),
                f"a composition needs a column of bins, and {rows.file} has no "
                f"`{stated or 'age'}` that could be one. {suggestion(stated, bins)}",
            )
        return stated

    def _whole(self, rows: Rows, over: str) -> str:
        if over not in rows.covers or over in ("year", "step", "survey", "assigned"):
            raise refusal(
                self.section.place("over"),
                "a binomial counts some fish among all. Say which, as in `states: infected`, or "
                "as in `ages: 1` with `over: age`.",
            )
        return over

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
