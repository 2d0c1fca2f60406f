"""Models built for other tools. Run with -s for the figures of docs/guide/other-tools.md."""

import itertools

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.commands.fit import fit_at
from spatial_stock.commands.inputs import prepare
from spatial_stock.fitting.best_fit import best_fit
from spatial_stock.model.model import Model
from tests.outside import cod, small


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
    deaths = random.normal(0, 0.4, (len(years), 2))
    rates = (dict(zip(areas, row, strict=True)) for row in 0.3 * np.exp(deaths))
    truth = {
        "drift": {year: value - 1.5 for year, value in zip(years, drift, strict=True)},
        "deaths": dict(zip(years, rates, strict=True)),
        "drift_sd": 0.6,
        # The data can tell only of the effects that were drawn, whose sd is 0.32.
        "deaths_sd": np.sqrt((deaths**2).mean()),
    }
    fit = ss.fit(ss.simulate(file, truth).hypothesis)
    misses = (fit.table.value - ss.run(file, truth).table.value) / fit.table.standard_error
    print(fit.table.tail(2), f"root mean square miss {np.sqrt((misses**2).mean()):.2f} errors")
    assert fit.converged
    assert (misses.tail(2).abs() < 3).all()
    assert np.sqrt((misses**2).mean()) == pytest.approx(1, abs=0.3)


@pytest.mark.long
@pytest.mark.parametrize("name", ["sablefish", "sablefish-neighbours"])
def test_sablefish_converges_to_a_positive_definite_hessian(outside, name, tmp_path):
    subject = prepare(f"outside/{name}", outside / "sablefish")
    best = best_fit(subject.model.target(), 1, lambda stage, fraction: None)
    mode, fit = best.mode, fit_at(subject, best, seed=1)
    fit.save(tmp_path / "fit")
    widths = np.abs(np.diag(mode.hessian)) ** -0.5
    least = np.linalg.eigvalsh(-mode.hessian * np.outer(widths, widths)).min()
    evidence = mode.log_density + np.linalg.slogdet(2 * np.pi * mode.covariance)[1] / 2
    print(f"\n{name}: {len(widths)} parameters, least scaled eigenvalue {least:.2g}")
    print(f"log posterior {mode.log_density:.1f}, Laplace log evidence {evidence:.1f}")
    print(fit.log_likelihood, fit.warnings, mode.gradients, "gradients")
    print(movement_of(fit).round(3).unstack("to").to_string())
    assert mode.converged
    assert least > 0
    assert np.isfinite(mode.standard_errors).all()


def test_a_known_matrix_is_recovered_from_simulated_sablefish_tags(outside, tmp_path):
    """The real releases and catch, and no data but recaptures. The stock's size is held fixed."""
    file = tmp_path / "tags-only.yaml"
    file.write_text(
        "extends: outside/sablefish\n"
        "observations: {survey_index: null, survey_ages: null, fishery_ages: null}\n"
        "quantities: {survey_selectivity: null}\n"
        "parameters: {survey_age: null, survey_slope: null, catchability: null}\n"
    )
    model = Model(ss.load(file, data=outside / "sablefish"))
    areas, blocks = model.hypothesis.space.areas, {3: "3-7", 8: "8-16", 17: "17+"}
    truth, known = model.parameters.nested(model.target().start), {}
    truth |= {"mean_recruitment": 25, "tag_overdispersion": 0.3}
    random = np.random.default_rng(1)
    for age, block in blocks.items():
        matrix = random.uniform(0.01, 0.15, (5, 5)) * (1 - np.eye(5))
        matrix += np.diag(1 - matrix.sum(1))
        for (i, origin), (j, to) in itertools.permutations(enumerate(areas), 2):
            truth[f"{origin}_to_{to}".lower()][block] = np.log(matrix[i, j] / matrix[i, i])
            known[age, origin, to] = matrix[i, j]
    held = {k: v for k, v in truth.items() if not ("_to_" in k or k.startswith(("tag", "rep")))}
    fit = ss.fit(ss.simulate(model.hypothesis, truth).hypothesis, fix=held)
    found, shares = movement_of(fit).loc[list(known)], np.array(list(known.values()))
    misses = (found.value - shares) / found.standard_error
    typical, covered = np.sqrt(((found.value - shares) ** 2).mean()), (misses.abs() < 1.96).sum()
    print(f"\nroot mean square error {typical:.4f}, against an sd of {shares.std():.4f} in truth")
    print(f"{covered} of 60 within 1.96 errors; the worst misses by {misses.abs().max():.1f}")
    assert fit.converged
    assert typical < shares.std() / 2
    assert covered >= 52
    assert misses.abs().max() < 4


def movement_of(fit):
    rows = fit.tables["derived"].query("quantity == 'moving'")
    return rows.set_index(["age", "from", "to"])[["value", "standard_error"]]
