"""The samplers, brought to one shape of answer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.inference.importance.sir import ImportanceSample, importance_sample
from spatial_stock.inference.mode.find import Mode, find_mode
from spatial_stock.target import Target

MOST_FOR_SIR = 60
"""The share of importance draws that count falls off exponentially with the parameters."""
FAR = 5.0
"""In the draws' standard deviations, from their mean to the mode."""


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


class Job(NamedTuple):
    target: Target
    proper: bool
    """Whether the prior integrates to 1, without which there is no evidence."""
    mode: Mode
    options: dict[str, Any]
    """`seed`, `workers`, `progress` and `checkpoint`; `draws` and the sampler's own, if given."""


class Sampler(NamedTuple):
    options: tuple[str, ...]
    suits: Callable[[Target], str | None]
    """Why `auto` should take it for this target, or None."""
    draw: Callable[[Job], Draws]
    gradients: bool
    """Whether it compiles the gradient, which the search for the mode may then use too."""


def _suits_sir(target: Target) -> str | None:
    if not (size := len(target.names)):
        return "nothing is estimated"
    if target.thresholds:
        return "the density jumps at thresholds, which NUTS crosses badly"
    return f"the model is small ({size} estimated)" if size <= MOST_FOR_SIR else None


def _suits_nuts(target: Target) -> str:
    return f"the model is large ({len(target.names)} estimated) and smooth"


def by_sir(job: Job) -> Draws:
    sample = importance_sample(job.target, job.mode, **job.options)
    shown = ("draws", "effective_draws", "log_evidence", "log_evidence_se", "pareto_k")
    fields = {name: getattr(sample, name) for name in (*shown, "pilot_draws", "diagnostics")}
    statistics = {"lp": sample.log_density[None]}
    values = sample.values[:, None]
    warnings = [*sample.warnings, *_on_another_peak(job, sample)]
    return Draws(values, statistics, {}, fields, sample.failed_checks, warnings)


def _on_another_peak(job: Job, sample: ImportanceSample) -> list[str]:
    """The pilot rounds can walk from the mode to a peak that its search missed."""
    offsets = np.abs(sample.values.mean(1) - job.mode.values)
    far = offsets > FAR * sample.values.std(1)
    if sample.failed_checks or job.target.random or not far.any():
        return []
    start = sample.values[:, sample.log_density.argmax()]
    other = find_mode(job.target, start=start, progress=job.options["progress"], exact=False)
    moved = far & (np.abs(other.values - job.mode.values) > offsets / 2)
    if not moved.any():
        return []
    return [
        f"The posterior has more than one peak. The draws lie about one that differs from the "
        f"first found in {job.target.names[moved.argmax()]}, and by "
        f"{other.log_density - job.mode.log_density:+.1f} in log density. The evidence leaves out "
        "the first, so it errs low; `fit` may give that peak too."
    ]


def by_nuts(job: Job) -> Draws:
    from spatial_stock.inference.nuts.bridge import bridge_evidence
    from spatial_stock.inference.nuts.sampler import sample_chains

    sample = sample_chains(job.target, job.mode, **job.options)
    fields = {
        "draws": sample.draws,
        "effective_draws": sample.effective_draws,
        "max_r_hat": sample.max_r_hat,
        "divergences": sample.divergences,
        "chains": sample.values.shape[1],
        "gradients": sample.gradients,
        "convergence_tests": {
            name.removesuffix("_passed"): {"passed": passed.sum(), "of": passed.size}
            for name, passed in sample.convergence_tests.items()
            if name.endswith("_passed")
        },
    }
    columns = {
        name: getattr(sample, name) for name in ("r_hat", "effective_bulk", "effective_tail")
    }
    columns |= sample.convergence_tests
    warnings = list(sample.warnings)
    if job.proper:
        shared = {name: job.options[name] for name in ("seed", "workers", "progress")}
        evidence = bridge_evidence(job.target, sample, **shared)
        fields |= {
            "log_evidence": evidence.log_evidence,
            "log_evidence_se": evidence.log_evidence_se,
        }
        warnings += evidence.warnings
    return Draws(sample.values, sample.statistics, columns, fields, sample.failed_checks, warnings)


SAMPLERS = {
    "sir": Sampler(("proposal",), _suits_sir, by_sir, gradients=False),
    "nuts": Sampler(("chains", "warmup"), _suits_nuts, by_nuts, gradients=True),
}
"""`auto` takes the first that suits."""
