"""`import`: other programs' files, as tidy tables and a hypothesis."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from spatial_stock.cli import options
from spatial_stock.cli.screen import Screen, warn
from spatial_stock.importers import IMPORTERS, Importer
from spatial_stock.results.summary import Summary, as_json, command_line

app = typer.Typer(
    help="Turn another program's files into tables and a hypothesis.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _add_command(name: str, importer: Importer) -> None:
    @app.command(name, help=importer.description)
    def command(
        source: Annotated[Path, typer.Argument(metavar="DIR", help=importer.source)],
        out: Annotated[Path, typer.Option(metavar="NEW", help="A new folder for the hypothesis.")],
        json: options.Json = False,
    ) -> None:
        from spatial_stock.commands.importing import import_files

        _show(import_files(name, source, out), json)


for entry in IMPORTERS.items():
    _add_command(*entry)


def _show(imported: Summary, json: bool) -> None:
    warn(imported["warnings"])
    if json:
        sys.stdout.write(as_json(imported))
        return
    screen = Screen()
    screen.prose(imported["title"], "bold")
    screen.prose(f"Wrote {', '.join(imported['tables'])}.")
    screen.line(f"Next: {command_line('check', Path(imported['hypothesis']).as_posix())}")
