"""`import`: other programs' files, as tidy tables and a hypothesis."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.screen import Screen, warn
from spatial_stock.results.summary import as_json

app = typer.Typer(
    help="Turn another program's files into tables and a hypothesis.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def lowestoft(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A folder, or an index file.")],
    out: Annotated[Path, typer.Option(metavar="NEW", help="A new folder for the hypothesis.")],
    json: options.Json = False,
) -> None:
    """Import the Lowestoft (ICES) files of a stock, with its survey file."""
    imported = ss.import_lowestoft(source, out)
    warn(imported["warnings"])
    if json:
        sys.stdout.write(as_json(imported))
        return
    screen = Screen()
    screen.prose(imported["title"], "bold")
    screen.prose(f"Wrote {', '.join(imported['tables'])}.")
    screen.line(f"Next: spatial-stock check {shlex.quote(Path(imported['hypothesis']).as_posix())}")
