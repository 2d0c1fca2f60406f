"""The one door to the compiler. Importing this module switches JAX to float64."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable
from typing import Any

import jax

from spatial_stock.arrays.cache import cache_folder
from spatial_stock.arrays.kernels import planned
from spatial_stock.faults import refusal

jax.config.update("jax_enable_x64", True)
# Every result is read at once, and handing a small batch to another thread is slow.
jax.config.update("jax_cpu_enable_async_dispatch", False)

_BACKEND_SETTINGS = (
    # Such a loop becomes one kernel: calling its operations one by one costs more than they do.
    "xla_cpu_small_while_loop_byte_threshold=30000000",
    # A loop over 32 draws or fewer would be unrolled first, and then never vectorised.
    "xla_cpu_disable_loop_unrolling",
)
# These have no other way in. Once JAX has been used they go unseen, which is only slower.
if "xla_backend_extra_options" not in (_flags := os.environ.get("XLA_FLAGS", "")):
    _settings = f"--xla_backend_extra_options={','.join(_BACKEND_SETTINGS)}"
    os.environ["XLA_FLAGS"] = f"{_flags} {_settings}".strip()

_PASSES, _ONE_KERNEL = "xla_disable_hlo_passes", "small-while-loop-hoisting"
CURE = {"xla_cpu_use_fusion_emitters": False}
"""With these emitters, jaxlib 0.8.3 to 0.10.2 get the gradient of ageing wrong in silence.
Later versions are right, and reject the option."""
TUNING = {
    # Leave each loop on one thread: the workers already fill the cores.
    _PASSES: "cpu-parallel-task-assigner",
    "xla_cpu_multi_thread_eigen": False,
    # A call to this library costs more than the small sums that it would be used for.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,
}
_LEAST_SECONDS_CACHED = 0.3
_first_use = threading.Lock()
_started_in: int | None = None
"""The process in which the compiler's threads were started."""


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit`, with planned storage, the cure for a fault in the compiler, and a cache.

    Call the result; do not differentiate it.
    """
    _require_usable()
    with _first_use:
        options = compiler_options()
    chosen = plain = jax.jit(function, compiler_options=options)
    if _PASSES in options:
        apart = f"{options[_PASSES]},{_ONE_KERNEL}"
        plain = jax.jit(function, compiler_options={**options, _PASSES: apart})
        chosen = jax.jit(planned(function), compiler_options=options)

    def call(*arguments: Any) -> Any:
        nonlocal chosen
        _require_usable()
        try:
            return chosen(*arguments)
        except (jax.errors.JaxRuntimeError, ImportError):
            # A version of the compiler may lack the barrier, or refuse an operation in one kernel.
            chosen = plain
            return plain(*arguments)

    return call


def _require_usable() -> None:
    """A forked process would hang, for it lacks JAX's threads. Float32 would lose digits unseen."""
    global _started_in
    _started_in = _started_in or os.getpid()
    if _started_in != os.getpid():
        raise refusal(
            None,
            "This process was forked after a model had been compiled, and JAX cannot run in it. "
            'Start processes with multiprocessing.get_context("spawn"), or use threads.',
        )
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise refusal(
            None,
            "JAX has been switched back to 32-bit floats, which are too coarse for a posterior. "
            'Call jax.config.update("jax_enable_x64", True) first.',
        )


@functools.cache
def compiler_options() -> dict[str, Any]:
    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", _LEAST_SECONDS_CACHED)
    wanted = {**CURE, **TUNING} if jax.default_backend() == "cpu" else {}
    if _accepted(wanted):
        return wanted
    return {name: value for name, value in wanted.items() if _accepted({name: value})}


def _accepted(options: dict[str, Any]) -> bool:
    try:
        jax.jit(lambda x: x).lower(0.0).compile(options)
    except jax.errors.JaxRuntimeError:
        return False
    return True
