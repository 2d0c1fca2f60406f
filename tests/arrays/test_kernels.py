import jax
import jax.numpy as jnp
import numpy as np
import pytest

from spatial_stock.arrays import compiling
from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.kernels import planned
from spatial_stock.arrays.programs import flattened, traced


def names(function, *arguments):
    return [each.name for each in flattened(traced(function, *arguments)[0]).operations]


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((3, 7, 4), (1,)),
        ((2, 53, 3), (1,)),
        ((2, 701, 2), (1,)),
        ((90, 5), (0,)),
        ((4, 30, 1, 3), (0, 1, 2)),
        ((4, 3, 30, 2), (0, 2)),
        ((5, 6, 1), (0,)),
        ((5, 6, 1), (1,)),
        ((0, 3), (0,)),
    ],
)
def test_reductions_equal_numpys(shape, axes):
    x = np.random.default_rng(0).normal(size=shape)

    def reductions(x):
        return x.sum(axes), x.max(axes, initial=-9.0), x.min(axes, initial=9.0)

    for found, expected in zip(compiled(reductions)(x), reductions(x), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_work_is_done_once_and_only_if_it_is_needed():
    def wasteful(x):
        return (jax.jit(jnp.exp)(x) + jnp.exp(x), jnp.sin(x))[0]

    assert names(wasteful, np.ones(3)) == ["exp", "add"]


def test_a_dear_array_with_many_readers_is_stored_and_a_cheap_one_is_not():
    def spread(change):
        return planned(lambda row, table: (change(row) * table).astype(np.float32))

    arguments = np.ones((1, 32)), np.ones((40, 32))
    assert "stored" in names(spread(jnp.exp), *arguments)
    assert "stored" not in names(spread(jnp.negative), *arguments)


def test_loops_branches_and_random_numbers_are_unchanged_by_a_plan():
    def wander(key, start):
        def step(x, key):
            y = jnp.exp(-x.sum(0)) + jax.random.uniform(key, x.shape)
            y = jax.lax.while_loop(lambda y: y.sum() > 5, lambda y: y / (1 + y.sum(0)), y)
            return jax.lax.cond(y[0, 0] > 0.2, jnp.sqrt, jnp.square, y), y.max(0)

        return jax.lax.scan(step, start, jax.random.split(key, 6))

    arguments = jax.random.key(1), np.ones((5, 8))
    found = jax.jit(planned(wander), compiler_options=compiling.compiler_options())(*arguments)
    for each, expected in zip(found, jax.jit(wander)(*arguments), strict=True):
        np.testing.assert_allclose(each, expected, rtol=1e-12)
