"""The largest bundled model, against the same model in an earlier version of the package."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import numpy as np

from benchmarks.gradients import ROOT, draws_near, ready
from benchmarks.measuring import Row, Unavailable, apart, best_seconds, seconds

DATA = ROOT.parent / "shared/outside/bluefin"
BATCH = 4
# The same quantities, without the functions and ranges that an earlier version may lack.
WRITTEN_OUT = f"""
extends: {ROOT}/regions/outside/bluefin-both-cross.yaml
parameters:
  recruitment_deviation: {{prior: "normal(0, 0.5)", by: [year, stock], years: 1961-2022}}
quantities:
  deviation: [{{value: 0}}, {{years: 1961-2022, value: recruitment_deviation}}]
  expected_recruits: >-
    4 * steepness * unfished_recruits * spawning_biomass
    / ((1 - steepness) * unfished_recruits * spawners_per_recruit
    + (5 * steepness - 1) * spawning_biomass)
  mean_length: >-
    (33 ** -0.12 + (270.6 ** -0.12 - 33 ** -0.12)
    * (1 - exp(-0.22 * (age + elapsed))) / (1 - exp(-0.22 * 34))) ** (-1 / 0.12)
  rising: bell(min(length, peak_length), peak_length, rising_width)
  fishery_selectivity:
    - {{value: "rising * bell(max(length, peak_length), peak_length, falling_width)"}}
    - {{fleets: giant, value: rising}}
"""


def measure(scratch: Path) -> list[Row]:
    if not DATA.is_dir():
        raise Unavailable("the tables are not in ../shared/outside/bluefin")
    if not (earlier := os.environ.get("EARLIER_VERSION")):
        raise Unavailable("EARLIER_VERSION should name a checkout to compare with")
    (path := scratch / "bluefin.yaml").write_text(WRITTEN_OUT)
    density, batched, compiling_batch = apart(_in_batches)
    *found, single, compiling = apart(_one_point, "outside/bluefin-both-cross", ROOT)
    *expected, before, compiling_before = apart(_one_point, path, Path(earlier))
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-12)
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-6)
    return [
        Row(
            f"A gradient against a density, in batches of {BATCH}: bluefin",
            batched / density,
            f"{batched:.2f} ms; {density:.2f} ms. Compiling the gradient {compiling_batch:.0f} s",
        ),
        Row(
            "Bluefin: gradients per second in a batch, against the earlier version's single ones",
            before / batched,
            f"{batched:.2f} ms; {before:.1f} ms",
        ),
        Row("The same for single gradients", before / single, f"{single:.2f} ms"),
        Row(
            "Speed of compiling a single gradient, against the earlier version",
            compiling_before / compiling,
            f"{compiling:.0f} s; {compiling_before:.0f} s",
        ),
    ]


def _in_batches() -> tuple[float, float, float]:
    """Milliseconds a draw for the density and the gradient, and seconds to compile the second."""
    from spatial_stock.commands.inputs import prepare
    from spatial_stock.inference.density.compiled import with_gradients

    target = prepare("outside/bluefin-both-cross", DATA).model.target()
    values = draws_near(target, target.start, BATCH)
    density, _ = ready(lambda *both: target.log_density(*both), values, target.data)
    gradient, compiling = ready(with_gradients(target.log_density), values, target.data)
    times = best_seconds(density, gradient, rounds=50)
    return 1e3 * times[0] / BATCH, 1e3 * times[1] / BATCH, compiling


def _one_point(hypothesis: str | Path, checkout: Path) -> tuple[float, np.ndarray, float, float]:
    """The density, its gradient, the milliseconds that they take, and the seconds to compile."""
    sys.path.insert(0, str(checkout))
    import spatial_stock
    from spatial_stock.commands.inputs import prepare

    try:
        from spatial_stock.inference.density.compiled import Density
    except ModuleNotFoundError:
        from spatial_stock.inference.density import Density  # where version 0.1.0 has it

    if not Path(spatial_stock.__file__).resolve().is_relative_to(checkout.resolve()):
        raise RuntimeError(f"{checkout} is not a checkout of the package.")
    target = prepare(hypothesis, DATA).model.target()
    density, point = Density(target), draws_near(target, target.start, 1)[:, 0]
    first = seconds(lambda: density.value_and_gradient(point))
    (each,) = best_seconds(lambda: density.value_and_gradient(point), rounds=50)
    return *density.value_and_gradient(point), 1e3 * each, first - each
