"""What the verdict adds to the main job, in processor time."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np

import spatial_stock as ss
from benchmarks.measuring import Row
from spatial_stock.comparison.judgement import examined, judged
from spatial_stock.model.model import Model
from spatial_stock.results.labelled import vectors_of
from spatial_stock.results.pointwise import derived_and_data, stored_copies, stored_pointwise


def measure(scratch: Path) -> list[Row]:
    rows = []
    for cache in ("cold", "warm"):
        start = time.process_time()
        result = ss.compare(["iberia/one-stock", "iberia/two-stock"], workers=1)
        whole = time.process_time() - start
        added = added_seconds(result)
        title = f"The verdict's share of the main job's processor time: {cache} cache"
        rows.append(Row(title, added / whole, f"{added:.1f} s of {whole:.0f} s"))
    return rows


def added_seconds(result: ss.Comparison) -> float:
    """For the groups of data in the draws and for the verdict, all worked out again."""
    import xarray as xr

    looks, seconds = [], 0.0
    for posterior in result.posteriors:
        model = Model(posterior.hypothesis)
        values = vectors_of(posterior, model)
        start = time.process_time()
        model.derived(values)  # These share a run of the dynamics, and are needed anyway.
        middle = time.process_time()
        groups = derived_and_data(model, values[:, None], np.arange(values.shape[1]), 1)[1]
        tree = xr.DataTree.from_dict(groups)
        stored = (read(tree, model, values) for read in (stored_pointwise, stored_copies))
        looks.append(examined(model, *stored, 1))
        seconds += time.process_time() - middle - (middle - start)
    start = time.process_time()
    judged(result.summary["hypotheses"], looks, 1)
    return seconds + time.process_time() - start
