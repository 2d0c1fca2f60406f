"""`import`: other programs' input files, as tables and a hypothesis in a new folder."""

from pathlib import Path
from typing import Any

from spatial_stock.importers import IMPORTERS
from spatial_stock.importers.imported import HYPOTHESIS_FILE
from spatial_stock.results.folder import require_free, write_folder


def import_lowestoft(source: Path | str, out: Path | str) -> dict[str, Any]:
    """Convert a folder of Lowestoft files, or an index file. `out` appears whole or not at all."""
    return import_files("lowestoft", Path(source), Path(out))


def import_files(importer: str, source: Path, out: Path) -> dict[str, Any]:
    require_free(out, force=False)
    imported = IMPORTERS[importer].read(source)
    write_folder(out, imported.write, force=False)
    return {
        "hypothesis": str(out / HYPOTHESIS_FILE),
        "title": imported.title,
        "tables": list(imported.tables),
        **imported.summary,
        "warnings": imported.warnings,
    }
