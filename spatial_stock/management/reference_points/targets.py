"""The effort at each reference point of fishing mortality: by draw, and NaN where there is none."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from spatial_stock.management.operating_model.effort import reaching
from spatial_stock.management.operating_model.units import ManagementUnit
from spatial_stock.management.reference_points.equilibrium import Equilibrium, EquilibriumModel

MSY = "fishing_mortality_at_msy"
USUAL_RATIOS = (30.0, 40.0)
_ABREAST = 6
_GRID = np.r_[0, np.geomspace(1e-3, 1, 3 * _ABREAST - 1)]
_NARROWINGS = 12
_NUDGE = 1e-4

Target = Callable[[EquilibriumModel, ManagementUnit], np.ndarray]


def targets(ratios: Sequence[float] = ()) -> dict[str, Target]:
    """By the name of each point. `ratios` are further percentages of spawners per recruit."""
    found: dict[str, Target] = {
        MSY: partial(_peak, _catch),
        "f_0_1": _tenth_of_the_slope,
        "f_max": partial(_peak, yield_per_recruit),
    }
    for percent in sorted({*USUAL_RATIOS, *ratios}):
        found[f"f_spr_{percent:g}".replace(".", "_")] = partial(_at_ratio, percent / 100)
    return found


def yield_per_recruit(state: Equilibrium, units: list[ManagementUnit]) -> np.ndarray:
    return state.per_recruit(state.year.catch(state.model.holding.varied), units)


def spawners_per_recruit(state: Equilibrium, units: list[ManagementUnit]) -> np.ndarray:
    return state.per_recruit(state.year.spawning, units)


def _catch(state: Equilibrium, units: list[ManagementUnit]) -> np.ndarray:
    return state.catch(state.model.holding.varied)[units[0].nodes].sum(0, keepdims=True)


def _peak(
    measure: Callable[[Equilibrium, list[ManagementUnit]], np.ndarray],
    model: EquilibriumModel,
    unit: ManagementUnit,
) -> np.ndarray:
    def heights(efforts: np.ndarray) -> np.ndarray:
        found = measure(model.repeated(_ABREAST).at(efforts.ravel()), [unit])
        return np.nan_to_num(found).reshape(efforts.shape)

    efforts, draws = _GRID[:, None] * model.highest_effort, np.arange(len(model.draws))
    found = np.concatenate([heights(each) for each in np.split(efforts, len(efforts) // _ABREAST)])
    for narrowing in range(_NARROWINGS):
        # The best point so far stays on the grid, so a peak at a cliff's edge is never lost.
        best = found.argmax(0)
        middle, most = efforts[best, draws], found[best, draws]
        peaked = (middle < 0.999 * model.highest_effort) & (most > 0)
        if narrowing > 1 and not peaked.any():
            break
        low, high = (efforts[(best + side).clip(0, len(efforts) - 1), draws] for side in (-1, 1))
        sides = np.linspace([low, middle], [middle, high], _ABREAST // 2 + 2)
        efforts = np.concatenate([sides[:, 0], sides[1:, 1]])
        found, inner = np.zeros_like(efforts), np.arange(len(efforts)) % (len(sides) - 1) > 0
        found[inner], found[len(sides) - 1] = heights(efforts[inner]), most
    return np.where(peaked, middle, np.nan)


def _at_ratio(ratio: float, model: EquilibriumModel, unit: ManagementUnit) -> np.ndarray:
    unfished = spawners_per_recruit(model.unfished, [unit])[0]

    def lost(effort: np.ndarray) -> np.ndarray:
        left = spawners_per_recruit(model.at(effort), [unit])[0] / unfished
        return np.nan_to_num(-np.log(left), nan=1e3, posinf=1e3)

    effort, met = reaching(lost, -np.log(ratio), model.highest_effort)
    return np.where(met, effort, np.nan)


def _tenth_of_the_slope(model: EquilibriumModel, unit: ManagementUnit) -> np.ndarray:
    """The slope is of yield per recruit against fishing mortality, which for a pulse is curved."""
    pair = model.repeated(2)

    def slope(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        state = pair.at(np.r_[low, high])
        fishing = state.fishing(unit.nodes[None], model.holding.varied, per_recruit=True)
        rise, run = (
            np.subtract(*each[0].reshape(2, -1))
            for each in (yield_per_recruit(state, [unit]), fishing)
        )
        return rise / run

    least = 1e-8 * model.highest_effort
    first = slope(0 * least, least)

    def fallen(effort: np.ndarray) -> np.ndarray:
        return np.nan_to_num(1 - slope(effort * (1 - _NUDGE), effort * (1 + _NUDGE)) / first, nan=2)

    start = float(np.median(model.highest_effort)) / 100
    effort, met = reaching(fallen, 0.9, model.highest_effort, first=start, tolerance=1e-8)
    return np.where(met, effort, np.nan)
