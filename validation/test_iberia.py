"""The Iberian pair against the modes and Bayes factors of an independent implementation."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from spatial_stock.fitting.best_fit import best_fit
from spatial_stock.hypothesis.loading import load
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.model import Model

SAMPLES = Path(__file__).resolve().parents[1] / "tests" / "samples"
KNOWN = json.loads((SAMPLES / "iberian_known_answers.json").read_text())
PAIR = "one-stock", "two-stock"


def quiet(stage, fraction):
    pass


@cache
def model_of(name, fixed_selectivities=False):
    published = KNOWN[name]["near_published"]["values"]
    fixed = {key: value for key, value in published.items() if "slope" in key or "a50" in key}
    assert len(fixed) == 6
    return Model(load(f"iberia/{name}"), fixed=fixed if fixed_selectivities else None)


@cache
def sampled(name, seed, fixed_selectivities=False):
    with Workers() as workers:
        target = model_of(name, fixed_selectivities).target()
        draws = draws_from(target, Sampling(seed), workers, quiet)
    assert draws.fields["method"] == "sir" and not draws.failed_checks
    return draws.fields


@pytest.mark.parametrize("name", PAIR)
def test_the_search_reaches_the_best_known_mode(name):
    model = model_of(name)
    mode = best_fit(model.target(), 1, quiet).mode
    points = [model.parameters.vector(point["values"]) for point in KNOWN[name].values()]
    assert mode.converged
    assert mode.log_density > max(model.evaluate(point).log_posterior for point in points) - 0.05


@pytest.mark.parametrize(
    ("seed", "fixed_selectivities", "known"),
    [(1, False, 34.23), (2, False, 34.23), (3, False, 34.23), (1, True, 32.11)],
)
def test_the_log_bayes_factor_is_the_known_one(seed, fixed_selectivities, known):
    one, two = (sampled(name, seed, fixed_selectivities) for name in PAIR)
    print(f"Log Bayes factor {one['log_evidence'] - two['log_evidence']:.3f}")
    assert one["log_evidence"] - two["log_evidence"] == pytest.approx(known, abs=0.1)
    for sample in (one, two):
        assert sample["effective_draws"] >= 10_000 and sample["pareto_k"] < 0.7


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", PAIR)
def test_two_draws_in_five_are_effective_with_pareto_k_under_a_half(name, seed):
    found = sampled(name, seed, False)
    assert found["effective_draws"] >= 0.4 * found["draws"] and found["pareto_k"] < 0.5


@pytest.mark.long
def test_over_twenty_seeds_the_evidence_scatters_by_its_reported_error():
    runs = [sampled("two-stock", seed, False) for seed in range(1, 21)]
    logs, errors = (np.array([run[k] for run in runs]) for k in ("log_evidence", "log_evidence_se"))
    scores = (logs - np.average(logs, weights=errors**-2)) / errors
    print(
        f"Mean {logs.mean():.3f}, sd {logs.std(ddof=1):.4f}, median error {np.median(errors):.4f}"
    )
    low, high = stats.chi2.interval(0.99, len(runs) - 1)
    assert low < scores @ scores < high
