"""From what a rule asks for to a quota."""

from typing import NamedTuple

import numpy as np

Amount = np.ndarray | float


class QuotaConstraints(NamedTuple):
    minimum: Amount = 0.0
    maximum: Amount = np.inf
    largest_cut: Amount = 1.0
    largest_rise: Amount = np.inf
    """Both are shares of last year's quota."""
    tier: Amount = np.inf
    """The part of last year's quota that lies above this has no protection from cuts."""

    def apply(self, wanted: Amount, previous: Amount) -> np.ndarray:
        """The minimum overrides the limits on change, and the maximum overrides all."""
        lowest = (1 - self.largest_cut) * np.minimum(previous, self.tier)
        # No share of nothing would ever open a closed fishery again.
        highest = (1 + self.largest_rise) * np.where(np.greater(previous, 0), previous, np.inf)
        quota = np.maximum(np.minimum(wanted, highest), lowest)
        return np.minimum(np.maximum(quota, self.minimum), self.maximum)


def exceptional_share(
    index: Amount, threshold: Amount, closed_below: Amount = 0.0, power: Amount = 1.0
) -> np.ndarray:
    """The share of a quota that is left: 1 from the threshold up, and falling smoothly to 0."""
    room = np.maximum(threshold - closed_below, 1e-300)
    share = np.clip(index - closed_below, 0.0, room) / room
    return np.where(np.greater_equal(index, threshold), 1.0, np.where(share > 0, share**power, 0.0))
