"""The features of a source that a hypothesis cannot hold: refused together, or listed."""

from typing import NamedTuple

from spatial_stock.faults import Fault, InputError, Place


class Feature(NamedTuple):
    place: Place
    name: str
    instead: str | None
    """What `--approximate` does, as a clause. None if it cannot go on either."""


class Lacking:
    def __init__(self, approximate: bool = False) -> None:
        self.approximate = approximate
        self.features: list[Feature] = []

    def add(self, place: Place, feature: str, instead: str | None) -> None:
        """A feature is named once for each file, at its first line."""
        if not any((f.place.file, f.name) == (place.file, feature) for f in self.features):
            self.features.append(Feature(place, feature, instead))

    def faults(self) -> list[Fault]:
        return [
            Fault(place, f"cannot import {name}. {_way_out(instead)}")
            for place, name, instead in self.features
            if instead is None or not self.approximate
        ]

    def stop_if_any(self) -> None:
        if faults := self.faults():
            raise InputError(*faults)

    def approximations(self) -> list[str]:
        return [f"{place}: without {name}, {instead}." for place, name, instead in self.features]


def _way_out(instead: str | None) -> str:
    if instead is None:
        return "Even --approximate cannot go on without it, so take it out of a copy of the files."
    return f"With --approximate, {instead}."
