"""The answers of a set's variants, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatial_stock.sensitivity.sets import BASE, HEADINGS, Variant
from spatial_stock.tables.text import quoted
from spatial_stock.tables.writer import cell_names

if TYPE_CHECKING:
    from spatial_stock.sensitivity.variants import VariantOutcome

MOST_CELLS_SHOWN = 6
"""A larger parameter or derived quantity is left to each variant's own folder."""
_DENSITIES = ("log_posterior", "log_prior", "log_penalty")
_EVIDENCE = ("log_evidence", "log_evidence_se", "log_bayes_factor")


def entry_of(
    variant: Variant,
    outcome: VariantOutcome[Any],
    base: VariantOutcome[Any],
    objection: str,
    folder: str,
) -> dict[str, Any]:
    """A variant as the summary lists it. `objection` says why it has no Bayes factor."""
    summary, evidence = outcome.fit.summary if outcome.fit else {}, dict(outcome.evidence)
    if evidence and base.evidence and not objection:
        evidence["log_bayes_factor"] = evidence["log_evidence"] - base.evidence["log_evidence"]
    return {
        "name": variant.name,
        "title": variant.title,
        **({"hypothesis": variant.hypothesis} if variant.hypothesis else {}),
        "variant": variant.change,
        "folder": folder if outcome.fit else None,
        "converged": summary.get("converged", False),
        **{key: summary.get(key) for key in _DENSITIES},
        "log_likelihood": summary.get("log_likelihood", {}),
        "comparable": not objection,
        "why_not_comparable": objection or None,
        **{key: evidence.get(key) for key in _EVIDENCE},
        "approximate": evidence.get("approximate", False),
        **({"confirmed": evidence["confirmed"]} if "confirmed" in evidence else {}),
        "failed_checks": outcome.failed_checks,
        "warnings": [*summary.get("warnings", ()), *evidence.get("warnings", ())],
    }


def tables_of(
    entries: list[dict[str, Any]], outcomes: Sequence[VariantOutcome[Any]], show: list[str]
) -> dict[str, pd.DataFrame]:
    pairs = zip(entries, outcomes, strict=True)
    rows = [row for entry, outcome in pairs for row in _rows(entry, outcome, show)]
    estimates = pd.DataFrame(rows, columns=["name", *HEADINGS, "value", "standard_error"])
    columns = ["name", "title", "converged", *_DENSITIES, "comparable", *_EVIDENCE]
    columns += ["approximate", "confirmed"] * any(entry["approximate"] for entry in entries)
    columns += ["hypothesis", "variant"] * ("hypothesis" in entries[0])
    return {
        "robustness": _side_by_side(estimates, [entry["name"] for entry in entries]),
        "variants": pd.DataFrame(entries, columns=columns),
        "estimates": estimates,
    }


def shared_warnings(entries: list[dict[str, Any]]) -> Iterator[str]:
    """Each is given once, with the variants that share it."""
    sharing: dict[str, list[str]] = {}
    for entry in entries:
        for text in entry["warnings"]:
            if text not in entry["failed_checks"]:
                sharing.setdefault(text, []).append(entry["name"])
    for text, names in sharing.items():
        yield f"{'Every variant' if len(names) == len(entries) else '; '.join(names)}: {text}"


def missing_from(estimates: pd.DataFrame, show: list[str]) -> list[str]:
    """A warning for each quantity that the set asks to show and no fit has."""
    shown = {*estimates["quantity"], *(cell.partition("[")[0] for cell in estimates["quantity"])}
    return [f"No fit has {quoted(name)} to show." for name in show if name not in shown]


def _rows(
    entry: dict[str, Any], outcome: VariantOutcome[Any], show: list[str]
) -> Iterator[tuple[Any, ...]]:
    if (fit := outcome.fit) is None:
        return
    name = entry["name"]
    yield from ((name, "density", key, entry[key], None) for key in _DENSITIES)
    for source, value in entry["log_likelihood"].items():
        yield name, "log_likelihood", source, -math.inf if value is None else value, None
    label = "approximate_" * entry["approximate"]
    if entry["log_evidence"] is not None:
        yield (
            name,
            "evidence",
            f"{label}log_evidence",
            entry["log_evidence"],
            entry["log_evidence_se"],
        )
    if entry["log_bayes_factor"] is not None and entry["variant"] != BASE:
        yield name, "evidence", f"{label}log_bayes_factor", entry["log_bayes_factor"], None
    years = list(fit.summary["spawning_biomass"])
    wanted = {*show, *(f"spawning_biomass[{year}]" for year in (years[0], years[-1]))}
    for kind, key in (("parameter", "parameters"), ("derived", "derived")):
        table = fit.tables[key]
        quantities = table.iloc[:, 0]
        sizes, numbers = quantities.value_counts(), table[["value", "standard_error"]].to_numpy()
        cells = zip(quantities, cell_names(table, "value"), numbers, strict=True)
        for quantity, cell, (value, error) in cells:
            if kind == "parameter":
                value = outcome.bounds_reached.get(cell, value)
            if sizes[quantity] <= MOST_CELLS_SHOWN or wanted & {quantity, cell}:
                yield name, kind, cell, value, error


def _side_by_side(estimates: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    order = ["density", "log_likelihood", "evidence", "parameter", "derived"]
    rows = estimates[list(HEADINGS)].drop_duplicates()
    rows = rows.sort_values("kind", key=lambda kinds: kinds.map(order.index), kind="stable")
    wide = estimates.pivot(index=list(HEADINGS), columns="name", values="value")
    wide = wide.reindex(index=pd.MultiIndex.from_frame(rows), columns=names).astype(float)
    return wide.rename_axis(columns=None).reset_index()
