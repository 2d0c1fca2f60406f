"""`list` and `init`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.screen import Screen
from spatial_stock.results.summary import as_json, command_line


def list_bundled(json: options.Json = False) -> None:
    """List the bundled hypotheses."""
    titles, sets = ss.list_bundled(), ss.list_bundled(sets=True)
    if json:
        entries = [[{"name": n, "title": t} for n, t in each.items()] for each in (titles, sets)]
        sys.stdout.write(as_json({"hypotheses": entries[0], "sets": entries[1]}))
    else:
        Screen().table(["Name", "Title"], titles.items(), most=len(titles))
        Screen().table(["Robustness set", "Title"], sets.items(), most=len(sets))


def init(
    name: Annotated[str, Argument(metavar="NAME", help="A bundled region: see `list`.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put the copy.")],
    json: options.Json = False,
) -> None:
    """Copy a bundled region, with its models and data, to edit."""
    graphs = ss.init(name, folder)
    if json:
        sys.stdout.write(as_json({"hypotheses": [str(graph) for graph in graphs]}))
        return
    screen = Screen()
    screen.line(f"Copied {name}, with its models and data, to {folder}.")
    screen.table(["Graph files"], [[graph] for graph in graphs])
    screen.line()
    screen.line(f"Edit one, then: {command_line('check', graphs[0].as_posix())}")
