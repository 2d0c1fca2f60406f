"""One input file's place in the hypothesis."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from spatial_stock.importers.asap.draft import Draft
from spatial_stock.importers.asap.inputs import AsapInput, survivorship
from spatial_stock.importers.asap.outputs import Estimates
from spatial_stock.importers.lacking import Lacking
from spatial_stock.importers.writing import identifier

TYPICAL_F = 0.3


@dataclass(eq=False)
class Region:
    model: AsapInput
    estimates: Estimates | None
    area: str | None
    """None if it is the only file."""
    draft: Draft
    lacking: Lacking
    warnings: list[str]
    labels: list[str]
    """Those that the fleets and indices of all the files have taken."""
    observations: dict[str, list[str]] = field(default_factory=dict)
    """By the part of ASAP's likelihood that they make up."""
    constants: dict[str, float] = field(default_factory=dict)
    """By how much our negative log likelihood exceeds ASAP's, in each part."""

    def named(self, name: str) -> str:
        return f"{self.area}_{name}" if self.area else name

    def label(self, name: str) -> str:
        self.labels.append(identifier(self.named(name), self.labels))
        return self.labels[-1]

    def estimate(self, name: str, at: int | None = None) -> Any:
        found = getattr(self.estimates, name, None)
        return found if found is None or at is None else found[at]

    def in_first_year(self, expression: str) -> str:
        where = f', area="{self.area}"' if self.area else ""
        return f"at({expression}, year={self.model.years[0]}{where})"

    @cached_property
    def rough_mortality(self) -> np.ndarray:
        return np.minimum(self.model.natural_mortality.mean(0), 3) + TYPICAL_F

    @cached_property
    def rough_numbers(self) -> np.ndarray:
        """At age, those that would yield the mean catch. They centre our priors, since ASAP's
        initial guesses are often out by many powers of ten."""
        alive, mortality = survivorship(self.rough_mortality), self.rough_mortality
        caught = alive * TYPICAL_F / mortality * -np.expm1(-mortality)
        recruits = 0.0
        for fleet in self.model.fleets:
            if (per_recruit := caught @ fleet.catch.body_weights.clip(0).mean(0)) > 0:
                recruits += fleet.catch.totals.clip(0).mean() / per_recruit
        return alive * (recruits or self.model.start.numbers.max() or 1)
