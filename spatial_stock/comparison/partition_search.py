"""Screening the partitions of a graph: all of them, or those that a search leads to."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.progress import StageProgress
from spatial_stock.structures.partitions import Neighbours, Partition, prior_odds

MOST_SCREENED = 80
PROBES = 24
"""Partitions drawn at random. They start the search, and stand for those that it never reaches."""
_HOPELESS = 200.0
"""In log evidence. A partition further behind says no more about its links than this."""


class Screening(NamedTuple):
    log_evidences: dict[Partition, dict[str, float]]
    """By partition and kind of structure."""
    rest: dict[str, float]
    """By kind, the typical log evidence of those that were not screened. Empty if all were."""


def screened_partitions(
    neighbours: Neighbours,
    census: dict[Partition, float],
    kinds: Sequence[str],
    evidence: Callable[[str, Partition], float],
    random: np.random.Generator,
    report: StageProgress,
    most: int = MOST_SCREENED,
) -> Screening:
    found: dict[Partition, dict[str, float]] = {}

    def screen(partitions: Sequence[Partition]) -> None:
        for partition in partitions:
            report("screening the partitions", len(found) / min(len(census), most))
            found[partition] = {kind: evidence(kind, partition) for kind in kinds}

    listed = sorted(census, key=max)
    if len(census) <= most:
        screen(listed)
        return Screening(found, {})
    chances = np.array([census[partition] * prior_odds(partition) for partition in listed])
    drawn = random.choice(len(listed), min(PROBES, most // 2), False, chances / chances.sum())
    screen([listed[at] for at in drawn])
    rest = {kind: float(np.median([own[kind] for own in found.values()])) for kind in kinds}
    while len(found) < most and (promising := _promising(neighbours, listed, found)):
        screen(promising[: most - len(found)])
    return Screening(found, rest)


def _promising(
    neighbours: Neighbours, listed: list[Partition], found: dict[Partition, dict[str, float]]
) -> list[Partition]:
    """By a regression of the log probability on the links that are cut: the best of all that are
    listed, and the best of those one move from the leaders."""
    scores = {each: max(own.values()) + np.log(prior_odds(each)) for each, own in found.items()}
    logs = np.array(list(scores.values()))
    logs = np.nan_to_num(logs - logs.max(), nan=-_HOPELESS).clip(-_HOPELESS)
    cuts = np.array([neighbours.cuts(partition) for partition in scores], float)
    cuts -= cuts.mean(0)
    gains = np.linalg.solve(cuts.T @ cuts + 0.1 * np.eye(cuts.shape[1]), cuts.T @ logs)

    def best_of(partitions: Sequence[Partition], count: int) -> list[Partition]:
        fresh = [each for each in dict.fromkeys(partitions) if each not in found]
        return sorted(fresh, key=lambda each: -gains @ neighbours.cuts(each))[:count]

    leader, *others = sorted(scores, key=lambda partition: -scores[partition])[:4]
    further = [each for other in others for each in neighbours.near(other)]
    chosen = [*best_of(listed, 1), *best_of(neighbours.near(leader), 2), *best_of(further, 1)]
    return list(dict.fromkeys(chosen))
