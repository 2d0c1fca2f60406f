"""Normal and Student's t errors, and values under a detection limit."""

import numpy as np
import pytest
from scipy import stats

from spatial_stock.arrays.compiling import compiled
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Source
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.estimated_weights import with_estimated_weights
from spatial_stock.comparison.fit_checks import Copies, fit_checks
from spatial_stock.faults import InputError
from spatial_stock.fitting.replicates import replicates, residual_draws
from spatial_stock.model.model import Model
from spatial_stock.model.simulation import simulate
from spatial_stock.observations.likelihoods.tails import log_normal_cdf
from tests.building import POND, model_of
from tests.observations.samples import TOTAL, by_year, drawn, observing, rows_of

SEEN = np.array([-1.0, 0, 5, 30])
LONG = POND.replace("2001-2004", "2001-2200")


@pytest.mark.parametrize(
    ("settings", "errors"),
    [
        ("likelihood: normal, sd: 2", stats.norm(TOTAL, 2)),
        ("likelihood: normal, cv: 0.3", stats.norm(TOTAL, 0.3 * TOTAL)),
        ("likelihood: normal, sd: 3, additional_variance: 16", stats.norm(TOTAL, 5)),
        ("likelihood: normal, sd: 4, of: 1 - numbers", stats.norm(1 - TOTAL, 4)),
        ("likelihood: student_t, sd: 2, degrees_of_freedom: 1.5", stats.t(1.5, TOTAL, 2)),
    ],
)
def test_an_added_error_has_scipys_density_residuals_and_draws(settings, errors):
    model = observing(settings, by_year(SEEN))
    rows = rows_of(model)
    assert model.warnings == require_comparable([model, model]) == []
    np.testing.assert_allclose(rows["log_likelihood"], errors.logpdf(SEEN))
    np.testing.assert_allclose(stats.norm.logsf(rows["residual"]), errors.logsf(SEEN))
    assert stats.kstest(drawn(model, 500).ravel(), errors.cdf).pvalue > 0.01


def test_the_log_may_have_students_errors():
    values, errors = np.array([0.01, 4, 6, 900]), stats.t(3, np.log(TOTAL), 0.2)
    model = observing("likelihood: log_student_t, sd: 0.2, degrees_of_freedom: 3", by_year(values))
    logs, rows = np.log(values), rows_of(model)
    np.testing.assert_allclose(rows["log_likelihood"], errors.logpdf(logs) - logs)
    np.testing.assert_allclose(stats.norm.cdf(rows["residual"]), errors.cdf(logs))
    assert stats.kstest(np.log(drawn(model, 500)).ravel(), errors.cdf).pvalue > 0.01
    high = model.components[0].likelihood.interval()[1]
    np.testing.assert_allclose(np.log(high / values), 0.2 * stats.t.ppf(0.975, 3))


def test_each_row_takes_its_own_sd_or_cv_before_the_setting():
    table = "year,value,sd,cv\n2001,4,2,\n2002,4,,0.5\n2003,4,,\n"
    found = rows_of(observing("likelihood: normal, sd: 3", table))["log_likelihood"]
    np.testing.assert_allclose(found, stats.norm.logpdf(4, TOTAL, [2, TOTAL / 2, 3]))


@pytest.mark.parametrize(
    ("settings", "errors"),
    [
        ("sd: 0.5", stats.lognorm(0.5, scale=TOTAL)),
        ("likelihood: normal, sd: 3", stats.norm(TOTAL, 3)),
    ],
)
def test_a_value_under_the_detection_limit_counts_as_the_chance_of_that(settings, errors):
    model = observing(f"{settings}, detection_limit: 4", by_year([0, 2, 4, 9]))
    rows = rows_of(model)
    expected = [*errors.logcdf([4, 4]), *errors.logpdf([4, 9])]
    np.testing.assert_allclose(rows["log_likelihood"], expected)
    assert rows["observed"].tolist() == [0, 0, 4, 9]
    limit = stats.norm.ppf(errors.cdf(4))
    assert rows["residual"][0] == pytest.approx(stats.truncnorm(-np.inf, limit).mean())
    assert ["t.csv:3" in each and "under the" in each for each in model.warnings] == [True]
    copies = drawn(model, 1000)
    assert (copies == 0).mean() == pytest.approx(errors.cdf(4), abs=0.025)
    assert copies[copies != 0].min() >= 4


def test_a_limit_may_be_a_column_and_none_need_be_seen_where_there_are_no_fish():
    table = "year,value,detection limit\n2001,0,2\n2002,0,3\n2003,1,\n"
    found = rows_of(observing("sd: 1, catchability: year > 2001", table))["log_likelihood"]
    errors = stats.lognorm(1, scale=TOTAL)
    np.testing.assert_allclose(found, [0, errors.logcdf(3), errors.logpdf(1)])


def test_the_log_of_a_far_tail_and_its_compiled_slope_keep_their_digits():
    import jax

    z = np.array([-700, -40, -15.01, -14.99, -6, 0, 3, 700.0])[:, None]
    term = log_normal_cdf(Source("z", (z.size,)))
    np.testing.assert_allclose(Evaluator({"z": z})(term), stats.norm.logcdf(z), rtol=1e-10)
    slopes = compiled(jax.grad(lambda z: Evaluator({"z": z})(term).sum()))(z)
    np.testing.assert_allclose(slopes, np.exp(stats.norm.logpdf(z) - stats.norm.logcdf(z)), 1e-8)


@pytest.mark.parametrize(
    "settings",
    [
        "sd: 0.5, detection_limit: 6",
        "likelihood: normal, sd: 9",
        "likelihood: student_t, sd: 1, degrees_of_freedom: 1",
    ],
)
def test_the_checks_of_fit_pass_the_true_model_and_fail_a_biased_one(settings):
    true = observing(settings, by_year([7] * 200), LONG)
    table = simulate(true, np.zeros(0), 1)["t.csv"].decode()
    values, random, passed = np.zeros((0, 200)), np.random.default_rng(0), []
    for bias in (1, 2):
        model = observing(f"{settings}, catchability: {bias}", table, LONG)
        copies = Copies(values, replicates(model, model.components, values, random))
        passed.append(fit_checks(model, copies, random)["passed"].all())
        scores = residual_draws(model, model.components[0], values[:, :1], random)
        passed.append(stats.kstest(scores[:, 0], "norm").pvalue > 0.01)
    assert passed == [True, True, False, False]


def test_estimated_weights_widen_an_added_error_in_the_units_of_the_data():
    model = observing("likelihood: normal, cv: 0.1", by_year([500, 700]))
    (wider,), (added,), _ = with_estimated_weights([model])
    assert float(added["prior"].removeprefix("half-normal(0,")[:-1]) == 300
    found = rows_of(Model(wider), **{added["parameter"]: 40})["log_likelihood"]
    np.testing.assert_allclose(
        found, stats.norm.logpdf([500, 700], TOTAL, np.hypot(40, TOTAL / 10))
    )
    assert with_estimated_weights([Model(wider)]).added == []


@pytest.mark.parametrize(
    ("ours", "theirs", "fact"),
    [
        ("sd: 1, detection_limit: 1", "sd: 1", "detection limit"),
        ("likelihood: normal, sd: 1", "likelihood: normal, cv: 1", "standard deviation"),
    ],
)
def test_rivals_must_agree_on_limits_and_errors(ours, theirs, fact):
    with pytest.raises(InputError, match=f"the {fact} for year 2001"):
        require_comparable([observing(each, by_year([3])) for each in (ours, theirs)])


@pytest.mark.parametrize(
    ("settings", "value", "complaint"),
    [
        ("sd: 1", 0, "t.csv:2.*detection_limit"),
        ("sd: 1, detection_limit: 1", -1, "above 0"),
        ("sd: 1, detection_limit: 1, likelihood: robust_lognormal", 0, "give a `lognormal`"),
        ("sd: 1, detection_limit: x", 0, "cannot be estimated"),
        ("likelihood: normal", 1, "no `sd` or `cv`"),
        ("likelihood: normal, sd: 0", 1, "sd of this row is 0"),
        ("likelihood: student_t, sd: 1", 1, "needs `degrees_of_freedom`"),
    ],
)
def test_faulty_settings_are_refused(settings, value, complaint):
    with pytest.raises(InputError, match=complaint):
        observing(settings, by_year([value]), more='parameters: {x: {prior: "uniform(1, 2)"}}')


@pytest.mark.parametrize("column", ["sd", "detection_limit"])
def test_a_column_in_the_units_of_the_values_is_not_left_behind_by_a_scale(column):
    text = "observations: {a: {table: {table: t.csv, scale: 9}, of: numbers, likelihood: normal}}"
    with pytest.raises(InputError, match=f"not those of their `{column}`"):
        model_of(text, t=f"year,value,{column}\n2001,4,1\n")


def test_a_column_of_limits_that_the_likelihood_cannot_use_is_warned_of():
    settings = "likelihood: student_t, sd: 1, degrees_of_freedom: 4"
    (warning,) = observing(settings, "year,value,detection_limit\n2001,0,1\n").warnings
    assert "uses the column `detection_limit`" in warning


@pytest.mark.parametrize("title", ["log_sd", "SD log", "sdlog"])
def test_the_sd_of_a_log_is_not_taken_for_that_of_the_value(title):
    table = f"year,value,{title}\n2001,4,0.2\n"
    assert observing("likelihood: lognormal", table).warnings == []
    with pytest.raises(InputError, match=f"`{title}` of t.csv is the sd of a log"):
        observing("likelihood: normal", table)
