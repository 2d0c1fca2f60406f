"""Models that are alike share their compiled code, so that a process traces each only once."""

import hashlib
import io
import pickle
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from types import FunctionType
from typing import Any, TypeVar

from spatial_stock.faults import Place

KEPT = 32

Code = TypeVar("Code")


def shared(code_for: Callable[[Any], Code]) -> Callable[[Any], Code]:
    """The function, which gives its earlier answer for a model with the same contents."""

    @lru_cache(KEPT)
    def remembered(known: _Known) -> Code:
        return code_for(known.model)

    return lambda model: remembered(_Known(_contents(model), model))


@dataclass(frozen=True)
class _Known:
    contents: Hashable
    model: Any = field(compare=False)


class _Pickler(pickle.Pickler):
    """A name may be defined again, so functions and classes count by identity."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.definitions: dict[Any, int] = {}

    def persistent_id(self, part: Any) -> int | None:
        if isinstance(part, FunctionType | type):
            return self.definitions.setdefault(part, len(self.definitions))
        return -1 if isinstance(part, Place) else None  # Only messages depend on a place.


def _contents(model: Any) -> Hashable:
    pickler = _Pickler(file := io.BytesIO())
    try:
        pickler.dump(model)
    except (pickle.PicklingError, TypeError, RecursionError):
        return id(model)
    return hashlib.blake2b(file.getvalue()).digest(), *pickler.definitions
