"""Probabilities need the same data and proper priors."""

from collections.abc import Sequence

import numpy as np

from spatial_stock.comparison.catches import catch_warnings
from spatial_stock.comparison.matching import PLACES, RowKey, as_named_in, row_keys
from spatial_stock.faults import Faults, Place
from spatial_stock.model.model import Model
from spatial_stock.observations.observation import Observation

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
        warnings += catch_warnings(first, other) + _catchability_warnings(first, other)
    for model in models:
        _refuse_improper(model, faults)
    if faults.found:
        for hypothesis in (model.hypothesis for model in models):
            if advice := hypothesis.file.comparable_with:
                faults.add(hypothesis.file.place("comparable_with"), advice)
    faults.raise_any()
    components = (component for each in first.observations for component in each.components)
    for name in dict.fromkeys(
        f"{each.name} likelihood" + ", with `added_to: both`," * each.likelihood.added_to_data
        for each in components
        if not each.likelihood.normalised
    ):
        warnings.append(
            f"The {name} does not integrate to 1, so the evidence is not absolute and "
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
    for own in model.components:
        if own.likelihood.catchability and not own.likelihood.catchability.integrated:
            faults.add(
                own.likelihood.settings.section.place("catchability_method"),
                f"a profiled catchability has no prior, so {hypothesis.name} has no evidence. "
                "Write `integrated`, with a `catchability` and a `catchability_sd` for its prior.",
            )
    for key in ("priors", "penalties"):
        if getattr(hypothesis.file, key):
            faults.add(
                hypothesis.file.place(key),
                f"with `{key}`, the prior of {hypothesis.name} is improper: it does not integrate "
                "to 1, so it has no evidence. Make each such quantity a parameter with a prior.",
            )


def _catchability_warnings(first: Model, other: Model) -> list[str]:
    """The check of the priors sees parameters only."""
    ours, theirs = (_integrated_widths(model) for model in (first, other))
    return [
        f"{first.hypothesis.name} and {other.hypothesis.name} differ in the catchabilities that "
        f"they integrate out of `{name}`, so their odds depend on `catchability_sd`. The check of "
        "the priors does not cover that: try other values, or make them parameters."
        for name in {**ours, **theirs}
        if ours.get(name) != theirs.get(name)
    ]


def _integrated_widths(model: Model) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for each in model.components:
        if own := each.likelihood.catchability:
            sds = own.prior_sd[np.unique(own.groups, return_index=True)[1]]
            found[each.observation] = sorted([*found.get(each.observation, ()), *sds])
    return found


def _facts(observation: Observation) -> dict[RowKey, tuple[Place, Facts]]:
    found = {}
    for component in observation.components:
        rows, likelihood = component.rows, component.likelihood
        numbers = {"value": likelihood.shown(rows.values), "likelihood weight": component.weights}
        axes = {PLACES[0] if axis in PLACES else axis for axis in likelihood.settings.bin_axes}
        for row, key in enumerate(row_keys(observation.name, rows)):
            facts: Facts = {
                "likelihood": component.name,
                "axis of bins": " and ".join(sorted(axes)),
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
    name: str, sides: Sequence[dict[RowKey, tuple[Place, Facts]]], names: Sequence[str]
) -> tuple[Place, str] | None:
    renamed = as_named_in([*sides[0]], [*sides[1]])
    sides = [sides[0], dict(zip(renamed, sides[1].values(), strict=True))]
    for key in {**sides[0], **sides[1]}:
        for i in (0, 1):
            if key not in sides[1 - i]:
                return sides[i][key][0], f"in `{name}`, only {names[i]} has a row for {key}"
        (_, ours), (place, theirs) = sides[0][key], sides[1][key]
        for fact, value in ours.items():
            if _differ(value, theirs.get(fact, value)):
                values = " against ".join(
                    f"{v:.10g}" if isinstance(v, float) else v for v in (value, theirs[fact])
                )
                return place, f"in `{name}`, the {fact} for {key} is {values}"
    return None


def _differ(first: float | str, second: float | str) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return first != second
    return abs(first - second) > 1e-9 * abs(first)
