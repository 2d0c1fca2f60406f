"""The one door to the compiler. Importing this module switches JAX to float64."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax

jax.config.update("jax_enable_x64", True)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit`, with the cure for a fault in the compiler."""
    return jax.jit(function, compiler_options={"xla_cpu_use_fusion_emitters": False})
