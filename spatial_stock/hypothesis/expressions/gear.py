"""What a fleet does to the fish that it meets: it lands some, and discards the rest."""

from typing import Literal, NamedTuple

from spatial_stock.hypothesis.expressions.compounds import Call
from spatial_stock.hypothesis.expressions.functions import ONE, ZERO, add, multiply, subtract
from spatial_stock.hypothesis.expressions.quantity import Number, Quantity

Fate = Literal["landed", "discarded", "dead"]
"""`dead` is of the discards."""

CAUGHT: dict[str, tuple[Fate, bool]] = {
    "catch": ("landed", False),
    "catch_biomass": ("landed", True),
    "discards": ("discarded", False),
    "discard_biomass": ("discarded", True),
    "dead_discards": ("dead", False),
    "dead_discard_biomass": ("dead", True),
}
"""The outputs of the fleets: which fish each counts, and whether it weighs them."""

_LEAST_KILLED = Number(1e-12)
"""The dynamics count only the dead, so a few must die to tell how many were released alive."""


class Gear(NamedTuple):
    selectivity: Quantity
    weight: Quantity
    retention: Quantity | None
    discard_mortality: Quantity
    discard_weight: Quantity

    def share(self, fate: Fate) -> Quantity:
        """Of the fish that are caught."""
        if self.retention is None:
            return ONE if fate == "landed" else ZERO
        if fate == "landed":
            return self.retention
        discarded = subtract(ONE, self.retention)
        return multiply(discarded, self.discard_mortality) if fate == "dead" else discarded

    @property
    def killed(self) -> Quantity:
        """The share of the fish that are caught that dies."""
        if self.retention is None or self.discard_mortality is ONE:
            return ONE
        return Call("max", add(self.retention, self.share("dead")), _LEAST_KILLED)
