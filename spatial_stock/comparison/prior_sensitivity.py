"""How far a comparison rests on its priors, from the posterior draws that it already has."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.thinning import thinned
from spatial_stock.comparison.decomposition import DRAWS_USED, Rival, best_of
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.priors.joint import JointPrior
from spatial_stock.model.model import Model
from spatial_stock.model.priors import can_widen, estimated, normal_scores, widened
from spatial_stock.tables.text import listed

LEAST_EFFECTIVE_SHARE = 0.02
"""Of the draws, after reweighting. With fewer, the change is not given."""
VAGUE = 0.2
"""A prior is vague if the posterior has less than this share of its width."""
WIDENING = 10.0
"""A vague prior might as well have been this many times as wide."""
_SENSITIVITY = ["name", "parameter", "change", "factor", "log_evidence_change", "effective_draws"]


def prior_sensitivity(rivals: Sequence[Rival]) -> pd.DataFrame:
    """The evidence under another prior is the old one times the posterior mean of their ratio.

    A parameter's prior is changed in every hypothesis that has it.
    """
    sizes: dict[str, int] = {}
    for each, places in (pair for rival in rivals for pair in estimated(rival.model)):
        if can_widen(each):
            sizes[each.name] = max(sizes.get(each.name, 0), places.size)
    # The spread of the weights grows as the root of the number of cells that change together.
    wider = {name: 2 ** min(1, 2 / size**0.5) for name, size in sizes.items()}
    changes = {"narrower": {name: 1 / factor for name, factor in wider.items()}, "wider": wider}
    found = {
        (rival.name, change): _reweighted(rival, factors)
        for rival in rivals
        for change, factors in changes.items()
    }
    best, rows = best_of(rivals), []
    for name in sizes:
        for change, factors in changes.items():
            own = {r.name: found[r.name, change].get(name, (0.0, np.nan)) for r in rivals}
            after = {r.name: r.log_evidence + own[r.name][0] for r in rivals}
            rows += [
                (rival, name, change, factors[name], *own[rival], after[best.name] - after[rival])
                for rival in own
            ]
    table = pd.DataFrame(rows, columns=[*_SENSITIVITY, "lead_of_best"])
    return table.assign(lead_of_best=table["lead_of_best"].mask(table["name"] == best.name, 0.0))


def _reweighted(rival: Rival, factors: dict[str, float]) -> dict[str, tuple[float, float]]:
    """By parameter: the change in log evidence (NaN if the draws cannot tell) and their worth."""
    model, count = rival.model, rival.values.shape[1]
    own = {each.name: (each, places) for each, places in estimated(model) if each.name in factors}
    found = dict.fromkeys(own, (np.nan, np.nan))
    changed = {name: factors[name] for name, (each, _) in own.items() if can_widen(each)}
    try:
        old, new = model.hypothesis.prior, widened(model, changed)
    except InputError:
        return found
    evaluate = Evaluator({PARAMETERS: model.parameters.whole(rival.values)})
    for name in changed:
        parameter, places = own[name]
        cells, values = model.parameters.free[places], rival.values[places]
        with np.errstate(all="ignore"):
            ratios = evaluate(new.log_densities[name]) - evaluate(old.log_densities[name])
            ratios = np.broadcast_to(ratios, (*(parameter.cells.shape or (1,)), count))
            ratios = ratios.reshape(-1, count)[cells - parameter.offset]
            inside = (values >= new.lower[cells, None]) & (values <= new.upper[cells, None])
            logs = np.where(inside, ratios, -np.inf).sum(axis=0)
            total = logsumexp(logs)
            effective = float(np.nan_to_num(np.exp(2 * total - logsumexp(2 * logs))))
        reliable = effective >= LEAST_EFFECTIVE_SHARE * count and not _cut_off(
            values, cells, old, new
        )
        found[name] = total - np.log(count) if reliable else np.nan, effective
    return found


def _cut_off(values: np.ndarray, cells: np.ndarray, old: JointPrior, new: JointPrior) -> bool:
    """Whether the posterior reaches a bound that moves out: no draw shows what lies beyond."""
    reach = values.std(axis=1, keepdims=True) / 2
    lower, upper = old.lower[cells, None], old.upper[cells, None]
    below = (new.lower[cells, None] < lower) & (values < lower + reach)
    above = (new.upper[cells, None] > upper) & (values > upper - reach)
    return bool((below | above).any(axis=0).mean() > 0.01)


def vague_prior_warnings(rivals: Sequence[Rival]) -> Iterator[str]:
    """Where the order of two hypotheses rests on the width of a prior that only one of them has."""
    best, costs = best_of(rivals), {rival.name: _vague_costs(rival) for rival in rivals}
    for rival in (each for each in rivals if each is not best):
        lead = best.log_evidence - rival.log_evidence
        losers = _unmatched(costs[rival.name], rival.model, best.model)
        winners = _unmatched(costs[best.name], best.model, rival.model)
        if (cost := sum(losers.values())) > lead:
            yield (
                f"A vague prior decides this result. {rival.name} pays about {cost:.1f} in log "
                f"evidence for the width of the prior on {listed(list(losers))}, which {best.name} "
                f"lacks, and trails it by only {lead:.1f}. Give that prior a width that you can "
                "defend."
            )
        elif len(winners) * np.log(WIDENING) > lead:
            yield (
                f"A vague prior decides this result. {best.name} leads {rival.name} by only "
                f"{lead:.1f} in log evidence, and would trail if the prior on "
                f"{listed(list(winners))}, which {rival.name} lacks, were {WIDENING:g} times as "
                "wide. Give that prior a width that you can defend."
            )


def _vague_costs(rival: Rival) -> dict[int, float]:
    """By place in the vector: the divergence from its prior, of each value whose prior is vague."""
    scores = normal_scores(rival.model, thinned(rival.values, DRAWS_USED))
    means, sds = scores.mean(axis=1), scores.std(axis=1)
    return {
        int(place): (sds[place] ** 2 + means[place] ** 2 - 1) / 2 - np.log(sds[place])
        for place in np.flatnonzero((sds > 0) & (sds < VAGUE))
    }


def _unmatched(costs: dict[int, float], model: Model, other: Model) -> dict[str, float]:
    """The costs of the cells that the other model lacks, by name.

    One stock's recruitment stands for one of two stocks', whatever they are called: so of each
    parameter only as many count as the other has fewer, and the dearest are taken.
    """
    theirs = {each.name: places.size for each, places in estimated(other)}
    names, found = model.parameters.names, dict[str, float]()
    for each, places in estimated(model):
        own = [p for p in places if p in costs and names[p] not in other.parameters.names]
        extra = max(places.size - theirs.get(each.name, 0), 0)
        found |= {names[p]: costs[p] for p in sorted(own, key=lambda p: -costs[p])[:extra]}
    return found
