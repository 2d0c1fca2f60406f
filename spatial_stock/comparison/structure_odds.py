"""The probability of every structure and partition, from sampled and screened evidence."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from spatial_stock.comparison.partition_search import Screening
from spatial_stock.structures.kinds import PARTED
from spatial_stock.structures.partitions import Neighbours, Partition, prior_odds

MATTERS = 0.05
"""A partition with this probability is sampled."""

Facts = Callable[[Partition], np.ndarray]


@dataclass(eq=False)
class Candidate:
    """With no partition, it stands for all those of its kind that were not screened."""

    kind: str
    partition: Partition | None
    prior: float
    count: float = 1.0
    screened: float | None = None
    sampled: float | None = None

    @property
    def key(self) -> tuple[str, Partition]:
        assert self.partition
        return self.kind, self.partition


class StructureOdds:
    """`priors` is by kind, and each is shared among the partitions by their prior odds."""

    def __init__(
        self,
        neighbours: Neighbours,
        census: Mapping[Partition, float],
        priors: Mapping[str, float],
        screening: Screening | None,
    ) -> None:
        self.neighbours, self.candidates = neighbours, list[Candidate]()
        found = screening.log_evidences if screening else {each: {} for each in census}
        rest = {each: count for each, count in census.items() if each not in found}
        self._rest = {each: count * prior_odds(each) for each, count in rest.items()}
        self.partitions = len(found) + sum(rest.values())
        total = sum(map(prior_odds, found)) + sum(self._rest.values())
        for kind, odds in priors.items():
            prior = odds / sum(priors.values())
            if kind not in PARTED:
                self.candidates.append(Candidate(kind, neighbours.whole, prior))
                continue
            self.candidates += [
                Candidate(kind, each, prior * prior_odds(each) / total, screened=own.get(kind))
                for each, own in found.items()
            ]
            if screening and rest:
                prior *= sum(self._rest.values()) / total
                count = sum(rest.values())
                self.candidates.append(Candidate(kind, None, prior, count, screening.rest[kind]))

    def of_kind(self, kind: str) -> list[Candidate]:
        return [each for each in self.candidates if each.kind == kind]

    def errors(self, kind: str) -> list[float]:
        """Of the screen, where sampling has shown them."""
        pairs = ((each.sampled, each.screened) for each in self.of_kind(kind))
        return [true - rough for true, rough in pairs if true is not None and rough is not None]

    def log_evidences(self) -> dict[Candidate, float]:
        """A screened one is corrected by the screen's mean error among those of its kind."""
        kinds = {each.kind for each in self.candidates}
        shifts = {kind: float(np.mean(self.errors(kind) or [0.0])) for kind in kinds}
        return {
            each: (each.screened or 0.0) + shifts[each.kind]
            if each.sampled is None
            else each.sampled
            for each in self.candidates
        }

    def log_probabilities(self) -> dict[Candidate, float]:
        logs = {each: np.log(each.prior) + own for each, own in self.log_evidences().items()}
        total = logsumexp(list(logs.values()))
        return {each: float(own - total) for each, own in logs.items()}

    def probabilities(self) -> dict[Candidate, float]:
        return {each: float(np.exp(own)) for each, own in self.log_probabilities().items()}

    def leaders(self) -> list[Candidate]:
        """The best of each kind."""
        kinds = dict.fromkeys(each.kind for each in self.candidates)
        real = ([each for each in self.of_kind(kind) if each.partition] for kind in kinds)
        return [
            max(own, key=lambda each: (each.screened or 0.0) + np.log(each.prior)) for own in real
        ]

    def that_matter(self) -> list[Candidate]:
        """Those that have yet to be sampled, the likeliest first."""
        found = self.probabilities()
        waiting = (c for c in found if c.partition and c.sampled is None and found[c] >= MATTERS)
        return sorted(waiting, key=lambda each: -found[each])

    def worst_error(self) -> float:
        return max((abs(error) for kind in PARTED for error in self.errors(kind)), default=0.0)

    def could_matter(self) -> bool:
        """Whether a partition would be sampled if the screen were too low by its worst error."""
        logs, least = self.log_probabilities(), np.log(MATTERS) - self.worst_error()
        return any(c.kind in PARTED and c.sampled is None and logs[c] > least for c in logs)

    def groups(self) -> dict[Candidate, list[Candidate]]:
        """For each that was sampled: itself, and those of its kind to which it is the nearest."""
        found = {each: list[Candidate]() for each in self.candidates if each.sampled is not None}
        for each in self.candidates:
            own = (other for other in found if other.kind == each.kind)
            cuts = self._share(self.neighbours.cuts, each)
            gaps = {other: np.abs(self.neighbours.cuts(other.key[1]) - cuts).sum() for other in own}
            if gaps:
                found[min(gaps, key=gaps.__getitem__)].append(each)
        return found

    def boundary_map(self) -> list[dict[str, Any]]:
        areas, cuts = self.neighbours.areas, self.neighbours.cuts
        after = self._expected(cuts, self.probabilities())
        before = self._expected(cuts, {each: each.prior for each in self.candidates})
        return [
            {
                "between": [areas[end] for end in link],
                "probability": own,
                "prior_probability": prior,
            }
            for link, own, prior in zip(self.neighbours.links, after, before, strict=True)
        ]

    def stock_counts(self) -> list[dict[str, Any]]:
        counts = np.arange(len(self.neighbours.areas))
        found = self._expected(lambda partition: counts == max(partition), self.probabilities())
        return [{"stocks": count, "probability": own} for count, own in enumerate(found, 1)]

    def _expected(self, facts: Facts, weights: Mapping[Candidate, float]) -> np.ndarray:
        found = [weight * self._share(facts, each) for each, weight in weights.items()]
        return np.minimum(np.sum(found, 0), 1.0)

    def _share(self, facts: Facts, candidate: Candidate) -> np.ndarray:
        """Of the partitions that it stands for, of which each fact is true."""
        if candidate.partition:
            return facts(candidate.partition) * 1.0
        return np.average([facts(each) for each in self._rest], 0, list(self._rest.values()))
