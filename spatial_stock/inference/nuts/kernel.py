"""Chains that advance together, so that their gradients are taken in one batch.

A chain is a record array with a row for each iteration. Its next rows depend only on the last rows
of its group, the stage and the seed, so a group's segment may run on any worker.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.nuts.tree import Site, Tree

DEEPEST_TREE = 10
GROUP = 4
"""The chains in a batch."""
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
    """The chains from number `first`, which stand at `rows` after `iteration` iterations."""

    seed: int
    first: int
    iteration: int
    until: int
    rows: np.ndarray


def blank_rows(count: int, parameters: int) -> np.ndarray:
    vectors = [("point", float, (parameters,)), ("gradient", float, (parameters,))]
    return np.zeros(count, [*vectors, *STATISTICS, ("next_step_size", float)])


def run_segment(shared: tuple[Unconstrained, Stage], segment: Segment) -> np.ndarray:
    """`[chain, iteration]`. No chain waits for another's tree, but only at the segment's end."""
    space, stage = shared
    count, metric = len(segment.rows), stage.metric
    rows = np.stack([blank_rows(segment.until - segment.iteration, space.size)] * count)
    chains = {at: _chain(stage, segment, at, rows[at]) for at in range(count)}
    with np.errstate(all="ignore"):
        places = np.transpose([next(chain) for chain in chains.values()])
        while chains:
            points = metric.colour(places)
            heights, gradients = space.slopes(points)
            slopes = gradients.T @ metric.factor
            for at, chain in list(chains.items()):
                extra = points[:, at], gradients[:, at]
                try:
                    site = Site(places[:, at].copy(), float(heights[at]), slopes[at], extra)
                    places[:, at] = chain.send(site)
                except StopIteration:
                    del chains[at]
    return rows


def _chain(
    stage: Stage, segment: Segment, at: int, rows: np.ndarray
) -> Generator[np.ndarray, Site, None]:
    """Fills `rows`. Its trees grow where the metric is standard."""
    row: Any = segment.rows[at]
    step = float(row["next_step_size"]) if segment.iteration > stage.after else stage.step_size
    for done, iteration in enumerate(range(segment.iteration, segment.until)):
        stream = np.random.SeedSequence(segment.seed, spawn_key=(1, segment.first + at, iteration))
        random = np.random.default_rng(stream)
        point, gradient = np.array(row["point"]), np.array(row["gradient"])
        place, slope = stage.metric.whiten(point[:, None])[:, 0], gradient @ stage.metric.factor
        site = Site(place, float(row["lp"]), slope, (point, gradient))
        tree = Tree(site, step * random.uniform(1 - JITTER, 1 + JITTER), random)
        chosen = yield from tree.grow(stage.depth)
        site, acceptance = chosen.site, tree.accepted / tree.leaps
        if stage.acceptance is not None:
            # Robbins-Monro. Dual averaging swings too widely for windows as short as these.
            age = iteration - stage.after
            step *= np.exp(2 * (acceptance - stage.acceptance) / np.sqrt(1 + age))
        shape = tree.diverging, tree.leaps, tree.depth, tree.step
        rows[done] = (*site.extra, site.log_density, chosen.energy, acceptance, *shape, step)
        row = rows[done]
