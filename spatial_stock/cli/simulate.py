"""`simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.places import result_folder
from spatial_stock.cli.points import show_biomass
from spatial_stock.cli.screen import Screen, present

Posterior = Annotated[
    Path | None, Option(metavar="RESULT", help="Take the values from one draw of this posterior.")
]


def simulate(
    hypothesis: options.Hypothesis,
    values: options.Values = None,
    posterior: Posterior = None,
    data: options.Data = None,
    fix: options.Fix = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    workers: options.IdleWorkers = None,
) -> None:
    """Simulate data from given values or from a posterior."""
    out = result_folder(out, "simulate", [hypothesis])
    result = ss.simulate(
        hypothesis, values, posterior=posterior, data=data, fix=fix, seed=seed, out=out, force=force
    )
    present(result, json, _show, no_report)


def _show(screen: Screen, result: "ss.Simulation") -> None:
    screen.heading(result.summary)
    screen.table(["Simulated table"], [[name] for name in result.summary["tables"]])
    show_biomass(screen, "True spawning biomass", result.summary["spawning_biomass"])
    for text in result.summary.get("assumptions", ()):
        screen.prose(text)
    screen.line("Give the result folder as a hypothesis, or as --data to a rival.")
