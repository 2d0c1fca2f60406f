"""The commands, in the order in which `--help` lists them."""

from typing import Annotated

import typer

from spatial_stock.cli import (
    advice,
    bundle,
    check,
    compare,
    diagnose,
    importing,
    points,
    power,
    report,
    robustness,
    sample,
    simulate,
    survey_bias,
)
from spatial_stock.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("list")(bundle.list_bundled)
app.command()(bundle.init)
app.command()(check.check)
app.command()(points.run)
app.command()(points.fit)
app.command()(sample.sample)
app.command()(compare.compare)
app.command()(simulate.simulate)
app.command()(robustness.robustness)
app.command()(advice.reference_points)
app.command()(advice.advise)
app.command()(advice.project)
app.command()(advice.tune)
app.command()(diagnose.diagnose)
app.command()(power.power)
app.command()(survey_bias.survey_bias)
app.command()(report.report)
app.add_typer(importing.app, name="import")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"spatial-stock {__version__}")
        raise typer.Exit


@app.callback(epilog="Begin with `spatial-stock list`, then `compare` two of a region.")
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compare hypotheses about the spatial structure of fish stocks."""
