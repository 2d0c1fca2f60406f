"""The fits of a robustness set, side by side."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.hypothesis.files.documents import to_yaml
from spatial_stock.results.points import Fit
from spatial_stock.results.result import HYPOTHESIS, Result
from spatial_stock.results.summary import Summary
from spatial_stock.results.wording import number_text

if TYPE_CHECKING:
    import pandas as pd

SET, BASE = "set.yaml", "base"
WINNER_HEADERS = ("Variant", "Winner", "Lead in log evidence", "Winner changes")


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
        saved: dict[str, dict[str, Any]] = {}
        for entry in self.variants:
            if fit := self.fits.get(entry["name"]):
                (folder / entry["folder"]).mkdir()
                fit._write(folder / entry["folder"])
                parent = {"extends": f"{entry['folder']}/{HYPOTHESIS}", "title": entry["title"]}
                own = saved.setdefault(entry.get("variant", entry["name"]), {})
                own[entry.get("hypothesis", "")] = parent | ({"fix": fit.fix} if fit.fix else {})
        count = len({entry.get("hypothesis") for entry in self.variants})
        whole = {name: own for name, own in saved.items() if len(own) == count}
        if bases := whole.pop(BASE, None):
            files = {name: own["extends"] for name, own in bases.items()}
            held = {name: {"fix": own["fix"]} for name, own in bases.items() if "fix" in own}
            document = {"format": 1, "title": self.summary["title"], "base": files.get("", files)}
            document |= {"common": _for_each(held)} if held else {}
            variants = {name: _for_each(own) for name, own in whole.items()}
            document |= {"show": self.summary["show"], "variants": variants}
            (folder / SET).write_text(to_yaml(document), encoding="utf-8")

    def _headline(self) -> list[str]:
        if "verdict" in self.summary:
            return [self.summary["verdict"]]
        return [
            f"{entry['name']}: log posterior {number_text(entry['log_posterior'], '.2f')}"
            for entry in self.variants
        ]


def _for_each(changes: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """As a set file gives the changes of each hypothesis. One that is alone has no name."""
    titles = {key: value for key, value in next(iter(changes.values())).items() if key == "title"}
    return changes.get("") or {**titles, "for": changes}


def winner_rows(summary: Summary) -> list[list[str]]:
    return [
        [
            each["variant"],
            each["winner"] or "-",
            number_text(each["log_bayes_factor"], ".2f"),
            {True: "yes", False: "no", None: "-"}[each["changes"]],
        ]
        for each in summary.get("winners", ())
    ]
