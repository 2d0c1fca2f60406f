"""What a run of chains gives, and what is doubtful about it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.nuts.convergence import convergence_tests, tests_passed
from spatial_stock.inference.nuts.kernel import DEEPEST_TREE, STATISTICS, Stage
from spatial_stock.inference.nuts.mixing import ENOUGH_EFFECTIVE_DRAWS, LARGEST_R_HAT, Mixing
from spatial_stock.target import Target

LOW_ENERGY_FRACTION = 0.3
NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class ChainSample:
    """Draws after warm-up. Measures of convergence are by parameter, in the target's order."""

    values: np.ndarray
    """`[parameter, chain, draw]`, on the natural scale."""
    statistics: dict[str, np.ndarray]
    """Each `[chain, draw]`, for ArviZ's `sample_stats`. Its `lp` is `log_density`."""
    r_hat: np.ndarray
    effective_bulk: np.ndarray
    effective_tail: np.ndarray
    convergence_tests: dict[str, np.ndarray]
    gradients: int
    """All that were evaluated, with the warm-up."""
    failed_checks: list[str]
    warnings: list[str]
    points: np.ndarray
    """The values in the chains' own coordinates, unconstrained."""
    point_gradients: np.ndarray
    """The gradient of the log density of that space, at each point."""
    metric: Metric
    target: Target
    """In the chains' own coordinates."""

    @property
    def log_density(self) -> np.ndarray:
        """`[chain, draw]`: the target's own, on the natural scale."""
        return self.statistics["lp"]

    @property
    def tests_passed(self) -> dict[str, dict[str, int]]:
        return tests_passed(self.convergence_tests)

    @property
    def draws(self) -> int:
        return self.log_density.size

    @property
    def max_r_hat(self) -> float:
        return float(self.r_hat.max())

    @property
    def effective_draws(self) -> float:
        """The least, over all parameters, of bulk and tail."""
        return float(min(self.effective_bulk.min(), self.effective_tail.min()))

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())


def natural_values(target: Target, rows: np.ndarray) -> np.ndarray:
    """`[parameter, chain, draw]` from `rows[chain, draw]`."""
    transform = Transform(target.lower, target.upper)
    return np.stack([transform.to_natural(chain["point"].T) for chain in rows], axis=1)


def natural_log_density(target: Target, rows: np.ndarray) -> np.ndarray:
    """`[chain, draw]`: that of the rows, without the Jacobian of unconstrained space."""
    transform = Transform(target.lower, target.upper)
    return rows["lp"] - [transform.log_jacobian(chain["point"].T) for chain in rows]


def describe(
    target: Target,
    rows: np.ndarray,
    values: np.ndarray,
    log_density: np.ndarray,
    stage: Stage,
    mixing: Mixing,
    gradients: int,
    *,
    sized: bool,
) -> ChainSample:
    """`sized` says that the user chose the number of draws, so that too few is no failure."""
    unmixed, scarce = _warnings_of_mixing(target.names, mixing, rows.size)
    return ChainSample(
        values=values,
        statistics={name: rows[name].copy() for name, _ in STATISTICS} | {"lp": log_density},
        r_hat=mixing.r_hat,
        effective_bulk=mixing.effective_bulk,
        effective_tail=mixing.effective_tail,
        convergence_tests=convergence_tests(values),
        gradients=gradients,
        failed_checks=unmixed + ([] if sized else scarce),
        warnings=(scarce if sized else []) + _warnings_of_paths(rows),
        points=np.moveaxis(rows["point"], -1, 0),
        point_gradients=np.moveaxis(rows["gradient"], -1, 0),
        metric=stage.metric,
        target=target,
    )


def _warnings_of_mixing(
    names: tuple[str, ...], mixing: Mixing, draws: int
) -> tuple[list[str], list[str]]:
    def worst(excess: np.ndarray) -> str:
        order = np.argsort(-excess, kind="stable")[: (excess > 0).sum()]
        rest = f" and {order.size - NAMES_SHOWN} more" if order.size > NAMES_SHOWN else ""
        return ", ".join(names[index] for index in order[:NAMES_SHOWN]) + rest

    unmixed, scarce = [], []
    if mixing.r_hat.max() > LARGEST_R_HAT:
        unmixed.append(
            f"The chains disagree after {draws} draws: R-hat is above {LARGEST_R_HAT}, up to "
            f"{mixing.r_hat.max():.3f}, for {worst(mixing.r_hat - LARGEST_R_HAT)}. "
            "Ask for more draws, or fix these parameters or give them firmer priors."
        )
    if mixing.effective.min() < ENOUGH_EFFECTIVE_DRAWS:
        scarce.append(
            f"The {draws} draws are worth fewer than {ENOUGH_EFFECTIVE_DRAWS} independent ones, "
            f"and as few as {int(mixing.effective.min())}, for "
            f"{worst(ENOUGH_EFFECTIVE_DRAWS - mixing.effective)}. Ask for more draws."
        )
    return unmixed, scarce


def _warnings_of_paths(rows: np.ndarray) -> list[str]:
    warnings = []
    if diverged := rows["diverging"].sum():
        warnings.append(
            f"{diverged} of {rows.size} draws ({diverged / rows.size:.2%}) ended in a divergence, "
            "so the chains may miss a narrow part of the posterior. The usual causes are an "
            "estimated sd that can be near zero, and a stiff penalty."
        )
    if deepest := (rows["n_steps"] >= 2**DEEPEST_TREE - 1).sum():
        warnings.append(
            f"{deepest} of {rows.size} draws reached the greatest tree depth, {DEEPEST_TREE}. That "
            "costs time and not accuracy; it points to parameters that the data cannot tell apart."
        )
    energy = rows["energy"]
    fraction = ((np.diff(energy) ** 2).mean(1) / energy.var(1)).min()
    if fraction < LOW_ENERGY_FRACTION:
        warnings.append(
            f"A chain moves slowly between energy levels (E-BFMI {fraction:.2f}, under "
            f"{LOW_ENERGY_FRACTION}), so it may miss the tails. Try --method smc."
        )
    return warnings
