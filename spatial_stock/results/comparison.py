"""The posterior probability of each hypothesis, and what that means in words."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.results.points import Run
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import Result, ResultWithVerdict
from spatial_stock.results.wording import number_text, probability_text

if TYPE_CHECKING:
    import pandas as pd

GRAPHS = "graphs"
TABLES = (
    *("comparison", "evidence_parts", "prior_sensitivity"),
    *("fit_checks", "lead_parts", "influential", "predictive"),
    *("structures", "boundary_map", "partitions"),
)


@dataclass(eq=False, repr=False, kw_only=True)
class Comparison(ResultWithVerdict):
    """Rival hypotheses, weighed on the same data."""

    posteriors: list[Posterior]
    """One for each hypothesis, in the order given. A screen has none."""
    runs: list[Run] = field(default_factory=list)
    """After a screen: each hypothesis at its heaviest peak."""
    graph_files: dict[str, str] = field(default_factory=dict)
    """With `structures` or `boundaries`: the text of each rival's file, by name in `graphs/`."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each hypothesis, in the order given."""
        return self.tables["comparison"]

    @property
    def decided(self) -> bool:
        """Whether the leader fits, and other years would keep it ahead. False if never judged."""
        return self.summary.get("decided", False)

    def save(self, folder: Path | str, *, force: bool = False) -> Path:
        saved = super().save(folder, force=force)
        for entry, member in members_of(self):
            member.folder = saved / entry["folder"]
        return saved

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        for entry, member in members_of(self):
            (folder / entry["folder"]).mkdir()
            member._write(folder / entry["folder"])
        for name, text in self.graph_files.items():
            (folder / GRAPHS).mkdir(exist_ok=True)
            (folder / GRAPHS / name).write_text(text, encoding="utf-8")

    def _headline(self) -> list[str]:
        return [
            *(
                f"{entry['name']}: probability {probability_text(entry['log_probability'])}, "
                f"log evidence {number_text(entry['log_evidence'], '.2f')}"
                + " (approximate)"
                * bool(self.runs)
                for entry in self.summary["hypotheses"]
            ),
            self.verdict,
        ]


def comparison_of(members: list[Any], **fields: Any) -> Comparison:
    if fields["summary"].get("approximate"):
        return Comparison(posteriors=[], runs=members, **fields)
    return Comparison(posteriors=members, **fields)


def members_of(result: Comparison) -> list[tuple[dict[str, Any], Result]]:
    """Each hypothesis's entry in the summary, with its own result."""
    return list(zip(result.summary["hypotheses"], [*result.posteriors, *result.runs], strict=True))
