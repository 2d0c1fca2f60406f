"""`robustness`: fit every variant of a set, and put the answers side by side."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from spatial_stock.commands.fit import fit_at
from spatial_stock.commands.inputs import Location, Subject, ValuesLike, values_from
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import Faults, InputError, suggestion
from spatial_stock.fitting.refitting import FAILURES, sharing_code
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.refits import draws_from
from spatial_stock.inference.settings import Sampling
from spatial_stock.progress import Progress, StageProgress, report_for, side_by_side
from spatial_stock.results.destination import Destination
from spatial_stock.results.points import Fit
from spatial_stock.results.robustness import SET, Robustness
from spatial_stock.results.summary import SUMMARY, summary_of
from spatial_stock.sensitivity.sets import BASE, HEADINGS, RobustnessSet, Variant, read_set
from spatial_stock.tables.text import quoted
from spatial_stock.tables.writer import safe_name

if TYPE_CHECKING:
    from spatial_stock.fitting.multistart import BestMode

MOST_CELLS_SHOWN = 6
"""A larger parameter or derived quantity is left to each variant's own folder."""
_DENSITIES = ("log_posterior", "log_prior", "log_penalty")
_EVIDENCE = ("log_evidence", "log_evidence_se", "log_bayes_factor")
_TABLES = ("robustness.csv", "variants.csv", "estimates.csv")


class _Outcome(NamedTuple):
    fit: Fit | None
    evidence: dict[str, float]
    failed_checks: list[str]
    bounds_reached: dict[str, float]


def robustness(
    set_file: Location,
    *,
    evidence: bool | None = None,
    data: Location | None = None,
    fix: ValuesLike | None = None,
    seed: int = 1,
    workers: int | None = None,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Robustness:
    """Find the mode of each variant in a set file or a bundled set.

    With `evidence`, the base and the variants that are fitted to the same data are sampled too.
    By default they are if the base is small enough for importance sampling.
    """
    sampling, threads = Sampling(seed, "auto", None, None, None, None), Workers(workers).count
    found = read_set(set_file, data, values_from(fix))
    _check_shown(found)
    objections = [_objection(found.variants[0], each) for each in found.variants]
    targets = sharing_code(variant.model for variant in found.variants)
    evidence = sampling.choose(targets[0])[0] == "sir" if evidence is None else evidence
    sampled = [evidence and not each and not all(objections[1:]) for each in objections]
    with Destination(out, force=force) as destination:
        from spatial_stock.fitting.multistart import find_peaks

        reports = [report_for(variant.name, progress) for variant in found.variants]
        peaks = find_peaks(targets, reports, threads)
        jobs = [
            partial(_outcome, variant, peak, sampling, wanted)
            for variant, peak, wanted in zip(found.variants, peaks, sampled, strict=True)
        ]
        outcomes = side_by_side(list(zip(jobs, reports, strict=True)), threads)
        repeat = [SET, "--seed", seed, "--evidence" if evidence else "--no-evidence"]
        return destination.keep(_gathered(found, outcomes, objections, seed, repeat))


def _check_shown(found: RobustnessSet) -> None:
    faults, known = Faults(), {"spawning_biomass", "recruits", "spawning_biomass_by_area"}
    for file in (variant.model.hypothesis.file for variant in found.variants):
        known |= {*file.parameters, *file.derived}
    for name in (cell.partition("[")[0] for cell in found.file.show):
        if name not in known:
            message = f"no variant has {quoted(name)}. {suggestion(name, known)}"
            faults.add(found.file.place("show"), message)
    faults.raise_any()


def _objection(base: Variant, variant: Variant) -> str:
    """Why the two have no Bayes factor; empty if they have one."""
    try:
        require_comparable([base.model, variant.model])
    except InputError as error:
        return error.faults[0].message.split(". ")[0] + "."
    return ""


def _outcome(
    variant: Variant, peak: BestMode, sampling: Sampling, sampled: bool, report: StageProgress
) -> _Outcome:
    target, mode, failed = peak.target, peak.mode, [peak.failure] if peak.failure else []
    fit, evidence = None, {}
    try:
        if mode:
            fit = fit_at(Subject(variant.name, variant.model, variant.fix), mode, sampling.seed)
            failed = fit.failed_checks
        if mode and sampled:
            draws = draws_from(target, sampling, Workers(1), report, mode)
            failed = [*failed, *draws.failed_checks]
            evidence = {key: draws.fields[key] for key in _EVIDENCE[:2]}
    except FAILURES as error:
        failed = [*failed, f"The {'sampling' if fit else 'fit'} failed: {error}"]
    report("done", 1.0)
    return _Outcome(fit, evidence, failed, _bounds_reached(peak))


def _bounds_reached(peak: BestMode) -> dict[str, float]:
    """The bound itself, for each value that is on one: the search stops a hair inside."""
    target, mode = peak.target, peak.mode
    if mode is None:
        return {}
    cells = zip(target.names, mode.values, target.lower, target.upper, strict=True)
    return {
        name: low if value - low < high - value else high
        for name, value, low, high in cells
        if name in mode.on_bounds
    }


def _gathered(
    found: RobustnessSet,
    outcomes: list[_Outcome],
    objections: list[str],
    seed: int,
    repeat: list[Any],
) -> Robustness:
    entries, taken = [], [SUMMARY, SET, *_TABLES]
    for variant, outcome, objection in zip(found.variants, outcomes, objections, strict=True):
        taken.append(safe_name(variant.name, taken))
        entries.append(_entry(variant, outcome, outcomes[0], objection, taken[-1]))
    fits = {v.name: o.fit for v, o in zip(found.variants, outcomes, strict=True) if o.fit}
    estimates = pd.DataFrame(
        [
            row
            for entry, outcome in zip(entries, outcomes, strict=True)
            for row in _rows(entry, outcome, found.file.show)
        ],
        columns=["name", *HEADINGS, "value", "standard_error"],
    )
    shown = {*estimates["quantity"], *(cell.partition("[")[0] for cell in estimates["quantity"])}
    texts = {key: getattr(found.file, key) for key in ("title", "description", "source", "show")}
    summary = summary_of(
        "robustness",
        {"name": found.name, **texts, "variants": entries},
        simulated=any(variant.model.hypothesis.simulated for variant in found.variants),
        seed=seed,
        repeat=repeat,
        warnings=[
            *_warnings(entries),
            *(f"No fit has {quoted(x)} to show." for x in found.file.show if x not in shown),
        ],
        failed_checks=[f"{e['name']}: {text}" for e in entries for text in e["failed_checks"]],
    )
    columns = ["name", "title", "converged", *_DENSITIES, "comparable", *_EVIDENCE]
    tables = {
        "robustness": _side_by_side(estimates, [entry["name"] for entry in entries]),
        "variants": pd.DataFrame(entries, columns=columns),
        "estimates": estimates,
    }
    return Robustness(summary=summary, tables=tables, fits=fits)


def _entry(
    variant: Variant, outcome: _Outcome, base: _Outcome, objection: str, folder: str
) -> dict[str, Any]:
    summary, evidence = outcome.fit.summary if outcome.fit else {}, dict(outcome.evidence)
    if evidence and base.evidence:
        evidence["log_bayes_factor"] = evidence["log_evidence"] - base.evidence["log_evidence"]
    return {
        "name": variant.name,
        "title": variant.title,
        "folder": folder if outcome.fit else None,
        "converged": summary.get("converged", False),
        **{key: summary.get(key) for key in _DENSITIES},
        "log_likelihood": summary.get("log_likelihood", {}),
        "comparable": not objection,
        "why_not_comparable": objection or None,
        **{key: evidence.get(key) for key in _EVIDENCE},
        "failed_checks": outcome.failed_checks,
        "warnings": summary.get("warnings", []),
    }


def _warnings(entries: list[dict[str, Any]]) -> Iterator[str]:
    """Each is given once, with the variants that share it."""
    sharing: dict[str, list[str]] = {}
    for entry in entries:
        for text in entry["warnings"]:
            if text not in entry["failed_checks"]:
                sharing.setdefault(text, []).append(entry["name"])
    for text, names in sharing.items():
        yield f"{'Every variant' if len(names) == len(entries) else '; '.join(names)}: {text}"


def _rows(entry: dict[str, Any], outcome: _Outcome, show: list[str]) -> Iterator[tuple[Any, ...]]:
    if (fit := outcome.fit) is None:
        return
    name = entry["name"]
    yield from ((name, "density", key, entry[key], None) for key in _DENSITIES)
    yield from ((name, "log_likelihood", *part, None) for part in fit.log_likelihood.items())
    if entry["log_evidence"] is not None:
        yield name, "evidence", "log_evidence", entry["log_evidence"], entry["log_evidence_se"]
    if entry["log_bayes_factor"] is not None and name != BASE:
        yield name, "evidence", "log_bayes_factor", entry["log_bayes_factor"], None
    years = list(fit.summary["spawning_biomass"])
    wanted = {*show, *(f"spawning_biomass[{year}]" for year in (years[0], years[-1]))}
    for kind, key in (("parameter", "parameters"), ("derived", "derived")):
        table = fit.tables[key]
        keys = table.iloc[:, : table.columns.get_loc("value")].astype("string").fillna("")
        sizes = keys.iloc[:, 0].value_counts()
        numbers = table[["value", "standard_error"]].to_numpy()
        for (quantity, *labels), (value, error) in zip(keys.to_numpy(), numbers, strict=True):
            cell = f"{quantity}[{', '.join(filter(None, labels))}]".removesuffix("[]")
            if kind == "parameter":
                value = outcome.bounds_reached.get(cell, value)
            if sizes[quantity] <= MOST_CELLS_SHOWN or wanted & {quantity, cell}:
                yield name, kind, cell, value, error


def _side_by_side(estimates: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    order = ["density", "log_likelihood", "evidence", "parameter", "derived"]
    rows = estimates[list(HEADINGS)].drop_duplicates()
    rows = rows.sort_values("kind", key=lambda kinds: kinds.map(order.index), kind="stable")
    wide = estimates.pivot(index=list(HEADINGS), columns="name", values="value")
    wide = wide.reindex(index=pd.MultiIndex.from_frame(rows), columns=names).astype(float)
    return wide.rename_axis(columns=None).reset_index()
