"""Models that were built for other tools. Run with -s for the figures of docs/other-tools.md."""

import numpy as np
import pytest

import spatial_stock as ss
from tests.conftest import outside  # noqa: F401
from tests.outside import cod, small

# ruff: noqa: F811


def test_north_sea_cod_reaches_sams_fit_from_its_default_start(outside, tmp_path):
    ss.import_lowestoft(outside / "north-sea-cod", tmp_path / "cod")
    fit = ss.fit("outside/north-sea-cod", data=tmp_path / "cod")
    parameters, states = (cod.expected(outside, name) for name in ("parameters", "states"))
    biomass = cod.expected(outside, "summary").query("quantity == 'logssb'")
    values, errors = cod.on_their_scale(fit)
    ours = fit.tables["derived"].query("quantity == 'spawning_biomass'")
    numbers = cod.states(fit, "log_recruits", "log_start", "log_numbers")
    fishing = cod.states(fit, "log_fishing")

    def worst_ratio(found, wanted):
        return np.abs(np.array(found) / np.array(wanted) - 1).max()

    gaps = {
        "objective": (abs(cod.objective(fit) - cod.OBJECTIVE), 0.001),
        "parameters": (np.abs(values - parameters.value).max(), 0.01),
        "spawning biomass": (worst_ratio(ours.value, np.exp(biomass.value)), 0.001),
        "errors of parameters": (worst_ratio(errors, parameters.sd), 0.01),
        "errors of log N": (worst_ratio(numbers.standard_error, states.log_n_sd), 0.01),
        "errors of log F": (worst_ratio(fishing.standard_error, states.log_f_sd), 0.01),
        "errors of biomass": (worst_ratio(ours.standard_error / ours.value, biomass.sd), 0.01),
    }
    print(f"objective {cod.objective(fit):.5f}", gaps)
    assert fit.converged
    assert not [name for name, (gap, limit) in gaps.items() if not gap < limit]


def test_movement_and_survival_are_recovered_as_random_effects_by_area(tmp_path):
    """The data are simulated: a survey of each area and age, with an sd of 0.05."""
    years, areas, random = range(2001, 2041), ("west", "east"), np.random.default_rng(1)
    rows = [f"{year},{area},{age},1" for year in years for area in areas for age in (1, 2, 3, 4)]
    file = small.write(
        tmp_path,
        """
years: 2001-2040
parameters:
  drift: {prior: "autoregressive(-1.5, drift_sd, 0.5)", by: [year], random: true}
  deaths: {prior: "lognormal(0.3, deaths_sd)", by: [year, area], random: true}
  drift_sd: {prior: flat, lower: 0}
  deaths_sd: {prior: flat, lower: 0}
natural_mortality: deaths
movement:
  - {from: west, to: east, share: logistic(drift)}
observations:
  survey: {table: survey.csv, of: numbers, sd: 0.05}
""",
        survey="\n".join(["year,area,age,index", *rows]),
    )
    drift = [random.normal(0, 0.6)]
    for _ in years[1:]:
        drift.append(0.5 * drift[-1] + random.normal(0, 0.6 * 0.75**0.5))
    truth = {
        "drift": {year: value - 1.5 for year, value in zip(years, drift, strict=True)},
        "deaths": {y: {a: random.lognormal(np.log(0.3), 0.4) for a in areas} for y in years},
        "drift_sd": 0.6,
        "deaths_sd": 0.4,
    }
    fit = ss.fit(ss.simulate(file, truth).hypothesis)
    misses = (fit.table.value - ss.run(file, truth).table.value) / fit.table.standard_error
    print(fit.table.tail(2), f"root mean square miss {np.sqrt((misses**2).mean()):.2f} errors")
    assert fit.converged
    assert (misses.tail(2).abs() < 3).all()
    assert np.sqrt((misses**2).mean()) == pytest.approx(1, abs=0.3)
