"""Probabilities need the same data and proper priors."""

from collections.abc import Sequence

import numpy as np

from spatial_stock.comparison.catches import catch_warnings
from spatial_stock.faults import Faults, Place
from spatial_stock.model.model import Model
from spatial_stock.observations.observation import Observation
from spatial_stock.observations.rows import AXES, Rows
from spatial_stock.tables.text import fold

Key = tuple[tuple[str, str], ...]
Facts = dict[str, float | str]


def require_comparable(models: Sequence[Model]) -> list[str]:
    """Refuse hypotheses whose evidence cannot be compared, and give any lesser warnings."""
    faults, warnings, first = Faults(), [], models[0]
    for other in models[1:]:
        names = first.hypothesis.name, other.hypothesis.name
        for place, difference in _differences(first, other):
            faults.add(
                place,
                f"{names[0]} and {names[1]} are fitted to different data, so their evidence "
                f"cannot be compared: {difference}. Fit both to the same observations.",
            )
        warnings += catch_warnings(first, other)
    for model in models:
        _refuse_improper(model, faults)
    if faults.found:
        for hypothesis in (model.hypothesis for model in models):
            if advice := hypothesis.file.comparable_with:
                faults.add(hypothesis.file.place("comparable_with"), advice)
    faults.raise_any()
    components = (component for each in first.observations for component in each.components)
    for name in dict.fromkeys(
        component.name for component in components if not component.likelihood.normalised
    ):
        warnings.append(
            f"The {name} likelihood does not integrate to 1, so the evidence is not absolute and "
            "the probabilities are only a guide."
        )
    if not any(each.rows for each in first.observations):
        warnings.append("There are no observations, so the probabilities are only the prior odds.")
    return warnings


def _refuse_improper(model: Model, faults: Faults) -> None:
    hypothesis, free = model.hypothesis, np.isnan(model.parameters.held)
    for each in hypothesis.parameters:
        if each.distribution and each.distribution.improper and free[each.span].any():
            way_out = "Give it a proper one, such as uniform(low, high)."
            if each.distribution.family.series:
                way_out = 'Give its first year a prior, as in `first: "normal(0, 2)"`.'
            faults.add(
                each.distribution.place,
                f"`{each.name}` has an improper prior, so {hypothesis.name} has no evidence. "
                + way_out,
            )
    for key in ("priors", "penalties"):
        if getattr(hypothesis.file, key):
            faults.add(
                hypothesis.file.place(key),
                f"with `{key}`, the prior of {hypothesis.name} is improper: it does not integrate "
                "to 1, so it has no evidence. Make each such quantity a parameter with a prior.",
            )


def row_keys(rows: Rows) -> list[Key]:
    """What tells each row from the others, however a hypothesis spells or orders its names."""
    labels = {axis: rows.labels(axis) for axis in AXES if axis in rows.keys}
    return [
        tuple((a, ";".join(sorted(map(fold, own[row].split(";"))))) for a, own in labels.items())
        for row in range(len(rows))
    ]


def _facts(observation: Observation) -> dict[Key, tuple[Place, Facts]]:
    found = {}
    for component in observation.components:
        rows, likelihood = component.rows, component.likelihood
        numbers = {"value": likelihood.shown(rows.values), "likelihood weight": component.weights}
        for row, key in enumerate(row_keys(rows)):
            facts: Facts = {
                "likelihood": component.name,
                "axis of bins": str(likelihood.settings.over),
            }
            facts |= {name: own[row] for name, own in {**numbers, **likelihood.precision}.items()}
            found[key] = rows.place(row), facts
    return found


def _differences(first: Model, other: Model) -> list[tuple[Place | None, str]]:
    names = first.hypothesis.name, other.hypothesis.name
    sides = [
        {each.name: each for each in model.observations if each.rows} for model in (first, other)
    ]
    found: list[tuple[Place | None, str]] = []
    for name in {**sides[0], **sides[1]}:
        owners = [i for i in (0, 1) if name in sides[i]]
        if len(owners) == 1:
            place = sides[owners[0]][name].section.place()
            found.append((place, f"only {names[owners[0]]} has the observation `{name}`"))
        elif difference := _first_difference(name, [_facts(side[name]) for side in sides], names):
            found.append(difference)
    return found


def _first_difference(
    name: str, sides: Sequence[dict[Key, tuple[Place, Facts]]], names: Sequence[str]
) -> tuple[Place, str] | None:
    for key in {**sides[0], **sides[1]}:
        where = ", ".join(" ".join(pair) for pair in key)
        for i in (0, 1):
            if key not in sides[1 - i]:
                return sides[i][key][0], f"in `{name}`, only {names[i]} has a row for {where}"
        (_, ours), (place, theirs) = sides[0][key], sides[1][key]
        for fact, value in ours.items():
            if _differ(value, theirs.get(fact, value)):
                values = " against ".join(
                    f"{v:.10g}" if isinstance(v, float) else v for v in (value, theirs[fact])
                )
                return place, f"in `{name}`, the {fact} for {where} is {values}"
    return None


def _differ(first: float | str, second: float | str) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return first != second
    return abs(first - second) > 1e-9 * abs(first)
