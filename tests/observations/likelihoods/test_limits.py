"""Overdispersed densities, all the way to their limits, against sums taken to 400 digits."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.limits import log_rising
from spatial_stock.arrays.terms import Constant, Source
from tests.building import evaluated, model_of

COUNTS = (31, 0, 9)
SEEN = "year,age,count\n" + "".join(f"2001,{age},{n}\n" for age, n in enumerate(COUNTS, 1))
SPREADS = [1e-100, 1e-30, 1e-18, 1e-15, 1e-12, 1e-8, 1e-4, 0.002, 1 / 30, 0.034, 0.3, 2.0, 1e6]
MODEL = """
parameters: {{spread: {{prior: 'uniform(0, 1e7)'}}, tilt: {{prior: 'uniform(0, 10)'}}}}
observations:
  seen: {{table: seen.csv, of: 10 * tilt ** age, overdispersion: spread, likelihood: {}}}
"""


def rising(start, count):
    return math.prod((start + k for k in range(count)), start=Decimal(1))


def dirichlet_multinomial(spread, tilt):
    means, size = [tilt**age for age in (1, 2, 3)], sum(COUNTS)
    chance = math.factorial(size) / rising(size / spread, size)
    for count, mean in zip(COUNTS, means, strict=True):
        chance *= rising(size / spread * mean / sum(means), count) / math.factorial(count)
    return chance.ln()


def negative_binomial(spread, tilt):
    total, size = Decimal(0), 1 / spread
    for age, count in enumerate(COUNTS, 1):
        odds = 10 * tilt**age * spread
        total += (rising(size, count) / math.factorial(count) * odds**count).ln()
        total -= (size + count) * (1 + odds).ln()
    return total


def exactly(density, spread, tilt):
    """The value and its two slopes."""
    with localcontext(prec=400):
        spread, tilt, step = Decimal(spread), Decimal(tilt), Decimal("1e-60")
        value = density(spread, tilt)
        moved = density(spread + step, tilt), density(spread, tilt + step)
        return [float(value), *(float((each - value) / step) for each in moved)]


@pytest.mark.parametrize(
    ("density", "settings"),
    [(dirichlet_multinomial, ", sample_size: 40"), (negative_binomial, "")],
)
def test_a_density_and_its_gradient_keep_their_digits(density, settings):
    import jax

    model = model_of(MODEL.format(density.__name__ + settings), seen=SEEN)
    term = model.posterior.log_likelihoods["seen"]
    points = np.array([SPREADS, [0.75] * len(SPREADS)])
    right = np.array([exactly(density, *point) for point in points.T]).T
    np.testing.assert_allclose(model.evaluate_terms([term], points)[0][0], right[0], 0, 1e-11)

    def with_slopes(values):
        found, back = jax.vjp(
            lambda x: model.posterior.run(x, model.data, [term]).evaluate(term)[0], values
        )
        return found, back(np.ones(len(SPREADS)))[0]

    values, slopes = compiled(with_slopes)(points)
    np.testing.assert_allclose(values, right[0], atol=1e-11, rtol=0)
    np.testing.assert_allclose(slopes, right[1:], rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("dirichlet_multinomial, sample_size: 40", stats.multinomial(40, [1 / 3] * 3)),
        ("negative_binomial", stats.poisson(10)),
    ],
)
def test_with_no_overdispersion_the_density_is_its_limit(name, limit):
    found = evaluated(model_of(MODEL.format(name), seen=SEEN), spread=0, tilt=1)
    assert found.log_likelihood["seen"] == pytest.approx(limit.logpmf(COUNTS).sum(), abs=1e-11)


@pytest.mark.parametrize("count", [0.25, 7.5, 1234.5])
def test_a_fraction_of_a_count_obeys_the_recurrence(count):
    steps = np.logspace(-20, 3, 70)
    evaluate, step = Evaluator({"step": steps[None]}), Source("step", (1,))
    low, high = (evaluate(log_rising(Constant(np.array([n])), step))[0] for n in (count, count + 1))
    np.testing.assert_allclose(high - low, np.log1p(count * steps), atol=1e-11, rtol=0)


def test_a_student_prior_becomes_a_normal_one():
    model = model_of("parameters: {x: {prior: 'student_t(1e17, 1, 2)'}}")
    assert evaluated(model, x=4).log_prior == pytest.approx(stats.norm.logpdf(4, 1, 2), abs=1e-12)
