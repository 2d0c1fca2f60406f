import os
import signal
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax._src.compilation_cache import compress_executable
from scipy import stats

from spatial_stock.arrays import cache, compiling
from spatial_stock.arrays.backend import as_root, scan
from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.pooling import Pooling, add_up
from spatial_stock.arrays.primitives import DEFINITIONS, vector_expm1, vector_log, vector_normal_cdf
from spatial_stock.faults import InputError


def ageing(u):
    n, z = u[:318].reshape(53, 6), jnp.exp(u[318:].reshape(53, 6))
    s = (n - z)[:-1]
    aged = jnp.concatenate([n[:-1, :1], s[:, :4], s[:, 4:5] + s[:, 5:6]], 1)
    return ((n[1:] - aged) ** 2).sum()


def test_the_gradient_that_the_compiler_gets_wrong_is_cured():
    u = np.random.default_rng(0).normal(size=636)
    found = compiled(jax.grad(ageing))(u)
    np.testing.assert_allclose(found, jax.grad(ageing)(u), rtol=1e-10, atol=1e-10)


def test_a_function_whose_plan_the_compiler_refuses_is_compiled_plainly(monkeypatch):
    def refused(*_):
        raise jax.errors.JaxRuntimeError("unsupported")

    monkeypatch.setattr(compiling, "planned", lambda _: refused)
    assert compiled(lambda x: x / 2 + 1)(np.array([10.0, 2.0])).tolist() == [6, 2]


def test_the_vectorised_expm1_and_its_derivative_equal_numpys():
    x = np.r_[np.linspace(-40, 3, 2000), np.linspace(-0.2, 0.2, 2001), 1e-300, -1e-12, -1e300]
    found, slope = compiled(lambda x: jax.jvp(vector_expm1, (x,), (jnp.ones_like(x),)))(x)
    np.testing.assert_allclose(found, np.expm1(x), rtol=3e-15)
    np.testing.assert_allclose(slope, np.exp(x), rtol=1e-15)


def test_the_vectorised_normal_cdf_and_its_derivative_equal_scipys():
    x = np.r_[np.linspace(-37, 9, 4601), 0, -np.inf, np.inf, np.nan]
    found, slope = compiled(lambda x: jax.jvp(vector_normal_cdf, (x,), (jnp.ones_like(x),)))(x)
    np.testing.assert_allclose(found, stats.norm.cdf(x), rtol=1e-12)
    np.testing.assert_allclose(found, stats.norm.cdf(x), rtol=0, atol=2e-15)
    np.testing.assert_allclose(slope, stats.norm.pdf(x), rtol=1e-12)


def cube_root(a):
    return as_root(jnp.cbrt(a), a, lambda x, a: a - x**3, lambda x, _, r: r / (3 * x**2))


OWN_DERIVATIVES = {
    "implicit": (cube_root, jnp.cbrt),
    "vector_log": (vector_log, jnp.log),
    "vector_expm1": (vector_expm1, jnp.expm1),
    "vector_normal_cdf": (vector_normal_cdf, jax.scipy.special.ndtr),
    "pooled": (Pooling(np.array([0, 0, 1]), 2, np.array([0, 1, 0])).total, lambda x: x @ SUMS),
}
SUMS = np.array([[1.0, 1.0], [1.0, 0.0]])


@pytest.mark.parametrize("name", [primitive.name for primitive in DEFINITIONS])
def test_each_primitive_has_the_right_second_derivatives_in_a_scan(name):
    def derivatives(function):
        def twice(a):
            def step(x, _):
                return function(x * a + 1.5) / 9, None

            return scan(step, a, None, 2, recompute=True)[0].prod()

        return lambda a: (jax.vmap(jax.grad(twice))(a[None]), jax.hessian(twice)(a))

    own, plain = (compiled(derivatives(f))(np.array([0.3, 0.7])) for f in OWN_DERIVATIVES[name])
    for found, expected in zip(own, plain, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-11)


def test_the_vectorised_log_is_as_exact_as_numpys():
    random = np.random.default_rng(0)
    x = np.r_[10 ** random.uniform(-300, 300, 5000), 1 + random.normal(0, 0.1, 5000), 1, 1 + 1e-15]
    np.testing.assert_array_max_ulp(np.asarray(compiled(vector_log)(x)), np.log(x), 3)
    odd = compiled(vector_log)(np.array([0, -1, np.inf, np.nan]))
    np.testing.assert_array_equal(odd, [-np.inf, np.nan, np.inf, np.nan])


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1, 3, 3000]))
def test_pooling_and_its_derivative_equal_a_matrix(seed, draws):
    random = np.random.default_rng(seed)
    groups, members = random.geometric(0.4, 40).clip(max=9), random.integers(0, 12, 40)
    matrix = np.zeros((11, 12))
    np.add.at(matrix, (groups, members), 1)
    pooling, array = Pooling(groups, 11, members), random.normal(size=(12, draws))

    def both(x):
        total, backwards = jax.vjp(pooling.total, x)
        return total, backwards(total)[0], add_up(jnp.tile(x, (3, 1))[1:], 0)

    expected = matrix @ array, matrix.T @ matrix @ array, 3 * array.sum(0)[None] - array[:1]
    for found, wanted in zip(
        (*compiled(both)(array), pooling.total(array)), (*expected, expected[0]), strict=True
    ):
        np.testing.assert_allclose(found, wanted, atol=1e-10)


def test_a_second_process_finds_the_compiled_code(two_bays, tmp_path):
    script = (
        "import sys, jax, spatial_stock.hypothesis.loading as h, spatial_stock.model.model as m\n"
        "from spatial_stock.inference.density.compiled import Density\n"
        "jax.monitoring.register_event_listener(lambda event, **_: print(event))\n"
        "target = m.Model(h.load(sys.argv[1])).target()\n"
        "Density(target).batch(target.start[:, None])"
    )
    command = [sys.executable, "-c", script, two_bays / "two-bays.yaml"]
    environment = {**os.environ, cache.VARIABLE: str(tmp_path / "cache")}
    cold, warm = (
        subprocess.run(command, env=environment, capture_output=True, text=True) for _ in "12"
    )
    assert "cache_hits" not in cold.stdout and "cache_hits" in warm.stdout
    assert warm.stderr == ""


def test_the_cache_can_be_off_or_unwritable_and_drops_its_oldest_files(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for setting in ("off", tmp_path / "file"):
        monkeypatch.setenv(cache.VARIABLE, str(setting))
        assert cache.cache_folder() is None
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    monkeypatch.setattr(cache, "MOST_BYTES", 25)
    for age, file in enumerate(cache.cache_folder() / name for name in "cba"):
        file.write_bytes(bytes(10))
        os.utime(file, (100 - age, 100 - age))
    assert sorted(file.name for file in cache.cache_folder().iterdir()) == ["b", "c"]


def test_entries_that_were_cut_short_are_dropped_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    folder, entry = cache.cache_folder(), compress_executable(bytes(range(256)))
    for name, length in {"whole": None, "later": None, "cut": -1, "empty": 0}.items():
        (folder / f"{name}-cache").write_bytes(entry[:length])
    assert {f.name for f in cache.cache_folder().glob("*-cache")} == {"whole-cache", "later-cache"}
    (folder / "later-cache").write_bytes(entry[:100])
    assert {f.name for f in cache.cache_folder().glob("*-cache")} == {"whole-cache"}


def test_compiled_code_refuses_to_run_in_32_bits():
    third = compiled(lambda x: x / 3)
    with jax.enable_x64(False), pytest.raises(InputError, match="jax_enable_x64"):
        third(np.ones(2))
    assert third(np.ones(2)).dtype == np.float64


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_is_told_to_spawn_and_does_not_hang():
    double = compiled(lambda x: 2 * x)
    double(np.ones(2))
    if not (child := os.fork()):
        try:
            signal.alarm(30)
            for use in (lambda: double(np.ones(3)), lambda: compiled(jnp.sin)):
                with pytest.raises(InputError, match="spawn"):
                    use()
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
