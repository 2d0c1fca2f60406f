"""Simulation tests of the whole chain, from prior to probability. Each prints its figures."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock import bundled
from spatial_stock.commands.inputs import prepare
from spatial_stock.comparison import trials
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.settings import Sampling
from tests.diagnostics import coast, lake

TWO_BAYS = Path(__file__).parents[1] / "tests/samples/two-bays/two-bays.yaml"


@pytest.mark.long
def test_true_values_have_uniform_ranks_in_the_two_bays_posterior():
    """The log density is ranked too: a sampler that gave back the prior would pass all the rest."""
    model, random, ranks = prepare(TWO_BAYS).model, np.random.default_rng(1), []
    truths = (truth for _ in range(3) for truth in trials.possible_draws(model, random, 200).T)
    for seed, truth in enumerate(truths):
        target = trials.target_for(model, trials.data_set(model, truth, random))
        sampling = Sampling(seed, "sir", 4096, None, None, None)
        draws = draws_from(target, sampling, Workers(1), lambda *_: None).values[:, 0]
        values = np.column_stack(
            [truth, draws[:, random.choice(draws.shape[1], 99, replace=False)]]
        )
        measures = np.vstack([values, target.log_density(values, target.data)])
        ranks.append((measures[:, 1:] < measures[:, :1]).sum(axis=1))
    counts = [np.bincount(own // 10, minlength=10) for own in np.transpose(ranks)]
    p_values = stats.chisquare(counts, axis=1).pvalue
    print(
        dict(zip([*model.parameters.names, "log density"], p_values.round(3).tolist(), strict=True))
    )
    assert p_values.min() > 0.01 / p_values.size


@pytest.mark.long
def test_probabilities_are_calibrated_when_the_truth_is_drawn_from_the_priors(tmp_path):
    files = [coast.write(tmp_path, sd=1.0), tmp_path / "drifting.yaml"]
    files[1].write_text(
        "extends: coast.yaml\nparameters: {drift: {prior: 'beta(2, 2)'}}\n"
        "more_movement: [{from: middle, to: east, ages: 2+, share: drift}]\n"
    )
    table = ss.power(files, datasets=200, truth="prior").tables["datasets"].query("name == 'coast'")
    stated, true = table["probability"].to_numpy(), (table["truth"] == "coast").to_numpy()
    bands = np.digitize(stated, np.quantile(stated, [0.2, 0.4, 0.6, 0.8]))
    scores = []
    for own in (bands == band for band in np.unique(bands)):
        print(
            f"{own.sum()} data sets: stated {stated[own].mean():.3f}, true {true[own].mean():.3f}"
        )
        scores.append((true - stated)[own].sum() ** 2 / (stated * (1 - stated))[own].sum())
    print("p =", stats.chi2.sf(sum(scores), len(scores)))
    assert len(table) == 400
    assert stated.std() > 0.1  # Always saying a half would be calibrated too.
    assert stats.chi2.sf(sum(scores), len(scores)) > 0.01


@pytest.mark.long
def test_diagnostics_seldom_fire_on_data_from_the_model(tmp_path):
    fired, scores = Counter(), []
    for seed in range(1, 21):
        result = ss.diagnose(lake.write(tmp_path, seed), jitters=2, workers=1)
        assert not result.failed_checks
        fired.update(result.concerns)
        rho = result.tables["mohns_rho"].iloc[0]
        scores.append(rho["rho"] / rho["sd_by_chance"])
    print(dict(fired), "sd of rho over its sd by chance:", np.std(scores))
    assert fired.total() <= stats.binom.ppf(0.99, 20 * 9, 0.01)
    assert 0.6 < np.std(scores) < 1.5


@pytest.mark.long
@pytest.mark.parametrize("name", bundled.sets())
def test_every_variant_of_a_bundled_set_converges(name):
    # A set of several hypotheses needs some evidence, to name the winners.
    quickest = {"screen": True} if name.endswith("-both") else {"evidence": False}
    result = ss.robustness(name, **quickest)
    print(result.table.to_string())
    assert [each["name"] for each in result.variants if not each["converged"]] == []


@pytest.mark.long
def test_every_iberian_cut_passes_its_checks():
    result = ss.compare(["iberia/one-stock"], boundaries=True)
    print(result.tables["boundaries"].to_string())
    assert len(result.tables["boundaries"]) == 6 and not result.failed_checks
