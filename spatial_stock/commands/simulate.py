"""`simulate`: a full data set, from given values or from a posterior."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spatial_stock.commands.inputs import HypothesisLike, Location, ValuesLike, prepare, values_from
from spatial_stock.commands.run import point_at
from spatial_stock.faults import Place, refusal, require_seed
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.loading import load
from spatial_stock.model import simulation
from spatial_stock.results.destination import Destination
from spatial_stock.results.labelled import vectors_of
from spatial_stock.results.opening import open_result
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import VALUES
from spatial_stock.results.simulation import Simulation
from spatial_stock.results.summary import summary_of


def simulate(
    hypothesis: HypothesisLike,
    values: ValuesLike | None = None,
    *,
    posterior: Posterior | Location | None = None,
    data: Location | None = None,
    fix: ValuesLike | None = None,
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
) -> Simulation:
    """Draw every table of observations afresh, at `values` or at one draw of a `posterior`."""
    require_seed(seed)
    if values is not None and posterior is not None:
        raise refusal(None, "Give the truth by --values or by --posterior, not both.")
    subject = prepare(hypothesis, data, fix)
    model, original = subject.model, subject.model.hypothesis
    truth = values_from(values) if posterior is None else _one_draw(posterior, seed)
    vector = model.parameters.vector(truth)
    with Destination(out, force=force) as destination:
        tables = simulation.simulate(model, vector, seed)
        point = point_at(subject, vector)
        unused = simulation.weights_unused(model.components)
        fields = {
            **subject.heading(),
            **{key: point.fields[key] for key in ("values", "spawning_biomass")},
            "tables": {original.paths.get(name, Path(name)).name: name for name in tables},
            "assumptions": [text for text in simulation.assumptions(model) if text not in unused],
        }
        summary = summary_of(
            "simulate",
            fields,
            simulated=True,
            seed=seed,
            repeat=[*subject.saved_as(), "--values", VALUES, "--seed", seed],
            warnings=[*point.warnings, *unused],
        )
        inputs: dict[str, Any] = subject.inputs() | {"hypothesis": _with_tables(original, tables)}
        return destination.keep(Simulation(summary=summary, **inputs))


def _with_tables(hypothesis: Hypothesis, tables: Mapping[str, bytes]) -> Hypothesis:
    with tempfile.TemporaryDirectory() as folder:
        file = hypothesis.save(folder)
        for name, content in tables.items():
            Path(folder, "data", name).write_bytes(content)
        changed = load(file)
    changed.name = hypothesis.name
    return changed


def _one_draw(given: Posterior | Location, seed: int) -> dict[str, Any]:
    result = given if isinstance(given, Posterior) else open_result(given)
    if not isinstance(result, Posterior):
        raise refusal(
            Place(str(given)),
            "this result is not a posterior. Give one of `sample`, or one hypothesis's folder of "
            "`compare`; for a fit, use --values.",
        )
    assert result.hypothesis is not None
    model = prepare(result.hypothesis, fix=result.fix).model
    # A stream of its own, so that the choice of draw does not shape the noise.
    random = np.random.default_rng([seed, 1])
    return model.parameters.nested(random.choice(vectors_of(result, model), axis=1))
