"""`compare --screen`: one hypothesis at its heaviest peak, with an approximate evidence."""

import json
from pathlib import Path

import numpy as np

from spatial_stock.commands.inputs import Subject
from spatial_stock.commands.run import run_at
from spatial_stock.fitting.best_fit import listed_peaks
from spatial_stock.inference.parallel.checkpoint import Checkpoint
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.posterior import peaks_for
from spatial_stock.inference.screening import screened
from spatial_stock.progress import StageProgress
from spatial_stock.results.points import Run
from spatial_stock.results.summary import plain


def screen_of(
    subject: Subject,
    seed: int,
    checkpoints: Path | None,
    report: StageProgress,
    peaks: Peaks | None = None,
) -> Run:
    target, path = subject.model.target(), checkpoints and Path(f"{checkpoints}-screen.npz")
    checkpoint = Checkpoint(path, target, (), seed=int(seed))
    if (saved := checkpoint.load()) is None:
        peaks = peaks or peaks_for(target, seed, report)
        report("checking the approximation", None)
        fields, warnings = screened(target, peaks, seed)
        fields |= {"peaks": listed_peaks(subject.model, peaks)}
        found = plain([fields, [*warnings, *(peaks.warnings if peaks else ())]])
        saved = peaks.peaks[0].values if peaks else target.start, np.array(json.dumps(found))
        checkpoint.save(saved)
    result, (fields, warnings) = run_at(subject, saved[0], seed), json.loads(saved[1].item())
    result.summary.update(fields)
    result.summary["warnings"] += warnings
    report("done", 1.0)
    return result
