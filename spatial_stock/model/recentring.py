"""The posterior with each year's log recruits in the place of its recruitment deviation.

Under a stock-recruit curve a deviation changes every later year class, so data tie the deviations
to a thin, curved sheet. Log recruits are nearly independent. Each is its deviation plus a function
of earlier years, so the change has a Jacobian of 1 and leaves the density and the evidence alone.
Where deviations vary by area, those of all a stock's nodes take the same function.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.backend import Array
from spatial_stock.arrays.evaluation import Evaluator, terms_in
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.faults import Place
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.model.build import years
from spatial_stock.model.build.context import BuildContext, by_stock
from spatial_stock.model.build.engine import Engine
from spatial_stock.model.build.outputs import OutputRequest, output
from spatial_stock.model.build.years import is_spawners
from spatial_stock.model.density import LogPosterior

_PROBE = 50.0
"""A change so large that a deviation which is clipped or bent cannot seem to follow it."""
_MOST_PROBES = 5000


@dataclass(frozen=True, eq=False)
class Recentred:
    posterior: LogPosterior
    levelled: LogPosterior
    """Its engine takes recruits straight from the chosen parameters."""
    shift: Term
    """For every parameter: the log of the curve if it is chosen, and otherwise 0."""
    unchanged: tuple[Term, ...]
    """The terms that use no chosen parameter, and so are worked out only once."""

    def __call__(self, values: Array, data: Any) -> Array:
        run = self.levelled.run(values, data, [*self.posterior.terms, self.shift])
        usual = run.evaluate(Source(PARAMETERS, self.shift.shape)) - run.evaluate(self.shift)
        evaluate = run.evaluate.instead({PARAMETERS: usual}, self.unchanged)
        return self.posterior.total(run._replace(evaluate=evaluate))

    def forward(self, values: np.ndarray, data: Any) -> np.ndarray:
        return values + self._shifts(self.posterior, values, data)

    def back(self, values: np.ndarray, data: Any) -> np.ndarray:
        return values - self._shifts(self.levelled, values, data)

    def _shifts(self, posterior: LogPosterior, values: np.ndarray, data: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            shifts = posterior.run(values, data, [self.shift]).evaluate(self.shift)
        return shifts[posterior.order < len(values)]


def recentred(
    hypothesis: Hypothesis,
    posterior: LogPosterior,
    at_thresholds: Collection[int],
    free: np.ndarray,
) -> Recentred | None:
    """None unless a deviation from a curve is an unbounded parameter that drives nothing else."""
    prior, engine = hypothesis.prior, posterior.engine
    if not any(map(is_spawners, engine.recruitment.sources)):
        return None
    mean, deviation, curved = _recruitment(hypothesis)
    unbounded = np.isinf(prior.lower) & np.isinf(prior.upper)
    taken = parameters_in(terms_in(replace(engine, recruitment=mean)))
    usable = set(free[unbounded[free]].tolist()) - set(at_thresholds)
    cells, values = np.full(prior.start.size, -1), prior.start + prior.scale / 3
    for index in (parameters_in([deviation]) - taken) & usable:
        moved = _cells_that_follow(deviation, index, values, curved.shape)
        if moved.size == 1 and curved.flat[moved[0]] and moved[0] not in cells:
            cells[index] = moved[0]
    for index, cell in _local_cells(hypothesis, engine, usable, values).items():
        cells[index] = cell if curved.flat[cell] else -1
    if (cells < 0).all():
        return None
    chosen = np.isin(np.arange(curved.size), cells).reshape(curved.shape) * 1.0
    recruitment = terms.where(chosen, terms.apply("exp", deviation), engine.recruitment)
    means = terms.pick(
        mean, *np.unravel_index(np.where(cells < 0, cells.max(), cells), curved.shape)
    )
    shift = terms.apply("log", means) * (cells >= 0).astype(float)
    levelled = replace(posterior, engine=replace(engine, recruitment=recruitment))
    return Recentred(posterior, levelled, shift, _without(posterior.terms, cells >= 0))


def _local_cells(
    hypothesis: Hypothesis, engine: Engine, usable: set[int], values: np.ndarray
) -> dict[int, int]:
    """Parameters that between them are added once to each node of a stock in a year; and which."""
    if not any(each.local for each in hypothesis.deviations):
        return {}
    context = BuildContext(hypothesis, hypothesis.history, hypothesis.new_constraints())
    frame, stocks = years.recruited(context), len(hypothesis.space.stocks)
    logs, need = years.local_deviations(context) * (frame.need * 1.0), frame.need
    steps = tuple(replace(step, recruit_split=None) for step in engine.year.steps)
    others = terms_in(replace(engine, year=replace(engine.year, steps=steps)))
    tried = (parameters_in([logs]) & usable) - parameters_in(
        [*others, years.recruit_shares(context)]
    )
    owners = (frame.coordinates["year"] - frame.space.years[0]) * stocks + frame.coordinates[
        "stock"
    ]
    owners, left, found = owners.ravel(), np.broadcast_to(need, frame.shape).flatten(), {}
    for index in sorted(tried) if len(tried) <= _MOST_PROBES else ():
        moved = _cells_that_follow(logs, index, values, frame.shape)
        if len(set(owners[moved])) == 1 and left[moved].all():
            found[index], left[moved] = int(owners[moved[0]]), False
    incomplete = set(owners[left].tolist())
    return {index: cell for index, cell in found.items() if cell not in incomplete}


def _without(wanted: Iterable[Term], chosen: np.ndarray) -> tuple[Term, ...]:
    found: dict[str, Term] = {}
    for term in terms.in_order(list(wanted)):
        if isinstance(term, terms.Gather) and term.sources == {PARAMETERS}:
            direct = isinstance(term.arguments[0], Source)
            if direct and not chosen[term.index].any():
                found[term.key] = term
        if isinstance(term, Source) and term.name == PARAMETERS:
            continue
        if all(argument.key in found for argument in term.arguments):
            found[term.key] = term
    return tuple(found.values())


def _recruitment(hypothesis: Hypothesis) -> tuple[Term, Term, np.ndarray]:
    """The curve and the deviation, `[year, stock, 1]`, and where the curve follows the history."""
    space = hypothesis.space
    frame = hypothesis.history.all_ages({"stock": space.coordinates("stock")}).at(age=space.ages[0])
    mean = deviation = terms.filled(0, 3)
    curved = np.zeros(frame.shape, bool)
    for index, stock in enumerate(hypothesis.file.stocks.values()):
        section = stock.recruitment
        lag = space.ages[0] if section.lag is None else section.lag
        seeing = replace(frame, outputs=partial(_earlier, lag))
        own = by_stock({index: hypothesis.read(section.mean)}).bind(seeing)
        curved[lag:, index] = any(isinstance(source, OutputRequest) for source in own.sources)
        mean += own
        if not hypothesis.deviations[index].local:
            deviation += by_stock({index: hypothesis.deviations[index].applied}).bind(seeing)
    if any(source != PARAMETERS for source in deviation.sources):
        return mean, terms.filled(0, 3), curved
    return mean, deviation, curved


def _earlier(lag: int, name: str, frame: Frame, place: Place | None) -> Term:
    earlier = np.maximum(frame.coordinates["year"] - lag, frame.space.years[0])
    return output(name, frame.without("age").at(year=earlier), place)


def parameters_in(wanted: Iterable[Term]) -> set[int]:
    found: set[int] = set()
    for term in terms.in_order(list(wanted)):
        for argument in term.arguments:
            if isinstance(argument, Source) and argument.name == PARAMETERS:
                picked = term.index if isinstance(term, terms.Gather) else np.arange(argument.size)
                found.update(picked.ravel().tolist())
    return found


def _cells_that_follow(
    term: Term, index: int, values: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The flat positions of the cells to which a parameter is added; none if it does more."""
    steps = np.array([0, _PROBE, -_PROBE])
    probes = values[:, None] + np.outer(np.arange(values.size) == index, steps)
    with np.errstate(all="ignore"):
        found = np.broadcast_to(Evaluator({PARAMETERS: probes})(term), (*shape, 3)).reshape(-1, 3)
        changes = found - found[:, :1]
    moved = np.flatnonzero(changes.any(1))
    return moved if np.allclose(changes[moved], steps) else moved[:0]
