"""Which areas are neighbours, and the ways to part them into connected stocks."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

Link = tuple[int, int]
"""The places of two areas, in rising order."""
Partition = tuple[int, ...]
"""The stock of each area. Stocks are numbered from 0, in the order in which they first appear."""

MOST_LISTED = 20_000
DRAWN = 4000
FURTHER_STOCK = 0.25
"""The prior odds of a partition, against one that has a stock fewer."""
_CUTTING = 0.4


def prior_odds(partition: Partition) -> float:
    """Without this parsimony, a link of which the data say nothing would be cut half the time."""
    return FURTHER_STOCK ** max(partition)


def numbered(labels: Iterable[object]) -> Partition:
    seen: dict[object, int] = {}
    return tuple(seen.setdefault(label, len(seen)) for label in labels)


def _joined(partition: Partition, link: Link) -> Partition:
    first, second = (partition[area] for area in link)
    return numbered(first if stock == second else stock for stock in partition)


def _pieces(count: int, links: Iterable[Link]) -> Partition:
    partition = tuple(range(count))
    for link in links:
        partition = _joined(partition, link)
    return partition


def without_shortcuts(links: set[Link], places: Mapping[int, Sequence[float]]) -> set[Link]:
    """An edge passes by a third area that is linked to both its ends and lies between them."""

    def passes(link: Link, third: int) -> bool:
        if not all(end in places and tuple(sorted((end, third))) in links for end in link):
            return False
        one, other = (np.subtract(places[end], places[third]) for end in link)
        return bool(one @ other <= 0 and one.any() and other.any())

    return {link for link in links if not any(passes(link, third) for third in places)}


def bridges(count: int, links: set[Link], places: Mapping[int, Sequence[float]]) -> set[Link]:
    """The shortest links that join up all the areas: on the map, or else in their list."""

    def length(link: Link) -> float:
        return math.dist(*(places[end] if len(places) == count else [end] for end in link))

    partition, found = _pieces(count, links), set()
    for link in sorted(combinations(range(count), 2), key=length):
        if partition[link[0]] != partition[link[1]]:
            partition = _joined(partition, link)
            found.add(link)
    return found


@dataclass(frozen=True)
class Neighbours:
    """A connected graph of areas. A stock needs an area from each of the sets `needed`."""

    areas: tuple[str, ...]
    links: tuple[Link, ...]
    needed: tuple[frozenset[int], ...] = ()

    @property
    def whole(self) -> Partition:
        return (0,) * len(self.areas)

    def stocks(self, partition: Partition) -> list[list[str]]:
        pairs = list(zip(self.areas, partition, strict=True))
        return [[a for a, own in pairs if own == stock] for stock in range(max(partition) + 1)]

    def cuts(self, partition: Partition) -> np.ndarray:
        """For each link, whether a boundary lies there."""
        return np.array([partition[one] != partition[other] for one, other in self.links])

    def viable(self, partition: Partition) -> bool:
        """Whether it has two stocks or more, each with the areas that it needs."""
        count = max(partition) + 1
        return count > 1 and all(len({partition[a] for a in own}) == count for own in self.needed)

    def census(self, random: np.random.Generator) -> dict[Partition, float]:
        """Every viable partition, each counting as 1; or a sample, with how many each stands for.

        The sample's counts are unbiased, by the method of Knuth (1975) for the size of a tree.
        """
        listed = list(islice(self._walk(lambda: (True, False)), MOST_LISTED + 1))
        if len(listed) <= MOST_LISTED:
            return {partition: 1.0 for partition, _ in listed if self.viable(partition)}
        found: dict[Partition, float] = {}
        for _ in range(DRAWN):
            partition, chance = next(self._walk(lambda: (random.random() < _CUTTING,)))
            if self.viable(partition):
                found[partition] = found.get(partition, 0) + 1 / chance / DRAWN
        return found

    def _walk(self, choose: Callable[[], Sequence[bool]]) -> Iterator[tuple[Partition, float]]:
        """Each link in turn is joined or cut, unless the earlier ones have settled it.

        With each partition comes the chance that a random walk would end at it.
        """
        pending: list[tuple[int, Partition, tuple[Link, ...], float]]
        pending = [(0, tuple(range(len(self.areas))), (), 1.0)]
        while pending:
            at, partition, cut, chance = pending.pop()
            if at == len(self.links):
                yield partition, chance
                continue
            link = self.links[at]
            ends = {partition[area] for area in link}
            if len(ends) == 1 or any(ends == {partition[a], partition[b]} for a, b in cut):
                pending.append((at + 1, partition, cut, chance))
                continue
            pending += [
                (at + 1, partition, (*cut, link), chance * _CUTTING)
                if cutting
                else (at + 1, _joined(partition, link), cut, chance * (1 - _CUTTING))
                for cutting in choose()
            ]

    def near(self, partition: Partition) -> list[Partition]:
        """Those in which two stocks have merged, or one area has changed stock or left its own."""
        found = [_joined(partition, link) for link in self.links]
        moves = [(area, -1) for area in range(len(partition))]
        moves += [(a, partition[b]) for link in self.links for a, b in (link, link[::-1])]
        for area, stock in moves:
            labels = [stock if at == area else own for at, own in enumerate(partition)]
            kept = (link for link in self.links if labels[link[0]] == labels[link[1]])
            found.append(_pieces(len(labels), kept))
        return [each for each in dict.fromkeys(found) if each != partition and self.viable(each)]
