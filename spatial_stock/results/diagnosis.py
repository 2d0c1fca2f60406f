"""What the diagnostics found."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spatial_stock.results.result import ResultWithVerdict

if TYPE_CHECKING:
    import pandas as pd


class Diagnosis(ResultWithVerdict):
    """The checks of one fitted hypothesis, with the table behind each."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each diagnostic: `quiet`, `concern` or `not run`, and what it found."""
        return self.tables["diagnostics"]

    @property
    def concerns(self) -> list[str]:
        """The diagnostics that fired."""
        return [each["name"] for each in self.summary["diagnostics"] if each["status"] == "concern"]
