"""`power`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.compare import Fixes, Hypotheses
from spatial_stock.cli.places import execute
from spatial_stock.cli.screen import Screen

Datasets = Annotated[int, Option(metavar="N", help="The data sets to simulate under each.")]
Design = Annotated[
    Path | None, Option(metavar="FILE", help="Other years, areas, CVs or sample sizes to simulate.")
]
Truth = Annotated[str, Option(metavar="posterior|prior", help="Where true values are drawn from.")]
Draws = Annotated[int, Option(metavar="N", help="The draws behind each evidence.")]


def power(
    hypotheses: Hypotheses,
    datasets: Datasets = 50,
    design: Design = None,
    truth: Truth = "posterior",
    draws: Draws = 4096,
    data: options.Data = None,
    fix: Fixes = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
) -> None:
    """Say how often each hypothesis wins on data simulated under each."""
    execute("power", hypotheses, _show, locals())


def _show(screen: Screen, result: "ss.Power") -> None:
    names = [entry["name"] for entry in result.summary["hypotheses"]]
    rows = [
        [
            truth,
            own["datasets"].iloc[0],
            *(f"{each.wins:.0%} ({each.decisive:.0%})" for each in own.itertuples()),
        ]
        for truth, own in result.table.groupby("truth", sort=False)
    ]
    screen.prose("How often each wins, and in brackets how often with a probability above 0.95:")
    screen.table(["Truth", ">Data sets", *(f">{name}" for name in names)], rows, len(rows))
    screen.line()
    screen.prose(result.verdict, "bold")
