"""`import`: other programs' input files, as tables and a hypothesis in a new folder."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from spatial_stock.importers import lowestoft
from spatial_stock.results.folder import write_folder


def import_lowestoft(source: Path | str, out: Path | str) -> dict[str, Any]:
    """Convert a folder of Lowestoft files, or an index file. `out` appears whole or not at all."""
    summary: dict[str, Any] = {}

    def fill(folder: Path) -> None:
        summary.update(lowestoft.import_lowestoft(Path(source), folder))

    write_folder(Path(out), fill, force=False)
    return summary | {"hypothesis": str(Path(out, Path(summary["hypothesis"]).name))}
