"""An estimate of a log evidence, and how two of them are held against each other."""

from __future__ import annotations

import math
from typing import NamedTuple

SLACK = 0.01
"""A difference in log evidence that never counts."""
LIMIT = 4.0
"""In standard errors of the difference: beyond it, two estimates disagree."""
LAG = 20.0


class Estimate(NamedTuple):
    log_evidence: float
    standard_error: float

    def __str__(self) -> str:
        return f"{self.log_evidence:.2f} ± {self.standard_error:.2g}"

    def gap_to(self, other: Estimate) -> float:
        """In standard errors of the difference."""
        gap = max(abs(self.log_evidence - other.log_evidence) - SLACK, 0.0)
        return gap / max(math.hypot(self.standard_error, other.standard_error), 1e-12)

    def gap_to_tempered(self, tempered: Estimate) -> float:
        """Particles that lag err low together, by an amount that grows with their variance."""
        lag = min(LAG * tempered.standard_error**2, self.log_evidence - tempered.log_evidence)
        return self.gap_to(tempered._replace(log_evidence=tempered.log_evidence + max(lag, 0.0)))

    def falls_short_of(self, rough: Estimate) -> bool:
        """Of one whose error is itself unsure, but whose mean on the natural scale is right.

        By Markov's inequality, such a one is `x` too high at most once in `exp(x)` times.
        """
        excess = rough.log_evidence - self.log_evidence
        return excess > 6 or (
            excess > 0 and rough.standard_error < 0.15 and self.gap_to(rough) > 1.25 * LIMIT
        )
