"""A full data set, drawn at given values and written in the layout of the input."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.library import TableView
from spatial_stock.model.evaluation import Evaluation
from spatial_stock.model.model import Model
from spatial_stock.model.tags import TagObservation
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.tables.rewriting import Cell, Origin

Drawn = list[tuple[TableView, np.ndarray]]
"""Each observation's table, with a value for every row: NaN where the model does not use it."""


def simulate(model: Model, vector: np.ndarray, seed: int) -> dict[str, bytes]:
    """Every table of observations, by its name among the hypothesis's files."""
    evaluation, by_file = model.evaluate(vector), dict[str, Drawn]()
    comment = f"simulated data, not observations: drawn by spatial-stock with seed {seed}"
    tables = {}
    for observation in model.observations:
        view = model.hypothesis.observed[observation.name]
        # A stream for each name, so that adding an observation changes no other.
        random = np.random.default_rng([seed, *observation.name.encode()])
        if isinstance(observation, TagObservation):
            if sum(other.name == view.name for other in model.hypothesis.store.views) > 1:
                message = "to simulate recaptures, give each observation a table of its own."
                raise refusal(Place(view.table.name), message)
            for component in observation.components:
                values = _draw(component, evaluation, random)
                tables[view.name] = observation.recaptures.written(values, comment)
            continue
        # Where several rows are pooled, the first holds their sum and the others 0.
        values = np.where(view.used, 0.0, np.nan)
        for component in observation.components:
            values[component.rows.indices] = _draw(component, evaluation, random)
        by_file.setdefault(view.name, []).append((view, values))
    for name, drawn in by_file.items():
        own = [view for view, _ in drawn]
        inputs = [s for s in model.hypothesis.store.views if s.name == name and s not in own]
        tables[name] = _origin(own[0]).rewritten(_changes(drawn, inputs), comment)
    return tables


def assumptions(model: Model) -> list[str]:
    """Wherever the data that are drawn do not simply follow the stated errors."""
    drawn = (
        f"`{each.observation}` is drawn as {each.likelihood.drawn_as}."
        for each in model.components
        if each.likelihood.drawn_as
    )
    weighed = [*weights_taken(model.components), *weights_unused(model.components)]
    return [*weighed, *dict.fromkeys(drawn)]


def weights_taken(components: Iterable[LikelihoodComponent]) -> list[str]:
    """What residuals and simulated data make of each `likelihood_weight`."""
    found = (
        f"The `likelihood_weight` of `{each.observation}` ({_range(weights)}) is taken to "
        f"{each.likelihood.weight_means}."
        for each in components
        if (weights := each.weights[each.likelihood.worth != 1]).size
    )
    return list(dict.fromkeys(found))


def weights_unused(components: Iterable[LikelihoodComponent]) -> list[str]:
    found = (
        f"The `likelihood_weight` of `{each.observation}` ({_range(weights)}) is not used in "
        f"residuals or simulated data, because {each.likelihood.unweighed}. To change those, "
        "state the sd or the sample size that you mean."
        for each in components
        if (weights := each.weights[each.counted & (each.likelihood.worth != each.weights)]).size
    )
    return list(dict.fromkeys(found))


def _range(weights: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{end:.4g}" for end in (weights.min(), weights.max())))


def _draw(
    component: LikelihoodComponent, evaluation: Evaluation, random: np.random.Generator
) -> np.ndarray:
    evaluate = partial(evaluation.by_row, component)
    component.rows.refuse(
        ~np.isfinite(evaluate(component.predicted)),
        "at these values the prediction is undefined ({row}), so nothing can be drawn.",
    )
    return component.likelihood.simulate(random, evaluate)


def _origin(view: TableView) -> Origin:
    assert view.table.origin is not None
    return view.table.origin


def _cells(view: TableView, values: np.ndarray) -> Iterator[tuple[Cell, float]]:
    """Every cell of the file that held a value of this table, with its new one."""
    origin = _origin(view)
    new = dict(zip(view.table.positions.tolist(), values.tolist(), strict=True))
    for position in origin.filled.tolist():
        yield origin.cell(position), new.get(position, 0.0)


def _changes(drawn: Drawn, inputs: list[TableView]) -> dict[Cell, str]:
    """Observations that the model does not use are emptied, so that none real is left behind."""
    emptied, changed = dict[Cell, str](), dict[Cell, str]()
    for view, values in drawn:
        origin, alike = _origin(view), view.table.value_name
        read = [each.table.lines for each in inputs if each.table.value_name == alike]
        shared = set(np.concatenate([[], *read]).tolist())
        for cell, value in _cells(view, values):
            line = int(origin.grid.lines[cell[0]])
            if np.isnan(value):
                emptied |= {} if line in shared else {cell: origin.text(value)}
            elif cell in changed or line in shared:
                raise refusal(
                    Place(view.table.name, line),
                    "this value is observed, and is also used in another way, so it cannot be "
                    "simulated. Give each use a copy of the table.",
                )
            else:
                changed[cell] = origin.text(value)
    return emptied | changed
