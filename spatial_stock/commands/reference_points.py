"""`reference-points`: unfished levels, depletion and MSY, with their uncertainty."""

import numpy as np
import pandas as pd

from spatial_stock.commands.assessments import ResultsLike, opened, scenarios_of, warnings_of
from spatial_stock.commands.inputs import Location
from spatial_stock.faults import check_counts
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.reference_points.summary import summarised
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
) -> ReferencePoints:
    """Calculate unfished biomass, depletion and MSY for each hypothesis, by stock and by area.

    They are calculated at so many `draws` of a posterior. MSY is the largest yield that any
    multiple of the fishing rates of the `recent` years can sustain.
    """
    check_counts(draws=(draws, 1, 100_000), recent=(recent, 1, 10_000), seed=(seed, 0, 2**128))
    bases = opened(results)
    caveats, entries, rows = warnings_of(bases), [], []
    with Destination(out, force=force) as destination, np.errstate(all="ignore"):
        for name, _, (assessment,) in scenarios_of(bases, ()):
            conditioning = assessment.conditioned(
                draws, RandomStreams(seed, range(0)), None, recent, "biomass"
            )
            entry, own, warnings = summarised(name, conditioning, report_for(name, progress))
            entries.append(assessment.heading() | entry)
            rows += own
            caveats["warnings"] += warnings
        repeat = [*map(basis_folder, range(len(bases))), "--draws", draws, "--recent", recent]
        fields = {"reference_points": entries[0]["reference_points"], "assessments": entries}
        summary = summary_of(
            "reference-points", fields, seed=seed, repeat=[*repeat, "--seed", seed], **caveats
        )
        tables = {"reference_points": pd.DataFrame(rows)}
        return destination.keep(ReferencePoints(summary=summary, tables=tables, bases=bases))
