"""What a gradient costs in a batch, relative to a density, and how that cost grows."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.areas import write_chain
from benchmarks.measuring import Row, apart, best_seconds, seconds

ROOT = Path(__file__).resolve().parents[1]
SIMULATED = ROOT / "data/south-africa/simulated/two-stock-2016"


def measure(scratch: Path) -> list[Row]:
    chains = [
        write_chain(scratch / f"chain-{areas}-{years}", areas, years)
        for areas, years in [(6, 20), (6, 200), (60, 20)]
    ]
    return [
        apart(_against_density, "iberia/one-stock", 32),
        apart(_against_density, "south-africa/two-stock-2016", 4, SIMULATED),
        *apart(_growth, chains),
    ]


def draws_near(target: Any, centre: np.ndarray, count: int) -> np.ndarray:
    room = np.minimum(target.scale, np.minimum(centre - target.lower, target.upper - centre))
    noise = np.random.default_rng(0).uniform(-0.01, 0.01, (count, len(centre))).T
    return np.ascontiguousarray(centre[:, None] + room[:, None] * noise)


def ready(function: Callable[..., Any], values: np.ndarray, data: Any) -> tuple[Any, float]:
    """A call of the compiled function, and the seconds that it took to compile."""
    import jax

    from spatial_stock.arrays.compiling import compiled

    code, data = compiled(function), jax.device_put(data)

    def call() -> Any:
        return jax.block_until_ready(code(values, data))

    first = seconds(call)
    if not all(np.isfinite(array).all() for array in jax.tree.leaves(call())):
        raise RuntimeError("The result is not finite, so its speed would mean nothing.")
    return call, first - seconds(call)


def _against_density(name: str, batch: int, simulated: Path | None = None) -> Row:
    from spatial_stock.commands.inputs import prepare, values_from
    from spatial_stock.inference.density.compiled import with_gradients

    model = prepare(name, fix=simulated and simulated / "fixed.yaml").model
    target = model.target()
    centre = target.start
    if simulated:
        whole = prepare(name).model.parameters
        truth = whole.vector(values_from(simulated / "truth.yaml"))
        centre = truth[[whole.names.index(each) for each in target.names]]
    values = draws_near(target, centre, batch)
    functions = (lambda *both: target.log_density(*both), with_gradients(target.log_density))
    calls, compiling = zip(*(ready(f, values, target.data) for f in functions), strict=True)
    density, gradient = (1e6 * each / batch for each in best_seconds(*calls, rounds=50))
    return Row(
        f"A gradient against a density, in batches of {batch}: `{name}`",
        gradient / density,
        f"{gradient:,.0f} µs; {density:,.0f} µs. "
        f"Compiling {compiling[1]:.0f} s; {compiling[0]:.0f} s",
    )


def _growth(chains: list[Path]) -> list[Row]:
    import jax

    from benchmarks.yardstick import target_of
    from spatial_stock.arrays.compiling import compiler_options
    from spatial_stock.arrays.kernels import planned
    from spatial_stock.inference.density.compiled import with_gradients

    calls, kilobytes, batch = [], [], 32
    for target in map(target_of, chains):
        arguments = jax.device_put((draws_near(target, target.start, batch), target.data))
        traced = jax.jit(planned(with_gradients(target.log_density))).lower(*arguments)
        code = traced.compile(compiler_options())
        calls.append(lambda code=code, arguments=arguments: jax.block_until_ready(code(*arguments)))
        kilobytes.append(code.memory_analysis().temp_size_in_bytes / 1e3 / batch)
    times = [1e6 * each / batch for each in best_seconds(*calls, rounds=20)]
    return [
        Row(
            f"A gradient at ten times the {axis}: {kind}",
            costs[at] / costs[0],
            f"{costs[at]:,.0f} {unit}; {costs[0]:,.0f} {unit}",
        )
        for at, axis in enumerate(["years", "areas"], 1)
        for kind, unit, costs in [("time", "µs", times), ("memory", "kB", kilobytes)]
    ]
