"""The posterior probability of each hypothesis, and what that means in words."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.results.points import Run
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import Result, ResultWithVerdict
from spatial_stock.results.wording import error_text, from_log, number_text, probability_text

if TYPE_CHECKING:
    import pandas as pd

GRAPHS = "graphs"
TABLES = ("comparison", "evidence_parts", "prior_sensitivity")
# The bands of Kass and Raftery (1995), as log Bayes factors.
STRENGTHS = ((5.0, "very strongly"), (3.0, "strongly"), (1.0, "moderately"))


@dataclass(eq=False, repr=False, kw_only=True)
class Comparison(ResultWithVerdict):
    """Rival hypotheses, weighed on the same data."""

    posteriors: list[Posterior]
    """One for each hypothesis, in the order given. A screen has none."""
    runs: list[Run] = field(default_factory=list)
    """After a screen: each hypothesis at its heaviest peak."""
    graph_files: dict[str, str] = field(default_factory=dict)
    """After a search for a boundary: the text of each cut's file, by its name in `graphs/`."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each hypothesis, in the order given."""
        return self.tables["comparison"]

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


def verdict_on(entries: list[dict[str, Any]]) -> str:
    """What the data say of the two best hypotheses, and then where that leaves the odds."""
    best, second = sorted(entries, key=lambda entry: -entry["log_evidence"])[:2]
    if best.get("approximate"):
        return _of_a_screen(best, second, entries)
    leader = max(entries, key=lambda entry: (entry["log_probability"], entry is best))
    equal_odds = len({entry["prior_probability"] for entry in entries}) == 1
    sentences = [
        _weight_of_evidence(best, second, len(entries)),
        f"With {'equal' if equal_odds else 'your'} prior odds, the probability of {leader['name']} "
        f"is {probability_text(leader['log_probability']).replace('>', 'above')}, if one of these "
        "hypotheses is true.",
    ]
    if any(entry["failed_checks"] for entry in entries):
        sentences.insert(0, "Do not rely on this: the sampling failed its own checks.")
    return " ".join(sentences)


def _of_a_screen(
    best: dict[str, Any], second: dict[str, Any], entries: list[dict[str, Any]]
) -> str:
    gap = best["log_evidence"] - second["log_evidence"]
    doubted = sum(not entry["confirmed"] for entry in entries)
    return (
        f"This ranking is approximate. By the Laplace approximation, {best['name']} leads "
        f"{second['name']} by about {gap:.1f} in log evidence."
        + f" For {doubted} of the {len(entries)} hypotheses it may be out by more than 1."
        * bool(doubted)
    )


def _weight_of_evidence(best: dict[str, Any], second: dict[str, Any], count: int) -> str:
    gap = best["log_evidence"] - second["log_evidence"]
    errors = (entry["log_evidence_se"] for entry in (best, second))
    error = math.hypot(*(math.inf if each is None else each for each in errors))
    figure = f"log Bayes factor {gap:.2f} +/- {error_text(error, 2)}"
    rival = second["name"] if count == 2 else f"the next best, {second['name']}"
    strength = next((words for least, words in STRENGTHS if gap >= least), None)
    if strength is None:
        return f"The data barely tell {best['name']} from {rival} ({figure})."
    if gap < 2 * error:
        return f"There are too few draws to tell {best['name']} from {rival} ({figure})."
    return (
        f"The data {strength} favour {best['name']}: they are {from_log(gap)} times as probable "
        f"under it as under {rival} ({figure})."
    )
