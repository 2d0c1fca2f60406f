"""What all results share: a summary, tidy tables, and the inputs that repeat the run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.results.folder import write_folder
from spatial_stock.results.summary import SIMULATED, SUMMARY, Summary, as_json
from spatial_stock.results.wording import one_line
from spatial_stock.tables.writer import write_csv

if TYPE_CHECKING:
    import pandas as pd

    from spatial_stock.hypothesis.hypothesis import Hypothesis

HYPOTHESIS, VALUES, FIX = "hypothesis.yaml", "values.json", "fix.json"
NOTICE = "notice"


@dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a command."""

    summary: Summary
    """The contents of `summary.json`."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each CSV table, by its name without `.csv`."""
    hypothesis: Hypothesis | None = None
    fix: Mapping[str, Any] | None = None
    """The values at which parameters were held."""
    folder: Path | None = None
    """Where it was last saved, or opened from."""

    @property
    def warnings(self) -> list[str]:
        """Every warning about the result, with the failed checks first."""
        return self.summary["warnings"]

    @property
    def failed_checks(self) -> list[str]:
        """If there is any, the result is not to be relied on."""
        return self.summary["failed_checks"]

    def save(self, folder: Path | str, *, force: bool = False) -> Path:
        """Write the result folder. An earlier result there is replaced only with `force`."""
        write_folder(Path(folder), self._write, force=force)
        self.folder = Path(folder)
        return self.folder

    def _write(self, folder: Path) -> None:
        if self.hypothesis is not None:
            self.hypothesis.save(folder)
        for name, table in self.tables.items():
            # A column, because a line above the header would trip up every plain CSV reader.
            marked = table.assign(**{NOTICE: SIMULATED}) if self.summary["simulated"] else table
            write_csv(marked, folder / f"{name}.csv")
        documents = {VALUES: self.summary.get("values"), FIX: self.fix, SUMMARY: self.summary}
        for name, document in documents.items():
            if document is not None:
                (folder / name).write_bytes(as_json(document).encode())

    def _headline(self) -> list[str]:
        return []

    def _repr_html_(self) -> str:
        from spatial_stock.report.page import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        name = self.summary.get("name")
        lines = [
            *([SIMULATED] if self.summary["simulated"] else []),
            type(self).__name__ + (f" of {name}" if name else ""),
            *self._headline(),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "\n  ".join(map(one_line, lines))


class ResultWithVerdict(Result):
    @property
    def verdict(self) -> str:
        """The conclusion, in a few sentences."""
        return self.summary["verdict"]

    def _headline(self) -> list[str]:
        return [self.verdict]
