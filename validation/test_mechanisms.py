"""Local year classes, homing, discards and a fished start in one model, through every command."""

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.model.model import Model

YEARS = range(2001, 2009)
HYPOTHESIS = """
format: 1
years: 2001-2008
ages: 1-4+
steps: 2
areas: [bank, bay]
lengths: [10, 20, 30, 40]
length_at_age: {mean: 9 * (age + elapsed), sd: 5}
parameters:
  most: {prior: "lognormal(1000, 0.3)"}
  early_rate: {prior: "scaled_beta(2, 2, 0.05, 0.6)"}
  alike: {prior: "beta(3, 3)"}
  kept_from: {prior: "normal(22, 2)"}
  year_class: {prior: "autoregressive(0, 0.4, 0, 0, alike)", by: [year, area]}
  before: {prior: "normal(0, 0.3)", by: age, ages: 2+}
  drift: {prior: "normal(0, 0.03)", by: year, years: first_year + 4 to last_year}
natural_mortality: 0.3 * exp(cumulative(drift, year))
weight: (length / 30) ** 3
fecundity: (length / 30) ** 4
maturity: age > 1
stocks:
  fish:
    spawning_areas: bank
    start: {fishing_mortality: early_rate, deviation: "centred(before, age)"}
    recruitment:
      mean: beverton_holt(spawning_biomass, most, 200)
      deviation: year_class
      bias_correction: true
      split: {bank: 0.6, bay: 0.4}
movement: [{from: bay, to: bank, steps: 1, ages: 2+, share: 0.5}]
fleets:
  trawl:
    catch: {bank: 120, bay: 20}
    split: 0.5
    timing: continuous
    selectivity: logistic(length, 20, 0.3)
    retention: logistic(length, kept_from, 0.4)
    discard_mortality: 0.6
observations:
  survey: {table: survey.csv, of: mean_numbers, sd: 0.25}
  thrown: {table: thrown.csv, of: discard_biomass, sd: 0.2}
  early: {table: early.csv, of: start_catch_biomass, sd: 0.2}
"""


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mechanisms")
    rows = [f"{y},{a},{age},1\n" for y in YEARS for a in ("bank", "bay") for age in (1, "2+")]
    (folder / "survey.csv").write_text("year,area,age,n\n" + "".join(rows))
    (folder / "thrown.csv").write_text("year,t\n" + "".join(f"{y},1\n" for y in YEARS))
    (folder / "early.csv").write_text("year,t\n2001,1\n")
    (folder / "fish.yaml").write_text(HYPOTHESIS)
    model = Model(ss.load(folder / "fish.yaml"))
    shares = np.random.default_rng(1).uniform(0.1, 0.9, (model.parameters.free.size, 1))
    truth = model.parameters.nested(model.prior_quantiles(shares, model.data)[:, 0])
    ss.simulate(folder / "fish.yaml", truth, seed=1, out=folder / "simulated")
    return ss.load(folder / "fish.yaml", data=folder / "simulated")


@pytest.mark.long
def test_the_samplers_agree_on_the_evidence_and_advice_follows(simulated):
    hypothesis = simulated
    found = [ss.sample(hypothesis, method=method, seed=1, workers=1) for method in ("sir", "nuts")]
    evidence, errors = (
        [r.summary[key] for r in found] for key in ("log_evidence", "log_evidence_se")
    )
    print(evidence, errors)
    assert abs(evidence[0] - evidence[1]) < 4 * np.hypot(*errors)
    for command in (ss.reference_points, ss.advise):
        assert "Catch and yield are landings" in str(command(found[0]).summary)
