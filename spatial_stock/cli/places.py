"""Where a command's result goes, and the steps that every long command takes."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import spatial_stock as ss
from spatial_stock.cli.progress import watched
from spatial_stock.cli.screen import Screen, present


def execute(
    command: str, inputs: Iterable[str], show: Callable[[Screen, Any], None], given: dict[str, Any]
) -> None:
    """Run the Python function of this name, with progress, and present its result.

    `given` holds the command's arguments, which have the same names as the function's. A command
    first deletes any that the function does not take, such as `workers` where it changes nothing.
    """
    arguments, resume = dict(given), given.get("resume", False)
    json, no_report = arguments.pop("json"), arguments.pop("no_report")
    arguments["out"] = result_folder(given["out"], command, inputs, resume=resume)
    with watched(arguments["out"], resume=resume) as progress:
        result = getattr(ss, command.replace("-", "_"))(**arguments, progress=progress)
    present(result, json, show, no_report)


def result_folder(
    out: Path | None, command: str, hypotheses: Iterable[str], *, resume: bool = False
) -> Path:
    from spatial_stock.results.destination import default_folder

    return out or default_folder(command, hypotheses, resume=resume)
