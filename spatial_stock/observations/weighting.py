"""In words, what residuals and simulated data make of each `likelihood_weight`."""

from collections.abc import Iterable

import numpy as np

from spatial_stock.observations.observation import LikelihoodComponent


def weights_taken(components: Iterable[LikelihoodComponent]) -> list[str]:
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
