"""`report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import spatial_stock as ss
from spatial_stock.cli.screen import Screen, warn

Folder = Annotated[Path, Argument(metavar="RESULT", help="A result folder.")]
Figures = Annotated[
    str | None, Option(metavar="png|pdf|svg", help="Also save each figure as a file of this kind.")
]


def report(result: Folder, figures: Figures = None) -> None:
    """Write a result's report again."""
    page = ss.write_report(result, figures=figures, warn=lambda text: warn([text]))
    Screen().line(f"The report is {page}")
