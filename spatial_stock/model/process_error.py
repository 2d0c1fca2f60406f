"""Process error in survival: log numbers at age as parameters, which scatter about the survivors.

Each year then depends on the last one alone, so that the Hessian of the states is sparse.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Source, Term
from spatial_stock.dynamics.step import LatentNumbers
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.priors.normal import Deviates, normal_log_density
from spatial_stock.hypothesis.priors.parameters import Parameter, Prior
from spatial_stock.model.build.engine import Engine
from spatial_stock.model.build.outputs import OutputRequest
from spatial_stock.model.density import LogPosterior
from spatial_stock.observations.likelihoods.base import TINY


def log_numbers(hypothesis: Hypothesis) -> list[tuple[Parameter, Prior]]:
    """The parameters whose prior is `about_survivors`. Most models have none."""
    priors = ((each, each.distribution) for each in hypothesis.parameters)
    return [(each, prior) for each, prior in priors if prior and prior.family.about_survivors]


def survival_sd(hypothesis: Hypothesis, by_age: Frame) -> Term:
    """`[year, node, age]`, and 0 where there is no error. Later years have that of the last."""
    total: Term = terms.filled(0, 3)
    for each, prior in log_numbers(hypothesis):
        frame = by_age
        for axis, covered in zip(each.by, each.cells.coordinates, strict=True):
            own = frame.along(axis, f"`{each.name}`", each.place)
            own = np.minimum(own, hypothesis.space.years[-1]) if axis == "year" else own
            frame = frame.only(np.isin(own, covered))
        total += prior.arguments[0].bind(frame) * (frame.need * 1.0)
    return total


class SurvivalProcessError:
    """The density of the log numbers, and the engine that begins each year from them."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        self._hypothesis, space = hypothesis, hypothesis.space
        self._values = Source(PARAMETERS, hypothesis.prior.lower.shape)
        self._cells: dict[Parameter, tuple[np.ndarray, ...]] = {}
        self._survivors: dict[Parameter, Term] = {}
        self.log_densities: dict[str, Term] = {}
        self.deviates: dict[str, Deviates] = {}
        for each, prior in log_numbers(hypothesis):
            self._add(each, prior, each.cells.frame(Frame(space)))

    def _add(self, parameter: Parameter, prior: Prior, frame: Frame) -> None:
        space, axes = frame.space, tuple(frame.space.node_coordinates)
        self._check(parameter, frame)
        groups = frame.at(**{axis: frame.find(axis) for axis in axes}).node_group()[1]
        if (cell := frame.first(groups < 0)) is not None:
            raise refusal(
                parameter.place,
                f"the graph has no node for {frame.describe(cell, axes)}. Give each stock a "
                "parameter of its own, narrowed by `stocks` and `areas`.",
            )
        years, ages = (frame.coordinates[axis] - space.labels(axis)[0] for axis in ("year", "age"))
        self._cells[parameter] = years, np.argsort(space.node_groups(axes)[0])[groups], ages
        seen = OutputRequest("survivors", axes, by_age=True).source(space)
        self._survivors[parameter] = survivors = terms.pick(seen, years, groups, ages)
        logs = terms.gather(self._values, parameter.offset + terms.positions(frame.shape))
        mean, sd = terms.apply("log", survivors + TINY), prior.arguments[0].bind(frame)
        self.log_densities[parameter.name] = normal_log_density(logs, mean, sd)
        self.deviates[parameter.name] = Deviates((logs - mean) / sd, sd)

    def _check(self, parameter: Parameter, frame: Frame) -> None:
        space, cells = frame.space, parameter.cells
        lacking = [a for a in ("year", "age") if a not in cells.by]
        lacking += [a for a in space.node_coordinates if frame.find(a) is None]
        in_blocks = tuple(map(len, cells.coordinates)) != cells.shape
        if lacking or in_blocks or set(cells.by) - {"year", "age", *space.node_coordinates}:
            wanted = ["year", "age", *(a for a in space.node_coordinates if space.labels(a)[1:])]
            raise refusal(
                parameter.place,
                f"`{parameter.name}` stands for log numbers, so write `by: [{', '.join(wanted)}]`, "
                "with no `blocks`.",
            )
        for axis in ("year", "age"):
            if (frame.coordinates[axis] == (first := space.labels(axis)[0])).any():
                raise refusal(
                    parameter.place,
                    f"there are no survivors for {axis} {first}, the first. Narrow "
                    f"`{parameter.name}` with `{axis}s: {first + 1}+`.",
                )

    def within(self, engine: Engine) -> Engine:
        """The engine that begins each year from these parameters."""
        if not self._cells:
            return engine
        space = engine.space
        index = np.full((len(space.years), len(space.nodes), len(space.ages)), -1)
        for parameter, cells in self._cells.items():
            if (index[cells] >= 0).any():
                message = f"another parameter already gives some numbers of `{parameter.name}`."
                raise refusal(parameter.place, f"{message} Narrow one of the two.")
            index[cells] = parameter.offset + terms.positions(parameter.cells.shape)
        logs = terms.gather(self._values, np.where(index < 0, index.max(), index))
        return _beginning_with(
            engine, LatentNumbers(Constant(index >= 0), terms.apply("exp", logs))
        )

    def start(self, posterior: LogPosterior, data: Any, free: np.ndarray) -> np.ndarray:
        """Where the search begins: these parameters at the numbers of a run without error."""
        start = self._hypothesis.prior.start.copy()
        if not self._cells:
            return start
        exact = replace(posterior, engine=_beginning_with(posterior.engine, None))
        with np.errstate(all="ignore"):
            run = exact.run(start[free, None], data, self._survivors.values())
        for parameter, term in self._survivors.items():
            frame = parameter.cells.frame(Frame(self._hypothesis.space))
            survivors = np.broadcast_to(run.evaluate(term)[..., 0], frame.shape)
            if (cell := frame.first(~(survivors > 0))) is not None:
                raise refusal(
                    parameter.place,
                    f"no fish survive into {frame.describe(cell)}, so they have no log. Narrow "
                    f"`{parameter.name}` to where there are fish before they move.",
                )
            if parameter.initial is None:
                start[parameter.span] = np.log(survivors).ravel()
        return start


def _beginning_with(engine: Engine, estimate: LatentNumbers | None) -> Engine:
    first, *later = engine.year.steps
    steps = (replace(first, estimate=estimate), *later)
    return replace(engine, year=replace(engine.year, steps=steps))
