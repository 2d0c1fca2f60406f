"""Starts under a given fishing mortality, fecundity, and means over a step."""

import numpy as np
import pytest
from scipy import integrate

from spatial_stock.faults import InputError
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from tests.building import BAYS, POND, derived_of, evaluated, model_of, table_of

FISHED = POND.replace("{mean: 1}", '{mean: "beverton_holt(spawning_biomass, 100, 50)"}') + (
    """
fleets:
  trawl: {catch: 3, timing: continuous, selectivity: age / 3, retention: 0.8}
  line: {fishing_mortality: age / 100, timing: continuous}
derived:
  landed: {of: start_catch, by: [fleet, age]}
  thrown: {of: start_discard_biomass}
"""
)
RATES = np.array([0.3 * np.arange(1, 4) / 3, np.full(3, 0.1)])
HAZARD = 0.2 + RATES.sum(0)
PER_RECRUIT = np.exp(-np.r_[0, HAZARD[:2].cumsum()]) / [1, 1, 1 - np.exp(-HAZARD[2])]
BOTH = "fishing_mortality: {trawl: 0.3, line: 0.1}"


def started(start, base=FISHED, more=""):
    return model_of(f"stocks: {{fish: {{start: {{{start}}}}}}}\n{more}", base)


@pytest.mark.parametrize(
    ("given", "recruits"), [("", 100 - 50 / PER_RECRUIT.sum()), (", recruits: 70", 70)]
)
def test_the_start_is_the_equilibrium_under_the_rates(given, recruits):
    model, numbers = started(BOTH + given), recruits * PER_RECRUIT
    np.testing.assert_allclose(table_of(model)[2001][1:], numbers[1:])
    killed = RATES * numbers * (1 - np.exp(-HAZARD)) / HAZARD
    np.testing.assert_allclose(derived_of(model, "landed"), killed * [[0.8], [1]])
    np.testing.assert_allclose(derived_of(model, "thrown"), 0.2 * killed[0].sum())
    (steady,) = equilibrium_models(Conditioning(model, np.zeros((0, 1)), 2005, 3, None))[1]
    assert steady.unfished.recruits.item() == pytest.approx(100 - 50 * (1 - np.exp(-0.2)))


def test_a_history_at_the_rates_of_the_start_stays_there():
    rate = "{west: 0.4, east: 0.1 * age}"
    more = f"""
steps: [0.3, 0.7]
movement: [{{from: west, to: east, steps: 2, share: 0.2}}]
fleets: {{nets: {{fishing_mortality: {rate}, timing: continuous, steps: 2}}}}
derived: {{ratio: {{of: catch_biomass / start_catch_biomass, by: [year, area]}}}}
"""
    model = started(f"fishing_mortality: {rate}", BAYS, more)
    numbers = table_of(model)
    np.testing.assert_allclose(numbers[2004], numbers[2001])
    np.testing.assert_allclose(derived_of(model, "ratio"), 1)


@pytest.mark.parametrize("split", ["", ", split: 0.5"])
def test_the_catch_of_a_start_is_the_one_that_was_asked(split):
    more = "fleets: {nets: {catch: 0}}\nderived: {taken: {of: start_catch_biomass}}"
    model = started(f"catch: {'14' if split else '{west: 10, east: 4}'}{split}", BAYS, more)
    assert derived_of(model, "taken").item() == pytest.approx(14)


def test_one_parameter_by_cohort_serves_the_start_and_the_recruits():
    changes = """
parameters: {noise: {prior: "normal(0, 1)", by: cohort}}
stocks: {fish: {start: {deviation: noise}, recruitment: {deviation: noise}}}
"""
    noise = {cohort: (cohort - 2003) / 10 for cohort in range(1998, 2004)}
    unfished = np.exp(-0.2 * np.arange(3)) / [1, 1, 1 - np.exp(-0.2)]
    found = table_of(model_of(changes), noise=noise)[2001]
    np.testing.assert_allclose(found, unfished * np.exp([-0.3, -0.4, -0.5]))


@pytest.mark.parametrize(
    ("start", "more", "words"),
    [
        ("fishing_mortality: 0.1", "", "Name it with `fleet`"),
        (f"{BOTH}, catch: 1", "", "Set one to null"),
        ("numbers: age, recruits: 1", "", "Set one to null"),
        (BOTH, "fleets: {trawl: {timing: start}}", "trawl fishes in a pulse"),
        ("fishing_mortality: -1, fleet: line", "", "cannot be negative"),
    ],
)
def test_a_start_that_cannot_be_meant_is_refused(start, more, words):
    with pytest.raises(InputError, match=words):
        started(start, more=more)


def test_fecundity_counts_in_spawning_biomass_and_nowhere_else():
    changes = """
fecundity: age ** 2
derived: {all: {of: biomass, by: year}, each: {of: spawners_per_recruit, by: stock}}
observations: {eggs: {table: eggs.csv, of: spawning_biomass, sd: 1}}
"""
    model = model_of(changes, eggs="year,age,eggs\n2002,2,1\n")
    numbers = np.exp(-0.2 * np.arange(3)) / [1, 1, 1 - np.exp(-0.2)]
    for name in ("spawning_biomass", "each"):
        np.testing.assert_allclose(derived_of(model, name), numbers @ [1, 4, 9])
    np.testing.assert_allclose(derived_of(model, "all"), numbers.sum())
    predicted = evaluated(model).tables()["observations"]["predicted"].item()
    assert predicted == pytest.approx(4 * numbers[1])


@pytest.mark.parametrize("timing", ["start", "middle", "continuous"])
def test_mean_numbers_are_the_integral_of_the_numbers(timing):
    dates = np.r_[np.linspace(1e-6, 0.2 - 1e-6, 5), np.linspace(0.2 + 1e-6, 0.4 - 1e-6, 5)]
    changes = f"""
steps: [0.4, 0.6]
weight: 1 + elapsed
fleets: {{nets: {{catch: 0.5, steps: 1, timing: {timing}}}}}
derived:
  by_step: {{of: "at(mean_numbers, year=2002)", by: step}}
  weighed: {{of: "at(mean_biomass, year=2002)"}}
""" + "".join(
        f"  n{i}: {{of: 'at(numbers, year=2002, elapsed={t})'}}\n" for i, t in enumerate(dates)
    )
    found = {k: v.array.ravel() for k, v in model_of(changes).derived(np.zeros((0, 1))).items()}
    halves = np.reshape([found[f"n{i}"] for i in range(10)], (2, 5))
    assert found["by_step"][0] == pytest.approx(integrate.simpson(halves, dx=0.125).sum(), rel=1e-5)
    assert found["weighed"][0] == pytest.approx(found["by_step"] @ [0.4 * 1.2, 0.6 * 1.7])


@pytest.mark.parametrize(("column", "steps"), [("", [0, 1]), ("step", [1])])
def test_an_observation_of_the_mean_covers_its_step_or_the_year(column, steps):
    changes = """
steps: 2
weight: 1 + elapsed
observations: {effort: {table: effort.csv, of: mean_biomass, ages: 1, sd: 1}}
"""
    table = "year,step,n\n2002,2,1\n" if column else "year,n\n2002,1\n"
    means = (1 - np.exp(-0.1)) / 0.1 * np.array([1.25, 1.75 * np.exp(-0.1)])
    found = evaluated(model_of(changes, effort=table)).tables()["observations"]["predicted"]
    assert found.item() == pytest.approx(means[steps].mean())
