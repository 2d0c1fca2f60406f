"""The Iberian pair against the modes and Bayes factors of an independent implementation."""

import json
from functools import cache
from pathlib import Path

import pytest

from spatial_stock.hypothesis.loading import load
from spatial_stock.inference.importance.sir import importance_sample
from spatial_stock.inference.mode.find import find_mode
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.model.model import Model

SAMPLES = Path(__file__).resolve().parents[1] / "tests" / "samples"
KNOWN = json.loads((SAMPLES / "iberian_known_answers.json").read_text())
PAIR = "one-stock", "two-stock"


@cache
def fitted(name, fixed_selectivities):
    published = KNOWN[name]["near_published"]["values"]
    fixed = {key: value for key, value in published.items() if "slope" in key or "a50" in key}
    assert len(fixed) == 6
    model = Model(load(f"iberia/{name}"), fixed=fixed if fixed_selectivities else None)
    target = model.target()
    return model, target, find_mode(target, exact=False)


@cache
def samples(seed, fixed_selectivities):
    with Workers() as workers:
        return [
            importance_sample(*fitted(name, fixed_selectivities)[1:], seed=seed, workers=workers)
            for name in PAIR
        ]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", PAIR)
def test_the_default_start_reaches_the_best_known_mode(name, exact):
    model, target, rough = fitted(name, False)
    mode = find_mode(target) if exact else rough
    points = [model.parameters.vector(point["values"]) for point in KNOWN[name].values()]
    assert mode.converged
    assert mode.log_density > max(model.evaluate(point).log_posterior for point in points) - 0.05


@pytest.mark.parametrize(
    ("seed", "fixed_selectivities", "known"),
    [(1, False, 34.23), (2, False, 34.23), (3, False, 34.23), (1, True, 32.11)],
)
def test_the_log_bayes_factor_is_the_known_one(seed, fixed_selectivities, known):
    one, two = samples(seed, fixed_selectivities)
    print(f"Log Bayes factor {one.log_evidence - two.log_evidence:.3f}")
    assert one.log_evidence - two.log_evidence == pytest.approx(known, abs=0.1)
    for sample in (one, two):
        assert sample.effective_draws >= 10_000 and sample.pareto_k < 0.7


def test_two_draws_in_five_are_effective_with_pareto_k_under_a_half():
    """For two seeds of three: now and then a draw finds a second peak.

    See docs/developing/performance.md.
    """
    met = [
        all(s.effective_draws >= 0.4 * s.draws and s.pareto_k < 0.5 for s in samples(seed, False))
        for seed in (1, 2, 3)
    ]
    print("Met, by seed:", met)
    assert sum(met) >= 2
