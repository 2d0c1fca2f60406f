"""With one age that counts and weighs 1, spawning biomass shows a quantity of the future itself."""

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.commands.assessments import scenarios_of
from spatial_stock.management.mse.evaluation import ProjectionSettings, StrategyEvaluation
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.procedures.procedure import constant_catch
from tests.management.stocks import LAKE, NOISE, RESIDUALS, perch, run

GAUGE = LAKE | {"weight": 1, "maturity": "age == 1", "fleets": {}, "stocks": perch(1)}
PAST = np.array(list(RESIDUALS.values()))
RUNS = 8000


def logs(basis, years=3, runs=RUNS):
    evaluation = StrategyEvaluation(
        scenarios_of([basis], ()),
        [constant_catch(0)],
        ProjectionSettings(years, runs, None, 3, 1, None, 1),
    )
    ((_, (performance,)),) = evaluation.run([{}])
    return np.log(performance.outcome.spawning_biomass[:, 0])


def assert_autoregressive(found, last, sd, rho):
    for lag, year in enumerate(found, 1):
        assert year.mean() == pytest.approx(last * rho**lag, abs=4 * sd / RUNS**0.5)
        assert year.std() == pytest.approx(sd * np.sqrt(1 - rho ** (2 * lag)), rel=0.03)


def past_variation(residuals=PAST):
    return np.sqrt(np.mean(residuals**2)), residuals[1:] @ residuals[:-1] / (residuals @ residuals)


def test_recruitment_goes_on_from_the_last_residual_with_its_past_variation(tmp_path):
    stocks = perch(1, deviation="noise")
    found = logs(run(tmp_path, GAUGE, {"noise": RESIDUALS}, parameters=NOISE, stocks=stocks))
    assert_autoregressive(found, PAST[-1], *past_variation())


def test_deviations_that_are_given_go_on_in_the_same_way(tmp_path):
    stocks = perch(1, deviation={"year": RESIDUALS})
    assert_autoregressive(logs(run(tmp_path, GAUGE, stocks=stocks)), PAST[-1], *past_variation())


def test_an_estimated_sd_is_used_and_a_bias_correction_stays(tmp_path):
    noise = {"prior": "normal(0, sd)", "by": ["year"]}
    parameters = {"sd": {"prior": "uniform(0, 2)"}, "noise": noise}
    stocks = perch(1, deviation="noise - sd ** 2 / 2")
    basis = run(
        tmp_path, GAUGE, {"noise": RESIDUALS, "sd": 0.9}, parameters=parameters, stocks=stocks
    )
    assert_autoregressive(logs(basis) + 0.9**2 / 2, PAST[-1], 0.9, past_variation()[1])


@pytest.mark.parametrize(
    "deviation",
    ["where(year < 2006, noise, 0)", [{"value": 0}, {"years": "2001-2005", "value": "noise"}]],
)
def test_a_last_year_without_a_deviation_does_not_end_the_noise(tmp_path, deviation):
    parameters = {"noise": NOISE["noise"] | {"years": "2001-2005"}}
    values = {"noise": {year: RESIDUALS[year] for year in range(2001, 2006)}}
    basis = run(
        tmp_path, GAUGE, values, parameters=parameters, stocks=perch(1, deviation=deviation)
    )
    sd, rho = past_variation(PAST[:-1])
    assert logs(basis)[-1].std() == pytest.approx(sd * np.sqrt(1 - rho**8), rel=0.03)


def test_an_autoregression_in_the_model_carries_on(tmp_path):
    stocks = perch("exp(autoregression(noise, 0.8))")
    basis = run(tmp_path, GAUGE, {"noise": RESIDUALS}, parameters=NOISE, stocks=stocks)
    last = np.log(basis.summary["spawning_biomass"]["2006"])
    assert_autoregressive(logs(basis), last, 0.5, 0.8)


def test_so_does_a_prior_that_ties_the_years_together(tmp_path):
    parameters = {"noise": {"prior": "autoregressive(0, 0.5, 0.8)", "by": ["year"]}}
    basis = run(
        tmp_path, GAUGE, {"noise": RESIDUALS}, parameters=parameters, stocks=perch("exp(noise)")
    )
    assert_autoregressive(logs(basis), PAST[-1], 0.5, 0.8)


def test_a_random_walk_walks_on_with_its_ties_between_ages(tmp_path):
    parameters = {"walk": {"prior": "random_walk(0.2, 0.6)", "by": ["year", "age"]}}
    values = {"walk": {year: dict.fromkeys(range(1, 9), 0.0) for year in RESIDUALS}}
    stocks = perch("exp(at(walk, age=1) - at(walk, age=3))")
    found = logs(run(tmp_path, GAUGE, values, parameters=parameters, stocks=stocks))
    expected = 0.2 * np.sqrt(2 * (1 - 0.6**2) * np.arange(1, 4))
    np.testing.assert_allclose(found.std(1), expected, rtol=0.03)


def test_process_error_in_survival_goes_on(tmp_path):
    state = {"prior": "about_survivors(0.3)", "by": ["year", "age"], "years": "2002+", "ages": 2}
    values = {"logs": {year: {2: 0.0} for year in range(2002, 2007)}}
    found = logs(run(tmp_path, GAUGE, values, parameters={"logs": state}, maturity="age == 2"))
    assert_autoregressive(found + LAKE["natural_mortality"], 0, 0.3, 0)


def test_other_yearly_values_are_resampled_and_a_last_block_is_held(tmp_path):
    parameters = NOISE | {"shift": NOISE["noise"] | {"blocks": ["2001-2003", "2004-2006"]}}
    values = {"noise": RESIDUALS, "shift": {"2001-2003": 1, "2004-2006": 2}}
    basis = run(tmp_path, GAUGE, values, parameters=parameters, stocks=perch("exp(noise + shift)"))
    seen, counts = np.unique((logs(basis) - 2).round(9), return_counts=True)
    np.testing.assert_allclose(seen, np.sort(PAST))
    np.testing.assert_allclose(counts / counts.sum(), 1 / 6, atol=0.01)


def test_a_future_year_class_keeps_its_own_deviation_for_life(tmp_path):
    strong = "where(cohort >= 2000, at(noise, year=cohort + 1), 0)"
    changes = {"maturity": "age == 3", "weight": f"exp(-{strong})", "parameters": NOISE}
    basis = run(
        tmp_path, GAUGE, {"noise": RESIDUALS}, **changes, stocks=perch(1, deviation="noise")
    )
    np.testing.assert_allclose(logs(basis, 8, 5), -2 * LAKE["natural_mortality"])


def test_a_table_may_give_the_future_its_own_rows(tmp_path):
    (tmp_path / "level.csv").write_text("year,level\n2001-2007,1\n2008,3\n")
    found = logs(run(tmp_path, GAUGE, stocks=perch("level.csv")), runs=1)
    np.testing.assert_allclose(np.exp(found[:, 0]), [1, 3, 3])


def test_a_quantity_that_leaves_its_range_in_the_future_is_refused(tmp_path):
    basis = run(tmp_path, GAUGE, natural_mortality="0.1 * (2010 - year)")
    with pytest.raises(ss.InputError, match=r"natural mortality is -.*year 20[12]"):
        ss.project(basis, catch=0)


def test_a_run_has_the_same_random_numbers_in_any_block():
    whole = RandomStreams(1, range(3000)).of("x").normal(2)
    np.testing.assert_array_equal(
        RandomStreams(1, range(900, 2100)).of("x").normal(2), whole[:, 900:2100]
    )
    assert len(np.unique(whole)) == whole.size
