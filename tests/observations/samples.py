"""A stock with two sexes and lengths, whose numbers are known in closed form, and made-up data."""

from functools import partial

import numpy as np
from scipy import stats

from tests.building import POND, evaluated, model_of

SEXED = POND.replace("{mean: 1}}", "{mean: 100, split: {female: 0.6, male: 0.4}}}") + (
    "states: [female, male]\n"
    "lengths: [10, 20, 30, 40]\n"
    "length_at_age: {mean: {female: 12 * age + 5, male: 9 * age + 5}, sd: 6}\n"
)
AGES, MIDDLES = np.arange(1, 4), np.array([15, 25, 35, 45])
AT_AGE = np.exp(-0.2 * (AGES - 1)) / [1, 1, 1 - np.exp(-0.2)]
TOTAL = AT_AGE.sum()
"""Of the pond, in every year."""
_BELOW = stats.norm.cdf([-np.inf, 20, 30, 40, np.inf], np.outer([12, 9], AGES)[..., None] + 5, 6)
FISH = np.outer([60, 40], AT_AGE)[..., None] * np.diff(_BELOW)
"""Of the stock with sexes, `[sex, age, length]`."""


def observing(settings, table, base=POND, more="", **tables):
    of = "" if "of:" in settings else "of: numbers, "
    text = f"{more}\nobservations: {{seen: {{table: t.csv, {of}{settings}}}}}"
    return model_of(text, base, t=table, **tables)


def by_year(values, first=2001):
    return "year,value\n" + "".join(f"{first + at},{v}\n" for at, v in enumerate(values))


def rows_of(model, **values):
    return evaluated(model, **values).tables()["observations"]


def drawn(model, count, seed=0):
    """`[copy, row]`."""
    (component,), random = model.components, np.random.default_rng(seed)
    evaluate = partial(evaluated(model).by_row, component)
    return np.array([component.likelihood.simulate(random, evaluate) for _ in range(count)])
