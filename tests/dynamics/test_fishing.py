import jax
import numpy as np

from spatial_stock.arrays.backend import namespace
from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.dynamics.fishing import HIGHEST_MORTALITY, Fleet, Mortality, fish_and_die

AGES = np.arange(1.0, 5)[None, :, None]
# A draw in each column: light fishing, heavy fishing, and a catch that cannot be taken.
VALUES = np.array([[100.0, 100, 100], [0.5, 0.7, 0.4], [0.2, 0.3, 0.2], [5, 120, 900], [3, 40, 1]])


def deaths(values):
    xp = namespace(values)
    numbers, slope, natural, first, second = (row[None, None] for row in values)
    fleets = (
        Fleet(0, 1 / (1 + xp.exp(-slope * AGES)), AGES / 2, catch=first),
        Fleet(1, xp.exp(-slope * AGES), AGES / 2, catch=second),
        Fleet(2, np.ones((1, 1, 1)), AGES / 2, rate=natural / 4),
    )
    mortality = Mortality(Pooling(np.zeros(1), 1), natural, None, None, continuous=fleets)
    return fish_and_die(numbers / AGES, mortality)


def survivors(values):
    return namespace(values).log(deaths(values)[0]).sum((0, 1))


def test_continuous_fleets_take_their_catches_up_to_the_ceiling():
    removals = deaths(VALUES)[1].removals
    np.testing.assert_allclose(removals[0].taken.ravel()[:2], VALUES[3, :2], rtol=1e-13)
    np.testing.assert_allclose(removals[1].taken.ravel(), VALUES[4], rtol=1e-13)
    np.testing.assert_allclose(removals[0].rate[0, 0, 2] / (1 + np.exp(-1.6)), HIGHEST_MORTALITY)


def test_a_draw_is_the_same_to_the_last_bit_whatever_shares_its_batch():
    assert survivors(VALUES)[0] == survivors(VALUES[:, [0, 0, 0]])[0]


def test_the_slope_and_curvature_through_the_rates_equal_finite_differences():
    direction = VALUES * np.random.default_rng(0).uniform(-1, 1, VALUES.shape)
    gradient = jax.grad(lambda values: survivors(values).sum())
    slopes, bends = compiled(lambda x: jax.jvp(gradient, (x,), (direction,)))(VALUES)
    behind, here, ahead = (survivors(VALUES + step * direction) for step in (-1e-4, 0, 1e-4))
    np.testing.assert_allclose((slopes * direction).sum(0), (ahead - behind) / 2e-4, rtol=1e-6)
    bend = (ahead - 2 * here + behind) / 1e-8
    np.testing.assert_allclose((bends * direction).sum(0), bend, rtol=1e-4)
