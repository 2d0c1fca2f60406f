"""The no-U-turn sampler: chains start at the heaviest peak, and run until they agree."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.metric import Metric, refit
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.nuts.kernel import (
    DEEPEST_TREE,
    GROUP,
    Segment,
    Stage,
    blank_rows,
    run_segment,
)
from spatial_stock.inference.nuts.mixing import mixing_of
from spatial_stock.inference.nuts.sample import (
    ChainSample,
    describe,
    natural_log_density,
    natural_values,
)
from spatial_stock.inference.parallel.checkpoint import Checkpoint
from spatial_stock.inference.parallel.workers import Workers, one_blas_thread
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.progress import StageProgress

# Lengths of one chain.
WARMUP = 300
SHORTEST_WARMUP = 40
FIRST_LENGTH = 500
SHORTEST = 20
LONGEST = 5000
SEGMENT = 25

WINDOWS = ((0.05, 5), (0.12, 6), (0.25, 7), (0.5, 8), (0.85, DEEPEST_TREE), (1.0, DEEPEST_TREE))
"""Where each window of the warm-up ends, and its tree depth: a poor metric is not worth a long
path. The metric is refitted after each but the last, which settles the step size."""
ACCEPTANCES = (0.8, 0.9, 0.95)
SPARE_DOUBLINGS = 2
"""Beyond the usual depth: one very long path would hold up the other chains of its batch."""


def sample_chains(
    peaks: Peaks,
    *,
    seed: int,
    workers: Workers,
    chains: int = 4,
    warmup: int = WARMUP,
    draws: int | None = None,
    progress: StageProgress | None = None,
    checkpoint: Path | None = None,
) -> ChainSample:
    """Sample the posterior. The result depends on the seed, and not on the workers.

    `warmup` is for each chain. `draws` is over all chains, and is rounded up to give each the same
    number and at least `SHORTEST`. Without it the chains grow until R-hat and the effective sizes
    pass, or to `LONGEST` draws each. A `checkpoint` that exists is resumed, and is left in place.
    """
    _refuse_bad_settings(chains, warmup, draws)
    original = peaks.space.target
    with one_blas_thread():
        peaks = peaks.for_sampler(gradients=True, recentred=True, stretched=False)
        coordinates, target = peaks.coordinates, peaks.space.target
        report = progress or (lambda stage, fraction: None)
        space = Unconstrained(replace(target, batch=GROUP), peaks.space.shape, exact=True)
        run = _ChainRun(space, seed, workers, report, checkpoint)
        metric = run.begin(peaks.peaks[0].normal, chains, warmup)
        try:
            stage = _warm_up(run, metric, warmup)
            length = FIRST_LENGTH if draws is None else max(math.ceil(draws / chains), SHORTEST)
            while True:
                stage = stage._replace(until=warmup + length)
                run.advance(stage, f"sampling {chains} chains of {length}", warmup, stage.until)
                run.progress("checking convergence", None)
                rows = run.rows(warmup, stage.until)
                values = coordinates.back(natural_values(target, rows))
                mixing = mixing_of(values)
                if draws is not None or mixing.shortfall <= 1 or length >= LONGEST:
                    break
                growth = np.clip(1.1 * mixing.shortfall, 1.25, 2)
                length = min(50 * math.ceil(growth * length / 50), LONGEST)
        finally:
            run.checkpoint.save(run.state)
    gradients = int(run.rows(0, stage.until)["n_steps"].sum())
    if coordinates.changes:  # These have a Jacobian too.
        log_density = Density(original).batch(values.reshape(len(values), -1)).reshape(rows.shape)
    else:
        log_density = natural_log_density(target, rows)
    sized = draws is not None
    return describe(target, rows, values, log_density, stage, mixing, gradients, sized=sized)


def _refuse_bad_settings(chains: int, warmup: int, draws: int | None) -> None:
    for what, given, least in (
        ("chains", chains, 2),
        ("warm-up iterations", warmup, SHORTEST_WARMUP),
        ("draws", draws, 1),
    ):
        if given is not None and given < least:
            raise refusal(None, f"The number of {what} must be at least {least}, not {given}.")


def _warm_up(run: _ChainRun, metric: Metric, warmup: int) -> Stage:
    """Tune one metric and one step size from all the chains, and give the settings to sample by."""
    after, step_size, caution, depth = 0, metric.centre.size**-0.25, 0, DEEPEST_TREE
    for share, deepest in WINDOWS:
        until = round(share * warmup)
        stage = Stage(after, until, metric, step_size, min(depth, deepest), ACCEPTANCES[caution])
        run.advance(stage, "warming up", 0, warmup)
        settled = run.rows((2 * after + until) // 3, until)
        step_size = float(np.exp(np.log(settled["next_step_size"]).mean()))
        depth = min(int(np.median(settled["tree_depth"])) + SPARE_DOUBLINGS, DEEPEST_TREE)
        if share >= 0.5 and settled["diverging"].mean() > 0.01:
            caution = min(caution + 1, len(ACCEPTANCES) - 1)
        if until < warmup:
            recent = run.rows(until // 3, until).ravel()
            metric = refit(metric, recent["point"].T, recent["gradient"].T)
        after = until
    return Stage(warmup, warmup, metric, step_size, depth)


class _ChainRun:
    """The chains so far. Each has its start in row 0, and then a row for each iteration."""

    chains: list[np.ndarray]
    first_metric: Metric

    def __init__(
        self,
        space: Unconstrained,
        seed: int,
        workers: Workers,
        progress: StageProgress,
        path: Path | None,
    ) -> None:
        self.space, self.target, self.seed, self.workers = space, space.target, seed, workers
        self.progress, self.path = progress, path

    def begin(self, normal: Metric, chains: int, warmup: int) -> Metric:
        options = {"seed": int(self.seed), "chains": int(chains), "warm-up": int(warmup)}
        self.checkpoint = Checkpoint(self.path, self.target, [Metric], **options)
        if saved := self.checkpoint.load():
            self.first_metric, rows = saved
            self.chains = list(rows)
            return self.first_metric
        self.progress("starting the chains", None)
        self.first_metric = normal
        self.chains = [blank_rows(1, len(self.target.names)) for _ in range(chains)]
        for index, row in enumerate(self.chains):
            random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(0, index)))
            start = self._starting_point(random)
            row["point"], row["lp"], row["gradient"] = start
        self.checkpoint.save(self.state)
        return self.first_metric

    def _starting_point(self, random: np.random.Generator) -> tuple[np.ndarray, float, np.ndarray]:
        """A draw from the first metric, brought nearer to its centre if it is a very poor one."""
        size, spreads = self.space.size, np.r_[1.5 * 0.7 ** np.arange(31), 0.0]
        points = self.first_metric.colour(spreads * random.standard_normal((size, spreads.size)))
        heights, gradients = self.space.slopes(points)
        chosen = (heights >= heights[-1] - 2 * size - 10).argmax()
        return points[:, chosen], heights[chosen], gradients[:, chosen]

    def rows(self, after: int, until: int) -> np.ndarray:
        """`[chain, iteration]`."""
        return np.stack([chain[after + 1 : until + 1] for chain in self.chains])

    def advance(self, stage: Stage, text: str, first: int, last: int) -> None:
        """Bring every chain to the end of the stage, showing progress from `first` to `last`."""
        while (done := min(map(len, self.chains)) - 1) < stage.until:
            until, ends = min(done + SEGMENT, stage.until), [chain[-1] for chain in self.chains]
            segments = [
                Segment(self.seed, at, done, until, np.array(ends[at : at + GROUP]))
                for at in range(0, len(ends), GROUP)
            ]
            self.progress(text, (max(done, first) - first) / (last - first))
            rows = np.concatenate([*self.workers.map(run_segment, (self.space, stage), segments)])
            self.chains = [np.concatenate(both) for both in zip(self.chains, rows, strict=True)]
            self.checkpoint.save_if_due(self.state)

    @property
    def state(self) -> tuple[Metric, tuple[np.ndarray, ...]]:
        """The stages' settings are not saved, since they follow from the rows."""
        return self.first_metric, tuple(self.chains)
