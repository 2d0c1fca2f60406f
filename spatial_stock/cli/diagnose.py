"""`diagnose`."""

from typing import Annotated

from typer import Argument, Option

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.places import execute
from spatial_stock.cli.screen import Screen

Result = Annotated[
    str, Argument(metavar="RESULT", help="The folder of a fit or a posterior; or a hypothesis.")
]
Skip = Annotated[
    list[str] | None, Option(metavar="NAME", help="Leave out a diagnostic; may be repeated.")
]
Peels = Annotated[int, Option(metavar="N", help="The years of data to take off, one by one.")]
Jitters = Annotated[int, Option(metavar="N", help="The scattered starts to fit from.")]
Profile = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A parameter to profile; by default the level of recruitment."),
]


def diagnose(
    result: Result,
    skip: Skip = None,
    peels: Peels = 5,
    jitters: Jitters = 10,
    profile: Profile = None,
    data: options.Data = None,
    fix: options.Fix = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
) -> None:
    """Check a fit by its residuals, its forecasts and refits."""
    skip, profile = skip or [], profile or None
    execute("diagnose", [result], _show, locals())


def _show(screen: Screen, result: "ss.Diagnosis") -> None:
    screen.heading(result.summary)
    screen.line()
    for each in result.summary["diagnostics"]:
        style = {"concern": "yellow", "not run": "dim"}.get(each["status"], "")
        screen.prose(f"{each['name']} ({each['status']}): {each['finding']}", style)
    for text in result.summary.get("assumptions", ()):
        screen.prose(text, "dim")
    screen.line()
    screen.prose(result.verdict, "bold")
