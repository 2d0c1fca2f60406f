"""How often each hypothesis wins on data simulated under each."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.results.result import FIX, ResultWithVerdict
from spatial_stock.results.summary import as_json

if TYPE_CHECKING:
    import pandas as pd

DESIGN_FOLDER = "design"


@dataclass(eq=False, repr=False, kw_only=True)
class Power(ResultWithVerdict):
    """The power of a survey design to tell hypotheses apart."""

    _inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By folder, each hypothesis and its held values."""
    _design: dict[str, bytes] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each truth and each hypothesis, with the share of data sets that it `wins`."""
        return self.tables["power"]

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        for name, inputs in self._inputs.items():
            inputs["hypothesis"].save(folder / name)
            if inputs["fix"] is not None:
                (folder / name / FIX).write_bytes(as_json(inputs["fix"]).encode())
        for name, content in self._design.items():
            (folder / DESIGN_FOLDER).mkdir(exist_ok=True)
            (folder / DESIGN_FOLDER / name).write_bytes(content)
