"""`tune`: the controls at which a procedure just meets its risk limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.commands.assessments import ResultsLike, check_counts, opened, warnings_of
from spatial_stock.commands.inputs import Location
from spatial_stock.commands.project import controls_of, described, is_number, quoted_words
from spatial_stock.faults import Faults, refusal, suggestion
from spatial_stock.management.mse.evaluation import ProjectionSettings, StrategyEvaluation
from spatial_stock.management.mse.performance import columns_of, statistic_rows, tabulated
from spatial_stock.management.mse.statistics import mean_and_error
from spatial_stock.management.mse.tuning import Aim, Controls, tuned
from spatial_stock.management.procedures.procedure import Procedure, ProcedureLike, load_procedure
from spatial_stock.progress import Progress, StageProgress, report_for
from spatial_stock.results.advice import Tuning, basis_folder
from spatial_stock.results.destination import Destination
from spatial_stock.results.summary import summary_of

WORST = "the stock most at risk"
_GIVEN, _TUNED = "procedure.yaml", "tuned.yaml"


def tune(
    results: ResultsLike,
    procedure: ProcedureLike,
    risks: Mapping[str, float | tuple[str, float]],
    *,
    trade_off: str | None = None,
    points: int = 7,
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
) -> Tuning:
    """`risks` gives each control to tune a limit, or a part and its limit: `("west", 0.1)`.

    The tuned procedure is then run with the next seed, and that is what the result reports.
    `trade_off` names a control to step through its range, with the others tuned at each point.
    """
    settings = ProjectionSettings(years, runs, start, recent, threshold, unit, seed)
    check_counts(points=(points, 2, 100))
    loaded = load_procedure(procedure)
    aims, bases = _aims(loaded, risks), opened(results)
    traced = None if trade_off is None else np.linspace(*_range(loaded, trade_off), points)
    (given,) = controls_of([loaded], controls)
    with Destination(out, force=force) as destination:
        search = _Tuner(
            StrategyEvaluation(bases, [loaded], settings), aims, report_for(loaded.name, progress)
        )
        found = search.tuned(given, aims)
        check = _Tuner(StrategyEvaluation(bases, [loaded], replace(settings, seed=seed + 1)), aims)
        fields, tables, warnings = tabulated(check.study, [loaded.name], [found], None)
        entries = [search.entry(aim, found, check) for aim in aims]
        repeat = [*map(basis_folder, range(len(bases))), "--procedure", _GIVEN]
        for aim in aims:
            part = "" if aim.part == WORST else f"{aim.part}="
            repeat += ["--control", aim.control, "--risk", f"{part}{aim.limit}"]
        if trade_off is not None and traced is not None:
            tables["trade_off"] = pd.DataFrame(search.traced(found, trade_off, traced))
            repeat += ["--trade-off", trade_off, "--points", str(points)]
        doubts = warnings_of(bases)
        doubts["warnings"] += warnings
        for entry in entries:
            for kind, text in _doubts(entry, search.tolerance):
                doubts[kind].append(text)
        files = {_GIVEN: loaded.text(given), _TUNED: loaded.text(found)}
        fields = {
            "controls": found,
            "aims": entries,
            "trade_off": trade_off,
            **described([loaded.name], [loaded], [found]),
            **fields,
            "files": list(files),
        }
        repeat = quoted_words([*repeat, *settings.arguments()])
        summary = summary_of("tune", fields, seed=seed, repeat=repeat, **doubts)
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


class _Tuner:
    def __init__(
        self, study: StrategyEvaluation, aims: Sequence[Aim], report: StageProgress | None = None
    ) -> None:
        if len(study.cases) > 1 and not study.weighted:
            raise refusal(
                None,
                "These hypotheses have no probabilities to weigh their risks by. Tune on one of "
                "them, or on a result of compare, and then project the tuned procedure under all.",
            )
        for case in study.cases:
            labels = [part.label for part in study.parts(case)]
            for part in {aim.part for aim in aims} - {WORST, *labels}:
                raise refusal(None, f'{case.name} has no part "{part}". {suggestion(part, labels)}')
        self.study, self.aims, self.report = study, aims, report or report_for("", None)
        runs, least = study.settings.runs, min(aim.limit * (1 - aim.limit) for aim in aims)
        self.tolerance = max(1 / runs, math.sqrt(least / runs) / 4)
        """A quarter of the Monte Carlo error: to search closer would only fit the noise."""
        self._tried: dict[tuple[float, ...], dict[str, tuple[float, float]]] = {}

    def risks(self, controls: Controls) -> dict[str, tuple[float, float]]:
        """For the part of each aim, with its error."""
        if (key := tuple(controls.values())) not in self._tried:
            self.report("tuning", None)
            study, totals = self.study, {aim.part: np.zeros(()) for aim in self.aims}
            for case, (performance,) in study.run([controls]):
                parts, risk = study.parts(case), performance.statistics["risk"]
                own = {part.label: risk[i] for i, part in enumerate(parts)}
                own[WORST] = max((own[p.label] for p in parts if p.scope != "area"), key=np.mean)
                weight = 1.0 if case.probability is None else case.probability
                totals = {part: total + weight * own[part] for part, total in totals.items()}
            self._tried[key] = {p: mean_and_error(t, study.draws) for p, t in totals.items()}
        return self._tried[key]

    def tuned(self, start: Controls, aims: Sequence[Aim]) -> dict[str, float]:
        def means(controls: Controls) -> dict[str, float]:
            return {part: risk for part, (risk, _) in self.risks(controls).items()}

        return tuned(means, start, aims, self.tolerance)

    def entry(self, aim: Aim, found: Controls, check: _Tuner) -> dict[str, Any]:
        risk, error = check.risks(found)[aim.part]
        tuning = {"value": found[aim.control], "risk_in_tuning": self.risks(found)[aim.part][0]}
        return aim._asdict() | tuning | {"risk": risk, "risk_se": error}

    def traced(self, found: Controls, control: str, values: np.ndarray) -> Iterator[dict[str, Any]]:
        others = [aim for aim in self.aims if aim.control != control]
        for point, value in enumerate(values, 1):
            found = self.tuned({**found, control: float(value)}, others)
            met = all(self.risks(found)[aim.part][0] <= aim.limit for aim in self.aims)
            *_, (_, column) = columns_of(self.study, [found])
            heading = {"point": point, **{f"control_{k}": v for k, v in found.items()}}
            for *_, scope, part, name, figure, error, _, _ in statistic_rows(
                self.study, "", column, 0
            ):
                row = {"scope": scope, "part": part, "statistic": name, "value": figure}
                yield heading | {"limits_met": met} | row | {"standard_error": error}


def _doubts(entry: Mapping[str, Any], tolerance: float) -> Iterator[tuple[str, str]]:
    risk, limit = entry["risk_in_tuning"], entry["limit"]
    state = (
        f"at {entry['control']} = {entry['value']:.4g}, the risk to {entry['part']} is {risk:.3f}"
    )
    if risk > limit:
        ends = f"from {entry['lower']:g} to {entry['upper']:g}"
        yield "failed_checks", f"No value {ends} was found to meet the limit of {limit:g}: {state}."
    elif risk < limit - 2 * tolerance:
        at_end = entry["value"] in (entry["lower"], entry["upper"])
        reason = "its range ends first" if at_end else "the risk jumps past it"
        yield "warnings", f"The limit of {limit:g} is not reached, since {reason}: {state}."
    elif entry["risk"] > limit + 3 * math.sqrt(2) * entry["risk_se"]:
        fresh = f"On fresh random numbers the risk to {entry['part']} is {entry['risk']:.3f}"
        yield "warnings", f"{fresh}, well over its limit of {limit:g}. Tune with more --runs."
