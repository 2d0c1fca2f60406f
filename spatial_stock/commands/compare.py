"""`compare`: the evidence and posterior probability of each of several hypotheses."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.commands.boundaries import add_ranking, search_from
from spatial_stock.commands.inputs import (
    HypothesisLike,
    Location,
    Subject,
    ValuesLike,
    distinctly_named,
    rivals_from,
    saved_together,
)
from spatial_stock.commands.sample import posterior_of
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.decomposition import Rival, evidence_parts
from spatial_stock.comparison.prior_sensitivity import prior_sensitivity, vague_prior_warnings
from spatial_stock.comparison.probabilities import model_probabilities
from spatial_stock.inference.parallel.workers import Workers, available_cores
from spatial_stock.inference.settings import Sampling
from spatial_stock.progress import Progress, report_for, side_by_side
from spatial_stock.results.comparison import GRAPHS, TABLES, Comparison, verdict_on
from spatial_stock.results.destination import Destination
from spatial_stock.results.labelled import vectors_of
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.summary import SUMMARY, summary_of
from spatial_stock.tables.writer import safe_name

_COLUMNS = (
    *("name", "probability", "probability_se", "log_probability", "prior_probability"),
    *("log_evidence", "log_evidence_se"),
    *("method", "draws", "effective_draws", "pareto_k", "max_r_hat", "divergences"),
)
_OF_THE_WHOLE = ("notice", "format", "software", "version", "command", "seed", "repeat")


def compare(
    hypotheses: Iterable[HypothesisLike] | HypothesisLike,
    *,
    boundaries: bool = False,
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
    values for all, or a list with one for each. With `boundaries`, give one hypothesis of one
    stock: its rivals are the two-stock graphs that cut it between neighbouring areas.
    """
    sampling = Sampling(seed, method, draws, proposal, chains, warmup)
    subjects = rivals_from(hypotheses, data, fix, alone=boundaries)
    if search := search_from(subjects[0]) if boundaries else None:
        subjects = distinctly_named(search.subjects)
    warnings = require_comparable([subject.model for subject in subjects])
    warnings += search.warnings if search else []
    even = np.zeros(len(subjects))
    model_probabilities(even, even, prior_odds)  # Refuses bad odds before the long run.
    destination = Destination(out, force=force, resume=resume)
    with destination, Workers(workers, scheduler) as pool:
        jobs = [
            (
                partial(posterior_of, subject, sampling, pool, destination.checkpoints(position)),
                report_for(subject.name, progress),
            )
            for position, subject in enumerate(subjects)
        ]
        posteriors = side_by_side(jobs, threads=workers or available_cores())
        result = _result(subjects, posteriors, sampling, prior_odds, warnings)
        if search:
            add_ranking(result, search)
        return destination.keep(result)


def _result(
    subjects: list[Subject],
    posteriors: list[Posterior],
    sampling: Sampling,
    prior_odds: Sequence[float] | None,
    warnings: list[str],
) -> Comparison:
    entries = _entries(posteriors, prior_odds)
    repeat = saved_together({e["folder"]: each for e, each in zip(entries, subjects, strict=True)})
    if prior_odds is not None:
        repeat += ["--prior-odds", ":".join(str(float(odds)) for odds in prior_odds)]
    rivals = [
        Rival(each.name, each.model, vectors_of(found, each.model), found.summary["log_evidence"])
        for each, found in zip(subjects, posteriors, strict=True)
    ]

    def of_each(key: str) -> list[str]:
        return [f"{entry['name']}: {text}" for entry in entries for text in entry[key]]

    summary = summary_of(
        "compare",
        {"verdict": verdict_on(entries), "hypotheses": entries},
        simulated=any(subject.simulated for subject in subjects),
        seed=sampling.seed,
        repeat=[*repeat, *sampling.arguments()],
        warnings=[*warnings, *vague_prior_warnings(rivals), *of_each("warnings")],
        failed_checks=of_each("failed_checks"),
    )
    columns = [key for key in _COLUMNS if any(key in entry for entry in entries)]
    tables = {
        "comparison": pd.DataFrame(summary["hypotheses"], columns=columns),
        "evidence_parts": evidence_parts(rivals),
        "prior_sensitivity": prior_sensitivity(rivals),
    }
    return Comparison(summary=summary, tables=tables, posteriors=posteriors)


def _entries(
    posteriors: list[Posterior], prior_odds: Sequence[float] | None
) -> list[dict[str, Any]]:
    summaries = [posterior.summary for posterior in posteriors]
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
