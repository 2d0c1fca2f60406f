"""`survey-bias`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.screen import Screen, present

_COLUMNS = "With columns error, minimum, likely_low, likely_high, maximum and nature."


def survey_bias(
    table: Annotated[Path, Argument(metavar="TABLE", help=_COLUMNS)],
    draws: Annotated[int | None, Option(metavar="N", help="By default a million.")] = None,
    seed: options.Seed = 1,
    out: options.OptionalOut = None,
    force: options.Force = False,
    json: options.Json = False,
    no_report: options.NoReport = False,
    workers: options.IdleWorkers = None,
) -> None:
    """Turn ranges for a survey's errors into a prior for its bias."""
    present(
        ss.survey_bias(table, draws=draws, seed=seed, out=out, force=force), json, _show, no_report
    )


def _show(screen: Screen, result: "ss.SurveyBias") -> None:
    summary = result.summary
    screen.line(f"The bias from {len(summary['errors'])} sources of error", "bold")
    logs = {
        "median of the bias": summary["median_log_bias"],
        "sd of the constant errors": summary["sd_log_constant"],
        "sd of the variable errors": summary["sd_log_variable"],
    }
    screen.table(["Log scale", ">Value"], [(name, f"{value:.3f}") for name, value in logs.items()])
    natural = [
        [name.replace("_", " "), *(f"{moments[key]:.3f}" for key in ("mean", "sd", "cv"))]
        for name, moments in summary["natural_scale"].items()
    ]
    screen.table(["Natural scale", ">Mean", ">Sd", ">CV"], natural)
    screen.line()
    screen.line("Ready to paste under `parameters`:")
    screen.line(f"catchability: {result.prior}")
