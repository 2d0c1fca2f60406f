"""`fit`: the posterior mode, with standard errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spatial_stock.commands.inputs import HypothesisLike, Location, Subject, ValuesLike, prepare
from spatial_stock.commands.run import point_at
from spatial_stock.faults import Place, require_seed
from spatial_stock.fitting.delta_method import DeltaMethod
from spatial_stock.hypothesis.files.located import located
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.model.model import Model
from spatial_stock.progress import Progress, report_for
from spatial_stock.results.destination import Destination
from spatial_stock.results.labelled import derived_table, parameter_table
from spatial_stock.results.points import Fit
from spatial_stock.results.summary import summary_of

if TYPE_CHECKING:
    from spatial_stock.fitting.best_fit import BestFit


def fit(
    hypothesis: HypothesisLike,
    *,
    data: Location | None = None,
    fix: ValuesLike | None = None,
    seed: int = 1,
    workers: int | None = None,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Fit:
    """Find the posterior mode on the natural scale by a global search, with standard errors."""
    require_seed(seed)
    threads, subject = Workers(workers).threads, with_fit_penalties(prepare(hypothesis, data, fix))
    report = report_for(subject.name, progress)
    with Destination(out, force=force) as destination:
        report("starting", None)
        from spatial_stock.fitting.best_fit import best_fit

        best = best_fit(subject.model.target(), seed, report, threads=threads)
        result = fit_at(subject, best, seed)
        if penalties := subject.model.hypothesis.file.fit_penalties:
            result.summary["warnings"].append(
                f"This fit includes `fit_penalties` ({', '.join(penalties)}). `sample` and "
                "`compare` leave them out, so their posterior is not centred here."
            )
        report("done", 1.0)
        return destination.keep(result)


def with_fit_penalties(subject: Subject) -> Subject:
    """With `fit_penalties` among the penalties, so that the saved hypothesis is the one fitted."""
    hypothesis = subject.model.hypothesis
    if not (penalties := hypothesis.file.fit_penalties):
        return subject
    written = {f"{name} in a fit": each.value for name, each in penalties.items()}
    place = hypothesis.file.place("fit_penalties") or Place(hypothesis.name)
    changes = located({"penalties": written}, place)
    return subject._replace(model=Model(hypothesis.changed(hypothesis.name, changes), subject.fix))


def fit_at(subject: Subject, found: BestFit, seed: int) -> Fit:
    from spatial_stock.fitting.best_fit import listed_peaks

    model, (target, mode, peaks) = subject.model, found
    point = point_at(subject, mode.values)
    estimates = {"value": mode.values, "standard_error": mode.standard_errors}
    delta = DeltaMethod(target, mode)
    tables = {
        "parameters": parameter_table(model, estimates),
        "derived": derived_table(
            model.derived(delta.points),
            lambda at: {"value": at[:, 0], "standard_error": delta.standard_errors(at)},
        ),
        **point.tables,
    }
    fields = {
        **point.fields,
        "standard_errors": model.parameters.nested(mode.standard_errors, fixed=False),
        "converged": mode.converged,
        "on_bounds": mode.on_bounds,
        "on_thresholds": mode.on_thresholds,
        "flat": mode.flat,
        "peaks": listed_peaks(model, peaks),
        **({"log_marginal_posterior": mode.log_marginal} if target.random else {}),
    }
    summary = summary_of(
        "fit",
        fields,
        simulated=subject.simulated,
        seed=seed,
        repeat=[*subject.saved_as(), "--seed", seed],
        warnings=[*mode.warnings, *point.warnings],
        # The first warning of a search that did not converge says so.
        failed_checks=[] if mode.converged else mode.warnings[:1],
    )
    return Fit(summary=summary, tables=tables, **subject.inputs())
