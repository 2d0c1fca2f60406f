"""The like-for-like South African pair, and anchovy. `pytest -s` prints the manual's figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import spatial_stock as ss
from spatial_stock import bundled
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.model.model import Model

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


@pytest.fixture(scope="module")
def real(outside, tmp_path_factory):
    return ss.compare(PAIR, data=real_survey(outside, tmp_path_factory.mktemp("survey")), seed=1)


@pytest.mark.long
def test_on_the_simulated_survey_intervals_cover_the_truth():
    comparison = ss.compare(PAIR, method="nuts", draws=4000, seed=1)
    print(comparison.table.to_string())
    assert comparison.summary["simulated"]
    model, two = Model(ss.load(PAIR[1])), comparison.posteriors[1]
    truth = model.parameters.vector(read_values(DATA / "simulated/by-coast/truth.yaml"))
    for name in ("biomass_by_coast", "one_year_olds_moving"):
        true = model.derived(truth[:, None])[name].array[..., 0]
        low, high = two.draws["derived"][name].quantile([0.05, 0.95], ("chain", "draw")).values
        covered = ((low < true) & (true < high)).mean()
        print(f"{name}: 90% intervals cover {covered:.0%}")
        assert covered > 0.75


@pytest.mark.long
def test_on_the_real_survey_the_checks_pass_and_seeds_agree(real, outside, tmp_path):
    print(real.table.to_string(), flush=True)
    others = [ss.compare(PAIR, data=real_survey(outside, tmp_path), seed=seed) for seed in (2, 3)]
    table = pd.concat([each.table for each in (real, *others)])
    print(table.to_string())
    assert not any(each.failed_checks for each in (real, *others))
    assert (table.log_evidence_se <= 0.1).all() and (table.effective_draws >= 400).all()
    gaps = table.log_evidence - table.groupby("name").log_evidence.transform("mean")
    assert (gaps.abs() < 3 * table.log_evidence_se).all()


@pytest.mark.long
def test_the_real_survey_leans_to_one_stock_and_a_prior_can_reverse_that(real):
    one, two = sorted(real.posteriors, key=lambda posterior: posterior.summary["name"])
    print(real.table.to_string())
    moving = two.draws["derived"]["one_year_olds_moving"]
    print(moving.quantile([0.05, 0.5, 0.95], ("chain", "draw")).to_pandas().T.round(2))
    lead, probabilities = one.log_evidence - two.log_evidence, []
    for label, change in OTHER_PRIORS.items():
        (first, first_share), (second, second_share) = (reweighted(p, *change) for p in (one, two))
        probabilities.append(special.expit(lead + np.array([first, -second, first - second])))
        print(label, probabilities[-1].round(2), f"{first_share:.2f} {second_share:.2f}")
    assert not real.summary["simulated"]
    assert 0 < lead < 3
    assert np.min(probabilities) < 0.5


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
