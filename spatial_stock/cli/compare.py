"""`compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.places import execute
from spatial_stock.cli.sample import evidence_text, method_text
from spatial_stock.cli.screen import Screen
from spatial_stock.comparison.criteria import REST, ranking
from spatial_stock.faults import refusal
from spatial_stock.results.summary import Summary
from spatial_stock.results.verdict import (
    MISFIT_HEADERS,
    PREDICTIVE_HEADERS,
    WEIGHT_HEADERS,
    bagged_text,
    chance_text,
    influential_rows,
    misfit_rows,
    predictive_rows,
    weight_rows,
)
from spatial_stock.results.wording import number_text, probability_text

Hypotheses = Annotated[list[str], Argument(metavar="HYP", help=options.HYPOTHESIS)]
Structures = Annotated[
    bool, Option("--structures", help="Make and weigh the standard stock structures of one HYP.")
]
Boundaries = Annotated[
    bool, Option("--boundaries", help="Weigh one stock against each way to cut it in two.")
]
EstimateWeights = Annotated[
    bool, Option("--estimate-weights", help="Estimate an extra error for each source of data.")
]
Predictive = Annotated[
    bool, Option("--predictive", help="Also score how well each predicts a year that is left out.")
]
PriorOdds = Annotated[
    str | None, Option(metavar="A:B", help="A number for each hypothesis; by default equal.")
]
Fixes = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Hold these values: once for all, or once for each."),
]

_NOTICEABLE = 0.005
_PARTS_SHOWN = 3
_HEALTH = {"pareto_k": ("Pareto k", ".2f"), "max_r_hat": ("R-hat", ".3f")}


def compare(
    hypotheses: Hypotheses,
    structures: Structures = False,
    boundaries: Boundaries = False,
    screen: options.Screening = False,
    estimate_weights: EstimateWeights = False,
    predictive: Predictive = False,
    prior_odds: PriorOdds = None,
    method: options.Method = "auto",
    draws: options.Draws = None,
    proposal: options.Proposal = None,
    chains: options.Chains = None,
    warmup: options.Warmup = None,
    data: options.Data = None,
    fix: Fixes = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    resume: options.Resume = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
) -> None:
    """Give the evidence and probability of each hypothesis."""
    execute("compare", hypotheses, _show, locals() | {"prior_odds": _odds(prior_odds)})


def _odds(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(part) for part in text.split(":" if ":" in text else ",")]
    except ValueError:
        message = f'--prior-odds takes numbers joined by colons, such as 3:1.5, not "{text}".'
        raise refusal(None, message) from None


def _show_headings(screen: Screen, entries: list[Summary]) -> None:
    """A source that all the hypotheses share is given once."""
    sources = {entry["source"] for entry in entries}
    for entry in entries:
        screen.heading(entry if len(sources) > 1 else entry | {"source": ""})
        screen.line()
    if len(sources) == 1 and entries[0]["source"]:
        screen.prose(f"Source: {entries[0]['source']}", "dim")


def _show_methods(screen: Screen, entries: list[Summary]) -> None:
    methods = {*map(method_text, entries)}
    for entry in entries if len(methods) > 1 else entries[:1]:
        which = f"{entry['name']} was sampled" if len(methods) > 1 else "Sampled"
        screen.prose(f"{which} by {method_text(entry)}.", "dim")


def _show_reasons(screen: Screen, result: "ss.Comparison") -> None:
    """Where the lead of the best hypothesis comes from."""
    ranked = sorted(result.summary["hypotheses"], key=lambda entry: -entry["log_evidence"])
    best, second = (entry["name"] for entry in ranked[:2])
    components, changes = (
        table[table["name"] == second]
        for table in (result.tables["evidence_parts"], result.tables["prior_sensitivity"])
    )
    rows = [
        [f"fit to {part}" if kind == "data" else part, number_text(lead, "+z.2f")]
        for kind, part, lead in components[["kind", "part", "lead_of_best"]].to_numpy()
        if kind != "penalty" or abs(lead) > _NOTICEABLE
    ]
    rows.append(["in all", number_text(components["lead_of_best"].sum(), "+.2f")])
    screen.line()
    screen.prose(f"The lead of {best} over {second}, in log evidence:")
    screen.table(["From", ">Lead"], rows, len(rows))
    if len(reliable := changes.dropna(subset="lead_of_best")):
        low, high = (
            reliable.loc[reliable["lead_of_best"].agg(end)] for end in ("idxmin", "idxmax")
        )
        ends = [f"{e.lead_of_best:.2f} ({e.parameter} {e.change})" for e in (low, high)]
        unreliable = len(changes) - len(reliable)
        screen.line()
        screen.prose(
            f"As one prior at a time is widened or narrowed, it runs from {ends[0]} to {ends[1]}."
            + f" The draws cannot tell for {unreliable} of the {len(changes)} changes."
            * bool(unreliable)
        )


def _show_origins(screen: Screen, result: "ss.Comparison") -> None:
    """The years, areas and observations that do the most to the lead."""
    entries = result.summary["hypotheses"]
    second = entries[ranking(entries)[1]]
    parts, points = result.tables["lead_parts"], result.tables["influential"]
    if points.empty:
        return
    parts = parts[(parts["name"] == second["name"]) & (parts["part"] != REST)]
    screen.line()
    for by, own in parts.groupby("by", sort=False):
        largest = own.loc[own["lead_of_best"].abs().nlargest(_PARTS_SHOWN).index]
        if len(own) > 1:
            texts = (f"{row.part} ({row.lead_of_best:+z.1f})" for row in largest.itertuples())
            screen.prose(f"The largest parts by {by} are {', '.join(texts)}.")
    headers = ["Observations that matter most", ">Lead", ">Lead without it"]
    screen.table(headers, influential_rows(points))


def _show_weights(screen: Screen, result: "ss.Comparison") -> None:
    if rows := weight_rows(result.summary):
        screen.table(WEIGHT_HEADERS, rows)
        screen.line()


def _show_screen(screen: Screen, result: "ss.Comparison") -> None:
    rows = [
        [
            entry["name"],
            probability_text(entry["log_probability"]),
            number_text(entry["log_evidence"], ".1f"),
            "yes" if entry["confirmed"] else "no",
        ]
        for entry in sorted(result.summary["hypotheses"], key=lambda entry: -entry["log_evidence"])
    ]
    headers = [">Approximate probability", ">Approximate log evidence", "Confirmed by draws"]
    screen.table(["Hypothesis", *headers], rows, len(rows))
    screen.line()
    screen.prose(result.verdict, "bold")


def _show_ladder(screen: Screen, result: "ss.Comparison") -> None:
    summary = result.summary
    for text in summary["assumptions"]:
        screen.prose(text, "dim")
    _show_weights(screen, result)
    rows = [
        [
            entry["name"],
            " | ".join(map(", ".join, entry["stocks"])) if entry["stocks"][1:] else "one",
            probability_text(entry["log_probability"]),
            evidence_text(entry) if result.posteriors else f"about {entry['log_evidence']:.1f}",
            bagged_text(entry["bagged_probability"]),
            {True: "yes", False: "no", None: "-"}[entry["fits"]],
        ]
        for entry in summary["hypotheses"]
    ]
    headers = [">Probability", ">Log evidence", ">Bagged", ">Fits"]
    screen.table(["Hypothesis", "Stocks", *headers], rows, len(rows))
    for each in summary["left_out"]:
        screen.prose(f"Left out of the ladder ({each['structure']}). {each['reason']}")
    if (extent := summary["screening"])["screened"]:
        screen.prose(
            f"{extent['screened']} of {extent['partitions']:,} partitions were screened. Each "
            "hypothesis above has the probability of the unlisted ones nearest to it too.",
            "dim",
        )
    if scores := predictive_rows(summary):
        screen.table([PREDICTIVE_HEADERS[0], *(f">{h}" for h in PREDICTIVE_HEADERS[1:])], scores)
    links = [
        [
            " and ".join(link["between"]),
            *(chance_text(link[k]) for k in ("probability", "prior_probability")),
        ]
        for link in summary["boundary_map"]
    ]
    screen.table(["A boundary between", ">Probability", ">Before the data"], links)
    screen.line()
    screen.prose(result.verdict, "bold")


def _show(screen: Screen, result: "ss.Comparison") -> None:
    if "boundary_map" in result.summary:
        return _show_ladder(screen, result)
    entries = result.summary["hypotheses"]
    shown = entries[:1] if result.graph_files else entries
    _show_headings(screen, shown)
    _show_weights(screen, result)
    if result.runs:
        return _show_screen(screen, result)
    _show_methods(screen, shown)
    if result.graph_files:
        entries = sorted(entries, key=lambda entry: -entry["log_evidence"])
    health = {key: shown for key, shown in _HEALTH.items() if any(key in e for e in entries)}
    _show_reasons(screen, result)
    _show_origins(screen, result)
    if misfits := misfit_rows(result.tables["fit_checks"]):
        screen.table(MISFIT_HEADERS, misfits)
    if scores := predictive_rows(result.summary):
        screen.table([PREDICTIVE_HEADERS[0], *(f">{h}" for h in PREDICTIVE_HEADERS[1:])], scores)
    headers = ["Probability", "Log evidence", "Effective draws", *(h for h, _ in health.values())]
    headers += ["Bagged", "Fits"]
    rows = [
        [
            entry["name"],
            probability_text(entry["log_probability"]),
            evidence_text(entry),
            number_text(entry["effective_draws"], ",.0f"),
            *(number_text(entry.get(key), form) for key, (_, form) in health.items()),
            bagged_text(entry["bagged_probability"]),
            "yes" if entry["fits"] else "no",
        ]
        for entry in entries
    ]
    screen.table(["Hypothesis", *(f">{header}" for header in headers)], rows, len(rows))
    screen.line()
    screen.prose(result.verdict, "bold")
