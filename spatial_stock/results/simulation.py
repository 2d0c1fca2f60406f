"""Simulated tables, in a folder that serves both as `--data` and as a hypothesis."""

from __future__ import annotations

from typing import Any

from spatial_stock.results.result import Result
from spatial_stock.results.wording import counted


class Simulation(Result):
    """A simulated data set. Its `hypothesis` is the original with the simulated tables in place."""

    @property
    def values(self) -> dict[str, Any]:
        """The true values, as in a values file."""
        return self.summary["values"]

    def _headline(self) -> list[str]:
        names = self.summary["tables"]
        return [f"{counted(len(names), 'table')}: {', '.join(names)}"]
