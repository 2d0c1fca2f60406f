"""Random numbers that belong to a purpose, a year and a run.

So rival procedures and rival hypotheses meet the same future, and asking for more years, runs or
surveys changes none of the numbers that were there before.
"""

import hashlib
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

_RUNS_IN_A_STREAM = 1024


@dataclass(frozen=True)
class RandomStreams:
    seed: int
    runs: range
    path: tuple[object, ...] = ()

    def of(self, *purpose: object) -> Self:
        return replace(self, path=(*self.path, *purpose))

    def block(self, runs: range) -> Self:
        return replace(self, runs=runs)

    def generator(self) -> np.random.Generator:
        digest = hashlib.blake2b(repr(tuple(map(str, self.path))).encode(), digest_size=16)
        return np.random.default_rng([self.seed, int.from_bytes(digest.digest())])

    def normal(self, *shape: int) -> np.ndarray:
        """`[*shape, run]`."""
        size, runs, parts = _RUNS_IN_A_STREAM, self.runs, []
        for stream in range(runs.start // size, math.ceil(runs.stop / size)):
            count = min(runs.stop - stream * size, size)
            drawn = self.of(stream).generator().standard_normal((count, *shape))
            parts.append(drawn[max(runs.start - stream * size, 0) :])
        return np.ascontiguousarray(np.moveaxis(np.concatenate(parts), 0, -1))
