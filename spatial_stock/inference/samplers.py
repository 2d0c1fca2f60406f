"""The samplers, brought to one shape of answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.unconstrained import MOST_FOR_DIFFERENCES
from spatial_stock.inference.estimate import Estimate
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.smc.reference import MANY
from spatial_stock.inference.smc.sampler import ENOUGH_EFFECTIVE_DRAWS, Effort, tempered_sample
from spatial_stock.target import Target

MOST_FOR_SIR = 60
"""The share of importance draws that count falls off exponentially with the parameters."""
DEAR = 10.0
"""In microseconds. For a density that costs more, SIR's few draws save much time."""
FEWEST_FOR_GRADIENTS = 13
"""With fewer parameters, particles mix faster by moves that need no gradient."""
WANTED_ERROR, LARGEST_ERROR = 0.07, 0.3
"""Of the log evidence: what SMC works towards, and what it fails at. A model of very many
parameters, whose every round takes minutes, is allowed twice the first."""
COARSE_ERROR = 0.18
"""What SMC works towards for a large model that is one of many, at a sixth of the cost."""


class Draws(NamedTuple):
    values: np.ndarray
    """`[parameter, chain, draw]`."""
    statistics: dict[str, np.ndarray]
    """Each `[chain, draw]`."""
    columns: dict[str, np.ndarray]
    """Measures of convergence, by parameter."""
    fields: dict[str, Any]
    failed_checks: list[str]
    warnings: list[str]
    witnesses: tuple[tuple[str, Estimate], ...] = ()
    """Other estimates of the evidence, by the names of their methods."""
    unseen: Callable[[np.ndarray], float] | None = None
    """Of another method's draws: the share of the mass that they show this one to miss."""

    @property
    def evidence(self) -> Estimate:
        return Estimate(self.fields["log_evidence"], self.fields["log_evidence_se"])

    @property
    def pooled(self) -> np.ndarray:
        return self.values.reshape(len(self.values), math.prod(self.values.shape[1:]))


class Job(NamedTuple):
    peaks: Peaks
    proper: bool
    """Whether the prior integrates to 1, without which there is no evidence."""
    options: dict[str, Any]
    """`seed`, `workers`, `progress` and `checkpoint`; `draws` and the sampler's own, if given."""
    coarse: bool = False


class Sampler(NamedTuple):
    options: tuple[str, ...]
    suits: Callable[[Peaks], str | None]
    """Why `auto` should take it for this posterior, or None."""
    draw: Callable[[Job], Draws]
    gradients: bool
    """Whether it compiles the gradient and recentres, as its cross-check then may too."""


def is_small(target: Target) -> bool:
    """Whether importance sampling is worth trying. Thresholds hinder the other methods too."""
    return len(target.names) <= MOST_FOR_SIR * (2 if target.thresholds else 1)


def _suits_sir(peaks: Peaks) -> str | None:
    target, size = peaks.space.target, peaks.space.size
    if not is_small(target) or (peaks.count > 1 and target.cost < DEAR):
        return None
    if target.thresholds:
        return "the density jumps at thresholds, which gradients do not see"
    return f"the model is small ({size} estimated)"


def _suits_nuts(peaks: Peaks) -> str | None:
    if peaks.count > 1 or peaks.space.target.thresholds or peaks.has_funnel:
        return None
    return f"the model is large ({peaks.space.size} estimated) and smooth"


def _suits_smc(peaks: Peaks) -> str:
    if peaks.count > 1:
        return f"the search found {peaks.count} peaks"
    if peaks.space.target.thresholds:
        return f"the model is large ({peaks.space.size} estimated) and jumps at thresholds"
    return f"the model is large ({peaks.space.size} estimated) and estimates the sd of deviations"


def by_sir(job: Job) -> Draws:
    sample = importance_sample(job.peaks, **job.options)
    shown = ("draws", "effective_draws", "log_evidence", "log_evidence_se", "pareto_k")
    fields = {name: getattr(sample, name) for name in (*shown, "pilot_draws", "diagnostics")}
    lp = sample.log_density
    if sample.peaks.coordinates.changes:
        lp = Density(job.peaks.space.target).batch(sample.values)
    checks = sample.failed_checks, sample.warnings
    return Draws(sample.values[:, None], {"lp": lp[None]}, {}, fields, *checks, (), sample.unseen)


def needs_gradients(peaks: Peaks) -> bool:
    size = peaks.space.size
    return size > MOST_FOR_DIFFERENCES or (
        size >= FEWEST_FOR_GRADIENTS and not peaks.space.stepped.size
    )


def by_smc(job: Job) -> Draws:
    wanted = WANTED_ERROR * (2 if job.peaks.space.size > MANY else 1)
    if job.coarse and job.peaks.space.size > MOST_FOR_SIR:
        wanted = COARSE_ERROR
    effort = Effort(wanted, 1e6, 6, needs_gradients(job.peaks), recentred=True, whole=True)
    sample, target = tempered_sample(job.peaks, effort, **job.options), job.peaks.space.target
    evidence, effective = sample.evidence, sample.effective
    fields = {
        "draws": sample.values.shape[1],
        "effective_draws": float(min(effective.min(), sample.values.shape[1])),
        "log_evidence": evidence.log_evidence,
        "log_evidence_se": evidence.standard_error,
        **{name: getattr(sample, name) for name in ("particles", "stages", "rounds", "gradients")},
    }
    failed, warnings, sized = list[str](), list[str](), "draws" in job.options
    if effective.min() < ENOUGH_EFFECTIVE_DRAWS:
        (warnings if sized else failed).append(
            f"The particles are worth only {effective.min():.0f} independent draws of "
            f"{target.names[effective.argmin()]}, and {ENOUGH_EFFECTIVE_DRAWS} are wanted. Ask for "
            f"more than {sample.particles} with --draws, or give it a firmer prior."
        )
    if evidence.standard_error > 1.5 * wanted and job.proper:
        (failed if evidence.standard_error > LARGEST_ERROR else warnings).append(
            f"The log evidence has a standard error of {evidence.standard_error:.2g}, and an error "
            f"this large may itself be understated. Ask for more than {sample.particles} particles "
            "with --draws."
        )
    assert sample.backward is not None
    statistics = {"lp": Density(target).batch(sample.values)[None]}
    witnesses = (("tempering back from the posterior", sample.backward),)
    return Draws(sample.values[:, None], statistics, {}, fields, failed, warnings, witnesses)


def by_nuts(job: Job) -> Draws:
    from spatial_stock.inference.nuts.bridge import bridge_evidence
    from spatial_stock.inference.nuts.sampler import sample_chains

    sample = sample_chains(job.peaks, **job.options)
    fields = {
        "draws": sample.draws,
        "effective_draws": sample.effective_draws,
        "max_r_hat": sample.max_r_hat,
        "divergences": sample.divergences,
        "chains": sample.values.shape[1],
        "gradients": sample.gradients,
        "convergence_tests": sample.tests_passed,
    }
    columns = {
        name: getattr(sample, name) for name in ("r_hat", "effective_bulk", "effective_tail")
    }
    columns |= sample.convergence_tests
    warnings = list(sample.warnings)
    if job.proper:
        shared = {name: job.options[name] for name in ("seed", "workers", "progress")}
        evidence = bridge_evidence(sample, **shared)
        fields |= {
            "log_evidence": evidence.log_evidence,
            "log_evidence_se": evidence.log_evidence_se,
        }
        warnings += evidence.warnings
    visited = job.peaks.shares_of(sample.values.reshape(len(sample.values), -1))

    def unseen(values: np.ndarray) -> float:
        shares = job.peaks.shares_of(values)
        return float(shares[visited < shares / 10].sum())

    checks = sample.failed_checks, warnings
    return Draws(sample.values, sample.statistics, columns, fields, *checks, (), unseen)


SAMPLERS = {
    "sir": Sampler(("proposal",), _suits_sir, by_sir, gradients=False),
    "nuts": Sampler(("chains", "warmup"), _suits_nuts, by_nuts, gradients=True),
    "smc": Sampler((), _suits_smc, by_smc, gradients=True),
}
"""`auto` takes the first that suits."""
