"""What the first page of a report says, and the doubts that every kind of result can raise."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from spatial_stock.comparison.criteria import ranking
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables.table import ReportTable


class Fact(NamedTuple):
    label: str
    value: str
    meaning: str
    alarming: bool = False


class Doubt(NamedTuple):
    title: str
    text: str
    remedy: str = ""
    """What to try. Here and in the text, backticks mark what is typed."""
    figures: Sequence[str] = ()
    """It links to the first of these that the report has."""
    grave: bool = False


class Excerpt(NamedTuple):
    """The first panels of a figure."""

    figure: str
    panels: int = 1


@dataclass
class Answer:
    question: str
    headline: str
    facts: Sequence[Fact] = ()
    doubts: Sequence[Doubt] = ()
    lead: Sequence[Excerpt] = ()
    """The first of these that can be drawn stands beside the answer."""
    words: str = ""
    """Begins the summary, as the tables and the glances go on with it."""
    tables: Sequence[ReportTable] = ()
    glances: Sequence[Excerpt] = ()


_REMEDIES = (
    (
        r"R-hat|diverg|chain",
        "Run longer chains with `--draws` and `--warmup`, or try `--method smc`.",
        ("chains", "sampler"),
    ),
    (
        r"Pareto|draws|particles|evidence|[Ss]ampling",
        "Ask for more `--draws`, or try another `--method`.",
        ("sampler", "chains", "posteriors"),
    ),
    (
        r"meet the limit",
        "Widen the range of the control, or allow a higher `--risk`.",
        ("trade_off", "risk_by_part", "risk_and_catch"),
    ),
    (
        r"catch",
        "Check the units of the catch, and whether the priors let the stock be large enough.",
        ("harvest_rate", "projected_catch"),
    ),
    (
        r"",
        "Try another `--seed`. If it fails again, give firmer priors or `--fix` what the data "
        "cannot estimate.",
        ("posteriors", "jitter", "variants", "indices", "graph"),
    ),
)
"""By the first pattern that a failed check matches. Its own words often say more."""
_WARNINGS = (
    (r"was set aside", "About a first attempt, and not about this result", ()),
    (r"\bpeaks?\b", "A warning about peaks", ("posteriors",)),
    (r"standard errors?\b", "A warning about standard errors", ("posteriors",)),
    (r"catch could not", "Not all the catch was taken", ("harvest_rate", "projected_catch")),
    (r"Laplace approx", "This is approximate", ()),
    (r"Pareto|chains|draws are worth", "A warning about the sampling", ("chains", "sampler")),
    (r"", "Warning", ()),
)
"""The title and the figures of a warning, by the first pattern that it matches."""


def failed_checks(data: ReportData) -> list[Doubt]:
    found = []
    for text in data.summary["failed_checks"]:
        _, remedy, figures = next(own for own in _REMEDIES if re.search(own[0], text))
        found.append(Doubt("A check failed", text, remedy, (*figures, *_REMEDIES[-1][2]), True))
    return found


def warnings(data: ReportData) -> list[Doubt]:
    """Those of a comparison as a whole come first, then its leader's, and then each rival's."""
    failed, entries = data.summary["failed_checks"], []
    if data.summary["command"] == "compare":
        entries = data.summary["hypotheses"]
    prefixes = [f"{entries[at]['name']}: " for at in ranking(entries)]

    def place(text: str) -> int:
        return next((at for at, prefix in enumerate(prefixes) if text.startswith(prefix)), -1)

    return [
        Doubt(title, text, figures=figures)
        for text in sorted(data.summary["warnings"], key=place)
        if text not in failed
        for title, figures in [next(own[1:] for own in _WARNINGS if re.search(own[0], text))]
    ]


def subject_of(data: ReportData) -> str:
    return data.summary.get("title") or data.summary.get("name", "")
