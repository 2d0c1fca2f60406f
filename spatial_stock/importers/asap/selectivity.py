"""ASAP's three forms of selectivity: free at each age, logistic and double logistic."""

from itertools import product
from typing import Any

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.importers.asap.draft import Draft
from spatial_stock.importers.asap.inputs import BY_AGE, LOGISTIC, Selectivity
from spatial_stock.importers.writing import ranges

_LIMBS = ("a50", "spread", "falling_a50", "falling_spread")


def write_selectivity(
    draft: Draft, name: str, selectivity: Selectivity, ages: range, values: np.ndarray | None
) -> str:
    """The name of a quantity that covers `ages`."""
    for at, control in enumerate(selectivity.controls):
        is_spread = selectivity.form != BY_AGE and at % 2
        if not control.estimated and (control.initial < 0 or (is_spread and not control.initial)):
            message = f"this selectivity parameter is fixed at {control.initial:g}. Raise it."
            raise refusal(control.place, message)
    if selectivity.form == BY_AGE:
        return draft.quantity(name, _by_age(draft, name, selectivity, ages, values))
    oldest, limbs = draft.ages[-1], []
    for at, control in enumerate(selectivity.controls):
        value = None if values is None else values[at]
        weak = f"uniform(0, {oldest})"
        limbs.append(draft.positive(f"{name}_{_LIMBS[at]}", control, value, weak, (0, oldest)))
    curve = f"logistic(age, {limbs[0]}, 1 / {limbs[1]})"
    if selectivity.form == LOGISTIC:
        shape = draft.quantity(f"{name}_shape", curve)
        return draft.quantity(name, f"{shape} / at({shape}, age={oldest})")
    curve += f" * logistic(age, {limbs[2]}, -1 / {limbs[3]})"
    shape = draft.quantity(f"{name}_shape", curve)
    return draft.quantity(name, f"{shape} / highest({shape}, age)")


def _by_age(
    draft: Draft, name: str, selectivity: Selectivity, ages: range, values: np.ndarray | None
) -> Any:
    """Ages that ASAP treats alike share a parameter or a case."""
    groups: dict[tuple[Any, ...], list[int]] = {}
    for age in ages:
        initial, estimated, sd, _ = selectivity.controls[age - 1]
        groups.setdefault((estimated, sd, None if estimated and not sd else initial), []).append(
            age
        )
    cases = []
    for own in groups.values():
        control = selectivity.controls[own[0] - 1]
        value: str | float = control.initial
        if control.estimated:
            found = None if values is None else values[np.subtract(own, 1)]
            value = draft.positive(
                f"{name}_at_age", control, found, "uniform(0, 1)", (0, 1), age=own
            )
        cases.append({"ages": ranges(own), "value": value})
    return cases if len(cases) > 1 else cases[0]["value"]


def may_stay_below_one(selectivity: Selectivity) -> bool:
    fixed = [each.initial for each in selectivity.controls if not each.estimated]
    return selectivity.form == BY_AGE and max(fixed, default=0) < 1


def never_selected(selectivity: Selectivity, ages: range) -> np.ndarray:
    if selectivity.form != BY_AGE:
        return np.zeros(len(ages), bool)
    return np.array([not each.estimated and each.initial == 0 for each in selectivity.controls])


def parameters_from(selectivity: Selectivity, curve: np.ndarray) -> np.ndarray:
    """The parameters behind a curve, which is all that ASAP's R file has of them."""
    from scipy.optimize import least_squares
    from scipy.special import log_expit

    values = np.array([control.initial for control in selectivity.controls])
    free = np.array([control.estimated for control in selectivity.controls])
    if selectivity.form == BY_AGE:
        return curve
    if not free.any():
        return values
    ages, seen = np.arange(1, len(curve) + 1), curve > 0

    def misfit(guess: np.ndarray) -> np.ndarray:
        values[free] = guess
        limbs = zip((1, -1), values[::2], values[1::2], strict=False)
        logs = sum(
            log_expit(sign * (ages - a50) / max(spread, 1e-9)) for sign, a50, spread in limbs
        )
        return (logs - np.max(logs))[seen] - np.log(curve[seen])

    middles = product(np.array([0.2, 0.5, 0.8]) * len(curve), repeat=len(values) // 2)
    starts = (np.column_stack([each, np.ones(len(each))]).ravel()[free] for each in middles)
    fits = (
        least_squares(misfit, s, bounds=(0, len(curve)), gtol=1e-14, x_scale="jac") for s in starts
    )
    values[free] = min(fits, key=lambda fit: fit.cost).x
    return values
