"""`compare --screen`: one hypothesis at its heaviest peak, with an approximate evidence."""

from spatial_stock.commands.inputs import Subject
from spatial_stock.commands.run import run_at
from spatial_stock.fitting.best_fit import listed_peaks
from spatial_stock.inference.posterior import peaks_for
from spatial_stock.inference.screening import screened
from spatial_stock.progress import StageProgress
from spatial_stock.results.points import Run
from spatial_stock.results.summary import plain


def screen_of(subject: Subject, seed: int, report: StageProgress) -> Run:
    target = subject.model.target()
    peaks = peaks_for(target, seed, report)
    report("checking the approximation", None)
    fields, warnings = screened(target, peaks, seed)
    result = run_at(subject, peaks.peaks[0].values if peaks else target.start, seed)
    result.summary.update(plain(fields | {"peaks": listed_peaks(subject.model, peaks)}))
    result.summary["warnings"] += [*warnings, *(peaks.warnings if peaks else ())]
    report("done", 1.0)
    return result
