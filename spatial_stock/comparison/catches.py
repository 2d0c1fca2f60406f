"""Whether two hypotheses remove the same catch, which is as much their data as the surveys are."""

from collections import Counter

import numpy as np

from spatial_stock.arrays.terms import Constant
from spatial_stock.model.model import Model
from spatial_stock.tables.text import fold

_ROUNDING = 1e-6
_MOST_NAMED = 3


class _Catch:
    """What the fleets are asked to catch. One that is estimated is at the middle of its priors."""

    def __init__(self, model: Model) -> None:
        hypothesis, space = model.hypothesis, model.hypothesis.space
        self.name = hypothesis.name
        self.labels: dict[str, list] = {
            "fleet": [fold(name) for name in space.fleets],
            "year": list(space.years),
            "area": [fold(name) for name in space.areas],
            "step": [(i, round(length, 6)) for i, length in enumerate(space.step_lengths)],
        }
        self.units = np.array([hypothesis.file.fleets[name].unit for name in space.fleets], str)
        self.at_a_rate = any(fleet.catch is None for fleet in hypothesis.file.fleets.values())
        self.amounts = np.zeros([len(labels) for labels in self.labels.values()])
        for fleet, (kind, term) in model.demands.items():
            if kind == "catch" and isinstance(term, Constant):
                self.amounts[fleet] = term.compute((), 0)
            elif kind == "catch":
                middle = model.target().start[:, None]
                self.amounts[fleet] = model.evaluate_terms([term], middle)[0][..., 0]

    def by(self, axes: list[str]) -> Counter:
        """The totals, by unit and then by the labels of these axes."""
        totals: Counter = Counter()
        for cell in np.argwhere(self.amounts):
            at = dict(zip(self.labels, cell, strict=True))
            labels = (self.labels[axis][at[axis]] for axis in axes)
            totals[self.units[cell[0]], *labels] += self.amounts[tuple(cell)]
        return totals


def _apart(first: Counter, second: Counter) -> list[tuple]:
    larger = first | second
    return [key for key in larger if abs(first[key] - second[key]) > _ROUNDING * larger[key]]


def _difference(first: _Catch, second: _Catch) -> str | None:
    """The coarsest. Areas, steps and fleets are compared only if both have the same ones."""
    totals = first.by([]), second.by([])
    if _apart(*totals):
        mixed = len(totals[0] | totals[1]) > 1
        texts = [
            " plus ".join(f"{total:,.6g}{f' of {unit}' * mixed}" for (unit,), total in own.items())
            for own in totals
        ]
        one, other = (
            f"{text or 0}{' plus that of a `fishing_mortality`' * own.at_a_rate} in {own.name}"
            for text, own in zip(texts, (first, second), strict=True)
        )
        return f"The total catch is {one} and {other}."
    axes: list[str] = []
    for axis in ("year", "area", "step", "fleet"):
        if axis != "year" and set(first.labels[axis]) != set(second.labels[axis]):
            continue
        axes.append(axis)
        if years := sorted({key[1] for key in _apart(first.by(axes), second.by(axes))}):
            named = ", ".join(map(str, years[:_MOST_NAMED]))
            more = f" and {len(years) - _MOST_NAMED} more years" * (len(years) > _MOST_NAMED)
            return (
                f"The total catch is the same in {first.name} and {second.name}, but the catch by "
                f"{axis} differs in {named}{more}."
            )
    return None


def catch_warnings(first: Model, second: Model) -> list[str]:
    difference = _difference(_Catch(first), _Catch(second))
    return (
        [f"{difference} That difference is part of what is being compared."] if difference else []
    )
