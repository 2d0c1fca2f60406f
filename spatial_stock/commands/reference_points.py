"""`reference-points`: unfished levels, depletion and MSY, with their uncertainty."""

import shlex
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spatial_stock.commands.advice_options import Held, arguments_of, holds_of, percentages
from spatial_stock.commands.assessments import ResultsLike, opened, scenarios_of, warnings_of
from spatial_stock.commands.inputs import Location
from spatial_stock.faults import check_counts
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.reference_points.summary import Wanted, summarised
from spatial_stock.progress import Progress, report_for
from spatial_stock.results.advice import ReferencePoints, basis_folder
from spatial_stock.results.destination import Destination
from spatial_stock.results.summary import summary_of


def reference_points(
    results: ResultsLike,
    *,
    draws: int = 200,
    recent: int = 3,
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
    biology_years: str | int | None = None,
    ages: str | int | None = None,
    spr: float | Sequence[float] | None = None,
    hold: Held | None = None,
    hold_catch: Held | None = None,
    limit: float | str | None = None,
    trigger: float | str | None = None,
) -> ReferencePoints:
    """Calculate unfished biomass, depletion, MSY and the points per recruit, by stock and by area.

    They are calculated at so many `draws` of a posterior. MSY is the largest yield that any
    multiple of the fishing rates of the `recent` years can sustain, with the mean biology of
    `biology_years`, such as `"2015-2020"`. Fishing mortality is the mean over `ages`. `spr` adds
    percentages of unfished spawners per recruit to 30 and 40. The fleets or areas in `hold` and
    `hold_catch` keep their own fishing mortality or catch. `limit` and `trigger` are levels of
    spawning biomass to report against, as numbers or expressions.
    """
    check_counts(draws=(draws, 1, 100_000), recent=(recent, 1, 10_000), seed=(seed, 0, 2**128))
    levels = {k: v for k, v in (("limit", limit), ("trigger", trigger)) if v is not None}
    wanted, bases = Wanted(percentages(spr), holds_of(hold, hold_catch), levels), opened(results)
    entries, rows = [], defaultdict[str, list](list)
    with Destination(out, force=force) as destination, np.errstate(all="ignore"):
        scenarios = scenarios_of(bases, ())
        caveats = warnings_of(bases, scenarios)
        for name, _, (assessment,) in scenarios:
            conditioning = assessment.conditioned(
                draws,
                RandomStreams(seed, range(0)),
                None,
                recent,
                "biomass",
                biology_years=biology_years,
                ages=ages,
            )
            entry, own, warnings = summarised(
                name, conditioning, wanted, report_for(name, progress)
            )
            entries.append(assessment.heading() | entry)
            for table, found in own.items():
                rows[table] += found
            caveats["warnings"] += warnings
        options = arguments_of(
            draws=draws,
            recent=recent,
            seed=seed,
            biology_years=biology_years,
            ages=ages,
            spr=wanted.ratios,
            **levels,
        )
        options += [word for each in wanted.holds for word in each.arguments]
        repeat = [*map(basis_folder, range(len(bases))), shlex.join(options)]
        fields = {"reference_points": entries[0]["reference_points"], "assessments": entries}
        summary = summary_of("reference-points", fields, seed=seed, repeat=repeat, **caveats)
        tables = {name: pd.DataFrame(found) for name, found in rows.items() if found}
        return destination.keep(ReferencePoints(summary=summary, tables=tables, bases=bases))
