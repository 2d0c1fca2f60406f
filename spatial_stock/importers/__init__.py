"""Other programs' input files, as tables and a hypothesis."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from spatial_stock.importers.imported import Imported


class Importer(NamedTuple):
    module: str
    """It has `read(source) -> Imported`, and is loaded on use so that `--help` stays instant."""
    description: str
    source: str
    """What the user has to point it at."""

    def read(self, source: Path) -> Imported:
        return import_module(self.module).read(source)


IMPORTERS = {
    "lowestoft": Importer(
        "spatial_stock.importers.lowestoft",
        "Import the Lowestoft (ICES) files of a stock, with its survey file.",
        "A folder, or an index file.",
    ),
}
"""Each gives the command `import NAME`."""
