"""The normal errors of a model whose sds are estimated: those of its priors, and of its indices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Term
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.priors.joint import JointPrior
from spatial_stock.hypothesis.priors.normal import Deviates
from spatial_stock.model.density import LogPosterior
from spatial_stock.model.recentring import parameters_in
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.target import LatentBlock


@dataclass(frozen=True, eq=False)
class ModelErrors:
    """The `VarianceComponents` of a target."""

    posterior: LogPosterior
    blocks: tuple[LatentBlock, ...]
    scales: np.ndarray
    _deviates: tuple[Term, ...]
    _sds: tuple[Term, ...]
    _lengths: tuple[int, ...]
    _kept: tuple[str | None, ...]
    """For an index, the observed array that a refit to some of its rows adds to the data."""

    def deviates(self, values: Array, data: Any) -> Array:
        with np.errstate(all="ignore"):
            evaluate = self.posterior.run(values, data, self._deviates).evaluate
            kept = (np.reshape(data["observed"].get(name, 1.0), (-1, 1)) for name in self._kept)
            found = zip(self._deviates, kept, strict=True)
            return self._rows([evaluate(term) * own for term, own in found], values)

    def log_sds(self, values: Array, data: Any) -> Array:
        evaluate = Evaluator({PARAMETERS: self.posterior.whole(values, data)})
        return self._rows([namespace(values).log(evaluate(sd)) for sd in self._sds], values)

    def block_deviates(self, block: int, values: Array, data: Any) -> Array:
        found = Evaluator({PARAMETERS: self.posterior.whole(values, data)})(self._deviates[block])
        return namespace(values).broadcast_to(found, (self._lengths[block], values.shape[1]))

    def _rows(self, arrays: Sequence[Array], values: Array) -> Array:
        xp, count = namespace(values), values.shape[1]
        parts = zip(arrays, self._lengths, strict=True)
        return xp.concatenate([xp.broadcast_to(array, (rows, count)) for array, rows in parts])


def errors_of(
    prior: JointPrior,
    deviates: dict[str, Deviates],
    components: Sequence[LikelihoodComponent],
    posterior: LogPosterior,
    free: np.ndarray,
    stepped: set[int],
) -> ModelErrors | None:
    """None unless some parameter is a set of deviations or states.

    An index whose sd is known counts only if a `stepped` parameter could make it jump.
    """
    blocks, rows, first = list[LatentBlock](), list[tuple[Term, Term, int, Any]](), 0
    estimated = set(free.tolist())
    indices = [each for each in components if each.likelihood.index or each.likelihood.additive]
    indices = [each for each in indices if each.likelihood.sd.sources <= {PARAMETERS}]
    sds = [*(own.sd for own in deviates.values()), *(each.likelihood.sd for each in indices)]
    # A set of sds, such as one for each age, is no set of deviations.
    latent = sorted(estimated - parameters_in(sds))
    for each in prior.in_order:
        parameter, shape = each.parameter, each.frame.shape
        if (own := deviates.get(parameter.name)) is None:
            continue
        cells = np.arange(parameter.offset, parameter.offset + math.prod(shape))
        chosen = np.flatnonzero(
            np.isin(cells, latent) & (np.broadcast_to(own.counted, shape) > 0).ravel()
        )
        if chosen.size < (1 if parameters_in([own.sd]) & estimated else 2):
            continue
        at = np.unravel_index(chosen, shape)
        rows.append((terms.pick(own.standardised, *at), terms.pick(own.sd, *at), chosen.size, None))
        linear = not (each.truncated or each.prior.family.about_survivors)
        places = np.searchsorted(free, cells[chosen])
        blocks.append(LatentBlock(places, first + np.arange(chosen.size), linear))
        first += chosen.size
    switches = (stepped & estimated).difference(*(free[block.cells].tolist() for block in blocks))
    for index in (each for each in indices if switches or each.likelihood.sd.sources):
        residuals = index.likelihood.residuals * np.sqrt(index.weights / index.likelihood.worth)
        rows.append((residuals, index.likelihood.sd, len(index.rows), index.kept.name))
    scales = sorted(parameters_in([sd for _, sd, *_ in rows]) & estimated)
    if not blocks:
        return None
    return ModelErrors(
        posterior,
        tuple(blocks),
        np.searchsorted(free, np.array(scales, int)),
        *zip(*rows, strict=True),
    )
