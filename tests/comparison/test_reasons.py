import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.comparison.decomposition import Rival, evidence_parts
from spatial_stock.comparison.prior_sensitivity import prior_sensitivity, vague_prior_warnings
from spatial_stock.hypothesis.loading import load
from spatial_stock.model import priors
from spatial_stock.model.model import Model
from tests.commands import pond

PRECISION = pond.SURVEY.size / pond.SD**2
CENTRE = np.log(pond.SURVEY / pond.BIOMASS).mean()


def model_of(folder, level):
    pond.write(folder)
    (folder / "own.yaml").write_text(f"extends: pond.yaml\nparameters:\n  level: {level}\n")
    return Model(load(folder / "own.yaml"))


def exact(folder, name, prior, density):
    """A rival whose draws and evidence come from quadrature, with no sampler."""
    grid = np.linspace(CENTRE - 1, CENTRE + 1, 20001)
    likelihood = np.exp(pond.log_likelihood(CENTRE) - PRECISION * (grid - CENTRE) ** 2 / 2)
    mass = np.cumsum(likelihood * density.pdf(grid)) * (grid[1] - grid[0])
    draws = np.interp((np.arange(4000) + 0.5) / 4000, mass / mass[-1], grid)
    draws = np.random.default_rng(0).permutation(draws)[None]
    return Rival(name, model_of(folder, f'{{prior: "{prior}"}}'), draws, np.log(mass[-1]))


def held(folder, level):
    model = model_of(folder, f"{{value: {level}}}")
    return Rival("held", model, np.zeros((0, 4000)), pond.log_likelihood(level))


def test_complexity_is_the_divergence_of_the_posterior_from_the_prior(tmp_path):
    rivals = [exact(tmp_path, "free", "normal(0, 0.5)", stats.norm(0, 0.5)), held(tmp_path, 0.2)]
    table = evidence_parts(rivals).set_index(["name", "kind"])
    mean, sd = pond.posterior().mean(), pond.posterior().std()
    divergence = np.log(0.5 / sd) + (sd**2 + mean**2) / (2 * 0.5**2) - 0.5
    found = table.loc["free", "complexity"]
    assert found["value"] == pytest.approx(-divergence, abs=3 * found["standard_error"])
    assert found["standard_error"] < 0.05
    assert table.loc["held", "complexity"]["value"] == pytest.approx(0, abs=1e-9)
    lead = rivals[1].log_evidence - rivals[0].log_evidence
    assert table.loc["free"]["lead_of_best"].sum() == pytest.approx(lead, abs=1e-12)


@pytest.mark.parametrize(
    ("prior", "densities"),
    [
        ("normal(0, 0.5)", [stats.norm(0, sd) for sd in (0.25, 0.5, 1)]),
        ("uniform(-4, 6)", [stats.uniform(1 - half, 2 * half) for half in (2.5, 5, 10)]),
        ("gamma(8, 24)", [stats.gamma(8 * k, scale=1 / (24 * k)) for k in (4, 1, 0.25)]),
        ("beta(8, 16)", [stats.beta(8 * k, 16 * k) for k in (4, 1, 0.25)]),
        ("lognormal(0.3, 0.4)", [stats.lognorm(sd, scale=0.3) for sd in (0.2, 0.4, 0.8)]),
    ],
)
def test_reweighting_gives_the_evidence_under_the_changed_prior(tmp_path, prior, densities):
    narrow, own, wide = (exact(tmp_path, "free", prior, density) for density in densities)
    rival = held(tmp_path, CENTRE)
    table = prior_sensitivity([own, rival]).query("name == 'free'")
    assert list(table["change"]) == ["narrower", "wider"]
    expected = [rival.log_evidence - each.log_evidence for each in (narrow, wide)]
    assert list(table["lead_of_best"]) == pytest.approx(expected, abs=0.03)


def test_no_figure_is_given_where_the_draws_cannot_tell(tmp_path):
    # The posterior presses on the upper end, and lies beyond the narrower range.
    pressed = exact(tmp_path, "free", "uniform(-3, 0.25)", stats.uniform(-3, 3.25))
    table = prior_sensitivity([pressed, held(tmp_path, CENTRE)]).query("name == 'free'")
    assert table["log_evidence_change"].isna().all()


@pytest.mark.parametrize(
    ("level", "sd", "words"),
    [(0.1, 50, "trails it by only"), (-0.1, 50, "10 times as wide"), (-1, 50, ""), (0.1, 0.3, "")],
)
def test_a_vague_prior_draws_a_warning_only_where_it_decides(tmp_path, level, sd, words):
    free = exact(tmp_path, "free", f"normal(0, {sd})", stats.norm(0, sd))
    warnings = list(vague_prior_warnings([free, held(tmp_path, level)]))
    assert [words in each and "level" in each for each in warnings] == [True] * bool(words)


def test_draws_from_a_prior_follow_its_bounds_and_its_hierarchy(tmp_path):
    model = model_of(
        tmp_path,
        '{prior: "normal(middle, 0.1)"}\n  middle: {prior: "normal(0, 2)", lower: 1}',
    )
    level, middle = draws = priors.prior_draws(model, np.random.default_rng(0), 2000)
    assert stats.kstest(middle, stats.truncnorm(0.5, np.inf, scale=2).cdf).pvalue > 0.01
    assert stats.kstest(level - middle, stats.norm(0, 0.1).cdf).pvalue > 0.01
    assert priors.normal_scores(model, draws)[0] == pytest.approx((level - middle) / 0.1)


def test_a_comparison_saves_its_reasons(tmp_path):
    files = [model_of(tmp_path, f"{{value: {level}}}").hypothesis for level in (0.0, 0.3)]
    ss.compare(files, out=tmp_path / "out")
    parts = ss.open_result(tmp_path / "out").tables["evidence_parts"]
    lead = parts.query("name == 'own' and part == 'nets'")["lead_of_best"].item()
    assert lead == pytest.approx(pond.log_likelihood(0.3) - pond.log_likelihood(0.0))
