"""Plain data that remembers where it was written."""

import os
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from spatial_stock.faults import Place, refusal


class Text(str):
    place: Place
    folder: Path | None
    """The folder of the file that holds this text."""


class Whole(int):
    place: Place
    text: str


class Decimal(float):
    place: Place
    text: str


class Items(list[Any]):
    place: Place


class Map(dict[str, Any]):
    """Its keys are `Text`, so each knows its line."""

    place: Place

    def place_of(self, key: str) -> Place:
        return next((place_of(own) or self.place for own in self if own == key), self.place)


def placed(value: Any, place: Place, **attributes: Any) -> Any:
    vars(value).update(place=place, **attributes)
    return value


def place_of(value: object) -> Place | None:
    return getattr(value, "place", None)


def as_written(value: object) -> str:
    """A scalar as the user spelt it, so that an area called `01` keeps its zero."""
    return str(getattr(value, "text", value))


def located(value: Any, place: Place, folder: Path | None = None) -> Any:
    """Data that came from Python, as if it had been read at `place`."""
    if value is None or place_of(value) is not None:
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        pairs = ((located(str(key), place), located(value[key], place, folder)) for key in value)
        return placed(Map(pairs), place)
    if isinstance(value, list | tuple | range):
        return placed(Items(located(item, place, folder) for item in value), place)
    if isinstance(value, bool):
        value = str(value).lower()
    if isinstance(value, str | os.PathLike):
        return placed(Text(os.fspath(value)), place, folder=folder)
    if isinstance(value, Integral):
        return placed(Whole(int(value)), place, text=str(value))
    if isinstance(value, Real):
        return placed(Decimal(value), place, text=repr(float(value)))
    raise refusal(place, f"a {type(value).__name__} cannot stand here. Use numbers, text or lists.")


def plain(value: Any) -> Any:
    """The same data in Python's own types."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return next((kind(value) for kind in (str, int, float) if isinstance(value, kind)), value)
