"""One hierarchy, written in several ways. Its log indices are normal, so answers are exact."""

import numpy as np
import pytest
from scipy import integrate, stats

import spatial_stock as ss
from spatial_stock.commands.diagnose import DIAGNOSTICS
from spatial_stock.hypothesis.loading import load
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.model.model import Model

POND = """
format: 1
years: 2001-2016
ages: 0-1
steps: 1
parameters:
  sigma: {{prior: "lognormal(0.4, 0.7)"}}
  wobble: {{by: [year], {wobble}}}
natural_mortality: 0.6
weight: 1
maturity: 1
stocks:
  perch:
    recruitment: {{step: 1, mean: 100, deviation: "{deviation}"}}
observations:
  survey: {{table: survey.csv, of: biomass, step: 1, ages: 0, sd: 0.3}}
"""
WAYS = {
    "centred": ('prior: "normal(0, sigma)"', "wobble"),
    "scaled": ('prior: "normal(0, 1)"', "sigma * wobble"),
    "lognormal": ('prior: "lognormal(1, sigma)"', "log(wobble)"),
    "walk": ('prior: random_walk(sigma), first: "normal(0.5, 2)"', "wobble"),
}
LOGS = np.random.default_rng(0).normal(0, 0.45, 16)
SIGMAS = np.geomspace(0.005, 8, 600)


def margin(way):
    """The joint density of the data and sigma, on a grid."""
    steps = np.minimum.outer(np.arange(16), np.arange(16))
    mean, level, spread = (0.5, 4, steps) if way == "walk" else (0, 0, np.eye(16))
    covariances = (level + sigma**2 * spread + 0.09 * np.eye(16) for sigma in SIGMAS)
    fits = [stats.multivariate_normal.pdf(LOGS, np.full(16, mean), each) for each in covariances]
    return fits * stats.lognorm.pdf(SIGMAS, 0.7, scale=0.4)


@pytest.fixture
def pond(tmp_path):
    def write(way, wobble=None):
        rows = "".join(f"{2001 + at},{100 * np.exp(log)}\n" for at, log in enumerate(LOGS))
        (tmp_path / "survey.csv").write_text(f"# simulated\nyear,biomass\n{rows}")
        text = POND.format(wobble=wobble or WAYS[way][0], deviation=WAYS[way][1])
        (tmp_path / f"{way}.yaml").write_text(text)
        return tmp_path / f"{way}.yaml"

    return write


@pytest.mark.parametrize("way", WAYS)
def test_the_scaled_coordinates_can_be_undone_and_keep_the_mass(pond, way):
    target = Model(load(pond(way))).target()
    peaks = find_peaks(target, 1, effort=0.1)
    coordinates = peaks.for_sampler(gradients=False, recentred=True, stretched=True).coordinates
    values = peaks.space.values(peaks.peaks[0].normal.colour(np.linspace(-2, 1, 17)[:, None]))
    scaled = coordinates.forward(values)
    assert coordinates.changes and coordinates.back(scaled) == pytest.approx(values)
    slopes = (coordinates.back(scaled + 1e-7 * np.eye(17)) - values) / 1e-7
    expected = target.log_density(values, target.data) + np.linalg.slogdet(slopes)[1]
    found = coordinates.target.log_density(scaled, coordinates.target.data)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("way", WAYS)
def test_the_evidence_is_exact_however_the_hierarchy_is_written(pond, way):
    found = ss.sample(pond(way), workers=1)
    exact = np.log(integrate.simpson(margin(way), x=SIGMAS)) - (LOGS + np.log(100)).sum()
    assert abs(found.log_evidence - exact) < 4 * found.summary["log_evidence_se"] < 0.1
    assert found.failed_checks == [] and len(found.summary["peaks"]) == 1


@pytest.mark.parametrize("way", ["centred", "walk"])
def test_fit_gives_the_peak_of_the_sds_own_posterior_where_the_joint_mode_collapses(pond, way):
    fit = ss.fit(pond(way))
    heights = margin(way) * SIGMAS
    if way == "walk":  # Its first year has a prior of its own, and is taken at its mode.
        steps = np.diff(np.eye(16), axis=0)
        rest = np.diag(np.eye(16)[0] / 4 + 1 / 0.09)
        heights /= np.sqrt([np.linalg.inv(steps.T @ steps / s**2 + rest)[0, 0] for s in SIGMAS])
    assert fit.values["sigma"] == pytest.approx(SIGMAS[heights.argmax()], rel=0.03)
    assert fit.failed_checks == [] and "collapse" in fit.warnings[0]


def test_diagnose_examines_the_fit_that_has_not_collapsed(pond):
    skip = [each.name for each in DIAGNOSTICS if each.name not in ("jitter", "profiles")]
    found = ss.diagnose(pond("centred"), skip=skip, jitters=3, profile=["sigma"], workers=1)
    assert found.failed_checks == []
    assert found.tables["jitter"]["gain"].abs().max() < 0.01


@pytest.mark.parametrize(
    ("wobble", "message"),
    [
        ('prior: "normal(0, sigma)", first: "normal(0, 1)"', "this is not one"),
        ('prior: random_walk(sigma), first: "uniform(0, 1)"', "can take any value"),
        ("prior: random_walk(sigma), first: flat", "can take any value"),
    ],
)
def test_a_first_year_that_cannot_work_is_refused_by_line(pond, wobble, message):
    with pytest.raises(ss.InputError, match=f"walk.yaml:8: .*{message}"):
        load(pond("walk", wobble))


def test_compare_names_the_way_out_for_a_walk_with_no_first_prior(pond):
    with pytest.raises(ss.InputError, match="first: "):
        ss.compare([pond("centred"), pond("walk", "prior: random_walk(sigma)")])
