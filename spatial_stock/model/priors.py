"""Looking at priors: where values lie in them, draws from them, and the same made wider."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.priors.distributions import Family
from spatial_stock.hypothesis.priors.joint import JointPrior
from spatial_stock.hypothesis.priors.parameters import Parameter
from spatial_stock.model.model import Model


def estimated(model: Model) -> Iterator[tuple[Parameter, np.ndarray]]:
    """Each parameter that has a free cell, with the places of those in the model's vector."""
    free = model.parameters.free
    for each in model.hypothesis.parameters:
        places = np.flatnonzero((free >= each.span.start) & (free < each.span.stop))
        if each.distribution is not None and places.size:
            yield each, places


def _marginals(
    model: Model, values: np.ndarray
) -> Iterator[tuple[Parameter, np.ndarray, Family, list[np.ndarray]]]:
    """With the family and its arguments, `[free cell, draw]`, given all the other values."""
    evaluate = Evaluator({PARAMETERS: model.parameters.whole(values)})
    for each, places in estimated(model):
        assert each.distribution is not None
        frame = each.cells.frame(Frame(model.hypothesis.space))
        cells, shape = model.parameters.free[places] - each.offset, (*frame.shape, values.shape[1])
        arguments = [
            np.broadcast_to(evaluate(argument.bind(frame)), shape).reshape(each.size, -1)[cells]
            for argument in each.distribution.arguments
        ]
        yield each, places, each.distribution.family, arguments


def _ends(model: Model, places: np.ndarray) -> list[np.ndarray]:
    prior, cells = model.hypothesis.prior, model.parameters.free[places]
    return [prior.lower[cells, None], prior.upper[cells, None]]


def normal_scores(model: Model, values: np.ndarray) -> np.ndarray:
    """`[parameter, draw]` on the scale on which its prior is standard normal; else NaN."""
    scores = np.full(values.shape, np.nan)
    with np.errstate(all="ignore"):
        for _, places, family, arguments in _marginals(model, values):
            if not (family.improper or family.about_survivors):
                points = (*_ends(model, places), values[places])
                low, high, at = (family.cdf(special, x, *arguments) for x in points)
                scores[places] = special.ndtri(((at - low) / (high - low)).clip(1e-16, 1 - 1e-16))
    return scores


def prior_draws(model: Model, random: np.random.Generator, count: int) -> np.ndarray:
    """`[parameter, draw]`."""
    for each, _ in estimated(model):
        if (prior := each.distribution) and (prior.improper or prior.family.about_survivors):
            message = f"values cannot be drawn from the prior of `{each.name}`."
            raise refusal(each.place, f"{message} Take them from the posterior.")
    return model.prior_quantiles(random.random((model.parameters.free.size, count)), model.data)


def can_widen(parameter: Parameter) -> bool:
    return bool(parameter.distribution and parameter.distribution.family.widen)


def widened(model: Model, factors: Mapping[str, float]) -> JointPrior:
    """The prior with each named parameter's width times its factor."""

    def changed(parameter: Parameter) -> Parameter:
        if (prior := parameter.distribution) is None or parameter.name not in factors:
            return parameter
        assert prior.family.widen is not None
        arguments = prior.family.widen(prior.arguments, factors[parameter.name])
        return replace(parameter, distribution=replace(prior, arguments=arguments), initial=None)

    hypothesis = model.hypothesis
    return JointPrior([changed(each) for each in hypothesis.parameters], Frame(hypothesis.space))
