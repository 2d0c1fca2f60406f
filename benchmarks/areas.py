"""A made-up chain of 600 areas, against one of 60."""

from __future__ import annotations

import json
import os
import resource
from itertools import pairwise
from pathlib import Path

from benchmarks.measuring import Row, apart, best_seconds, seconds

DRAWS = 512


def measure(scratch: Path) -> list[Row]:
    short, long = (apart(_costs, write_chain(scratch / f"chain-{n}", n)) for n in (60, 600))
    kinds = [("time per draw", "µs"), ("memory", "MB"), ("compile time", "s")]
    return [
        Row(f"600 areas against 60: {kind}", b / a, f"{b:.4g} {unit}; {a:.4g} {unit}")
        for (kind, unit), a, b in zip(kinds, short, long, strict=True)
    ]


def write_chain(folder: Path, count: int, length: int = 20) -> Path:
    """Fish drift both ways between neighbours. Every area is fished and surveyed every year."""
    years = range(2001, 2001 + length)
    areas = [f"area-{number}" for number in range(count)]
    edges = [
        {"from": source, "to": destination, "ages": "1+", "share": share}
        for west, east in pairwise(areas)
        for source, destination, share in [(west, east, "drift"), (east, west, 0.1)]
    ]
    recruitment = {"step": 1, "mean": f"{count} * recruits_per_area", "deviation": "deviation"}
    hypothesis = {
        "format": 1,
        "title": f"A made-up chain of {count} areas",
        "years": f"{years[0]}-{years[-1]}",
        "ages": "0-6+",
        "areas": areas,
        "parameters": {
            "recruits_per_area": {"prior": "lognormal(1000, 0.2)"},
            "deviation": {"prior": "normal(0, 0.4)", "by": ["year"]},
            "drift": {"prior": "uniform(0.08, 0.12)"},
        },
        "natural_mortality": 0.4,
        "weight": "0.01 + 0.01 * age",
        "maturity": "logistic(age, 2, 2)",
        "stocks": {
            "fish": {"areas": areas, "recruitment": recruitment | {"split": 1 / count}},
        },
        "movement": edges,
        "fleets": {
            "seine": {
                "catch": "catch.csv",
                "unit": "biomass",
                "timing": "middle",
                "selectivity": "logistic(age, 1, 2)",
            }
        },
        "observations": {
            "survey": {"table": "survey.csv", "of": "biomass", "step": 3, "likelihood": "lognormal"}
        },
    }
    folder.mkdir(exist_ok=True)
    catch = [f"{y},{step},{area},1\n" for y in years for step in range(1, 5) for area in areas]
    survey = [f"{year},{area},70,0.3\n" for year in years for area in areas]
    (folder / "catch.csv").write_text("# simulated\nyear,step,area,catch\n" + "".join(catch))
    (folder / "survey.csv").write_text("# simulated\nyear,area,biomass,sd\n" + "".join(survey))
    (folder / "chain.yaml").write_text(json.dumps(hypothesis, indent=1))
    return folder / "chain.yaml"


def _costs(path: Path) -> tuple[float, float, float]:
    """Microseconds a draw, megabytes beyond those of the libraries, and seconds to compile."""
    os.environ["SPATIAL_STOCK_CACHE"] = str(path.parent / "cache")
    import numpy as np

    from benchmarks.yardstick import target_of
    from spatial_stock.arrays.compiling import compiled
    from spatial_stock.inference.density.compiled import Density

    compiled(lambda x: x + 1)(1.0)
    idle = _peak_megabytes()
    target = target_of(path)
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (len(target.names), DRAWS))
    values = target.start[:, None] + target.scale[:, None] * noise
    batch, function = values[:, : target.batch], compiled(lambda *both: target.log_density(*both))
    first, second = (seconds(lambda: np.asarray(function(batch, target.data))) for _ in range(2))
    density = Density(target)
    if not np.isfinite(density.batch(values)).all():
        raise RuntimeError("The chain has no finite density, so its speed would mean nothing.")
    (each,) = best_seconds(lambda: density.batch(values), rounds=3)
    return 1e6 * each / DRAWS, _peak_megabytes() - idle, first - second


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
