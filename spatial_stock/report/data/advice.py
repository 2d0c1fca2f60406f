"""What a result of advice says of its own units, its risk and its parts."""

import re
from typing import Any

import pandas as pd

from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.report.data.prose import chance_text, listed, risk_text, span_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.results.advice import NO_CURVE
from spatial_stock.results.wording import counted


def worth_showing(table: pd.DataFrame) -> pd.DataFrame:
    """An only stock is the total over again, and so is an only area."""
    if table.empty:
        return table
    groups = table.groupby([key for key in ("hypothesis", "scope") if key in table])
    return table[(table["scope"] == "total") | (groups["part"].transform("nunique") > 1)]


def leading(table: pd.DataFrame) -> pd.DataFrame:
    """With the rows of the weighted average first."""
    if table.empty:
        return table
    return table.sort_values("hypothesis", key=lambda names: names != WEIGHTED, kind="stable")


def basis_text(name: str) -> str:
    return "the weighted hypotheses" if name == WEIGHTED else name


def assumptions(data: ReportData) -> list[str]:
    own = (note for e in data.summary.get("assessments", ()) for note in e.get("assumptions", ()))
    return data.summary.get("assumptions") or list(dict.fromkeys(own))


def catch_unit(data: ReportData) -> str:
    kinds = set(re.findall(r"Catch is in (biomass|numbers)", " ".join(assumptions(data))))
    return "each stock's own unit" if len(kinds) > 1 else data.unit(min(kinds, default="biomass"))


def future_text(data: ReportData) -> str:
    return span_text(data.summary["first_year"], data.summary["last_year"])


def risk_meaning(data: ReportData) -> str:
    """In the result's own words, with its years."""
    notes = " ".join(note for note in assumptions(data) if "Risk is the chance" in note)
    if "first_year" in data.summary:
        notes = notes.replace("in any year", f"in any year of {future_text(data)}")
    caveat = "" if has_curves(data) else f" For at least one stock, {NO_CURVE}."
    if has_parts(data) and re.search(r"falls below [\d.,e+]+ in", notes):
        notes += " Each stock and area has a share of that, in proportion to its unfished biomass."
    return (notes or "Risk is the chance of falling below the threshold.") + caveat


def runs_text(data: ReportData) -> str:
    runs = data.summary["runs"]
    most = min(3 / runs, 1)  # The upper 95% bound, by the rule of three.
    return f'"{risk_text(0, runs)}" is none of {runs:,} runs; the chance may be up to {most:.2g}.'


def _by_part(data: ReportData) -> pd.DataFrame:
    return data.table("options" if "options" in data.summary else "statistics")


def is_certain(data: ReportData) -> bool:
    """Whether every run of an option or a projection gave the same biomass."""
    if len(table := data.table("options")):
        low, high = table["spawning_biomass_q05"], table["spawning_biomass_q95"]
    elif len(table := data.table("trajectories")):
        low, high = table["q05"], table["q95"]
    else:
        return False
    return bool((high - low <= 1e-9 * high).all())


def has_parts(data: ReportData) -> bool:
    """Whether any stock or area is less than the whole."""
    table = worth_showing(_by_part(data))
    return len(table) > 0 and bool((table["scope"] != "total").any())


def part_text(data: ReportData, part: str) -> str:
    """An area's label says what it is, and a stock's may not."""
    table = _by_part(data)
    is_stock = part in set(table["part"][table["scope"] == "stock"])
    return (
        f"stock {part}" if is_stock and "stock" not in re.split(r"[\s_-]", part.lower()) else part
    )


def weights_text(data: ReportData) -> str:
    """Nothing, unless the hypotheses are mixed."""
    entries = [each for each in data.summary["assessments"] if each.get("probability") is not None]
    if len(entries) < 2 or "runs" not in data.summary:
        return ""
    entries.sort(key=lambda each: -each["probability"])
    named = [f"{each['name']} ({chance_text(each['probability'])})" for each in entries[:4]]
    named += [counted(len(entries) - 4, "other")] * (len(entries) > 4)
    kind = data.summary.get("weights") or "plain"
    return f"The numbers mix {listed(named, 'name')}, by their {kind} weights."


def has_curves(data: ReportData) -> bool:
    summary = data.summary
    entries = [summary, *summary.get("projections", ()), *summary.get("assessments", ())]
    return all(each.get("recruitment_depends_on_spawners", True) for each in entries)


def worst_of(entry: dict[str, Any]) -> dict[str, Any]:
    """The `part` most at `risk` in a projection. The first release did not name it."""
    if "worst" in entry:
        return entry["worst"]["risk"]
    risks = {part: own["risk"] for part, own in entry["statistics"].items()}
    part = max(reversed(risks), key=risks.__getitem__)
    return {"part": part, "risk": risks[part]}


def worst_year(data: ReportData, entry: dict[str, Any]) -> tuple[int, float] | None:
    """When the worst part is most at risk, and that risk. A mixture may not share that part."""
    table = data.table("risk")
    if table.empty:
        return None
    rows = table[
        (table["procedure"] == entry["procedure"]) & (table["part"] == worst_of(entry)["part"])
    ]
    own = rows[rows["hypothesis"] == entry["hypothesis"]]
    rows = own if len(own) else rows
    if not rows["risk"].any():
        return None
    return int(rows.loc[rows["risk"].idxmax(), "year"]), float(rows["risk"].max())
