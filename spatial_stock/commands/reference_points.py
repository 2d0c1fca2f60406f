"""`reference-points`: unfished levels, depletion and MSY, with their uncertainty."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.commands.assessments import (
    ResultsLike,
    cases_of,
    check_counts,
    opened,
    warnings_of,
)
from spatial_stock.commands.inputs import Location
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import ManagementUnit, parts_of
from spatial_stock.management.reference_points import equilibrium
from spatial_stock.progress import Progress, report_for
from spatial_stock.results.advice import ReferencePoints, basis_folder
from spatial_stock.results.destination import Destination
from spatial_stock.results.summary import summary_of

_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def reference_points(
    results: ResultsLike,
    *,
    draws: int = 200,
    recent: int = 3,
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> ReferencePoints:
    """For each hypothesis, by stock and by area, at so many `draws` of a posterior.

    MSY is the best that a multiple of the fishing rates of the `recent` years can give.
    """
    check_counts(draws=(draws, 1, 100_000), recent=(recent, 1, 10_000), seed=(seed, 0, 2**128))
    bases = opened(results)
    doubts, entries, rows = warnings_of(bases), [], []
    with Destination(out, force=force) as destination, np.errstate(all="ignore"):
        for name, _, (assessment,) in cases_of(bases, ()):
            report = report_for(name, progress)
            past = assessment.past(draws, RandomStreams(seed, range(0)), None, recent, "biomass")
            parts, (plan, batches) = parts_of(past.space), equilibrium.steady_batches(past)
            pieces: list[dict[str, np.ndarray]] = []
            for steady in batches:
                report("finding the equilibria", len(pieces) / len(batches))
                pieces.append(equilibrium.reference_points(steady, parts))
            found = {key: np.hstack([piece[key] for piece in pieces]) for key in pieces[0]}
            own = list(_rows(name, parts, found))
            rows += own
            doubts["warnings"] += [f"{name}: {text}" for text in _doubts(past, parts, found)]
            medians = {
                part.label: {r["quantity"]: r["median"] for r in own if r["part"] == part.label}
                for part in parts
            }
            heading = assessment.heading() | {"name": name, "draws": past.count}
            context = {"year": past.years[-1], "assumptions": _assumptions(past, plan)}
            entries.append(heading | context | {"reference_points": medians})
            report("done", 1.0)
        repeat = [*map(basis_folder, range(len(bases))), "--draws", draws, "--recent", recent]
        fields = {"reference_points": entries[0]["reference_points"], "assessments": entries}
        summary = summary_of(
            "reference-points", fields, seed=seed, repeat=[*repeat, "--seed", seed], **doubts
        )
        tables = {"reference_points": pd.DataFrame(rows)}
        return destination.keep(ReferencePoints(summary=summary, tables=tables, bases=bases))


def _rows(
    name: str, parts: list[ManagementUnit], found: dict[str, np.ndarray]
) -> Iterator[dict[str, Any]]:
    """Over the draws in which each is defined."""
    for i, part in enumerate(parts):
        for quantity, values in found.items():
            defined = pd.Series(values[i][np.isfinite(values[i])])
            keys = {"hypothesis": name, "scope": part.scope, "part": part.label}
            spread = {key: defined.quantile(share) for key, share in _QUANTILES.items()}
            moments = {"mean": defined.mean(), "sd": defined.std()}
            yield keys | {"quantity": quantity} | moments | spread | {"draws": len(defined)}


def _assumptions(past: Conditioning, plan: equilibrium.ProjectionPlan) -> list[str]:
    settled = ", ".join(f"`{name}`" for name in plan.future.processes)
    return [
        f"Conditions are those of {past.start}, with recruitment deviations at 0.",
        *([f"These are where they would settle with no noise: {settled}."] if settled else []),
        *plan.future.notes_of("table", "range"),
        f"Fishing is a multiple of the rates of {past.recent_text}, in every fleet, area and step.",
    ]


def _doubts(
    past: Conditioning, parts: list[ManagementUnit], found: dict[str, np.ndarray]
) -> Iterator[str]:
    if (share := (found["unfished_spawning_biomass"][0] > 0).mean()) < 1:
        yield f"in {1 - share:.0%} of the draws the fish do not replace themselves even unfished."
    if "msy" not in found:
        yield f"there is no MSY. {past.no_recent_catch()}"
        return
    stocks = [i for i, part in enumerate(parts) if part.scope == "stock"]
    for i in stocks if len(stocks) == 1 else [0, *stocks]:
        if share := np.isnan(found["msy"][i]).mean():
            yield (
                f"{parts[i].label} has no MSY in {share:.0%} of the draws: the catch has no peak "
                f"up to a yearly fishing rate of {equilibrium.HIGHEST_FISHING:g}. That is usual "
                "where recruitment does not depend on the spawners."
            )
