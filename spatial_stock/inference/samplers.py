"""SIR and NUTS, brought to one shape of answer."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.inference.importance.sir import ImportanceSample, importance_sample
from spatial_stock.inference.mode.find import Mode, find_mode
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.settings import Sampling
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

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
    sampling: Sampling
    workers: Workers
    checkpoints: Path | None
    report: StageProgress

    def options(self, method: str, *own: str) -> dict[str, Any]:
        return {
            **self.sampling.given("seed", "draws", *own),
            "workers": self.workers,
            "progress": self.report,
            "checkpoint": self.checkpoints and Path(f"{self.checkpoints}-{method}.npz"),
        }


def draw(job: Job) -> Draws:
    method, reason = job.sampling.choose(job.target)
    job.report(f"using {method.upper()}, because {reason}", None)
    draws = by_sir(job) if method == "sir" else by_nuts(job)
    if method == "sir" and draws.failed_checks and job.sampling.may_turn_to_nuts(job.target):
        method, reason = "nuts", "SIR was tried first and failed its checks"
        job.report(f"using NUTS, because {reason}", None)
        draws = by_nuts(job)
    fields = {"method": method, "method_reason": reason, **draws.fields}
    if not job.proper:
        fields |= {"log_evidence": None, "log_evidence_se": None}
    return draws._replace(fields=fields)


def by_sir(job: Job) -> Draws:
    sample = importance_sample(job.target, job.mode, **job.options("sir", "proposal"))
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
    other = find_mode(job.target, start=start, progress=job.report, exact=False)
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

    sample = sample_chains(job.target, job.mode, **job.options("nuts", "chains", "warmup"))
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
        evidence = bridge_evidence(
            job.target, sample, seed=job.sampling.seed, workers=job.workers, progress=job.report
        )
        fields |= {
            "log_evidence": evidence.log_evidence,
            "log_evidence_se": evidence.log_evidence_se,
        }
        warnings += evidence.warnings
    return Draws(sample.values, sample.statistics, columns, fields, sample.failed_checks, warnings)
