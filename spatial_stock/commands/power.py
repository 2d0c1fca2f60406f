"""`power`: whether data of a given design could tell the hypotheses apart."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from spatial_stock.commands.inputs import (
    HypothesisLike,
    Location,
    Subject,
    ValuesLike,
    rivals_from,
    saved_together,
)
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.design import DESIGN, designed, files_of, read_design
from spatial_stock.comparison.trials import Experiment, run_trials
from spatial_stock.comparison.win_rates import sampling_failures, verdict_on_power, win_rates
from spatial_stock.faults import Faults, require_whole, suggestion
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.simulation import assumptions
from spatial_stock.progress import Progress
from spatial_stock.results.destination import Destination
from spatial_stock.results.power import DESIGN_FOLDER, Power
from spatial_stock.results.summary import SUMMARY, summary_of
from spatial_stock.tables.writer import safe_name

TRUTHS = ("posterior", "prior")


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
    sampling = Sampling(seed, draws=draws)
    _check_options(datasets, truth)
    subjects = rivals_from(hypotheses, data, fix)
    plan = None if design is None else read_design(design)
    models = [designed(each.model, plan, each.fix) if plan else each.model for each in subjects]
    warnings = require_comparable(models)
    warnings += [text for model in models for text in assumptions(model)]
    experiment = Experiment([each.name for each in subjects], models, sampling)
    fitted_to = [each.model for each in subjects] if truth == "posterior" else None
    with Destination(out, force=force) as destination, Workers(workers) as pool:
        table, failed = run_trials(experiment, datasets, fitted_to, pool, progress)
        files = files_of(plan, subjects[0].model.hypothesis, models[0].hypothesis) if plan else {}
        options = {"datasets": datasets, "truth": truth, "draws": draws, "seed": seed}
        return destination.keep(_result(subjects, table, options, files, warnings, failed))


def _check_options(datasets: int, truth: str) -> None:
    faults = Faults()
    require_whole(faults, "--datasets", datasets, 1)
    if truth not in TRUTHS:
        faults.add(None, f'The truth cannot come from "{truth}". {suggestion(truth, TRUTHS)}')
    faults.raise_any()


def _result(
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
    repeat = saved_together(folders)
    repeat += [f"--{key} {value}" for key, value in options.items()]
    repeat += [f"--design {DESIGN_FOLDER}/{DESIGN}"] * bool(design)
    few_unsound, many_unsound = sampling_failures(table, len(subjects))
    rates = win_rates(table)
    fields = {
        "verdict": verdict_on_power(rates, len(subjects)),
        "datasets": options["datasets"],
        "truth": options["truth"],
        "hypotheses": [each.heading() | {"folder": folder} for folder, each in folders.items()],
        "power": rates.to_dict("records"),
    }
    summary = summary_of(
        "power",
        fields,
        simulated=True,
        seed=options["seed"],
        repeat=repeat,
        warnings=[*warnings, *few_unsound],
        failed_checks=[*failed, *many_unsound],
    )
    inputs = {folder: subject.inputs() for folder, subject in folders.items()}
    tables = {"power": rates, "datasets": table}
    return Power(summary=summary, tables=tables, _inputs=inputs, _design=design)
