"""What the charts of one report are made from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import log
from typing import Any, TypeVar

import pandas as pd

from spatial_stock.faults import refusal
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.loading import load
from spatial_stock.report.data.fitted import DRAWS, HypothesisData
from spatial_stock.report.render.chart import Pen, pens_for
from spatial_stock.report.render.scales import Axis
from spatial_stock.report.render.style import GREY, HYPOTHESIS_COLOURS
from spatial_stock.results.advice import Advice
from spatial_stock.results.comparison import Comparison, members_of
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.power import Power
from spatial_stock.results.result import HYPOTHESIS, Result
from spatial_stock.results.robustness import Robustness
from spatial_stock.results.summary import Summary
from spatial_stock.results.wording import distinct_names

MOST_HYPOTHESES = len(HYPOTHESIS_COLOURS)

Kept = TypeVar("Kept")


@dataclass(eq=False)
class ReportData:
    result: Result | None
    """None for a bare hypothesis, or for several results side by side."""
    hypotheses: list[HypothesisData]
    left_out: int = 0
    _kept: dict[Any, Any] = field(default_factory=dict)

    @property
    def summary(self) -> Summary:
        return self.result.summary if self.result else {}

    @property
    def ranked(self) -> list[HypothesisData]:
        """From the most probable down."""
        return sorted(self.hypotheses, key=lambda each: -(each.log_probability or 0))

    @property
    def fitted(self) -> list[HypothesisData]:
        """Those with values to show. Advice leaves that to the reports of its bases."""
        if isinstance(self.result, Advice):
            return []
        return [each for each in self.hypotheses if each.has_values]

    @property
    def pens(self) -> dict[str, Pen]:
        return {each.name: each.pen for each in self.hypotheses}

    @property
    def simulated(self) -> bool:
        own = self.summary.get("simulated", False)
        return own or any(each.hypothesis.simulated for each in self.hypotheses)

    @property
    def approximate(self) -> bool:
        return self.summary.get("approximate", False)

    def pen(self, name: str) -> Pen:
        return self.pens.get(name, Pen(name, GREY))

    def table(self, name: str) -> pd.DataFrame:
        return (self.result.tables if self.result else {}).get(name, pd.DataFrame())

    def once(self, make: Callable[[ReportData], Kept]) -> Kept:
        """Work that several charts share."""
        if make not in self._kept:
            self._kept[make] = make(self)
        return self._kept[make]

    def unit(self, kind: str) -> str:
        units = {each.unit(kind) for each in self.hypotheses}
        return units.pop() if len(units) == 1 else "each model's units"

    def axis(self, kind: str, label: str = "") -> Axis:
        """For an amount of `biomass`, `numbers` or `length`, from 0."""
        return Axis(f"{label or kind.capitalize()} ({self.unit(kind)})", (0,))

    def intervals(self, *, saved: bool) -> str:
        """What lines and bands mean, for figures that results hold and for those they do not."""
        if any(isinstance(each.result, Posterior) for each in self.fitted):
            return (
                "Posterior medians and 90% intervals" + f", from {DRAWS} draws" * (not saved) + "."
            )
        if any(each.result.summary["command"] == "fit" for each in self.fitted if each.result):
            return "At the mode" + ", with 90% intervals where it has standard errors" * saved + "."
        return "At the heaviest peak." if self.approximate else "At the given values."


def report_data_of(sources: Sequence[Result | Hypothesis]) -> ReportData:
    found = [each for source in sources for each in _members(source)]
    if len(sources) > 1:
        if len(found) > MOST_HYPOTHESES:
            raise refusal(None, f"A figure can tell {MOST_HYPOTHESES} hypotheses apart at most.")
        found = [(*each[:3], None) for each in found]
    ranked = sorted(range(len(found)), key=lambda at: -(found[at][3] or 0))
    shown = [found[at] for at in sorted(ranked[:MOST_HYPOTHESES])]
    names = distinct_names(name for name, *_ in shown)
    pens = pens_for(names, HYPOTHESIS_COLOURS).values()
    hypotheses = [HypothesisData(pen, *each[1:]) for pen, each in zip(pens, shown, strict=True)]
    alone = sources[0] if len(sources) == 1 and isinstance(sources[0], Result) else None
    return ReportData(alone, hypotheses, len(found) - len(shown))


def bases_of(result: Robustness) -> dict[str, str]:
    """Each variant's base. A set of rivals has one for each, which comes before its variants."""
    first: dict[str | None, str] = {}
    return {e["name"]: first.setdefault(e.get("hypothesis"), e["name"]) for e in result.variants}


def _members(
    source: Result | Hypothesis,
) -> list[tuple[str, Hypothesis, Result | None, float | None]]:
    """Each hypothesis with its name, its result and its log probability."""
    if isinstance(source, Hypothesis):
        return [(source.name, source, None, None)]
    if isinstance(source, Comparison):
        members = members_of(source)
        return [
            (e["name"], m.hypothesis, m, e["log_probability"]) for e, m in members if m.hypothesis
        ]
    if isinstance(source, Advice):
        weights = {each["name"]: each.get("probability") for each in source.summary["assessments"]}
        return [
            (*each[:3], each[3] if (own := weights.get(each[0])) is None else log(max(own, 1e-300)))
            for basis in source.bases
            for each in _members(basis)
        ]
    if isinstance(source, Robustness):
        fits = ((name, source.fits.get(name)) for name in dict.fromkeys(bases_of(source).values()))
        return [(name, fit.hypothesis, fit, None) for name, fit in fits if fit and fit.hypothesis]
    if isinstance(source, Power) and source.folder is not None:
        entries, folder = source.summary["hypotheses"], source.folder
        return [(e["name"], load(folder / e["folder"] / HYPOTHESIS), None, None) for e in entries]
    if source.hypothesis is None:
        return []
    return [(source.summary["name"], source.hypothesis, source, None)]
