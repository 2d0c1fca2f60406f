"""Where a lead in log evidence comes from: the fit to each data set, less complexity."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.arrays.thinning import thinned
from spatial_stock.model.model import LOG_PENALTY, Model

DRAWS_USED = 512
"""Evenly spaced, wherever each draw has to be worked on again."""


class Rival(NamedTuple):
    name: str
    model: Model
    values: np.ndarray
    """Posterior draws, `[parameter, draw]`."""
    log_evidence: float


def best_of(rivals: Sequence[Rival]) -> Rival:
    return max(rivals, key=lambda rival: rival.log_evidence)


def evidence_parts(rivals: Sequence[Rival]) -> pd.DataFrame:
    """log evidence = the expected log likelihood - the divergence of posterior from prior.

    The divergence is the remainder, so that the parts add up exactly.
    """
    rows = [(rival.name, *part) for rival in rivals for part in _components(rival)]
    table = pd.DataFrame(rows, columns=["name", "kind", "part", "value", "standard_error"])
    best = table[table["name"] == best_of(rivals).name].set_index(["kind", "part"])["value"]
    ahead = best.reindex(pd.MultiIndex.from_frame(table[["kind", "part"]]), fill_value=0.0)
    return table.assign(lead_of_best=ahead.to_numpy() - table["value"])


def _components(rival: Rival) -> Iterator[tuple[str, str, float, float]]:
    model = rival.model
    sources = {each.name: each.log_likelihood for each in model.observations if each.rows}
    values = thinned(rival.values, DRAWS_USED)
    (penalty,), *found = model.evaluate_terms([LOG_PENALTY, *sources.values()], values)
    draws = {("data", name): array[0] for name, array in zip(sources, found, strict=True)}
    draws["penalty", "catch not taken"] = penalty
    draws["complexity", "complexity"] = rival.log_evidence - sum(draws.values())
    for key, each in draws.items():
        yield *key, each.mean(), each.std() / each.size**0.5
