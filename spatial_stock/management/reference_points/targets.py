"""The effort at each reference point of fishing mortality: by draw, and NaN where there is none."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize.elementwise import find_minimum

from spatial_stock.management.operating_model.effort import reaching
from spatial_stock.management.operating_model.units import TOTAL, ManagementUnit
from spatial_stock.management.reference_points.equilibrium import Equilibrium, EquilibriumModel

MSY = "fishing_mortality_at_msy"
USUAL_RATIOS = (30.0, 40.0)
OVERTAKEN = (
    "the total's fishing mortality does not rise steadily with effort, because a hard-fished part "
    "runs out of fish."
)
_GRID = np.r_[0, np.geomspace(1e-3, 0.99, 16), 1]
_TOLERANCES = {"xrtol": 2e-7, "frtol": 1e-12}
_NUDGE = 1e-4

Target = Callable[[EquilibriumModel, ManagementUnit], np.ndarray]


def targets(ratios: Sequence[float] = ()) -> dict[str, Target]:
    """By the name of each point. `ratios` are further percentages of spawners per recruit."""
    found: dict[str, Target] = {
        MSY: _most_catch,
        "f_0_1": _tenth_of_the_slope,
        "f_max": _most_per_recruit,
    }
    for percent in sorted({*USUAL_RATIOS, *ratios}):
        found[f"f_spr_{percent:g}".replace(".", "_")] = partial(_at_ratio, percent / 100)
    return found


def yield_per_recruit(state: Equilibrium, units: list[ManagementUnit]) -> np.ndarray:
    return state.per_recruit(state.year.catch(state.model.holding.varied), units)


def spawners_per_recruit(state: Equilibrium, units: list[ManagementUnit]) -> np.ndarray:
    return state.per_recruit(state.year.spawning, units)


def efforts_at(model: EquilibriumModel, unit: ManagementUnit, target: Target) -> np.ndarray:
    """Found once for each model. Without a curve, the total's two peaks are the same."""
    if target is _most_catch and unit.scope == TOTAL and not model.has_curve:
        target = _most_per_recruit
    if (key := (unit.label, target)) not in model.found:
        model.found[key] = target(model, unit)
    return model.found[key]


def total_fishing(
    model: EquilibriumModel, total: ManagementUnit, efforts: np.ndarray
) -> np.ndarray:
    """The total's fishing mortality at `efforts[point, draw]`."""
    distinct, places = np.unique(np.nan_to_num(efforts), axis=0, return_inverse=True)
    return np.array([model.at(own).varied_fishing([total])[0] for own in distinct])[places.ravel()]


def overtaken(
    model: EquilibriumModel, total: ManagementUnit, efforts: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    """Whether less effort gives as much as the total's `rates` at `efforts[point, draw]`.

    It can, once a hard-fished part has few fish left and so counts for little.
    """
    tried, found = np.nan_to_num(efforts), rates
    if total.nodes.size > 1:
        found = np.vstack([rates, total_fishing(model, total, 0.8 * tried)])
        tried = np.vstack([tried, 0.8 * tried])
    return ((tried < 0.99 * efforts[:, None]) & (found >= rates[:, None])).any(1)


class _Narrowing:
    """A function of each draw's effort, which leaves out the draws whose search has ended.

    A few draws, whose answer lies at a kink, may take many more rounds than the rest.
    """

    def __init__(
        self,
        function: Callable[[EquilibriumModel, np.ndarray], np.ndarray],
        model: EquilibriumModel,
    ) -> None:
        self._function, self._whole, self._part = function, model, model
        self._searching = np.ones(len(model.draws), bool)
        self._efforts, self._values = np.full((2, len(model.draws)), np.nan)

    def __call__(self, efforts: np.ndarray) -> np.ndarray:
        changed = efforts != self._efforts
        if changed.any():
            if 2 * changed.sum() <= self._searching.sum() or (changed & ~self._searching).any():
                self._searching, self._part = changed, self._whole.taken(np.flatnonzero(changed))
            self._values[self._searching] = self._function(self._part, efforts[self._searching])
        self._efforts = efforts.copy()
        return self._values.copy()


def _most_catch(model: EquilibriumModel, unit: ManagementUnit) -> np.ndarray:
    return _peak(lambda yields: yields[0][unit.nodes].sum(0), model)


def _most_per_recruit(model: EquilibriumModel, unit: ManagementUnit) -> np.ndarray:
    return _peak(partial(_per_recruit, unit), model)


def _per_recruit(unit: ManagementUnit, yields: tuple) -> np.ndarray:
    rows = (
        [len(unit.nodes) + unit.position] if unit.scope == "stock" else np.flatnonzero(unit.nodes)
    )
    return yields[1][rows].sum(0)


def _on_grid(measure: Callable[[tuple], np.ndarray], model: EquilibriumModel) -> np.ndarray:
    """`[point, draw]`."""
    heights = measure(model.on_grid(_GRID[:, None] * model.highest_effort))
    return np.nan_to_num(heights).reshape(_GRID.size, -1)


def _peak(measure: Callable[[tuple], np.ndarray], model: EquilibriumModel) -> np.ndarray:
    """From the best of a coarse grid. A bracket never loses a peak at the edge of a cliff."""
    efforts, heights = _GRID[:, None] * model.highest_effort, _on_grid(measure, model)
    best, found = heights.argmax(0), np.full(efforts.shape[1], np.nan)
    draws = np.flatnonzero((best > 0) & (best < len(efforts) - 1))

    tried = np.zeros(len(found))
    height = _Narrowing(lambda part, effort: measure(part.at(effort).yields()), model)

    def depth(effort: np.ndarray, own: np.ndarray) -> np.ndarray:
        tried[own.astype(int)] = effort
        return -np.nan_to_num(height(tried))[own.astype(int)]

    if draws.size:
        bracket = tuple(efforts[best[draws] + side, draws] for side in (-1, 0, 1))
        found[draws] = find_minimum(depth, bracket, args=(draws,), tolerances=_TOLERANCES).x
    return found


def _at_ratio(ratio: float, model: EquilibriumModel, unit: ManagementUnit) -> np.ndarray:
    unfished = spawners_per_recruit(model.unfished, [unit])[0]

    def lost(effort: np.ndarray) -> np.ndarray:
        left = spawners_per_recruit(model.at(effort), [unit])[0] / unfished
        return np.nan_to_num(-np.log(left), nan=1e3, posinf=1e3)

    effort, met = reaching(lost, -np.log(ratio), model.highest_effort)
    return np.where(met, effort, np.nan)


def _tenth_of_the_slope(model: EquilibriumModel, unit: ManagementUnit) -> np.ndarray:
    """The slope is of yield per recruit against fishing mortality, which for a pulse is curved."""

    def slope(part: EquilibriumModel, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        state = part.repeated(2).at(np.r_[low, high])
        fishing = state.fishing(unit.nodes[None], model.holding.varied, per_recruit=True)
        rise, run = (
            np.subtract(*each[0].reshape(2, -1))
            for each in (yield_per_recruit(state, [unit]), fishing)
        )
        return rise / run

    least = 1e-8 * model.highest_effort
    first = slope(model, 0 * least, least)
    local = _Narrowing(lambda part, at: slope(part, at * (1 - _NUDGE), at * (1 + _NUDGE)), model)

    def fallen(effort: np.ndarray) -> np.ndarray:
        return np.nan_to_num(1 - local(effort) / first, nan=2)

    # The grid of the peak's search shows roughly where the slope has fallen that far.
    yields = _on_grid(partial(_per_recruit, unit), model)
    slopes = np.diff(yields, axis=0) / np.diff(_GRID)[:, None]
    start = np.maximum(_GRID[(slopes < 0.1 * slopes[0]).argmax(0)], _GRID[1]) * model.highest_effort
    effort, met = reaching(fallen, 0.9, model.highest_effort, first=start, tolerance=1e-8)
    return np.where(met, effort, np.nan)
