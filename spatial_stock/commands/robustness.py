"""`robustness`: fit every variant of a set, and put the answers side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatial_stock.commands.fit import fit_at
from spatial_stock.commands.inputs import Location, Subject, ValuesLike, values_from
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import InputError, refusal, require_seed
from spatial_stock.fitting.refitting import sharing_code
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.samplers import is_small
from spatial_stock.inference.screening import APPROXIMATE
from spatial_stock.progress import Progress
from spatial_stock.results.destination import Destination
from spatial_stock.results.points import Fit
from spatial_stock.results.robustness import SET, Robustness
from spatial_stock.results.summary import SUMMARY, summary_of
from spatial_stock.sensitivity.estimates import entry_of, missing_from, shared_warnings, tables_of
from spatial_stock.sensitivity.sets import BASE, RobustnessSet, Variant, read_set
from spatial_stock.sensitivity.winners import verdict_on_winners, winners_of
from spatial_stock.tables.writer import safe_name

if TYPE_CHECKING:
    from spatial_stock.fitting.best_fit import BestFit
    from spatial_stock.sensitivity.variants import VariantOutcome

_TABLES = ("robustness.csv", "variants.csv", "estimates.csv", "winners.csv")


def robustness(
    set_file: Location,
    *,
    hypotheses: Sequence[Location] | Location | None = None,
    evidence: bool | None = None,
    screen: bool = False,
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
    By default they are if the base is small enough for importance sampling. With `screen`, they get
    the Laplace approximation to their evidence instead. `hypotheses` replace the set's base. If
    there are several, all are weighed under each variant, to show whether the winner changes.
    """
    if screen and evidence is not None:
        raise refusal(None, "Give only one of --screen, --evidence and --no-evidence.")
    require_seed(seed)
    threads = Workers(workers).count
    given: Any = (
        hypotheses if isinstance(hypotheses, list | tuple) else [hypotheses] * bool(hypotheses)
    )
    found = read_set(set_file, data, values_from(fix), given)
    bases = {each.hypothesis: each for each in found.variants if each.change == BASE}
    objections = [_objection([bases[each.hypothesis], each]) for each in found.variants]
    targets = sharing_code(variant.model for variant in found.variants)
    contests = _contests(found, evidence) if len(bases) > 1 else {}
    evidence = screen or bool(contests) or is_small(targets[0]) if evidence is None else evidence
    if contests:
        weighed = [not contests[each.change] for each in found.variants]
    else:
        weighed = [evidence and not (all(objections[1:]) or each) for each in objections]

    def fit_of(variant: Variant, best: BestFit) -> Fit:
        return fit_at(Subject(variant.name, variant.model, variant.fix), best, seed)

    with Destination(out, force=force) as destination:
        from spatial_stock.sensitivity.variants import by_laplace, by_sampling, fit_variants

        weigh = by_laplace if screen else by_sampling
        ways = [weigh if wanted else None for wanted in weighed]
        outcomes = fit_variants(found.variants, targets, ways, fit_of, seed, threads, progress)
        flag = "--screen" if screen else "--evidence" if evidence else "--no-evidence"
        repeat = [SET, "--seed", seed, flag]
        return destination.keep(_result(found, outcomes, objections, contests, seed, repeat))


def _contests(found: RobustnessSet, evidence: bool | None) -> dict[str, str]:
    """For each variant of several hypotheses, why they cannot be compared; empty if they can."""
    if evidence is False:
        raise refusal(None, "A winner needs evidence. Give --screen in place of --no-evidence.")
    rivals: dict[str, list[Variant]] = {}
    for each in found.variants:
        rivals.setdefault(each.change, []).append(each)
    require_comparable([each.model for each in rivals[BASE]])
    return {name: _objection(own) for name, own in rivals.items()}


def _objection(variants: list[Variant]) -> str:
    """Why they have no Bayes factor; empty if they have one."""
    try:
        require_comparable([each.model for each in variants])
    except InputError as error:
        return " ".join(dict.fromkeys(fault.message for fault in error.faults))
    return ""


def _result(
    found: RobustnessSet,
    outcomes: list[VariantOutcome[Fit]],
    objections: list[str],
    contests: dict[str, str],
    seed: int,
    repeat: list[Any],
) -> Robustness:
    entries, taken = [], [SUMMARY, SET, *_TABLES]
    pairs = zip(found.variants, outcomes, strict=True)
    bases = {variant.hypothesis: outcome for variant, outcome in pairs if variant.change == BASE}
    for variant, outcome, objection in zip(found.variants, outcomes, objections, strict=True):
        taken.append(safe_name(variant.name, taken))
        entries.append(entry_of(variant, outcome, bases[variant.hypothesis], objection, taken[-1]))
    fits = {v.name: o.fit for v, o in zip(found.variants, outcomes, strict=True) if o.fit}
    tables = tables_of(entries, outcomes, found.file.show)
    texts = {key: getattr(found.file, key) for key in ("title", "description", "source", "show")}
    approximate = any(entry["approximate"] for entry in entries)
    if contests:
        winners = winners_of(entries, contests)
        texts |= verdict_on_winners(winners, approximate)
        tables["winners"] = pd.DataFrame(winners)
        if approximate:
            tables["winners"]["approximate"] = True
    summary = summary_of(
        "robustness",
        {"name": found.name, **texts, "approximate": approximate, "variants": entries},
        simulated=any(variant.model.hypothesis.simulated for variant in found.variants),
        seed=seed,
        repeat=repeat,
        warnings=[
            *[APPROXIMATE] * approximate,
            *found.warnings,
            *shared_warnings(entries),
            *missing_from(tables["estimates"], found.file.show),
        ],
        failed_checks=[f"{e['name']}: {text}" for e in entries for text in e["failed_checks"]],
    )
    return Robustness(summary=summary, tables=tables, fits=fits)
