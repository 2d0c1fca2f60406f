"""The tables of a report, as text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.report.charts.advice import worth_showing
from spatial_stock.report.charts.marks import split
from spatial_stock.report.data.prose import statistic_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.results.advice import NO_CURVE, point_text
from spatial_stock.results.comparison import Comparison
from spatial_stock.results.points import Fit, modes_as_shown
from spatial_stock.results.robustness import WINNER_HEADERS, winner_rows
from spatial_stock.results.verdict import (
    MISFIT_HEADERS,
    PREDICTIVE_HEADERS,
    WEIGHT_HEADERS,
    bagged_text,
    influential_rows,
    misfit_rows,
    predictive_rows,
    weight_rows,
)
from spatial_stock.results.wording import error_text, number_text, probability_text

MOST_ROWS = 60
_SAVED = {
    "Why": {"boundaries": "Boundaries, best first"},
    "Power": {"power": "Wins under each truth"},
    "Robustness": {"variants": "The variants", "robustness": "Side by side"},
    "Answer": {"diagnostics": "Findings"},
    "Diagnostics": {
        "residual_tests": "Tests of the residuals",
        "composition_tests": "Tests of the compositions",
        "predictive_tests": "Predictive tests",
        "sample_sizes": "Effective sample sizes",
        "mohns_rho": "Mohn's rho",
        "hindcast_skill": "Skill of the hindcasts",
        "jitter": "Searches from other starts",
        "information": "What the data say of each parameter",
    },
    "Bias": {"errors": "Sources of error"},
}
_PROBABILITIES = ("probability", "mean_probability", "p_value")
_FURTHER: dict[str, tuple[str, Callable[[Any], str]]] = {
    "bagged_probability": ("Over resampled years", bagged_text),
    "fits": ("Fits", lambda fits: "yes" if fits else "no"),
}
"""Columns of a comparison that a screen or an older result lacks."""


class ReportTable(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: list[list[str]]
    numeric: list[bool]
    left_out: int = 0
    folded: bool = False


def tables_of(data: ReportData, section: str) -> Iterator[ReportTable]:
    if section == "Answer" and len(table := data.table("comparison")):
        yield _comparison(table)
        if data.result and (scores := predictive_rows(data.result.summary)):
            yield ReportTable("", PREDICTIVE_HEADERS, scores, [False] + [True] * 3)
    if section == "Answer" and data.result and (winners := winner_rows(data.result.summary)):
        yield ReportTable("", WINNER_HEADERS, winners, [False, False, True, False])
    if section == "Why":
        yield from _reasons(data)
    for name, title in _SAVED.get(section, {}).items():
        if len(table := data.table(name)):
            yield _as_text(title, table, folded=section == "Diagnostics")
    if section == "Advice":
        yield from _advice(data)
    if section == "Estimates":
        yield from _estimates(data)


def _comparison(table: pd.DataFrame) -> ReportTable:
    best = table.nlargest(MOST_ROWS, "log_probability")
    rows = [
        [
            row.name,
            probability_text(row.log_probability),
            number_text(row.log_evidence, ".2f")
            + f" \u00b1 {error_text(row.log_evidence_se, 2)}" * ("approximate" not in table),
        ]
        for row in best.itertuples()
    ]
    headers = "Hypothesis", "Probability", "Log evidence"
    if "approximate" in table:
        headers = "Hypothesis", "Approximate probability", "Approximate log evidence"
    further = {key: how for key, how in _FURTHER.items() if key in best and best[key].notna().any()}
    for key, (_, text) in further.items():
        rows = [[*row, text(value)] for row, value in zip(rows, best[key], strict=True)]
    every = [*headers, *(header for header, _ in further.values())]
    return ReportTable(
        "", every, rows, [at > 0 for at in range(len(every))], len(table) - len(best)
    )


def _reasons(data: ReportData) -> Iterator[ReportTable]:
    if isinstance(data.result, Comparison) and (added := weight_rows(data.result.summary)):
        yield ReportTable("Estimated weights", WEIGHT_HEADERS, added, [False] * 3 + [True])
    if len(points := data.table("influential")):
        headers = "Observation", "Lead", "Lead without it"
        title = "The observations that matter most to the lead over the runner-up"
        yield ReportTable(title, headers, influential_rows(points), [False, True, True])
    if len(checks := data.table("fit_checks")):
        if rows := misfit_rows(checks):
            shown, left_out = rows[:MOST_ROWS], max(len(rows) - MOST_ROWS, 0)
            yield ReportTable("What is not fitted", MISFIT_HEADERS, shown, [False] * 3, left_out)
        yield _as_text("Posterior predictive checks", checks, folded=True)


def _advice(data: ReportData) -> Iterator[ReportTable]:
    curves = not data.result or data.result.summary.get("recruitment_depends_on_spawners", True)
    caveat = "" if curves else f" ({NO_CURVE})"
    if len(table := worth_showing(data.table("options"))):
        keys = ["option", "fishing_mortality", "catch", "catch_q05", "catch_q95", "catch_change"]
        keys += ["spawning_biomass", "spawning_biomass_q05", "spawning_biomass_q95", "risk"]
        for (name, part), rows in split(table, "hypothesis", "part"):
            columns = rows[keys].assign(option=rows["option"].map(point_text))
            columns = columns.dropna(axis=1, how="all")
            folded = rows["scope"].iloc[0] != "total"
            yield _as_text(f"Catch options under {name}: {part}{caveat}", columns, folded=folded)
    if len(table := data.table("structure")):
        yield _as_text(f"The cost of being wrong about structure{caveat}", table)
    if len(table := worth_showing(data.table("reference_points"))):
        for (name, part), rows in split(table, "hypothesis", "part"):
            columns = rows[["quantity", "median", "q05", "q95"]].dropna(axis=1, how="all")
            yield _as_text(f"{name}: {part}", columns, folded=rows["scope"].iloc[0] == "area")
    if len(table := worth_showing(data.table("statistics"))) and data.result:
        runs = data.result.summary["runs"]
        texts = [
            statistic_text(row.statistic, row.value, runs) + _error(row.value, row.standard_error)
            for row in table.itertuples()
        ]
        for part, rows in split(table.assign(text=texts), "part"):
            keys = ["statistic", "procedure"]
            wide = rows.pivot_table("text", keys, "hypothesis", "first", sort=False)
            wide = wide.loc[rows["statistic"].unique()]
            headers = ["Statistic", "Procedure", *wide.columns]
            cells = [[s.replace("_", " "), p, *own] for (s, p), own in wide.fillna("-").iterrows()]
            numeric = [False, False, *[True] * wide.shape[1]]
            folded = rows["scope"].iloc[0] == "area"
            yield ReportTable(
                f"Decision table: {part}{caveat}", headers, cells, numeric, folded=folded
            )


def _error(value: float, error: float) -> str:
    text = number_text(error, ",.2g" if error < 99 else ",.0f")
    return f" \u00b1 {text}" if error > 1e-9 * abs(value) else ""


def _estimates(data: ReportData) -> Iterator[ReportTable]:
    keys = "method", "draws", "effective_draws", "pareto_k", "max_r_hat", "divergences"
    summaries = {each.name: each.result.summary for each in data.fitted if each.result}
    health = [
        {"hypothesis": name} | {key: summary[key] for key in keys if key in summary}
        for name, summary in summaries.items()
        if "draws" in summary
    ]
    if health:
        yield _as_text("Sampling", pd.DataFrame(health))
    checks = [
        {"hypothesis": name, **check}
        for name, summary in summaries.items()
        for check in summary.get("cross_checks", ())
    ]
    if checks:
        yield _as_text("Cross-checks of the evidence", pd.DataFrame(checks))
    peaks = [
        {
            "hypothesis": name,
            "peak": number,
            "share": peak["share"],
            "log_posterior": peak["log_posterior"],
        }
        for name, summary in summaries.items()
        if len(summary.get("peaks", ())) > 1
        for number, peak in enumerate(summary["peaks"], 1)
    ]
    if peaks:
        yield _as_text("Peaks of the posterior", pd.DataFrame(peaks))
    for fitted in data.fitted:
        if parts := summaries[fitted.name].get("log_likelihood"):
            table = pd.DataFrame({"observations": parts.keys(), "log_likelihood": parts.values()})
            yield _as_text(f"Log likelihood of {fitted.name}", table, folded=True)
        for name, heading in ("parameters", "Parameters"), ("derived", "Derived quantities"):
            table = fitted.result.tables.get(name) if fitted.result else None
            if name == "parameters" and isinstance(fitted.result, Fit):
                table = modes_as_shown(fitted.result)
            if table is not None and len(
                table := table[table["year"].isna()] if "year" in table else table
            ):
                table = table.drop(columns=["mean", "q025", "q975"], errors="ignore")
                used = [key for key in table if (table[key].notna() & (table[key] != "")).any()]
                yield _as_text(
                    f"{heading} of {fitted.name}, apart from yearly ones", table[used], True
                )


def _as_text(title: str, table: pd.DataFrame, folded: bool = False) -> ReportTable:
    shown = table.dropna(axis=1, how="all").head(MOST_ROWS)
    columns = [list(_texts(str(key), column)) for key, column in shown.items()]
    headers = [str(key).replace("_", " ") for key in shown]
    numeric = [kind.kind in "iuf" for kind in shown.dtypes]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return ReportTable(title, headers, rows, numeric, len(table) - len(shown), folded)


def _texts(key: str, values: Iterable[Any]) -> Iterator[str]:
    for value in values:
        if pd.isna(value):
            yield ""
        elif isinstance(value, bool | np.bool_):
            yield "yes" if value else "no"
        elif isinstance(value, float) and key in _PROBABILITIES:
            yield probability_text(np.log(value)) if value > 0 else "< 1e-300"
        else:
            yield number_text(value) if isinstance(value, float) else str(value)
