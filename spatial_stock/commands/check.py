"""`check`: validate a hypothesis, and describe it. Nothing is compiled."""

from typing import Any

import numpy as np

from spatial_stock.commands.inputs import HypothesisLike, Location, ValuesLike, prepare
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.movement.graphs import all_edges
from spatial_stock.hypothesis.priors.parameters import Parameter
from spatial_stock.model.model import Model
from spatial_stock.results.destination import Destination
from spatial_stock.results.points import Check
from spatial_stock.results.summary import summary_of


def check(
    hypothesis: HypothesisLike,
    *,
    data: Location | None = None,
    fix: ValuesLike | None = None,
    out: Location | None = None,
    force: bool = False,
) -> Check:
    """Validate a hypothesis, and describe its graph, its parameters and the rows of its tables."""
    subject = prepare(hypothesis, data, fix)
    model = subject.model
    summary = summary_of(
        "check",
        {**subject.heading(), **_structure(model.hypothesis), **_statistics(model)},
        simulated=subject.simulated,
        repeat=subject.saved_as(),
        warnings=model.warnings,
    )
    with Destination(out, force=force) as destination:
        return destination.keep(Check(summary=summary, **subject.inputs()))


def _structure(hypothesis: Hypothesis) -> dict[str, Any]:
    """The graph, without the cost of importing networkx."""
    space = hypothesis.space
    nodes = [{key: at for key, at in node._asdict().items() if at} for node in space.nodes]
    edges = all_edges(space, [*hypothesis.rules[0], *hypothesis.rules[1]], hypothesis.store)
    return {
        "years": f"{space.years[0]}-{space.years[-1]}",
        "ages": f"{space.ages[0]}-{space.ages[-1]}{'+' if space.plus_group else ''}",
        "steps": len(space.step_lengths),
        "areas": space.areas,
        "stocks": space.stocks,
        "fleets": space.fleets,
        "nodes": nodes,
        "edges": [
            {"from": nodes[origin], "to": nodes[to], **attributes}
            for (origin, to), attributes in edges
        ],
    }


def _statistics(model: Model) -> dict[str, Any]:
    return {
        "estimated": len(model.parameters.names),
        "parameters": [_parameter(model, each) for each in model.parameters.declared],
        "observations": [
            {"name": each.name, "likelihood": each.likelihood, "rows": each.rows}
            for each in model.observations
        ],
        "tables": [
            {
                key: getattr(use, key)
                for key in ("name", "rows_read", "rows_used", "left_out", "notes")
            }
            for use in model.table_uses()
        ],
    }


def _parameter(model: Model, parameter: Parameter) -> dict[str, Any]:
    """Where bounds differ from cell to cell, the widest are given."""
    prior, cells = model.hypothesis.prior, parameter.span if parameter.prior else slice(0)
    return {
        "name": parameter.name,
        "by": parameter.by,
        "size": parameter.size,
        "estimated": np.isnan(model.parameters.held[cells]).sum(),
        "prior": parameter.prior,
        "lower": None if parameter.lower is None else prior.lower[cells].min(initial=np.inf),
        "upper": None if parameter.upper is None else prior.upper[cells].max(initial=-np.inf),
    }
