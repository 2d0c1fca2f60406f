"""`compare`: the evidence and posterior probability of each of several hypotheses."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.commands.boundaries import TOO_RIGID, add_ranking, search_from
from spatial_stock.commands.inputs import (
    HypothesisLike,
    Location,
    Subject,
    ValuesLike,
    distinctly_named,
    rivals_from,
    saved_together,
)
from spatial_stock.commands.resuming import finished_run
from spatial_stock.commands.sample import posterior_of
from spatial_stock.commands.screen import screen_of
from spatial_stock.commands.structures import Ascent
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.criteria import FEWEST_YEARS
from spatial_stock.comparison.decomposition import Rival, evidence_parts
from spatial_stock.comparison.estimated_weights import with_estimated_weights
from spatial_stock.comparison.impossible_priors import impossible_prior_warnings
from spatial_stock.comparison.judgement import UNJUDGED, UNJUDGED_ENTRY, examined, judged
from spatial_stock.comparison.pointwise import points_of
from spatial_stock.comparison.predictive import YearlyScores, with_predictive, yearly_scores
from spatial_stock.comparison.prior_sensitivity import prior_sensitivity, vague_prior_warnings
from spatial_stock.comparison.probabilities import model_probabilities
from spatial_stock.faults import refusal
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import peaks_for
from spatial_stock.inference.screening import APPROXIMATE
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.model import Model
from spatial_stock.progress import Progress, report_for, side_by_side
from spatial_stock.results.comparison import (
    GRAPHS,
    TABLES,
    Comparison,
    comparison_of,
)
from spatial_stock.results.destination import Destination
from spatial_stock.results.labelled import vectors_of
from spatial_stock.results.pointwise import stored_copies, stored_pointwise
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import Result
from spatial_stock.results.structure_verdict import structure_verdict
from spatial_stock.results.summary import SUMMARY, summary_of
from spatial_stock.results.verdict import verdict_on
from spatial_stock.tables.writer import safe_name

_COLUMNS = (
    *("name", "structure", "probability", "probability_se", "log_probability", "prior_probability"),
    *("log_evidence", "log_evidence_se"),
    *("method", "draws", "effective_draws", "pareto_k", "max_r_hat", "divergences"),
    *("approximate", "confirmed", "bagged_probability", "fits"),
    *("predictive_score", "predictive_difference", "predictive_difference_se", "stacking_weight"),
)
_OF_THE_WHOLE = ("notice", "format", "software", "version", "command", "seed", "repeat")


def compare(
    hypotheses: Iterable[HypothesisLike] | HypothesisLike,
    *,
    structures: bool = False,
    boundaries: bool = False,
    screen: bool = False,
    estimate_weights: bool = False,
    predictive: bool = False,
    prior_odds: Sequence[float] | None = None,
    method: str = "auto",
    draws: int | None = None,
    proposal: str | None = None,
    chains: int | None = None,
    warmup: int | None = None,
    data: Location | None = None,
    fix: ValuesLike | Sequence[ValuesLike | None] | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Location | None = None,
    force: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Weigh hypotheses that are fitted to the same data. Each is sampled as by `sample`.

    `prior_odds` has a positive number for each, and they are equal by default. `fix` is one set of
    values for all, or a list with one for each. With `structures`, give one hypothesis with several
    areas: its rivals are the standard stock structures, over all partitions of those areas, and
    `prior_odds` has a number for each kind. With `boundaries`, give one hypothesis of one
    stock: its rivals are the two-stock graphs that cut it between neighbouring areas. With
    `screen`, nothing is sampled, and each evidence is the Laplace approximation.
    `estimate_weights` gives every rival the same estimated extra error for each source of data.
    `predictive` also scores how well each predicts a year that it has not seen.
    """
    sampling = Sampling(seed, method, draws, proposal, chains, warmup, coarse=structures)
    if screen and (sampling.asked_for or draws):
        raise refusal(None, "--screen samples nothing. Leave it out, or the samplers' options.")
    if screen and predictive:
        raise refusal(None, "--predictive needs draws, and --screen makes none. Give only one.")
    if structures and boundaries:
        raise refusal(
            None, "--structures includes every cut that --boundaries makes. Give only one."
        )
    alone = "--structures" * structures + "--boundaries" * boundaries
    subjects = rivals_from(hypotheses, data, fix, alone=alone)
    added, warnings = None, list[str]()
    if estimate_weights:
        subjects, added, warnings = _reweighted(subjects)
    if search := search_from(subjects[0]) if boundaries else None:
        subjects = distinctly_named(search.subjects)
    warnings += require_comparable([subject.model for subject in subjects])
    warnings += [TOO_RIGID, *search.warnings] if search else []
    if predictive and points_of(subjects[0].model)[0].empty:
        raise refusal(None, "There are no observations to predict. Leave out --predictive.")
    if not (ascent := Ascent(subjects[0], prior_odds, seed) if structures else None):
        even = np.zeros(len(subjects))
        model_probabilities(even, even, prior_odds)  # Refuses bad odds before the long run.
    drawing = [*["--structures"] * structures, *sampling.arguments(), *["--screen"] * screen]
    drawing += ["--estimate-weights"] * estimate_weights
    options = [*_odds(prior_odds), *drawing, *["--predictive"] * predictive]
    destination = Destination(out, force=force, resume=resume, options=drawing)
    if finished := finished_run(destination, Comparison, subjects, options):
        return finished
    with destination, Workers(workers, scheduler) as pool:

        def fitted(chosen: list[Subject], before: int, peaks: Sequence[Any]) -> list[Any]:
            files = map(destination.checkpoints, count(before))
            jobs: list[Any] = [
                partial(screen_of, subject, seed, file, peaks=own)
                if screen
                else partial(posterior_of, subject, sampling, pool, file, peaks=own)
                for subject, own, file in zip(chosen, peaks, files, strict=False)
            ]
            reports = [report_for(subject.name, progress) for subject in chosen]
            return side_by_side(list(zip(jobs, reports, strict=True)), threads=pool.threads)

        def searched(chosen: list[Subject]) -> list[Any]:
            jobs = [partial(peaks_for, subject.model.target(), seed) for subject in chosen]
            reports = [report_for(subject.name, progress) for subject in chosen]
            return side_by_side(list(zip(jobs, reports, strict=True)), threads=pool.threads)

        if ascent:
            report, file = report_for("partitions", progress), destination.checkpoints(0)
            subjects, members = ascent.climb(fitted, None if screen else searched, report, file)
        else:
            members = fitted(subjects, 0, [None] * len(subjects))
        entries = _entries(members, ascent.effective_odds() if ascent else prior_odds)
        scorers = [
            partial(
                yearly_scores, sampling=sampling, workers=pool, report=report_for(name, progress)
            )
            for name in [subject.name for subject in subjects] * predictive
        ]
        found = (
            _screened(entries) if screen else _weighed(subjects, members, entries, scorers, seed)
        )
        found.fields["estimated_weights"] = added
        for subject in subjects:
            found.warnings.extend(impossible_prior_warnings(subject.name, subject.model))
        if ascent:
            found.fields.update(ascent.fields(found.fields["hypotheses"]))
            warnings = list(dict.fromkeys([*warnings, *ascent.warnings, *ascent.doubts()]))
        whole = ascent.whole if ascent else None
        result = _result(subjects, members, found, options, warnings, seed, whole)
        if ascent:
            ascent.add_files(result)
        if search:
            add_ranking(result, search)
        return destination.keep(result)


def _reweighted(subjects: list[Subject]) -> tuple[list[Subject], list[dict[str, str]], list[str]]:
    require_comparable([subject.model for subject in subjects])
    hypotheses, added, warnings = with_estimated_weights([subject.model for subject in subjects])
    pairs = zip(subjects, hypotheses, strict=True)
    return [each._replace(model=Model(new, each.fix)) for each, new in pairs], added, warnings


class _Findings(NamedTuple):
    fields: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    failed_checks: list[str]


def _screened(entries: list[dict[str, Any]]) -> _Findings:
    entries = [entry | UNJUDGED_ENTRY for entry in entries]
    first, second = sorted(entries, key=lambda entry: -entry["log_probability"])[:2]
    fields = {**UNJUDGED, "log_bayes_factor": first["log_evidence"] - second["log_evidence"]}
    return _Findings(fields | {"approximate": True, "hypotheses": entries}, {}, [APPROXIMATE], [])


def _weighed(
    subjects: list[Subject],
    members: list[Posterior],
    entries: list[dict[str, Any]],
    scorers: Sequence[Callable[..., YearlyScores]],
    seed: int,
) -> _Findings:
    """All that the draws say. There is a scorer for each hypothesis, or none."""
    rivals, looks, failed = [], [], list[str]()
    for subject, own in zip(subjects, members, strict=True):
        model, values = subject.model, vectors_of(own, subject.model)
        rivals.append(Rival(subject.name, model, values, own.summary["log_evidence"]))
        points = stored_pointwise(own.draws, model, values)
        looks.append(examined(model, points, stored_copies(own.draws, model, values), seed))
    fields, entries, tables = judged(entries, looks, seed)
    tables["evidence_parts"] = evidence_parts(rivals)
    tables["prior_sensitivity"] = prior_sensitivity(rivals)
    warnings = [*vague_prior_warnings(rivals)]
    if scorers:
        scores = [
            score(rival.model, look.pointwise, rival.log_evidence)
            for score, rival, look in zip(scorers, rivals, looks, strict=True)
        ]
        entries, tables["predictive"], failed = with_predictive(entries, scores)
        if len(scores[0].table) < FEWEST_YEARS:
            warnings.append(f"Stacking weights from fewer than {FEWEST_YEARS} years mean little.")
    fields |= {"approximate": False, "hypotheses": entries}
    return _Findings(fields, tables, warnings, failed)


def _odds(prior_odds: Sequence[float] | None) -> list[str]:
    if prior_odds is None:
        return []
    return ["--prior-odds", ":".join(str(float(odds)) for odds in prior_odds)]


def _result(
    subjects: list[Subject],
    members: list[Any],
    found: _Findings,
    options: list[str],
    warnings: list[str],
    seed: int,
    whole: Subject | None,
) -> Comparison:
    """`whole` is the hypothesis from which a ladder was made."""
    entries, tables = found.fields["hypotheses"], found.tables
    saved = saved_together({e["folder"]: each for e, each in zip(entries, subjects, strict=True)})
    verdict = structure_verdict(found.fields) if whole else verdict_on(found.fields, tables)

    def of_each(key: str) -> list[str]:
        return [f"{entry['name']}: {text}" for entry in entries for text in entry[key]]

    summary = summary_of(
        "compare",
        {"verdict": verdict, **found.fields},
        simulated=any(subject.simulated for subject in subjects),
        seed=seed,
        repeat=[*(whole.saved_as() if whole else saved), *options],
        warnings=[*found.warnings, *warnings, *of_each("warnings")],
        failed_checks=[*of_each("failed_checks"), *found.failed_checks],
    )
    columns = [key for key in _COLUMNS if any(key in entry for entry in entries)]
    tables = {"comparison": pd.DataFrame(summary["hypotheses"], columns=columns), **tables}
    return comparison_of(members, summary=summary, tables=tables)


def _entries(members: list[Result], prior_odds: Sequence[float] | None) -> list[dict[str, Any]]:
    summaries = [member.summary for member in members]
    evidence, errors = (
        np.array([summary[key] for summary in summaries], float)
        for key in ("log_evidence", "log_evidence_se")
    )
    found = model_probabilities(evidence, errors, prior_odds)
    entries, taken = [], [SUMMARY, GRAPHS, *(f"{name}.csv" for name in (*TABLES, "boundaries"))]
    for position, summary in enumerate(summaries):
        taken.append(safe_name(summary["name"], taken))
        entry = {
            "name": summary["name"],
            "probability": found.strictly_inside[position],
            "probability_se": found.standard_errors[position],
            "log_probability": found.log_probabilities[position],
            "prior_probability": found.prior_probabilities[position],
            "folder": taken[-1],
        }
        entries.append(entry | {k: v for k, v in summary.items() if k not in _OF_THE_WHOLE})
    return entries
