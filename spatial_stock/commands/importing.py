"""`import`: other programs' input files, as tables and a hypothesis in a new folder."""

from pathlib import Path
from typing import Any

from spatial_stock.commands.agreement import agreement_with
from spatial_stock.commands.inputs import load
from spatial_stock.faults import Faults, InputError
from spatial_stock.importers import IMPORTERS, Sources
from spatial_stock.importers.imported import HYPOTHESIS_FILE, VALUES_FILE
from spatial_stock.results.folder import require_free, write_folder


def import_asap(source: Sources, out: Path | str, *, approximate: bool = False) -> dict[str, Any]:
    """Convert an ASAP3 input file, or a list of them as the areas of one hypothesis.

    A feature that cannot be imported is refused, unless `approximate` is true.
    """
    return import_files("asap", source, Path(out), approximate)


def import_lowestoft(
    source: Sources, out: Path | str, *, approximate: bool = False
) -> dict[str, Any]:
    """Convert a folder of Lowestoft files or an index file, or a list of them as areas.

    `out` appears whole or not at all.
    """
    return import_files("lowestoft", source, Path(out), approximate)


def import_ss3(source: Path | str, out: Path | str, *, approximate: bool = False) -> dict[str, Any]:
    """Convert the folder of a Stock Synthesis 3.30 model.

    A feature that cannot be imported is refused, unless `approximate` is true.
    """
    return import_files("ss3", source, Path(out), approximate)


def import_files(importer: str, source: Sources, out: Path, approximate: bool) -> dict[str, Any]:
    require_free(out, force=False)
    imported = IMPORTERS[importer].read(source, approximate)
    write_folder(out, imported.write, force=False)
    file, agreement, failed = out / HYPOTHESIS_FILE, None, []
    warnings = [*imported.warnings, *(f"Approximated: {each}" for each in imported.approximated)]
    at_estimates = Faults()
    if imported.results and imported.values is not None:
        with at_estimates.collecting():
            agreement = agreement_with(imported.results, file, imported.values, warnings)
    try:
        if agreement is None:
            load(file)
        warnings += [f"The source's estimates cannot be run: {f}" for f in at_estimates.found]
    except InputError as error:
        failed = [f"The hypothesis is written, but cannot run yet: {f}" for f in error.faults]
    return {
        "hypothesis": str(file),
        "title": imported.title,
        "tables": list(imported.tables),
        "values": None if imported.values is None else str(out / VALUES_FILE),
        **imported.summary,
        "approximated": list(imported.approximated),
        "agreement": agreement,
        "failed_checks": failed,
        "warnings": [*warnings, *failed],
    }
