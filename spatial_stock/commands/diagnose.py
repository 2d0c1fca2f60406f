"""`diagnose`: whether a fitted hypothesis describes its data, and how firmly it is estimated."""

import shlex
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from spatial_stock.commands.inputs import HypothesisLike, Location, Subject, ValuesLike, prepare
from spatial_stock.diagnostics import DIAGNOSTICS
from spatial_stock.diagnostics.findings import CONCERN, NOT_RUN, Finding, Options
from spatial_stock.diagnostics.peels import peel
from spatial_stock.diagnostics.profiles import to_profile
from spatial_stock.faults import Faults, refusal, require_whole, suggestion
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.simulation import weights_taken, weights_unused
from spatial_stock.progress import Progress, report_for
from spatial_stock.results.destination import Destination
from spatial_stock.results.diagnosis import Diagnosis
from spatial_stock.results.labelled import vectors_of
from spatial_stock.results.opening import open_result
from spatial_stock.results.points import Fit
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import Result
from spatial_stock.results.summary import read_summary, summary_of
from spatial_stock.results.wording import counted


def diagnose(
    result: Result | HypothesisLike,
    *,
    skip: Sequence[str] = (),
    peels: int = 5,
    jitters: int = 10,
    profile: Sequence[str] | None = None,
    data: Location | None = None,
    fix: ValuesLike | None = None,
    seed: int = 1,
    workers: int | None = None,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Diagnosis:
    """Run the model diagnostics on a fit, a posterior, or a hypothesis that is yet to be fitted.

    `skip` names diagnostics to leave out. `peels` is the number of years that the retrospective
    analysis removes, and `jitters` the number of scattered starts. `profile` names parameters, or
    single cells of them, for likelihood profiles.
    """
    sampling, skip = Sampling(seed), _names(skip)
    _check_options(skip, peels, jitters)
    subject, earlier = _subject(result, data, fix)
    model, report = subject.model, report_for(subject.name, progress)
    places = to_profile(model, None if profile is None else _names(profile))
    start = model.parameters.vector(earlier.values) if isinstance(earlier, Fit) else None
    with Destination(out, force=force) as destination, Workers(workers) as pool:
        fitted = FittedModel(model, start, seed, pool, report)
        failed = [] if fitted.mode.converged else fitted.mode.warnings[:1]

        @cache
        def draws() -> np.ndarray:
            if isinstance(earlier, Posterior):
                failed.extend(earlier.failed_checks)
                return vectors_of(earlier, model)
            found = draws_from(fitted.target, sampling, pool, report, fitted.peaks)
            failed.extend(found.failed_checks)
            return found.pooled

        options = Options(draws, cache(lambda: peel(fitted, peels)), jitters, places)
        findings = {each.name: Finding(NOT_RUN, "It was skipped.") for each in DIAGNOSTICS}
        for each in (each for each in DIAGNOSTICS if each.name not in skip):
            report(each.name, None)
            findings[each.name] = each.attempt(fitted, options)
        failed += [text for finding in findings.values() for text in finding.failed_checks]
        repeat = [*subject.saved_as(), "--seed", seed, "--peels", peels, "--jitters", jitters]
        repeat += [f"--skip {name}" for name in skip]
        repeat += [f"--profile {shlex.quote(name)}" for name in _names(profile or ())]
        report("done", 1.0)
        return destination.keep(_gathered(subject, findings, failed, seed, repeat))


def _names(given: Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _check_options(skip: Sequence[str], peels: int, jitters: int) -> None:
    faults, known = Faults(), [each.name for each in DIAGNOSTICS]
    require_whole(faults, "--peels", peels, 1)
    require_whole(faults, "--jitters", jitters, 1)
    for name in skip:
        if name not in known:
            faults.add(None, f'There is no diagnostic "{name}". {suggestion(name, known)}')
    faults.raise_any()


def _subject(
    given: Result | HypothesisLike, data: Location | None, fix: ValuesLike | None
) -> tuple[Subject, Result | None]:
    if isinstance(given, str | Path) and read_summary(Path(given)):
        given = open_result(given)
    if not isinstance(given, Result):
        subject, earlier = prepare(given, data, fix), None
    elif given.hypothesis is None or "hypotheses" in given.summary:
        entries = given.summary.get("hypotheses") or given.summary.get("variants") or []
        folders = ", ".join(filter(None, (entry.get("folder") for entry in entries)))
        way_out = f"Name one of its folders: {folders}." if folders else "Give a fit or a sample."
        raise refusal(None, f"This result is not that of one hypothesis. {way_out}")
    elif data is not None or fix is not None:
        raise refusal(None, "A result is diagnosed as it was fitted. Leave out --data and --fix.")
    else:
        subject, earlier = prepare(given.hypothesis, fix=given.fix), given
    if not subject.model.parameters.names or not any(
        c.counted.any() for c in subject.model.components
    ):
        raise refusal(
            None, f"{subject.name} has no fit to diagnose: it needs data and a parameter."
        )
    return subject, earlier


def _verdict(findings: dict[str, Finding], failed: list[str]) -> str:
    fired = [name for name, finding in findings.items() if finding.status == CONCERN]
    ran = counted(sum(finding.status != NOT_RUN for finding in findings.values()), "diagnostic")
    caveat = " Some refits or draws failed their own checks, so this is incomplete." * bool(failed)
    if not fired:
        return f"No fault is found by {ran}. That does not prove the hypothesis true.{caveat}"
    meanings = dict.fromkeys(each.meaning for each in DIAGNOSTICS if each.name in fired)
    sentences = " ".join(f"{text[0].upper()}{text[1:]}." for text in meanings)
    return f"Take care: {len(fired)} of {ran} fired ({', '.join(fired)}). {sentences}{caveat}"


def _gathered(
    subject: Subject,
    findings: dict[str, Finding],
    failed: list[str],
    seed: int,
    repeat: list[object],
) -> Diagnosis:
    entries = [{"name": n, "status": f.status, "finding": f.text} for n, f in findings.items()]
    tables = {"diagnostics": pd.DataFrame(entries)}
    tables |= {name: table for each in findings.values() for name, table in each.tables.items()}
    fields = {"verdict": _verdict(findings, failed), "diagnostics": entries, "tables": [*tables]}
    fields["assumptions"] = weights_taken(subject.model.components)
    summary = summary_of(
        "diagnose",
        subject.heading() | fields,
        simulated=subject.simulated,
        seed=seed,
        repeat=repeat,
        warnings=[*subject.model.warnings, *weights_unused(subject.model.components)],
        failed_checks=dict.fromkeys(failed),
    )
    return Diagnosis(summary=summary, tables=tables, **subject.inputs())
