"""Deviations in units of their spread given the sds: centred where data rule, scaled elsewhere.

Each block of deviations is replaced by its distance from a normal approximation to its posterior
given the rest. However rough that is, the map is one to one and its Jacobian exact.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import take_rows
from spatial_stock.inference.coordinates.hierarchy import Multiplier
from spatial_stock.inference.coordinates.volume import LEAST_PRECISION, Linearised
from spatial_stock.inference.density.transform import Transform
from spatial_stock.target import Target, VarianceComponents

KNOTS = np.linspace(-4.5, 4.5, 7)
SHIFTS = np.linspace(-6, 6, 16)
"""Of a correlation on the logit scale, at which its effect on the precisions is measured."""


class ScaledBlock(NamedTuple):
    number: int
    rows: np.ndarray
    """Those whose sds count: its own first."""
    parents: np.ndarray
    """The parameters that its mean follows."""
    multiplier: Multiplier | None
    bending: np.ndarray = np.zeros(0, int)
    """The parameters that change the shape of its prior and not only the size: correlations."""
    jumps: bool = False
    """Whether the observations jump at thresholds, which only a run of the model can show."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """Its `data` are the target's own, and then the arrays of each block."""

    log_density: Callable[[Array, Any], Array]
    components: VarianceComponents
    lower: np.ndarray
    upper: np.ndarray
    blocks: tuple[ScaledBlock, ...]

    def __call__(self, scaled: Array, data: Any) -> Array:
        values, log_jacobian = self.changed(scaled, data)
        return self.log_density(values, data[0]) + log_jacobian

    def back(self, scaled: np.ndarray, data: Any) -> np.ndarray:
        return self.changed(scaled, data)[0]

    def forward(self, values: np.ndarray, data: Any) -> np.ndarray:
        known, scaled = self._at_bases(values, data), values.copy()
        for block, arrays in zip(self.blocks, data[1], strict=True):
            cells = self.components.blocks[block.number].cells
            mean, precision = self.conditional(block, arrays, known, data[0])
            shifts = self._transform(cells).to_unconstrained(values[cells]) - arrays["base"]
            scaled[cells] = (np.linalg.solve(arrays["basis"], shifts) - mean) * np.sqrt(precision)
            known[cells] = values[cells]
        return scaled

    def conditional(
        self, block: ScaledBlock, arrays: dict[str, Array], values: Array, data: Any
    ) -> tuple[Array, Array]:
        """The block's mean and precision in its basis. `values` have it at its base."""
        xp, own = namespace(values), self.components.blocks[block.number]
        log_sds = take_rows(self.components.log_sds(values, data), block.rows)
        ratios = xp.exp(arrays["log_sds"] - log_sds)
        parents = self._transform(block.parents).to_unconstrained(take_rows(values, block.parents))
        shifts = parents - arrays["parents"]
        deviates = ratios * (arrays["deviates"] + arrays["deviate_slopes"] @ shifts)
        if own.linear:
            exact = self.components.block_deviates(block.number, values, data)
            deviates = xp.concatenate([exact, deviates[own.rows.size :]])
        pull, rest = arrays["pull"] + arrays["pull_slopes"] @ shifts, arrays["rest"]
        if block.multiplier is not None:
            gain = block.multiplier(values) / arrays["multiplier"]
            ratios = xp.concatenate([ratios[: own.rows.size], gain * ratios[own.rows.size :]])
            pull, rest = gain * pull, gain**2 * rest
        squares, count = arrays["weights"] ** 2, own.rows.size
        of_prior = squares[:, :count] @ ratios[:count] ** 2
        if block.bending.size:
            bending = self._transform(block.bending).to_unconstrained(
                take_rows(values, block.bending)
            )
            of_prior = of_prior * xp.exp(arrays["bends"] @ _steps(bending - arrays["bending"]))
        precision = rest + of_prior + squares[:, count:] @ ratios[count:] ** 2
        mean = (pull - arrays["weights"] @ (ratios * deviates)) / precision
        if block.jumps:
            # One Gauss-Newton step, from the residuals that the model itself gives at that mean.
            points = arrays["base"] + arrays["basis"] @ mean
            there = _with_rows(values, own.cells, self._transform(own.cells).to_natural(points))
            errors = take_rows(self.components.deviates(there, data), block.rows)
            errors = ratios * (errors - deviates - ratios * (arrays["weights"].T @ mean))
            errors = xp.where(xp.isfinite(errors), errors, 0.0)
            mean = mean - arrays["weights"][:, count:] @ errors[count:] / precision
        return mean, precision

    def changed(self, scaled: Array, data: Any) -> tuple[Array, Array]:
        xp, values, log_jacobian = namespace(scaled), self._at_bases(scaled, data), 0.0
        for block, arrays in zip(self.blocks, data[1], strict=True):
            cells = self.components.blocks[block.number].cells
            mean, precision = self.conditional(block, arrays, values, data[0])
            shifts = mean + take_rows(scaled, cells) / xp.sqrt(precision)
            points, transform = arrays["base"] + arrays["basis"] @ shifts, self._transform(cells)
            values = _with_rows(values, cells, transform.to_natural(points))
            log_jacobian += transform.log_jacobian(points) - xp.log(precision).sum(0) / 2
            log_jacobian += arrays["log_volume"]
        return values, log_jacobian

    def _at_bases(self, values: Array, data: Any) -> Array:
        for block, arrays in zip(self.blocks, data[1], strict=True):
            cells = self.components.blocks[block.number].cells
            base = self._transform(cells).to_natural(arrays["base"])
            shape = cells.size, values.shape[1]
            values = _with_rows(values, cells, namespace(values).broadcast_to(base, shape))
        return values

    def _transform(self, places: np.ndarray) -> Transform:
        return Transform(self.lower[places], self.upper[places])


def _steps(shifts: Array) -> Array:
    """`[parameter and knot, draw]`: smooth steps, each of which is 0 where there is no shift."""
    knots = KNOTS[:, None]
    steps = namespace(shifts).tanh((shifts[:, None] - knots) / 2) + np.tanh(knots / 2)
    return steps.reshape(-1, shifts.shape[-1])


def _with_rows(values: Array, places: np.ndarray, rows: Array) -> Array:
    order = np.arange(len(values))
    order[places] = len(values) + np.arange(places.size)
    return take_rows(namespace(values).concatenate([values, rows]), order)


def switches_of(target: Target, components: VarianceComponents) -> np.ndarray:
    """The places of the parameters that have thresholds and are not themselves deviations."""
    latent = np.concatenate([block.cells for block in components.blocks])
    return np.setdiff1d([place for place, _ in target.thresholds], latent)


def scaling_of(target: Target, about: Linearised, numbers: list[int]) -> tuple[Scaling, Any]:
    """For the chosen blocks, with its data. The observations' rows go with the last."""
    components, multipliers = about.hierarchy.components, about.hierarchy.multipliers
    of_priors = np.concatenate([block.rows for block in components.blocks])
    observed = np.setdiff1d(np.arange(about.deviates.size), of_priors)
    in_sds = np.isin(switches_of(target, components), about.hierarchy.scales)
    blocks, arrays = [], []
    for position, number in enumerate(numbers):
        own = components.blocks[number]
        rows = np.r_[own.rows, observed] if number == numbers[-1] else own.rows
        later = [components.blocks[each].cells for each in numbers[position:]]
        parents = np.setdiff1d(
            np.arange(about.point.size), np.concatenate([about.hierarchy.scales, *later])
        )
        parents = parents[about.curvature[np.ix_(own.cells, parents)].any(0)]
        jumps = not in_sds.all() and rows.size > own.rows.size
        blocks.append(ScaledBlock(number, rows, parents, multipliers[number], jumps=jumps))
        arrays.append(_arrays(about, own.cells, own.linear, blocks[-1], bool(in_sds.any())))
        if bends := _bends(target, about, number, arrays[-1]["basis"]) if own.linear else {}:
            blocks[-1] = blocks[-1]._replace(bending=np.array([*bends]))
            arrays[-1]["bends"] = np.hstack([*bends.values()])
            arrays[-1]["bending"] = about.point[[*bends], None]
    scaling = Scaling(target.log_density, components, target.lower, target.upper, tuple(blocks))
    return scaling, (target.data, tuple(arrays))


def _bends(
    target: Target, about: Linearised, number: int, basis: np.ndarray
) -> dict[int, np.ndarray]:
    """For each scale that does more than the sds show: the heights of the steps by which it changes
    the log of the prior's precision, along each column of the basis."""
    components, transform = about.hierarchy.components, Transform(target.lower, target.upper)
    block, points = components.blocks[number], np.tile(about.point[:, None], 1 + len(basis))
    points[block.cells, 1:] += basis
    probes = transform.to_natural(points)
    first = about.slopes[np.ix_(block.rows, block.cells)] @ basis

    def excess(place: int, shift: float) -> np.ndarray:
        values, moved = probes.copy(), np.arange(len(points)) == place
        values[place] = transform.to_natural(points[:, :1] + shift * moved[:, None])[place]
        deviates = components.block_deviates(number, values, target.data)
        log_sds = components.log_sds(values[:, :1], target.data)[block.rows, 0]
        expected = np.exp(2 * (about.log_sds[block.rows] - log_sds)) @ first**2
        return np.log(((deviates[:, 1:] - deviates[:, :1]) ** 2).sum(0) / expected)

    bends = {}
    with np.errstate(all="ignore"):
        for place in about.hierarchy.scales.tolist():
            if np.abs(excess(place, 1.0)).max() > 0.01:
                found = np.array([excess(place, shift) for shift in SHIFTS])
                usable = np.isfinite(found).all(1)
                bends[place] = np.linalg.lstsq(_steps(SHIFTS[None, usable]).T, found[usable])[0].T
    return bends


def _arrays(
    about: Linearised, cells: np.ndarray, linear: bool, block: ScaledBlock, apart: bool
) -> dict[str, np.ndarray]:
    """The base is the prior's mean, where a correlation that changes moves no deviate."""
    rows, parents = block.rows, block.parents
    basis = about.basis(cells, rows[: cells.size], apart)
    weights = (about.slopes[np.ix_(rows, cells)] @ basis).T
    rest = np.maximum(1 - (weights**2).sum(1), LEAST_PRECISION)
    deviates, slopes = about.deviates[rows], about.slopes[np.ix_(rows, parents)]
    from_base = np.zeros(cells.size)
    if linear:
        from_base = np.linalg.lstsq(weights.T[: cells.size], deviates[: cells.size])[0]
    columns = {
        "base": about.point[cells] - basis @ from_base,
        "parents": about.point[parents],
        "log_sds": about.log_sds[rows],
        "deviates": deviates - from_base @ weights,
        "pull": weights @ deviates + from_base - weights @ (from_base @ weights),
        "rest": rest,
    }
    return {name: column[:, None] for name, column in columns.items()} | {
        "basis": basis,
        "multiplier": np.array(block.multiplier(about.values) if block.multiplier else 1.0),
        "log_volume": np.array(np.linalg.slogdet(basis)[1]),
        "weights": weights,
        "deviate_slopes": slopes,
        "pull_slopes": weights @ slopes - basis.T @ about.curvature[np.ix_(cells, parents)],
    }
