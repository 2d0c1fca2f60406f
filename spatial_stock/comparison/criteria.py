"""What it takes to decide a comparison. The command line reads this, so it imports no library."""

from collections.abc import Mapping, Sequence
from typing import Any

DECISIVE = 0.95
"""The bagged probability that the leader needs."""
FEWEST_YEARS = 4
"""The scatter of fewer says too little about that of others."""
REST = "the rest"
"""The part of a lead that belongs to no year, or to no observation."""


def ranking(entries: Sequence[Mapping[str, Any]]) -> list[int]:
    """The places of the hypotheses, from the highest evidence down."""
    return sorted(range(len(entries)), key=lambda at: -entries[at]["log_evidence"])
