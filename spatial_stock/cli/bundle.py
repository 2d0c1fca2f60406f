"""`list` and `init`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

import spatial_stock as ss
from spatial_stock.cli import options
from spatial_stock.cli.screen import Screen
from spatial_stock.results.summary import as_json


def list_bundled(json: options.Json = False) -> None:
    """List the bundled hypotheses."""
    titles = ss.list_bundled()
    if json:
        entries = [{"name": name, "title": title} for name, title in titles.items()]
        sys.stdout.write(as_json({"hypotheses": entries}))
    else:
        Screen().table(["Name", "Title"], titles.items(), most=len(titles))


def init(
    name: Annotated[str, Argument(metavar="NAME", help="A bundled region, such as iberia.")],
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
    screen.line(f"Edit one, then: spatial-stock check {shlex.quote(graphs[0].as_posix())}")
