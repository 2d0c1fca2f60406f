"""`power`: whether data of a given design could tell the hypotheses apart."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.commands.compare import rivals_from
from spatial_stock.commands.inputs import (
    HypothesisLike,
    Location,
    Subject,
    ValuesLike,
)
from spatial_stock.comparison import trials
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.design import DESIGN, designed, files_of, read_design
from spatial_stock.comparison.probabilities import model_probabilities
from spatial_stock.faults import Faults, require_whole, suggestion
from spatial_stock.fitting.refitting import FAILURES
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.refits import draws_from
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.model import Model
from spatial_stock.model.priors import prior_draws
from spatial_stock.progress import Progress, StageProgress, report_for
from spatial_stock.results.destination import Destination
from spatial_stock.results.power import DESIGN_FOLDER, Power
from spatial_stock.results.summary import SUMMARY, summary_of
from spatial_stock.tables.writer import safe_name

TRUTHS = ("posterior", "prior")
DECISIVE = 0.95
ENOUGH_POWER = 0.8
MOST_DOUBTFUL = 0.1
"""The share of comparisons whose sampling may fail its checks before the whole result does."""
_COLUMNS = ["truth", "dataset", "name", "log_evidence", "log_evidence_se", "probability", "sound"]


class _Trial(NamedTuple):
    truth: int
    number: int
    values: np.ndarray


class _Setting(NamedTuple):
    names: list[str]
    models: list[Model]
    sampling: Sampling


def power(
    hypotheses: Iterable[HypothesisLike],
    *,
    datasets: int = 50,
    design: Mapping[str, Any] | Location | None = None,
    truth: str = "posterior",
    draws: int = 4096,
    data: Location | None = None,
    fix: ValuesLike | Sequence[ValuesLike | None] | None = None,
    seed: int = 1,
    workers: int | None = None,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Power:
    """Simulate `datasets` under each hypothesis, and compare all of them on each at equal odds.

    True values are draws from each one's posterior on the real data, or from its prior. `design`
    changes the observations that are simulated. Each evidence comes from `draws` draws.
    """
    sampling = Sampling(seed, "auto", draws, None, None, None)
    _check_options(datasets, truth)
    subjects, plan = (
        rivals_from(hypotheses, data, fix),
        None if design is None else read_design(design),
    )
    models = [designed(each.model, plan, each.fix) if plan else each.model for each in subjects]
    warnings = require_comparable(models)
    setting = _Setting([each.name for each in subjects], models, sampling)
    with Destination(out, force=force) as destination, Workers(workers) as pool:
        planned, failed = list[_Trial](), list[str]()
        for position, (subject, model) in enumerate(zip(subjects, models, strict=True)):
            random, report = (
                np.random.default_rng([seed, position]),
                report_for(subject.name, progress),
            )
            if truth == "prior":
                values = trials.possible_draws(model, random, datasets)
            else:
                real = replace(sampling, draws=None)
                values = _posterior_truths(
                    subject, model, real, pool, report, random, datasets, failed
                )
            planned += [_Trial(position, n, each) for n, each in enumerate(values.T, 1)]
            report("done", 1.0)
        table = _compared(setting, planned, pool, report_for("power", progress), failed)
        files = files_of(plan, subjects[0].model.hypothesis, models[0].hypothesis) if plan else {}
        options = {"datasets": datasets, "truth": truth, "draws": draws, "seed": seed}
        return destination.keep(_gathered(subjects, table, options, files, warnings, failed))


def _check_options(datasets: int, truth: str) -> None:
    faults = Faults()
    require_whole(faults, "--datasets", datasets, 1)
    if truth not in TRUTHS:
        faults.add(None, f'The truth cannot come from "{truth}". {suggestion(truth, TRUTHS)}')
    faults.raise_any()


def _posterior_truths(
    subject: Subject,
    model: Model,
    sampling: Sampling,
    pool: Workers,
    report: StageProgress,
    random: np.random.Generator,
    count: int,
    failed: list[str],
) -> np.ndarray:
    """A parameter that only the design has comes from its prior."""
    found = draws_from(subject.model.target(), sampling, pool, report)
    failed += [f"{subject.name}: {text}" for text in found.failed_checks]
    _, chains, length = found.values.shape
    chosen = found.values[
        :, random.integers(chains, size=count), random.integers(length, size=count)
    ]
    known, names = (
        dict(zip(subject.model.parameters.names, chosen, strict=True)),
        model.parameters.names,
    )
    new = not known.keys() >= set(names)
    values = prior_draws(model, random, count) if new else np.empty((len(names), count))
    for place, name in enumerate(names):
        values[place] = known.get(name, values[place])
    return values


def _compared(
    setting: _Setting,
    planned: list[_Trial],
    pool: Workers,
    report: StageProgress,
    failed: list[str],
) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for done, outcome in enumerate(pool.map(_try, setting, planned), 1):
        report("comparing on simulated data", done / len(planned))
        if isinstance(outcome, str):
            failed.append(outcome)
        else:
            rows += outcome
    report("done", 1.0)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _try(setting: _Setting, trial: _Trial) -> list[tuple[Any, ...]] | str:
    """Each data set owns its random stream, so the workers do not matter."""
    random = np.random.default_rng([setting.sampling.seed, trial.truth, trial.number])
    truth, quiet = setting.names[trial.truth], report_for("", None)
    try:
        data = trials.data_set(setting.models[trial.truth], trial.values, random)
        sampling = replace(setting.sampling, seed=int(random.integers(2**31)))
        targets = (trials.target_for(model, data) for model in setting.models)
        found = [draws_from(target, sampling, Workers(1), quiet) for target in targets]
        logs, errors = ([each.fields[key] for each in found] for key in _COLUMNS[3:5])
        probabilities = model_probabilities(logs, errors).probabilities
    except FAILURES as error:
        return f"Data set {trial.number} of {truth} failed, and is left out: {error}"
    sound = not any(each.failed_checks for each in found)
    parts = zip(setting.names, logs, errors, probabilities, strict=True)
    return [(truth, trial.number, *part, sound) for part in parts]


def _tally(table: pd.DataFrame) -> pd.DataFrame:
    """Hypotheses that tie share the win."""
    by_data = [table["truth"], table["dataset"]]
    best = table["probability"] == table["probability"].groupby(by_data).transform("max")
    marked = table.assign(
        wins=best / best.groupby(by_data).transform("sum"), sure=table["probability"] > DECISIVE
    )
    return marked.groupby(["truth", "name"], sort=False, as_index=False).agg(
        datasets=("wins", "size"),
        wins=("wins", "mean"),
        wins_se=("wins", "sem"),
        decisive=("sure", "mean"),
        mean_probability=("probability", "mean"),
    )


def _verdict(tally: pd.DataFrame, count: int) -> str:
    right = tally[tally["truth"] == tally["name"]]
    if len(right) < count:
        return "There is no verdict, since every data set of some hypothesis failed."
    worst, sure = right.loc[right["wins"].idxmin()], right["decisive"].min()
    figures = f"when {worst['name']} is true it wins {worst['wins']:.0%} of the time"
    rough = _roughness(worst["wins"], int(worst["datasets"]))
    if worst["wins"] < ENOUGH_POWER:
        return f"Such data cannot be relied on to tell these hypotheses apart: {figures}.{rough}"
    how = "would settle the question" if sure >= ENOUGH_POWER else "would point the right way"
    return (
        f"Such data {how}. At worst, {figures}; and the true hypothesis passes a probability of "
        f"{DECISIVE} at least {sure:.0%} of the time.{rough}"
    )


def _roughness(share: float, datasets: int) -> str:
    """A caution, if the verdict could be chance."""
    from scipy.stats import binomtest

    low, high = binomtest(round(share * datasets), datasets).proportion_ci(method="wilson")
    if not low < ENOUGH_POWER < high:
        return ""
    return (
        f" But with --datasets {datasets}, its true share of wins could be anywhere from "
        f"{low:.0%} to {high:.0%} (a 95% interval). Raise that to be sure."
    )


def _gathered(
    subjects: list[Subject],
    table: pd.DataFrame,
    options: dict[str, Any],
    design: dict[str, bytes],
    warnings: list[str],
    failed: list[str],
) -> Power:
    folders: dict[str, Subject] = {}
    for subject in subjects:
        taken = [SUMMARY, DESIGN_FOLDER, "power.csv", "datasets.csv", *folders]
        folders[safe_name(subject.name, taken)] = subject
    saved = [subject.saved_as(f"{folder}/") for folder, subject in folders.items()]
    repeat = [own[0] for own in saved] + [word for own in saved for word in own[1:]]
    repeat += [f"--{key} {value}" for key, value in options.items()]
    repeat += [f"--design {DESIGN_FOLDER}/{DESIGN}"] * bool(design)
    if doubtful := int((~table["sound"].astype(bool)).sum()) // len(subjects):
        count = len(table) // len(subjects)
        text = (
            f"In {doubtful} of {count} comparisons the sampling failed its checks. Raise --draws."
        )
        (failed if doubtful > MOST_DOUBTFUL * count else warnings).append(text)
    tally = _tally(table)
    fields = {
        "verdict": _verdict(tally, len(subjects)),
        "datasets": options["datasets"],
        "truth": options["truth"],
        "hypotheses": [each.heading() | {"folder": folder} for folder, each in folders.items()],
        "power": tally.to_dict("records"),
    }
    summary = summary_of(
        "power",
        fields,
        simulated=True,
        seed=options["seed"],
        repeat=repeat,
        warnings=warnings,
        failed_checks=failed,
    )
    inputs = {folder: subject.inputs() for folder, subject in folders.items()}
    tables = {"power": tally, "datasets": table}
    return Power(summary=summary, tables=tables, _inputs=inputs, _design=design)
