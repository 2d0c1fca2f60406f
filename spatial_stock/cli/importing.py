"""`import`: other programs' files, as tidy tables and a hypothesis."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from spatial_stock.cli import options
from spatial_stock.cli.screen import Screen, Status, warn
from spatial_stock.importers import IMPORTERS, Importer
from spatial_stock.results.summary import Summary, as_json, command_line

app = typer.Typer(
    help="Turn another program's files into tables and a hypothesis.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _add_command(name: str, importer: Importer) -> None:
    sources = typer.Argument(metavar=importer.argument, help=importer.source)

    @app.command(name, help=importer.description)
    def command(
        source: Annotated[list[Path], sources],
        out: Annotated[Path, typer.Option(metavar="NEW", help="A new folder for the hypothesis.")],
        approximate: Annotated[
            bool,
            typer.Option("--approximate", help="Go on without what cannot be imported; list it."),
        ] = False,
        json: options.Json = False,
    ) -> None:
        from spatial_stock.commands.importing import import_files

        imported = import_files(name, source, out, approximate)
        warn(imported["warnings"], imported["failed_checks"])
        if json:
            sys.stdout.write(as_json(imported))
        else:
            _show(Screen(), imported)
        if imported["failed_checks"]:
            raise typer.Exit(Status.FAILED_CHECKS)


for entry in IMPORTERS.items():
    _add_command(*entry)


def _show(screen: Screen, imported: Summary) -> None:
    screen.prose(imported["title"], "bold")
    screen.prose(f"Wrote {', '.join(imported['tables'])}.")
    if imported["agreement"]:
        _show_agreement(screen, imported["agreement"])
    hypothesis = Path(imported["hypothesis"]).as_posix()
    if imported["values"]:
        values = Path(imported["values"]).as_posix()
        screen.line(f"At its own estimates: {command_line('run', hypothesis, '--values', values)}")
    screen.line(f"Next: {command_line('check', hypothesis)}")


def _show_agreement(screen: Screen, agreement: Summary) -> None:
    if outputs := agreement["outputs"]:
        screen.prose(
            f"The largest relative difference from {agreement['file']} is "
            f"{agreement['largest_difference']:.2g}."
        )
        rows = [(o["name"], o["cells"], f"{o['largest_difference']:.2g}", o["at"]) for o in outputs]
        screen.table(["Result", ">Values", ">Largest difference", "At"], rows)
    if parts := agreement["likelihoods"]:
        screen.table(
            ["Negative log likelihood", ">Theirs", ">Ours"],
            [(each["name"], f"{each['theirs']:.3f}", f"{each['ours']:.3f}") for each in parts],
        )
    screen.line()
