"""Other programs' input files, as tables and a hypothesis."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from spatial_stock.faults import InputError, refusal
from spatial_stock.importers.imported import Imported
from spatial_stock.importers.lacking import Lacking

Sources = Path | str | Iterable[Path | str]


class Importer(NamedTuple):
    module: str
    """It has `read(sources, lacking)`, and is loaded on use so that `--help` stays instant."""
    description: str
    argument: str
    source: str
    """What the user has to point it at."""
    several: bool
    """Whether it takes a source for each area."""

    def read(self, source: Sources, approximate: bool = False) -> Imported:
        given = [source] if isinstance(source, str | os.PathLike) else list(source)
        if not given or (len(given) > 1 and not self.several):
            raise refusal(None, f"There are {len(given)} sources. Give this: {self.source}")
        lacking = Lacking(approximate)
        try:
            imported = import_module(self.module).read([Path(each) for each in given], lacking)
        except InputError as error:
            raise InputError(*error.faults, *lacking.faults()) from None
        lacking.stop_if_any()
        return imported._replace(approximated=lacking.approximations())


IMPORTERS = {
    "asap": Importer(
        "spatial_stock.importers.asap",
        "Import ASAP3 input files, which WHAM also reads.",
        "FILE...",
        "An input file, or one for each area.",
        several=True,
    ),
    "lowestoft": Importer(
        "spatial_stock.importers.lowestoft",
        "Import the Lowestoft (ICES) files of a stock, with its survey file.",
        "DIR",
        "A folder or an index file, or one for each area.",
        several=True,
    ),
    "ss3": Importer(
        "spatial_stock.importers.ss3",
        "Import a model of Stock Synthesis 3.30.",
        "FOLDER",
        "The folder that holds starter.ss.",
        several=False,
    ),
}
"""Each gives the command `import NAME`."""
