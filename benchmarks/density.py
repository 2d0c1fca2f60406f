"""The one-stock log density and its gradient on one core, against TMB's."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from benchmarks.gradients import ready
from benchmarks.measuring import Row, apart, seconds
from benchmarks.yardstick import (
    compiled_template,
    in_template_order,
    require_agreement,
    target_of,
)
from spatial_stock.inference.density.compiled import Density, with_gradients
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks

DRAWS, SINGLES, ROUNDS = 8192, 1024, 7
BATCH = 32


def measure(scratch: Path) -> list[Row]:
    return apart(_rows)


def _rows() -> list[Row]:
    with compiled_template() as tmb:
        target = target_of("iberia/one-stock")
        sample = importance_sample(
            find_peaks(target, 1), seed=1, workers=Workers(1), resampled=DRAWS
        )
        density, one_by_one = Density(target), Density(replace(target, batch=1))
        values, few = sample.values, sample.values[:, :SINGLES]
        require_agreement(tmb, density, values)
        batch = few[:, :BATCH].copy()
        gradients, _ = ready(with_gradients(target.log_density), batch, target.data)

        def within_r(function, *options) -> float:
            function(in_template_order(target, few), *options)
            return tmb.seconds

        rounds = [
            (
                seconds(lambda: density.batch(values)) / DRAWS,
                seconds(lambda: one_by_one.batch(few)) / SINGLES,
                seconds(lambda: density.value_and_gradient(few)) / SINGLES,
                seconds(lambda: [gradients() for _ in range(SINGLES // BATCH)]) / SINGLES,
                within_r(tmb.log_density, "taped") / SINGLES,
                within_r(tmb.log_density, "double") / SINGLES,
                within_r(tmb.gradient) / SINGLES,
            )
            for _ in range(ROUNDS)
        ]
    batched, single, gradient, in_batch, taped, double, tmb_gradient = (
        1e6 * min(times) for times in zip(*rounds, strict=True)
    )
    return [
        Row(
            "Log densities per second, batched, against TMB's `obj$fn`",
            taped / batched,
            f"{batched:.1f} µs; TMB {taped:.0f} µs",
        ),
        Row("The same against TMB's untaped evaluation", double / batched, f"TMB {double:.0f} µs"),
        Row(
            "Gradients per second against TMB",
            tmb_gradient / gradient,
            f"{gradient:.0f} µs; TMB {tmb_gradient:.0f} µs",
        ),
        Row("The same in batches", tmb_gradient / in_batch, f"{in_batch:.0f} µs"),
        Row(
            "Cost of a draw in a batch against a single evaluation",
            batched / single,
            f"{batched:.1f} µs; {single:.0f} µs",
        ),
    ]
