"""One chain, moved on by NumPyro's no-U-turn tree.

A chain is a record array with a row for each iteration. A row depends only on the row before it,
the stage and the seed, so a chain may be cut into segments anywhere, and run on any worker.
"""

import threading
import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer import hmc_util

from spatial_stock.arrays.backend import Array
from spatial_stock.arrays.compiling import compiled
from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.transform import Transform
from spatial_stock.target import Target

DEEPEST_TREE = 10
SEGMENT_SECONDS = 2.0
JITTER = 0.15
"""A varied step keeps paths from falling in time with the orbits of a nearly normal posterior."""

STATISTICS = [
    ("lp", float),
    ("energy", float),
    ("acceptance_rate", float),
    ("diverging", bool),
    ("n_steps", int),
    ("tree_depth", int),
    ("step_size", float),
]
"""Under ArviZ's names. `lp` is the log density in unconstrained space."""


class Stage(NamedTuple):
    """The settings of the iterations after `after`, up to and including `until`."""

    after: int
    until: int
    metric: Metric
    step_size: float
    depth: int = DEEPEST_TREE
    acceptance: float | None = None
    """The rate towards which the step size adapts, or None to hold the step size."""


class Segment(NamedTuple):
    """A chain that stands at `row` after `iteration` iterations."""

    seed: int
    chain: int
    iteration: int
    row: Any


def blank_rows(count: int, parameters: int) -> np.ndarray:
    vectors = [("point", float, (parameters,)), ("gradient", float, (parameters,))]
    return np.zeros(count, [*vectors, *STATISTICS, ("next_step_size", float)])


def run_segment(shared: tuple[Target, Stage], segment: Segment) -> np.ndarray:
    """The chain's next rows: to the end of the stage, or as many as a couple of seconds allow."""
    target, stage = shared
    kernel = _Kernel(target, stage, segment.row)
    rows = blank_rows(stage.until - segment.iteration, len(target.names))
    row, deadline = segment.row, time.monotonic() + SEGMENT_SECONDS
    for done, iteration in enumerate(range(segment.iteration, stage.until), start=1):
        stream = np.random.SeedSequence(segment.seed, spawn_key=(1, segment.chain, iteration))
        rows[done - 1] = row = kernel.advance(row, iteration, np.random.default_rng(stream))
        if time.monotonic() > deadline:
            return rows[:done]
    return rows


class _Kernel:
    def __init__(self, target: Target, stage: Stage, row: Any) -> None:
        self.stage = stage
        self.arrays = jax.device_put((stage.metric.factor, target.data))
        self.transition, lock = _compiled_transition(_Identity.of(target))
        # A tree of no depth costs nothing, and lets threads wait for a single compilation.
        with lock:
            self._grow_tree(row, 1.0, 0, np.random.default_rng(0))

    def advance(self, row: Any, iteration: int, random: np.random.Generator) -> Any:
        stage, age = self.stage, iteration - self.stage.after
        step = float(row["next_step_size"]) if age else stage.step_size
        jittered = step * random.uniform(1 - JITTER, 1 + JITTER)
        point, slope, lp, energy, acceptance, *tree = self._grow_tree(
            row, jittered, stage.depth, random
        )
        if stage.acceptance is not None:
            # Robbins-Monro. Dual averaging swings too widely for windows as short as these.
            step *= np.exp(2 * (acceptance - stage.acceptance) / np.sqrt(1 + age))
        gradient = stage.metric.inverse.T @ slope
        values = (point, gradient, lp, energy, acceptance, *tree, jittered, step)
        return np.array(values, row.dtype)[()]

    def _grow_tree(self, row: Any, step: float, depth: int, random: np.random.Generator) -> Any:
        point = np.array(row["point"])
        slope = self.stage.metric.factor.T @ row["gradient"]
        momentum = random.standard_normal(point.size)
        key = random.integers(2**32, size=2, dtype=np.uint32)
        state = (point, float(row["lp"]), slope, momentum)
        return map(np.asarray, self.transition(state, float(step), depth, key, *self.arrays))


@dataclass(frozen=True)
class _Identity:
    """Equal for targets that can share compiled code: the same function and the same bounds."""

    key: tuple[int, int, bytes]
    target: Target = field(compare=False)

    @classmethod
    def of(cls, target: Target) -> Self:
        function = target.log_density
        owner, code = getattr(function, "__self__", None), getattr(function, "__func__", function)
        return cls((id(owner), id(code), np.r_[target.lower, target.upper].tobytes()), target)


_finding = threading.Lock()


def _compiled_transition(identity: _Identity) -> tuple[Any, threading.Lock]:
    with _finding:
        return _build_transition(identity)


@lru_cache(maxsize=8)
def _build_transition(identity: _Identity) -> tuple[Any, threading.Lock]:
    log_density = identity.target.log_density
    transform = Transform(identity.target.lower, identity.target.upper)

    def transition(
        state: tuple[Array, ...], step: Array, depth: Array, key: Array, factor: Array, data: Any
    ) -> tuple[Array, ...]:
        """The tree grows in whitened space, where the mass is one and the chain is at zero."""
        point, lp, slope, momentum = state

        def potential(white: Array) -> Array:
            at = (point + factor @ _outside_any_kernel(white))[:, None]
            value = (log_density(transform.to_natural(at), data) + transform.log_jacobian(at))[0]
            # A pole would hold a chain for ever, so it counts as a divergence, as NaN does.
            return jnp.where(value == jnp.inf, jnp.inf, -value)

        kinetic = hmc_util.euclidean_kinetic_energy
        tree = hmc_util.build_tree(
            hmc_util.velocity_verlet(potential, kinetic)[1],
            kinetic,
            hmc_util.IntegratorState(jnp.zeros_like(point), momentum, -lp, -slope),
            jnp.ones_like(point),
            step,
            jax.random.wrap_key_data(key, impl="threefry2x32"),
            max_tree_depth=(depth, DEEPEST_TREE),
        )
        return (
            point + factor @ tree.z_proposal,
            -tree.z_proposal_grad,
            -tree.z_proposal_pe,
            tree.z_proposal_energy,
            tree.sum_accept_probs / tree.num_proposals,
            tree.diverging,
            tree.num_proposals,
            tree.depth,
        )

    return compiled(transition, one_draw=True), threading.Lock()


def _outside_any_kernel(values: Array) -> Array:
    """The same values, by way of a sort, which stops the loops around it from becoming one kernel.

    A model's barriers cannot be in a kernel. If the tree's loops were taken for one, compiling
    would fail and be redone with no kernels at all, not even the one for the years.
    """
    ends = jax.lax.stop_gradient(jnp.sort(jnp.stack([values[0], values[-1]])))
    return jnp.where(ends[0] > ends[1], jnp.nan, values)
