"""`sample`: the posterior of one hypothesis, with its evidence."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spatial_stock.commands.inputs import HypothesisLike, Location, Subject, ValuesLike, prepare
from spatial_stock.commands.resuming import finished_run
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import InputError
from spatial_stock.fitting.best_fit import listed_peaks
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from, peaks_for
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.labelled import Labelled
from spatial_stock.progress import Progress, StageProgress, report_for
from spatial_stock.results.destination import Destination
from spatial_stock.results.labelled import dataset_of, derived_table, parameter_table, spread_of
from spatial_stock.results.pointwise import derived_and_data
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.summary import SIMULATED, SOFTWARE, summary_of
from spatial_stock.version import __version__

if TYPE_CHECKING:
    import xarray as xr

    from spatial_stock.inference.peaks.found import Peaks
    from spatial_stock.inference.samplers import Draws

MOST_DERIVED_CELLS = 25_000_000
"""Over all draws. A larger model has its derived quantities at evenly spaced draws."""


def sample(
    hypothesis: HypothesisLike,
    *,
    method: str = "auto",
    draws: int | None = None,
    proposal: str | None = None,
    chains: int | None = None,
    warmup: int | None = None,
    data: Location | None = None,
    fix: ValuesLike | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Location | None = None,
    force: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Posterior:
    """Draw from the posterior of a hypothesis, and estimate its marginal likelihood (evidence).

    `method` is "sir" (which takes a `proposal`), "nuts" (which takes `chains` and `warmup`), "smc"
    or "auto". Without `draws`, sampling goes on until there are enough effective ones. With `out`,
    the run saves its state as it goes, and `resume` carries on after an interruption.
    """
    sampling = Sampling(seed, method, draws, proposal, chains, warmup)
    subject = prepare(hypothesis, data, fix)
    destination = Destination(out, force=force, resume=resume, options=sampling.arguments())
    if finished := finished_run(destination, Posterior, [subject], sampling.arguments()):
        return finished
    with destination, Workers(workers, scheduler) as pool:
        report = report_for(subject.name, progress)
        posterior = posterior_of(subject, sampling, pool, destination.checkpoints(0), report, True)
        return destination.keep(posterior)


def posterior_of(
    subject: Subject,
    sampling: Sampling,
    workers: Workers,
    checkpoints: Path | None,
    report: StageProgress,
    alone: bool = False,
    peaks: Peaks | None = None,
) -> Posterior:
    """A hypothesis that runs `alone` has every thread for its search."""
    target, proper = subject.model.target(), _has_proper_prior(subject)
    threads = workers.threads if alone else 1
    peaks = peaks or peaks_for(target, sampling.seed, report, threads=threads)
    draws = draws_from(
        target, sampling, workers, report, peaks, proper=proper, checkpoints=checkpoints
    )
    report("summarising the draws", None)
    top = peaks.peaks[0].values if peaks else target.start
    at_mode = [f"At the mode: {text}" for text in subject.model.evaluate(top).warnings]
    listed = listed_peaks(subject.model, peaks, draws.pooled)
    draws = draws._replace(fields=draws.fields | {"peaks": listed})
    posterior = _summarised(subject, sampling, draws, at_mode)
    report("done", 1.0)
    return posterior


def _has_proper_prior(subject: Subject) -> bool:
    try:
        require_comparable([subject.model])
    except InputError:
        return False
    return True


def _summarised(
    subject: Subject, sampling: Sampling, draws: Draws, warnings: list[str]
) -> Posterior:
    model = subject.model
    size, chains, length = draws.values.shape
    values = draws.values.reshape(size, chains * length)
    kept = np.arange(0, length, -(-model.derived_cells * chains * length // MOST_DERIVED_CELLS))
    derived, data = derived_and_data(model, draws.values, kept, sampling.seed)
    spread, biomass = spread_of(values), derived["spawning_biomass"]
    fields = {
        **subject.heading(),
        **draws.fields,
        "values": model.parameters.nested(spread["median"]),
        "spawning_biomass": dict(zip(biomass.labels[0], np.median(biomass.array, 1), strict=True)),
    }
    summary = summary_of(
        "sample",
        fields,
        simulated=subject.simulated,
        seed=sampling.seed,
        repeat=[*subject.saved_as(), *sampling.arguments()],
        warnings=[*draws.warnings, *model.warnings, *warnings],
        failed_checks=draws.failed_checks,
    )
    tables = {
        "parameters": parameter_table(model, spread),
        "derived": derived_table(derived, spread_of),
    }
    if draws.columns:
        tables["convergence"] = parameter_table(model, draws.columns)
    statistics = {name: Labelled((), (), each.ravel()) for name, each in draws.statistics.items()}
    # ArviZ drops a group that has no variable, and then refuses the file.
    nothing = {"nothing_estimated": Labelled((), (), np.zeros(chains * length))}
    groups = {
        "posterior": dataset_of(
            model.parameters.arrays(values) or nothing, chains, np.arange(length)
        ),
        "derived": dataset_of(derived, chains, kept),
        "sample_stats": dataset_of(statistics, chains, np.arange(length)),
        **data,
    }
    tree = _tree(groups, subject.simulated)
    return Posterior(summary=summary, tables=tables, draws=tree, **subject.inputs())


def _tree(groups: dict[str, xr.Dataset], simulated: bool) -> xr.DataTree:
    import xarray as xr

    stamp = {"notice": SIMULATED} if simulated else {}
    stamp |= {"inference_library": SOFTWARE, "inference_library_version": __version__}
    groups = {"/": xr.Dataset(), **groups}
    return xr.DataTree.from_dict({name: each.assign_attrs(stamp) for name, each in groups.items()})
