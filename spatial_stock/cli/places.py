"""Where a command's result goes."""

from collections.abc import Iterable
from pathlib import Path


def result_folder(
    out: Path | None, command: str, hypotheses: Iterable[str], *, resume: bool = False
) -> Path:
    from spatial_stock.results.destination import default_folder

    return out or default_folder(command, hypotheses, resume=resume)
