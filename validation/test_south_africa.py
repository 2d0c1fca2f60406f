"""Do posteriors of models with lengths and infection cover the truth?"""

import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spatial_stock import bundled
from spatial_stock.hypothesis.loading import load
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.inference.nuts.sampler import sample_chains
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.model.model import Model

SMALL = """
format: 1
years: 2001-2004
steps: 1
ages: 0-2+
areas: [west, south]
states: [clean, infected]
lengths: {first: 6, last: 18, width: 4}
parameters:
  level: {prior: "lognormal(100, 0.3)"}
  move: {prior: "beta(3, 6)"}
  infection: {prior: "beta(4, 6)"}
  growth: {prior: "lognormal(0.8, 0.1)"}
  spread: {prior: "lognormal(2, 0.15)"}
  strong_year: {prior: "normal(0, 0.4)"}
length_at_age: {mean: "von_bertalanffy(age + elapsed, 20, growth, -0.5)", sd: spread}
natural_mortality: 0.8
weight: 0.00001 * length ** 3
maturity: age > 0
stocks:
  western:
    areas: [west]
    start: {numbers: {age: {0: 0, 1: 45, 2: 30}}}
    recruitment: {mean: level, deviation: strong_year * (year == 2002)}
  southern:
    areas: [south]
    start: {numbers: {age: {0: 0, 1: 10, 2: 10}}}
    recruitment: {mean: 20}
state_changes: [{from: clean, to: infected, areas: west, ages: 1+, share: infection}]
movement: [{from: west, to: south, to_stock: southern, ages: 1+, share: move}]
observations:
  survey: {table: survey.csv, of: biomass, sd: 0.2}
  lengths: {table: lengths.csv, of: numbers, likelihood: multinomial, sample_size: 50}
  sick: {table: sick.csv, of: numbers, states: infected, likelihood: binomial, sample_size: 20}
"""
PRIORS = [
    stats.lognorm(0.3, scale=100),
    stats.beta(3, 6),
    stats.beta(4, 6),
    stats.lognorm(0.1, scale=0.8),
    stats.lognorm(0.15, scale=2),
    stats.norm(0, 0.4),
]
DATA_SETS = 200


def covered(draws, truth):
    """Whether each central 90% interval, over the last axis, holds its true value."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=-1)
    return (low <= truth) & (truth <= high)


def small_model(folder):
    samples = [f"{year},{area}" for year in (2002, 2003, 2004) for area in ("west", "south")]
    (folder / "survey.csv").write_text("year,area,biomass\n" + "".join(f"{s},1\n" for s in samples))
    for name, lengths in (("lengths", (6, 10, 14, 18)), ("sick", (10, 14, 18))):
        rows = "".join(f"{sample},{length},1\n" for sample in samples for length in lengths)
        (folder / f"{name}.csv").write_text(f"year,area,length,count\n{rows}")
    (folder / "small.yaml").write_text(SMALL)
    return Model(load(folder / "small.yaml"))


def with_simulated_data(model, truth, random):
    evaluation, observed = model.evaluate(truth), {}
    for part in (part for each in model.observations for part in each.components):
        observed |= part.data(part.likelihood.simulate(random, evaluation))
    return replace(model.target(), data={**model.data, "observed": observed})


@pytest.mark.long
def test_90_percent_intervals_cover_the_truth_90_percent_of_the_time(tmp_path):
    model, random, hits, widths = small_model(tmp_path), np.random.default_rng(1), [], []
    with Workers(1) as workers:
        for seed in range(DATA_SETS):
            truth = np.array([prior.rvs(random_state=random) for prior in PRIORS])
            target = with_simulated_data(model, truth, random)
            settings = {"seed": seed, "workers": workers, "chains": 2, "warmup": 40, "draws": 300}
            draws = sample_chains(find_peaks(target, seed, effort=0.05), **settings).values.reshape(
                6, -1
            )
            hits.append(covered(draws, truth))
            widths.append(draws.std(1) / [prior.std() for prior in PRIORS])
    coverage, narrowing = np.mean(hits, 0), np.mean(widths, 0)
    print(f"coverage {coverage}, in all {coverage.mean():.3f}; sd over the prior's {narrowing}")
    # Three standard errors, for one parameter and for the mean of six.
    error = np.sqrt(0.9 * 0.1 / DATA_SETS)
    np.testing.assert_allclose(coverage, 0.9, atol=3 * error)
    assert coverage.mean() == pytest.approx(0.9, abs=3 * error / np.sqrt(6))
    # The prior alone would cover as well, so the data must be seen to count.
    assert (narrowing < 0.8).all()


@pytest.mark.long
def test_chains_of_two_stock_2016_converge():
    folder = bundled.root() / "data/south-africa/simulated/two-stock-2016"
    model = Model(load("south-africa/two-stock-2016"), read_values(folder / "fixed.yaml"))
    target, began = model.target(), np.array([time.monotonic(), time.process_time()])
    with Workers() as workers:
        sample = sample_chains(find_peaks(target, 1), seed=1, workers=workers)
    wall, cpu = [time.monotonic(), time.process_time()] - began

    draws = sample.values.reshape(len(target.names), -1)
    truth = model.parameters.vector(read_values(folder / "truth.yaml"))
    biomass = model.derived(np.column_stack([truth, draws]))["total_biomass"].array
    moves = [name.startswith("move[") for name in target.names]
    print(
        f"{sample.draws} draws, {sample.gradients} gradients, {wall:.0f} s ({cpu:.0f} s of CPU); "
        f"R-hat {sample.max_r_hat:.4f}, {sample.effective_draws:.0f} effective draws, "
        f"{sample.divergences} divergences; 90% intervals cover "
        f"{covered(biomass[..., 1:], biomass[..., 0]).sum()} of 64 biomasses and "
        f"{covered(draws, truth)[moves].sum()} of 32 moves"
    )
    assert sample.max_r_hat < 1.01
    assert sample.effective_draws >= 400
    assert sample.divergences < 0.01 * sample.draws
