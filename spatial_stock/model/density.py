"""The log posterior density of a batch of draws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import take_rows
from spatial_stock.arrays.terms import Term
from spatial_stock.hypothesis.expressions.constraints import Constraint, broken
from spatial_stock.model.build.engine import Engine, Trajectory
from spatial_stock.model.build.outputs import OutputRequest


@dataclass(frozen=True, eq=False)
class LogPosterior:
    """It holds no file and no data: `data` has the `held` values and the `observed` arrays."""

    engine: Engine
    order: np.ndarray
    """Where each parameter lies among the free values, followed by the held ones."""
    log_prior: Term
    log_likelihoods: Mapping[str, Term]
    constraints: tuple[Constraint, ...]

    @property
    def terms(self) -> list[Term]:
        return [
            self.log_prior,
            *self.log_likelihoods.values(),
            *(r.term for r in self.constraints),
        ]

    def run(
        self, values: Array, data: Any, wanted: Iterable[Term], also: Sequence[OutputRequest] = ()
    ) -> Trajectory:
        requests = {
            source
            for term in wanted
            for source in term.sources
            if isinstance(source, OutputRequest)
        }
        observed = {name: array[:, None] for name, array in data["observed"].items()}
        return self.engine.run(
            self.whole(values, data), observed, sorted(requests.union(also), key=repr)
        )

    def margin(self, values: Array, data: Any) -> Array:
        return self.engine.stability(self.whole(values, data))

    def whole(self, values: Array, data: Any) -> Array:
        """With the held values in their places."""
        xp = namespace(values)
        held = xp.broadcast_to(data["held"][:, None], (len(data["held"]), values.shape[1]))
        return take_rows(xp.concatenate([values, held]), self.order) if len(held) else values

    def __call__(self, values: Array, data: Any) -> Array:
        return self.total(self.run(values, data, self.terms))

    def total(self, run: Trajectory) -> Array:
        total = run.log_penalty
        for term in (self.log_prior, *self.log_likelihoods.values()):
            total = total + run.evaluate(term)[0]
        if not self.constraints:
            return total
        return namespace(total).where(broken(self.constraints, run.evaluate), -np.inf, total)
