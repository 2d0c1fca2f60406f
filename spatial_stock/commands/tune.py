"""`tune`: the controls at which a procedure just meets its risk limits."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.commands.advice_options import is_number
from spatial_stock.commands.assessments import ResultsLike, opened, scenarios_of, warnings_of
from spatial_stock.commands.inputs import Location
from spatial_stock.commands.project import check_settings, controls_of, described
from spatial_stock.commands.weighing import weight_arguments, with_weights
from spatial_stock.faults import Faults, check_counts, refusal, suggestion
from spatial_stock.management.mse.evaluation import ProjectionSettings, StrategyEvaluation
from spatial_stock.management.mse.performance import HIGHEST_YEARLY, tabulated
from spatial_stock.management.mse.tuning import WORST, Aim, Tuner, shortcomings
from spatial_stock.management.procedures.procedure import Procedure, ProcedureLike, load_procedure
from spatial_stock.progress import Progress, report_for
from spatial_stock.results.advice import Tuning, basis_folder
from spatial_stock.results.destination import Destination
from spatial_stock.results.summary import summary_of

_GIVEN, _TUNED = "procedure.yaml", "tuned.yaml"
_POINTS = 7


def tune(
    results: ResultsLike,
    procedure: ProcedureLike,
    risks: Mapping[str, float | tuple[str, float]],
    *,
    trade_off: str | None = None,
    points: int = _POINTS,
    years: int = 20,
    controls: Mapping[str, float] | None = None,
    runs: int = 2000,
    start: int | None = None,
    recent: int = 3,
    threshold: float | str | None = None,
    unit: str | None = None,
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
    biology_years: str | int | None = None,
    ages: str | int | None = None,
    weights: str = "plain",
    yearly: bool = False,
) -> Tuning:
    """Find the values of a procedure's controls at which it just meets its risk limits.

    `risks` gives each control to tune a limit, or a part and its limit: `("west", 0.1)`. The tuned
    procedure is then run with the next seed, and that is what the result reports. `trade_off` names
    a control to step through its range in so many `points`, with the others tuned at each. The
    limits are on the risk in any year or, with `yearly`, on the highest risk of a single year. The
    remaining arguments are those of `project`.
    """
    settings = ProjectionSettings(
        years, runs, start, recent, threshold, unit, seed, biology_years, ages
    )
    check_settings(settings)
    check_counts(points=(points, 2, 100))
    loaded = load_procedure(procedure)
    aims, bases = _aims(loaded, risks), opened(results)
    traced = None if trade_off is None else np.linspace(*_range(loaded, trade_off), points)
    (given,) = controls_of([loaded], controls)
    with Destination(out, force=force) as destination:
        scenarios = scenarios_of(bases, loaded.file.species, weights)
        evaluation = StrategyEvaluation(scenarios, [loaded], settings)
        search = Tuner(evaluation, aims, report_for(loaded.name, progress), yearly=yearly)
        found = search.tuned(given, aims)
        fresh = StrategyEvaluation(scenarios, [loaded], replace(settings, seed=seed + 1))
        check = Tuner(fresh, aims, report_for(loaded.name, None), yearly=yearly)
        fields, tables, warnings = tabulated(fresh, [loaded.name], [found], None)
        entries = [search.entry(aim, found, check) for aim in aims]
        repeat = [*map(basis_folder, range(len(bases))), "--procedure", _GIVEN]
        repeat += ["--yearly"] * yearly
        for aim in aims:
            part = "" if aim.part == WORST else f"{aim.part}="
            repeat += ["--control", aim.control, "--risk", f"{part}{aim.limit}"]
        if trade_off is not None and traced is not None:
            tables["trade_off"] = pd.DataFrame(search.traced(found, trade_off, traced))
            repeat += ["--trade-off", trade_off, "--points", str(points)]
        caveats = warnings_of(bases, scenarios)
        caveats["warnings"] += warnings
        if trade_off is None and points != _POINTS:
            caveats["warnings"].append("--points has no effect without --trade-off.")
        for entry in entries:
            for kind, text in shortcomings(entry, search.tolerance):
                caveats[kind].append(text)
        files = {_GIVEN: loaded.text(given), _TUNED: loaded.text(found)}
        fields = {
            "controls": found,
            "aims": entries,
            "tuned_to": HIGHEST_YEARLY if yearly else "risk",
            "trade_off": trade_off,
            **described([loaded.name], [loaded], [found]),
            **with_weights(fields, scenarios, weights),
            "files": list(files),
        }
        repeat = [shlex.join([*repeat, *settings.arguments(), *weight_arguments(weights)])]
        summary = summary_of("tune", fields, seed=seed, repeat=repeat, **caveats)
        search.report("done", 1.0)
        return destination.keep(
            Tuning(summary=summary, tables=tables, bases=bases, procedures=files)
        )


def _range(procedure: Procedure, name: str) -> tuple[float, float]:
    controls = procedure.file.controls
    if name not in controls:
        raise refusal(
            None, f'{procedure.name} has no control "{name}". {suggestion(name, controls)}'
        )
    control = controls[name]
    if control.lower is None or control.upper is None:
        raise refusal(
            control.place() or procedure.file.place("controls"),
            f"`{name}` needs a range to be tuned in: {{value: ..., lower: ..., upper: ...}}.",
        )
    return control.lower, control.upper


def _aims(procedure: Procedure, risks: Mapping[str, Any]) -> list[Aim]:
    faults, aims = Faults(), []
    if not isinstance(risks, Mapping) or not risks:
        raise refusal(None, "Say what to tune, as in --control share --risk 0.1.")
    for control, given in risks.items():
        part, limit = (
            given if isinstance(given, tuple | list) and len(given) == 2 else (WORST, given)
        )
        if not (is_number(limit) and 0 < limit < 1):
            faults.add(None, f"A risk limit lies between 0 and 1, which {limit} does not.")
        with faults.collecting():
            aims.append(Aim(control, *_range(procedure, control), str(part), limit))
    if len({aim.part for aim in aims}) < len(aims):
        faults.add(None, "Each control needs a risk of its own, as in --risk west=0.1.")
    faults.raise_any()
    return aims
