"""The fits of a robustness set, side by side."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.hypothesis.files.documents import to_yaml
from spatial_stock.results.points import Fit
from spatial_stock.results.result import HYPOTHESIS, Result
from spatial_stock.results.wording import number_text

if TYPE_CHECKING:
    import pandas as pd

SET = "set.yaml"


@dataclass(eq=False, repr=False, kw_only=True)
class Robustness(Result):
    """A base hypothesis and its variants, each at its own mode."""

    fits: dict[str, Fit] = field(default_factory=dict)
    """By the variant's name, without those whose search failed."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each quantity, and a column for each variant."""
        return self.tables["robustness"]

    @property
    def variants(self) -> list[dict[str, Any]]:
        """The base, and then each variant in the set's order."""
        return self.summary["variants"]

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        saved = {}
        for entry in self.variants:
            if fit := self.fits.get(entry["name"]):
                (folder / entry["folder"]).mkdir()
                fit._write(folder / entry["folder"])
                parent = {"extends": f"{entry['folder']}/{HYPOTHESIS}", "title": entry["title"]}
                saved[entry["name"]] = parent | ({"fix": fit.fix} if fit.fix else {})
        if base := saved.pop(self.variants[0]["name"], None):
            document = {"format": 1, "title": self.summary["title"], "base": base["extends"]}
            document |= {"common": {"fix": base["fix"]}} if "fix" in base else {}
            document |= {"show": self.summary["show"], "variants": saved}
            (folder / SET).write_text(to_yaml(document), encoding="utf-8")

    def _headline(self) -> list[str]:
        return [
            f"{entry['name']}: log posterior {number_text(entry['log_posterior'], '.2f')}"
            for entry in self.variants
        ]
