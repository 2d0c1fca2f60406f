"""One hierarchy, written in several ways. Its log indices are normal, so answers are exact."""

import numpy as np
import pytest
from scipy import integrate, special, stats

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


def test_a_peak_against_a_threshold_of_its_sd_keeps_its_width_in_scaled_coordinates(pond):
    """Scaled deviations have an sd of about 1, whichever side of the switch they are on."""
    path = pond("centred", 'prior: "normal(0, where(sigma > 0.5, 0.4, 0.1))"')
    path.write_text(path.read_text().replace("lognormal(0.4, 0.7)", "uniform(0, 1)"))
    peaks = find_peaks(Model(load(path)).target(), 1, effort=0.1)
    scaled = peaks.for_sampler(gradients=False, recentred=True, stretched=True)
    assert scaled.coordinates.changes and len(scaled.peaks) == 2
    for peak in scaled.peaks:
        assert np.linalg.norm(peak.normal.factor[1:], axis=1) == pytest.approx(1, rel=0.1)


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


def test_fit_warns_of_a_spread_that_the_joint_mode_has_inflated(pond):
    """Here `sigma` is a precision, which the mode lets fall so that the deviations can."""
    path = pond("scaled")
    text = path.read_text().replace("sigma * wobble", "wobble / sqrt(sigma)")
    path.write_text(text.replace("lognormal(0.4, 0.7)", "lognormal(5, 3)"))
    fit = ss.fit(path)
    assert any(text.startswith("Do not take the mode's sigma") for text in fit.warnings)
    sds = SIGMAS[:, None]
    fits = stats.norm.pdf(LOGS, 0, np.hypot(sds, 0.3)).prod(1)
    heights = fits * stats.norm.pdf(np.log(SIGMAS**-2), np.log(5), 3)
    peak = fit.summary["peaks"][0]["values"]["sigma"]
    assert peak**-0.5 == pytest.approx(SIGMAS[heights.argmax()], rel=0.05)


def test_a_tiny_initial_sd_changes_no_standard_error(pond):
    path = pond("centred")
    usual = ss.fit(path).tables["parameters"]["standard_error"].to_numpy()
    path.write_text(path.read_text().replace('0.7)"', '0.7)", initial: 0.000001'))
    assert ss.fit(path).tables["parameters"]["standard_error"].to_numpy() == pytest.approx(
        usual, 0.01
    )


def test_both_arms_count_where_either_of_two_sds_can_be_small(pond, tmp_path):
    file, logs = pond("centred"), np.random.default_rng(1).normal(0, 0.5, 70)
    rows = "".join(f"{2001 + at},{100 * np.exp(log)}\n" for at, log in enumerate(logs))
    (tmp_path / "survey.csv").write_text(f"# simulated\nyear,biomass\n{rows}")
    text = file.read_text().replace("2016", "2070").replace("sd: 0.3", "sd: noise")
    text = text.replace('(0.4, 0.7)"}', '(0.6, 1.5)"}\n  noise: {prior: "lognormal(0.2, 1.5)"}')
    file.write_text(text)
    one, other = np.meshgrid(*[grid := np.linspace(-12, 3, 600)] * 2)
    variance = np.exp(2 * one) + np.exp(2 * other)
    joint = -35 * np.log(2 * np.pi * variance) - logs @ logs / 2 / variance
    joint += stats.norm.logpdf(one, np.log(0.6), 1.5) + stats.norm.logpdf(other, np.log(0.2), 1.5)
    exact = special.logsumexp(joint) + 2 * np.log(grid[1] - grid[0]) - (logs + np.log(100)).sum()
    found = ss.sample(file, workers=1)
    assert abs(found.log_evidence - exact) < 4 * found.summary["log_evidence_se"] < 0.15


def test_a_vague_gamma_prior_on_a_precision_has_its_evidence(pond):
    file = pond("centred", 'prior: "normal(0, 1 / sqrt(sigma))"')
    file.write_text(file.read_text().replace("lognormal(0.4, 0.7)", "gamma(0.001, 0.001)"))
    precisions = np.geomspace(1e-3, 5e4, 2000)
    fits = stats.norm.pdf(LOGS[:, None], 0, np.sqrt(0.09 + 1 / precisions)).prod(0)
    mass = integrate.simpson(fits * stats.gamma.pdf(precisions, 0.001, scale=1000), x=precisions)
    found = ss.sample(file, workers=1)
    exact = np.log(mass) - (LOGS + np.log(100)).sum()
    assert abs(found.log_evidence - exact) < 4 * found.summary["log_evidence_se"] < 0.1


@pytest.mark.parametrize("prior", ["gamma(0.001, 0.001)", "beta(1, 0.05)"])
def test_mass_that_is_too_near_a_bound_for_floating_point_fails(pond, prior):
    file = pond("scaled")
    text = (
        file.read_text()
        .replace("lognormal(0.4, 0.7)", prior)
        .replace("sigma * wobble", "sigma / 99")
    )
    file.write_text(text.replace('{by: [year], prior: "normal(0, 1)"}', "{value: 0}"))
    assert "nearer to its bound" in ss.sample(file, workers=1).failed_checks[-1]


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
