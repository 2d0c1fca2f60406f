"""Hold an evidence against estimates that do not share its blind spots."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from spatial_stock.inference.estimate import LIMIT, Estimate
from spatial_stock.inference.samplers import Draws
from spatial_stock.target import Target

SUSPECT = 2.5
"""In standard errors: an estimate this much higher calls for more effort, or widens the error."""
MOST_UNSEEN = 0.05
"""The share of the mass that a method may miss. It is added to the standard error."""
FIRST_SIGN, HAND_OVER = 0.01, 0.02
"""The missed shares that call for a thorough check, and for SMC where it is free to take over. A
check that starts from a method's own draws shows only the near end of an arm that they lack."""
ROUNDING = 1e-12

Witness = tuple[str, Estimate]


def is_suspect(draws: Draws, witness: Estimate, values: np.ndarray) -> bool:
    return _is_doubted(draws.evidence, witness) or _unseen(draws, values) > FIRST_SIGN


def cross_checked(
    draws: Draws,
    way_out: str,
    witnesses: Sequence[Witness] = (),
    rough: Sequence[Witness] = (),
    values: np.ndarray | None = None,
    most_unseen: float = MOST_UNSEEN,
) -> Draws:
    """With the checks that fail, and with an error that covers all that is known.

    A `rough` witness may err low, so it can only show that the evidence is too low. `values` are
    draws of the posterior by another method.
    """
    evidence, failed = draws.evidence, list(draws.failed_checks)
    against = [each for each in draws.witnesses if evidence.gap_to(each[1]) > LIMIT]
    against += [each for each in witnesses if evidence.gap_to_tempered(each[1]) > LIMIT]
    witnesses = [*draws.witnesses, *witnesses]
    against += [each for each in rough if evidence.falls_short_of(each[1])]
    failed += [
        f"The log evidence is {evidence}, but {name} gives {other}. One of them has missed part of "
        f"the posterior, so neither can be trusted. {way_out}"
        for name, other in against
    ]
    unseen = 0.0 if values is None else _unseen(draws, values)
    if unseen > most_unseen and not against:
        failed.append(
            f"The draws miss about {unseen:.0%} of the posterior, which tempering found. {way_out}"
        )
    gaps = [
        (abs(evidence.log_evidence - other.log_evidence) - 2 * other.standard_error) / 2
        for _, other in [*witnesses, *against]
        if _is_doubted(evidence, other)
    ]
    least = ROUNDING * (1 + abs(evidence.log_evidence))
    error = max(math.hypot(evidence.standard_error, unseen), least, *gaps)
    entries = [
        {
            "method": name,
            "log_evidence": other[0],
            "log_evidence_se": other[1],
            "lower_bound": bound,
            "agrees": (name, other) not in against,
        }
        for bound, group in ((False, witnesses), (True, rough))
        for name, other in group
    ]
    fields = {**draws.fields, "log_evidence_se": error, "cross_checks": entries}
    return draws._replace(fields=fields, failed_checks=failed)


def with_rounding_checked(draws: Draws, target: Target) -> Draws:
    """Mass that lies nearer to a bound than a number can is lost to every method alike.

    The likelihood is flat there, so the prior says how much goes with the draws that come close.
    """
    close = _near_bounds(target, draws.pooled, 1e-11, 1e-250).mean(1)
    if not close.any() or target.prior_quantiles is None:
        return draws
    shares = np.random.default_rng(0).random((close.size, 4096))
    prior = target.prior_quantiles(shares, target.data, True)
    near, on = (_near_bounds(target, prior, *gaps) for gaps in ((1e-11, 1e-250), (1e-16, 1e-307)))
    lost = close * on.sum(1) / np.maximum((near & ~on).sum(1), 1)
    error, share = draws.fields.get("log_evidence_se"), lost.sum() / (1 + lost.sum())
    failure = (
        f"About {share:.0%} of the posterior of {target.names[lost.argmax()]} lies nearer to its "
        "bound than a computer's numbers can, and is left out. Give it a prior that piles up less "
        "there, or a `lower` or `upper` just inside the bound."
    )
    return draws._replace(
        fields=draws.fields | {"log_evidence_se": error and math.hypot(error, lost.sum())},
        failed_checks=[*draws.failed_checks, *[failure] * int(share > MOST_UNSEEN)],
    )


def _near_bounds(target: Target, values: np.ndarray, relative: float, least: float) -> np.ndarray:
    ends = np.stack([target.lower, target.upper])[..., None]
    gaps = np.where(np.isfinite(ends), np.maximum(relative * np.abs(ends), least), 0.0)
    return (np.abs(values - ends) < gaps).any(0)


def _is_doubted(evidence: Estimate, other: Estimate) -> bool:
    """Estimates err low far more often than high, so it is a higher one that counts the most."""
    higher = other.log_evidence > evidence.log_evidence
    return evidence.gap_to_tempered(other) > (SUSPECT if higher else LIMIT)


def _unseen(draws: Draws, values: np.ndarray) -> float:
    return draws.unseen(values) if draws.unseen else 0.0
