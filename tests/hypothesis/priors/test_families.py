"""Every family of priors, through its interface."""

import numpy as np
import pytest
from scipy import special

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Constant
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Number
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.hypothesis.priors.distributions import FAMILIES

SHARES = np.array([0.16, 0.5, 0.84])
FRAME = Frame(Space((2001,), (0,), False, (1.0,), (), (), (), (), ())).laid_out({})


def families(condition):
    names = [name for name, family in FAMILIES.items() if condition(family)]
    return pytest.mark.parametrize("family", [FAMILIES[name] for name in names], ids=names)


def arguments_of(family):
    return [
        0.4 if name.endswith("correlation") else 1.5 + at / 4
        for at, name in enumerate(family.arguments)
    ]


def constants(numbers):
    return [Constant(np.array([each])) for each in numbers]


@families(lambda family: True)
def test_the_quantile_inverts_the_cdf_within_the_support(family):
    points = family.quantile(special, SHARES, *arguments_of(family))
    assert ((family.support[0] < points) & (points < family.support[1])).all()
    np.testing.assert_allclose(family.cdf(special, points, *arguments_of(family)), SHARES)


@families(lambda family: not family.joint and not family.improper)
def test_the_density_is_the_slope_of_the_cdf(family):
    arguments = arguments_of(family)
    points = family.quantile(special, SHARES, *arguments)
    low, high = (family.cdf(special, points + step, *arguments) for step in (-1e-6, 1e-6))
    logs = Evaluator({})(family.log_density(Constant(points), *constants(arguments)))
    np.testing.assert_allclose((high - low) / 2e-6 / np.exp(logs[:, 0]), 1, rtol=1e-6)


@families(lambda family: family.widen)
def test_widening_moves_the_outer_quantiles_apart(family):
    def width(factor):
        arguments = family.widen(tuple(map(Number, arguments_of(family))), factor)
        numbers = [each.constant(FRAME, "An argument").item() for each in arguments]
        return np.ptp(family.quantile(special, SHARES, *numbers))

    given = np.ptp(family.quantile(special, SHARES, *arguments_of(family)))
    assert width(1.0) == pytest.approx(given)
    assert width(2.0) > 1.1 * given


@families(lambda family: family.series)
def test_a_series_goes_on_with_the_innovations_that_its_density_assumes(family):
    named = dict(zip(family.arguments, arguments_of(family), strict=True), age_correlation=0.0)
    bound = dict(zip(named, constants(named.values()), strict=True))
    last, z = 0.3, 0.8
    centre, value = (family.series.next_value(last, each, named) for each in (0.0, z))

    def lag(term, _):
        return terms.take(term, np.array([0, 0]), 0), np.array([0.0, 1.0])

    deviates = family.series.deviates(Constant(np.array([last, value])), bound, lag)
    assert Evaluator({})(deviates.standardised)[1, 0] == pytest.approx(z)
    assert Evaluator({})(deviates.sd)[-1, 0] == pytest.approx((value - centre) / z)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["lognormal", "logit_normal", "exponential"])
def test_the_ends_of_a_prior_draw_no_warning_from_numpy(name):
    family, ends = FAMILIES[name], np.array(FAMILIES[name].support, float)
    arguments = np.ones(len(family.arguments))
    assert list(family.cdf(special, ends, *arguments)) == [0, 1]
    assert list(family.quantile(special, np.array([0.0, 1.0]), *arguments)) == list(ends)
