"""Fleets and areas that keep their own fishing mortality or catch while the rest are varied."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import refusal, suggestion
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.tables.text import quoted


class Hold(NamedTuple):
    name: str
    """Of a fleet or an area. `area NAME` is the area, if a fleet has its name."""
    of_catch: bool
    level: float | None
    """The recent one, if None."""

    @property
    def arguments(self) -> list[str]:
        level = "" if self.level is None else f"={self.level!r}"
        return ["--hold-catch" if self.of_catch else "--hold", self.name + level]


class Holding:
    """Masks are `[fleet, area]`."""

    def __init__(self, conditioning: Conditioning, holds: Sequence[Hold] = ()) -> None:
        self.conditioning, self.held = conditioning, list[tuple[Hold, np.ndarray]]()
        fished = conditioning.fished.any(2)
        self.everything = np.ones_like(fished)
        self.varied = self.everything.copy()
        for hold in holds:
            cells = self._cells(hold.name)
            if not (cells & fished).any():
                raise conditioning.no_recent_catch(f" by or in {hold.name}")
            if (cells & fished & ~self.varied).any():
                raise refusal(None, f"Some fishing of {hold.name} is held twice. Hold it once.")
            self.held.append((hold, cells & self.varied))
            self.varied &= ~cells
        if holds and not (self.varied & fished).any():
            raise refusal(None, "All the fishing is held, so none is left to vary. Hold less.")

    def _cells(self, name: str) -> np.ndarray:
        space, cells = self.conditioning.space, ~self.everything
        area = name if space.knows("area", name) else name.removeprefix("area ")
        if space.knows("fleet", name):
            cells[space.position("fleet", name, None)] = True
        elif space.knows("area", area):
            cells[:, space.position("area", area, None)] = True
        else:
            raise refusal(
                None,
                f"{self.conditioning.hypothesis.name} has no fleet or area {quoted(name)} to hold. "
                + suggestion(name, [*space.fleets, *space.areas]),
            )
        return cells

    def nodes(self, cells: np.ndarray) -> np.ndarray:
        """`[1, node]`: those in the areas of some cells."""
        return np.any(cells, 0, keepdims=True)[:, self.conditioning.space.node_coordinates["area"]]

    def catch_of(self, hold: Hold, cells: np.ndarray) -> np.ndarray:
        """By draw."""
        recent = self.conditioning.recent_catch[cells].sum((0, 1)) * self.conditioning.share_open
        return recent if hold.level is None else np.full_like(recent, hold.level)

    def describe(self) -> list[str]:
        notes = []
        for hold, _ in self.held:
            kind = "catch" if hold.of_catch else "fishing mortality"
            level = f"its recent {kind}" if hold.level is None else f"a {kind} of {hold.level:g}"
            notes.append(f"{hold.name} is held at {level}.")
        return [" ".join([*notes, "Fishing mortality and catch are of the rest."])] * bool(notes)
