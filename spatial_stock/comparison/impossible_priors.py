"""A prior that reaches values which the model forbids loses that share of its evidence."""

import math
from collections.abc import Iterator

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.expressions.constraints import broken
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.model.model import Model
from spatial_stock.model.priors import prior_draws

DRAWS, BATCHES = 512, 16
MOST_LOST = 0.03
"""The share of the prior that may go unremarked."""


@np.errstate(all="ignore")
def impossible_prior_warnings(name: str, model: Model) -> Iterator[str]:
    rules = [each for each in model.posterior.constraints if set(each.term.sources) == {PARAMETERS}]
    if not rules or not model.parameters.free.size:
        return
    try:
        draws = model.parameters.whole(prior_draws(model, np.random.default_rng(0), DRAWS))
    except InputError:
        return
    batches = np.split(draws, BATCHES, axis=1)
    lost = np.concatenate(
        [np.broadcast_to(broken(rules, Evaluator({PARAMETERS: b})), b.shape[1]) for b in batches]
    )
    if (share := lost.mean()) > MOST_LOST:
        example = Evaluator({PARAMETERS: draws[:, lost][:, :1]})
        fault = next(filter(None, (each.fault_at(example) for each in rules)))
        cost = -math.log(max(1 - share, 1 / DRAWS))
        yield (
            f"About {share:.0%} of the prior of {name} lies where the model cannot run, which "
            f"lowers its log evidence by {cost:.1f}{' or more' * bool(share == 1)}, whatever the "
            f"data. Give the parameters bounds that rule it out. In one such draw, {fault}"
        )
