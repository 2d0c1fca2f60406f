"""From a target to the draws of its posterior."""

from __future__ import annotations

from pathlib import Path

from spatial_stock.inference.mode.find import Mode, find_mode
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.samplers import SAMPLERS, Draws, Job
from spatial_stock.inference.settings import Sampling
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target


def mode_for(target: Target, sampling: Sampling, report: StageProgress) -> Mode:
    return find_mode(target, progress=report, exact=SAMPLERS[sampling.choose(target)[0]].gradients)


def draws_from(
    target: Target,
    sampling: Sampling,
    workers: Workers,
    report: StageProgress,
    mode: Mode | None = None,
    *,
    proper: bool = True,
    checkpoints: Path | None = None,
) -> Draws:
    """The posterior, with its evidence if the prior is `proper`."""
    mode = mode or mode_for(target, sampling, report)

    def by(method: str, reason: str) -> Draws:
        report(f"using {method.upper()}, because {reason}", None)
        sampler = SAMPLERS[method]
        options = sampling.given("seed", "draws", *sampler.options) | {
            "workers": workers,
            "progress": report,
            "checkpoint": checkpoints and Path(f"{checkpoints}-{method}.npz"),
        }
        draws = sampler.draw(Job(target, proper, mode, options))
        fields = {"method": method, "method_reason": reason, **draws.fields}
        if not proper:
            fields |= {"log_evidence": None, "log_evidence_se": None}
        return draws._replace(fields=fields)

    method, reason = sampling.choose(target)
    draws = by(method, reason)
    ours_to_mend = not (sampling.asked_for or sampling.draws or target.thresholds)
    if method == "sir" and draws.failed_checks and ours_to_mend:
        return by("nuts", "SIR was tried first and failed its checks")
    return draws
