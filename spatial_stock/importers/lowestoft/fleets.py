"""The catch by fleet. It takes the place of the total in its own years, so no fish counts twice."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.lowestoft.files import Matrix
from spatial_stock.tables.text import listed

_ROUNDING = 0.005
_ALIKE = 0.2
"""Files that miss the total by more, in most years, are not its parts."""


class FleetCatch(NamedTuple):
    numbers: Matrix
    weight: Matrix | None

    def within(self, years: range, ages: range) -> "FleetCatch":
        """Older fish join the last age. A cell that the file lacks has no catch."""
        older = range(ages[-1], max(self.numbers.ages.stop, ages.stop))
        numbers = self.numbers.spread(years, ages, 0)
        numbers.values[:, -1] = (parts := self.numbers.spread(years, older, 0).values).sum(1)
        if self.weight is None:
            return FleetCatch(numbers, None)
        weight = self.weight.spread(years, ages, np.nan)
        if len(older) > 1:
            each = self.weight.spread(years, older, np.nan).values
            with np.errstate(invalid="ignore"):
                mean = np.where(parts > 0, parts * each, 0).sum(1) / parts.sum(1)
            weight.values[:, -1] = np.where(mean > 0, mean, weight.values[:, -1])
        return FleetCatch(numbers, weight)


def _summed(fleets: dict[str, FleetCatch], years: range, ages: range) -> np.ndarray:
    return np.sum([each.within(years, ages).numbers.values for each in fleets.values()], 0)


def _all_fish_in(fleets: dict[str, FleetCatch], years: range) -> np.ndarray:
    return np.all([np.isin(years, each.numbers.years) for each in fleets.values()], 0)


def are_parts(fleets: dict[str, FleetCatch], total: Matrix | None, warnings: list[str]) -> bool:
    """Whether these files are fleets, rather than other versions of the total."""
    if total is None:
        return True
    with np.errstate(all="ignore"):
        ratios = _summed(fleets, total.years, total.ages).sum(1) / total.values.sum(1)
    compared = _all_fish_in(fleets, total.years) & np.isfinite(ratios)
    if compared.any() and (len(fleets) < 2 or np.median(abs(ratios[compared] - 1)) > _ALIKE):
        names = listed([Path(each.numbers.file).name for each in fleets.values()], 30)
        warnings.append(
            f"{total.file} is the catch. Not imported, since they are not fleets that add up to "
            f"it: {names}, and their weights."
        )
        return False
    if (apart := compared & (abs(ratios - 1) > _ROUNDING)).any():
        warnings.append(
            f"{total.file}: the fleets are used, though their numbers miss this total by up to "
            f"{abs(ratios[apart] - 1).max():.1%}, in {total.years_where(apart)}."
        )
    return True


def whole_catch(
    fleets: dict[str, FleetCatch], total: Matrix | None, oldest: int
) -> tuple[Matrix, list[int]]:
    """The catch in every year, and the years in which the total stands for the fleets.

    Without a total, fish older than `oldest` join that age.
    """
    parts = [each.numbers for each in fleets.values()]
    files = [total, *parts] if total else parts
    years = range(min(m.years.start for m in files), max(m.years.stop for m in files))
    first, last = min(m.ages[0] for m in parts), max(m.ages[-1] for m in parts)
    ages = total.ages if total else range(first, max(first, min(last, oldest)) + 1)
    for each in parts:
        if np.nansum(each.values[:, : max(ages.start - each.ages.start, 0)]):
            message = "this fleet has younger fish than the total catch. Give both the same ages."
            raise refusal(Place(each.file), message)
    whole = files[0].spread(years, ages, np.nan)
    values = _summed(fleets, years, ages)
    stated = np.isin(years, total.years if total else [])
    values[stated] = whole.values[stated]
    if lacking := [year for year in years if not any(year in m.years for m in files)]:
        message = f"neither this file nor another has a catch for {lacking[0]}. Add that year."
        raise refusal(Place(files[0].file), message)
    undivided = np.array(years)[stated & ~_all_fish_in(fleets, years)]
    return replace(whole, values=values), undivided.tolist()


def with_weights(fleet: FleetCatch, stand_in: Matrix, warnings: list[str]) -> FleetCatch:
    """A weight of 0 marks a cell with no catch, where the model will still predict some."""
    if fleet.weight is None:
        warnings.append(f"{fleet.numbers.file} has no file of weights, so it takes the stock's.")
        return fleet
    values = fleet.weight.values
    if (known := values > 0).all():
        return fleet
    means = np.where(known, values, 0).sum(0) / np.maximum(known.sum(0), 1)
    filler = np.where(known.any(0), means, stand_in.cut(fleet.weight.years, fleet.weight.ages))
    warnings.append(
        f"{fleet.weight.file}: {(~known).sum()} weight(s) are 0 or missing. Each takes the mean "
        "of its age in the other years, or else the stock's weight."
    )
    return fleet._replace(weight=replace(fleet.weight, values=np.where(known, values, filler)))
