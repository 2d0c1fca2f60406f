"""Simulated tables, in a folder that serves both as `--data` and as a hypothesis."""

import shutil
from pathlib import Path
from typing import Any

from spatial_stock.results.result import Result
from spatial_stock.results.wording import counted


class Simulation(Result):
    """A simulated data set. Its `hypothesis` is the original with the simulated tables in place."""

    @property
    def values(self) -> dict[str, Any]:
        """The true values, as in a values file."""
        return self.summary["values"]

    def _write(self, folder: Path) -> None:
        """Only the simulated tables go at the top, so that a rival keeps its own other tables."""
        super()._write(folder)
        for name, saved in self.summary["tables"].items():
            table = folder / "data" / saved
            if name == saved:
                table.rename(folder / name)
            else:  # `--data` looks for the user's name, and the saved hypothesis for its own.
                shutil.copyfile(table, folder / Path(name).name)

    def _headline(self) -> list[str]:
        names = self.summary["tables"]
        return [f"{counted(len(names), 'table')}: {', '.join(names)}"]
