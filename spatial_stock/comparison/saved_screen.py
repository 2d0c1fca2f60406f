"""The evidence of one partition after another, saved so that a stopped screen can carry on."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from spatial_stock.inference.parallel.checkpoint import Checkpoint
from spatial_stock.structures.partitions import Partition

Evidence = Callable[[str, Partition], float]


class SavedScreen:
    """A run that is resumed asks in the same order, and gets what an unbroken one would have.

    An evidence may depend on the best before it, from whose peak it climbs. So each that took the
    lead is worked out again before any new one is. If none is new, nothing is compiled.
    """

    def __init__(self, prepare: Callable[[], Evidence], checkpoint: Checkpoint) -> None:
        self._evidence, self._checkpoint = cache(prepare), checkpoint
        saved = checkpoint.load()
        self._found: list[float] = [] if saved is None else saved.tolist()
        self._asked, self._leaders = 0, list[tuple[str, Partition]]()

    def __call__(self, kind: str, partition: Partition) -> float:
        at, self._asked = self._asked, self._asked + 1
        if at < len(self._found):
            if self._found[at] > max(self._found[:at], default=-math.inf):
                self._leaders.append((kind, partition))
            return self._found[at]
        while self._leaders:
            self._evidence()(*self._leaders.pop(0))
        self._found.append(self._evidence()(kind, partition))
        self._checkpoint.save(np.array(self._found))
        return self._found[-1]
