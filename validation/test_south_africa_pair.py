"""The like-for-like South African pair, and anchovy. `pytest -s` prints the manual's figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import spatial_stock as ss
from spatial_stock import bundled
from spatial_stock.hypothesis.values import read_values
from spatial_stock.model.model import Model
from tests.conftest import outside  # noqa: F401

DATA = bundled.root() / "data" / "south-africa"
PAIR = ["south-africa/one-stock", "south-africa/two-stock"]

MEAN, SD, CORRELATION = stats.norm(0, 1.5), stats.lognorm(0.5), stats.uniform(0, 1)
OTHER_PRIORS = {
    "share_mean: normal(0, 0.75)": ("share_mean", MEAN, stats.norm(0, 0.75)),
    "share_mean: normal(-1.5, 1)": ("share_mean", MEAN, stats.norm(-1.5, 1)),
    "share_sd: lognormal(0.5, 0.5)": ("share_sd", SD, stats.lognorm(0.5, scale=0.5)),
    "share_sd: lognormal(1.5, 0.5)": ("share_sd", SD, stats.lognorm(0.5, scale=1.5)),
    "share_correlation: uniform(0, 0.5)": ("share_correlation", CORRELATION, stats.uniform(0, 0.5)),
    "share_correlation: beta(9, 1)": ("share_correlation", CORRELATION, stats.beta(9, 1)),
}


def real_survey(others, folder):
    survey = pd.read_csv(others / "south-africa" / "november_survey_biomass.csv")
    survey = survey.query("species == 'sardine' and year <= 2015")
    coasts = [
        pd.DataFrame({"year": survey.year, "area": area, "biomass": tonnes / 1000}).assign(
            cv=survey.total_cv
        )
        for area, tonnes in (("west", survey.west_t), ("south", survey.east_t))
    ]
    pd.concat(coasts).to_csv(folder / "november_biomass.csv", index=False)
    return folder


def reweighted(posterior, name, old, new):
    """The change in log evidence under another prior, and the share of the draws that bear it."""
    values = posterior.draws["posterior"][name].values.ravel()
    ratios = new.pdf(values) / old.pdf(values)
    return np.log(ratios.mean()), ratios.mean() ** 2 / (ratios**2).mean()


def checked(comparison):
    print(comparison.table.to_string())
    for entry in comparison.summary["hypotheses"]:
        assert entry["max_r_hat"] <= 1.01
        assert entry["effective_draws"] >= 400
        assert entry["divergences"] < 0.01 * entry["draws"]
        assert entry["log_evidence_se"] < 0.3
    return comparison.posteriors


def test_the_simulated_survey_favours_its_true_structure_and_intervals_cover_the_truth():
    one, two = checked(ss.compare(PAIR, seed=1))
    assert two.log_evidence > one.log_evidence
    model = Model(ss.load(PAIR[1]))
    truth = model.parameters.vector(read_values(DATA / "simulated/by-coast/truth.yaml"))
    for name in ("biomass_by_coast", "one_year_olds_moving"):
        true = model.derived(truth[:, None])[name].array[..., 0]
        low, high = two.draws["derived"][name].quantile([0.05, 0.95], ("chain", "draw")).values
        covered = ((low < true) & (true < high)).mean()
        print(f"{name}: 90% intervals cover {covered:.0%}")
        assert covered > 0.75


def test_the_real_survey_gives_sound_evidence_under_each_prior(outside, tmp_path):  # noqa: F811
    comparison = ss.compare(PAIR, data=real_survey(outside, tmp_path), seed=1)
    one, two = checked(comparison)
    assert not comparison.summary["simulated"]
    for label, change in OTHER_PRIORS.items():
        (first, first_share), (second, second_share) = (reweighted(p, *change) for p in (one, two))
        lead = one.log_evidence - two.log_evidence
        leads = lead + np.array([first, -second, first - second])
        print(label, special.expit(leads).round(3), f"{first_share:.2f} {second_share:.2f}")
    moving = two.draws["derived"]["one_year_olds_moving"]
    print(moving.quantile([0.05, 0.5, 0.95], ("chain", "draw")).to_pandas().T.round(2))


def test_anchovy_follows_the_official_biomass_more_closely_than_its_survey_does():
    official = pd.read_csv(DATA / "yardsticks/assessments_2007.csv").query("species == 'anchovy'")
    survey = pd.read_csv(DATA / "observed/anchovy_november_survey.csv", index_col="year")

    def against_official(biomass):
        logs = np.log([biomass, official.biomass_1plus])
        return np.mean(biomass) / official.biomass_1plus.mean(), np.corrcoef(logs)[0, 1]

    raw = against_official(survey.biomass[official.year])
    for result in ss.fit("south-africa/anchovy"), ss.sample("south-africa/anchovy", method="nuts"):
        by_year = result.summary["spawning_biomass"]
        level, correlation = against_official([by_year[str(year)] for year in official.year])
        print(f"level {level:.2f}, correlation {correlation:.3f}; survey {np.round(raw, 3)}")
        assert level == pytest.approx(1, abs=0.3)
        assert correlation > raw[1]
