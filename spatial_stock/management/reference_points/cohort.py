"""The year that repeats, in the form that a search can afford to ask for a hundred times."""

from dataclasses import replace

import numpy as np

from spatial_stock.arrays.linear import geometric_sum
from spatial_stock.dynamics.fishing import Mortality, fish_and_die
from spatial_stock.dynamics.steady import SteadyYear, steady_year
from spatial_stock.dynamics.step import Record, Step, run_year


def steady_at_rates(year: SteadyYear, recruits: np.ndarray) -> list[Record]:
    """What `steady_year` gives. Where fish move, the fishing is not worked out age by age.

    At given rates the share that survives a step does not depend on the numbers, so one pass finds
    it for every age and stock. A cohort then only has to move, and to shrink by those shares.
    """
    if not any(step.transitions for step in year.steps):
        return steady_year(year, recruits)
    ones = np.ones((year.nodes, year.ages, 1, recruits.shape[-1]))
    shares = [fish_and_die(ones, step.mortality)[0] for step in year.steps]

    def a_year_on(numbers: np.ndarray, age: int) -> np.ndarray:
        steps = [_at_age(step, left, age) for step, left in zip(year.steps, shares, strict=True)]
        return run_year(numbers, steps, None if age else lambda _: recruits)[0]

    ages, oldest = [np.zeros((year.nodes, *recruits.shape[1:]))], year.ages - 1
    for age in range(oldest):
        ages.append(a_year_on(ages[-1], age))
    if year.plus_group:
        ages[-1] = geometric_sum(lambda numbers: a_year_on(numbers, oldest), ages[-1])
    return run_year(np.concatenate(ages, 1), year.steps, lambda _: recruits)[1]


def _at_age(step: Step, surviving: np.ndarray, age: int) -> Step:
    """With no fleets and no spawning."""

    def own(array: np.ndarray) -> np.ndarray:
        return array if array.shape[1] == 1 else array[:, age : age + 1]

    moves = [replace(t, staying=own(t.staying), shares=own(t.shares)) for t in step.transitions]
    left = own(surviving)
    mortality = Mortality(step.mortality.grounds, own(step.mortality.natural), left, left)
    return Step(tuple(moves), mortality, step.stocks, step.recruit_split, None)
