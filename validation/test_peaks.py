"""Real models on which a search from one start ends on a low peak, or on a collapsed sd."""

import math

import pytest
from ruamel.yaml import YAML

import spatial_stock as ss
from spatial_stock import bundled
from spatial_stock.commands.boundaries import search_from
from spatial_stock.commands.inputs import prepare

pytestmark = pytest.mark.long
BASS = ["one-stock.yaml", "one-stock-started-low.yaml"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_sea_bass_has_one_evidence_wherever_it_is_started(outside, seed):
    one, other = (ss.sample(outside / "sea-bass-two-peaks" / name, seed=seed) for name in BASS)
    print(f"\n{one.log_evidence:.3f} and {other.log_evidence:.3f}")
    assert one.failed_checks == other.failed_checks == []
    assert min(one.log_evidence, other.log_evidence) >= -3846.9
    assert abs(one.log_evidence - other.log_evidence) < 4 * one.summary["log_evidence_se"]


@pytest.mark.parametrize("name", BASS)
def test_fit_finds_the_high_peak_of_sea_bass(outside, name):
    fit = ss.fit(outside / "sea-bass-two-peaks" / name)
    assert fit.summary["converged"] and fit.summary["log_posterior"] > -3732


def test_fit_finds_the_peak_of_sardine_2004_that_lies_on_its_bounds(tmp_path):
    """Under a flat prior, a lower peak leaves the carrying capacity undetermined."""
    (tmp_path / "flat.yaml").write_text(
        "extends: south-africa/sardine-2004\nparameters:\n"
        "  log_most_recruits: {prior: 'uniform(0, 8)'}\n"
        "  recruit_bias: {prior: 'lognormal(1, 0.5)'}\n"
        "  age_bias: {prior: 'lognormal(1, 0.3)'}\n"
    )
    assert ss.fit(tmp_path / "flat.yaml").summary["log_posterior"] > 11.06


@pytest.mark.parametrize(("cut", "least"), [(2, -2022.65), (3, -2028.5)])
def test_fit_finds_the_peak_of_an_iberian_cut_that_lies_far_from_its_prior(cut, least):
    """A climb from the file's own start ends 5.9 and 3.7 lower."""
    subject = search_from(prepare("iberia/one-stock")).subjects[cut]
    fit = ss.fit(subject.model.hypothesis, seed=2)
    assert fit.summary["converged"] and fit.summary["log_posterior"] > least


def test_cod_can_be_compared_with_and_without_the_correlation_across_ages(outside, tmp_path):
    ss.import_lowestoft(outside / "north-sea-cod", tmp_path / "cod")
    pair = [f"outside/north-sea-cod-{name}" for name in ("correlated", "independent")]
    found = ss.compare(pair, data=tmp_path / "cod")
    print(found.table.to_string())
    assert found.failed_checks == []
    assert found.summary["hypotheses"][0]["probability"] > 0.99


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_posterior_that_presses_on_an_edge_is_sampled(tmp_path, seed):
    """Version 0.1.0, which pictured the mode in another way, gave -1980.481 +/- 0.008."""
    variants = YAML(typ="safe").load(bundled.root() / "regions/iberia/robustness.yaml")["variants"]
    file = tmp_path / "ricker.yaml"
    YAML().dump({"extends": "iberia/one-stock", **variants["ricker"]}, file)
    found = ss.sample(file, seed=seed, workers=1)
    print(f"\n{found.summary['method']}: {found.log_evidence:.3f}")
    assert not found.failed_checks
    assert found.log_evidence == pytest.approx(-1980.481, abs=0.06)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 3, 10])
def test_the_arm_of_a_hockey_stick_that_sir_misses_is_not_left_out(seed):
    """With these seeds the search finds one peak, so SIR is tried first. The data are simulated."""
    found = ss.sample("south-africa/sardine-2004", seed=seed)
    tempered = ss.sample("south-africa/sardine-2004", seed=2, method="smc")
    errors = (each.summary["log_evidence_se"] for each in (found, tempered))
    assert found.failed_checks == []
    assert abs(found.log_evidence - tempered.log_evidence) < 3 * math.hypot(*errors)
