"""`check`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.screen import Screen, present
from spatial_stock.results.summary import Summary
from spatial_stock.results.wording import counted

Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Draw the graph in this PNG, PDF or SVG file.")
]


def check(
    hypothesis: options.Hypothesis,
    data: options.Data = None,
    fix: options.Fix = None,
    plot: Plot = None,
    out: options.OptionalOut = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    seed: options.IdleSeed = 1,
    workers: options.IdleWorkers = None,
) -> None:
    """Validate a hypothesis, and describe it."""
    if plot is not None:
        from spatial_stock.commands.report import require_picture_name, save_picture

        require_picture_name(plot)
    result = ss.check(hypothesis, data=data, fix=fix, out=out, force=force)
    description = plot and save_picture(result, plot)

    def show(screen: Screen, result: "ss.Check") -> None:
        _show(screen, result)
        if description:
            screen.prose(description)
            screen.line(f"The picture is {plot}")

    present(result, json, show, no_report)


def _show(screen: Screen, result: "ss.Check") -> None:
    summary = result.summary
    screen.heading(summary)
    screen.line()
    screen.prose(
        f"Years {summary['years']} in {counted(summary['steps'], 'step')}; ages {summary['ages']}; "
        f"fleets: {', '.join(summary['fleets']) or 'none'}."
    )
    _show_graph(screen, summary)
    if parameters := summary["parameters"]:
        headers = ["Parameter", "By", ">Estimated", "Prior"]
        screen.table(headers, map(_parameter, parameters), len(parameters))
    if observations := summary["observations"]:
        counts = [(each["name"], each["likelihood"], f"{each['rows']:,}") for each in observations]
        screen.table(["Observations", "Likelihood", ">Rows"], counts, len(counts))
    if tables := summary["tables"]:
        screen.table(["Table", ">Rows read", ">Used", "Left out"], map(_use, tables), len(tables))
    if notes := {f"{each['name']}: {note}": 0 for each in tables for note in each["notes"]}:
        screen.line()
    for note in notes:
        screen.prose(note, "dim")
    screen.line()
    screen.line(
        f"The hypothesis is valid, with {counted(summary['estimated'], 'value')} to estimate."
    )


def _show_graph(screen: Screen, summary: Summary) -> None:
    def areas_of(stock: str) -> str:
        return ", ".join({node["area"]: 0 for node in summary["nodes"] if node["stock"] == stock})

    screen.table(["Stock", "Areas"], [(stock, areas_of(stock)) for stock in summary["stocks"]])
    links: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for edge in summary["edges"]:
        links.setdefault(_ends(edge["from"], edge["to"]), []).append(edge)
    if links:
        rows = [(*ends, _shares(edges)) for ends, edges in links.items()]
        screen.table(["Movement of", "From", "To", "Share"], rows)


def _ends(origin: dict[str, str], to: dict[str, str]) -> tuple[str, ...]:
    """What moves, and the two ends, each with whatever tells it from the other."""
    differing = [key for key in origin if key == "area" or origin[key] != to[key]]
    moving = " ".join(value for key, value in origin.items() if key not in differing)
    return moving, *(" ".join(end[key] for key in differing) for end in (origin, to))


def _shares(edges: list[dict[str, Any]]) -> str:
    shares = [_amount(edge) for edge in edges]
    if len(edges) > 2 and not any(isinstance(share, str) for share in shares):
        ends = dict.fromkeys(f"{end:g}" for end in (min(shares), max(shares)))
        return f"{' to '.join(ends)}, in {len(edges)} cases"
    return "; ".join(map(_share, edges))


def _share(edge: dict[str, Any]) -> str:
    shown = "from", "to", "share", "log_odds", "order"
    limits = [f"{key} {edge[key]}" for key in edge if key not in shown]
    return f"{_amount(edge)} ({', '.join(limits)})" if limits else str(_amount(edge))


def _amount(edge: dict[str, Any]) -> Any:
    return edge["share"] if "share" in edge else f"log odds {edge['log_odds']}"


def _parameter(parameter: dict[str, Any]) -> list[str]:
    estimated, size = parameter["estimated"], parameter["size"]
    ends = {"above": parameter["lower"], "below": parameter["upper"]}
    prior = [parameter["prior"], *(f"{side} {at:g}" for side, at in ends.items() if at is not None)]
    return [
        parameter["name"],
        ", ".join(parameter["by"]),
        f"{size}" if estimated == size else f"{estimated} of {size}",
        ", ".join(prior) if estimated else "fixed",
    ]


def _use(table: dict[str, Any]) -> list[str]:
    reasons = "; ".join(f"{count:,} {reason}" for reason, count in table["left_out"].items())
    return [table["name"], f"{table['rows_read']:,}", f"{table['rows_used']:,}", reasons]
