"""What the diagnostics found."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spatial_stock.results.result import Result

if TYPE_CHECKING:
    import pandas as pd


class Diagnosis(Result):
    """The checks of one fitted hypothesis, with the table behind each."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each diagnostic: `quiet`, `concern` or `not run`, and what it found."""
        return self.tables["diagnostics"]

    @property
    def concerns(self) -> list[str]:
        """The diagnostics that fired."""
        return [each["name"] for each in self.summary["diagnostics"] if each["status"] == "concern"]

    @property
    def verdict(self) -> str:
        return self.summary["verdict"]

    def _headline(self) -> list[str]:
        return [self.verdict]
