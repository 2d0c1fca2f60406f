"""Catchability that is integrated or profiled out, against the multivariate normal."""

import numpy as np
import pytest
from scipy import optimize, stats

from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.pointwise import pointwise, years_given_others
from spatial_stock.comparison.trials import data_set
from spatial_stock.faults import InputError
from spatial_stock.fitting.fitted import adjustable, with_rows
from tests.building import evaluated
from tests.observations.samples import AT_AGE, observing, rows_of

YEARS, AGES = np.repeat([2001, 2002, 2003], 2), np.tile([1, 2], 3)
VALUES, SDS = np.array([3, 2, 5, 1, 4, 2.5]), np.array([0.2, 0.3, 0.4, 0.2, 0.5, 0.3])
TABLE = "year,age,value,sd\n" + "".join(
    f"{y},{a},{v},{s}\n" for y, a, v, s in zip(YEARS, AGES, VALUES, SDS, strict=True)
)
INTEGRATED = "catchability_method: integrated, catchability: 2, catchability_sd: 1.5"
ERRORS, EVERY = np.log(VALUES / (2 * AT_AGE[AGES - 1])), np.ones(6, bool)


def exact(kept, shared=1.0):
    covariance = (np.diag(SDS**2) + 1.5**2 * shared)[np.ix_(kept, kept)]
    return (
        stats.multivariate_normal.logpdf(ERRORS[kept], cov=covariance) - np.log(VALUES[kept]).sum()
    )


@pytest.mark.parametrize(
    ("by", "shared"), [("", 1.0), (", catchability_by: age", np.equal.outer(AGES, AGES))]
)
def test_the_likelihood_is_the_integral_also_of_some_rows_given_the_rest(by, shared):
    model, whole = observing(INTEGRATED + by, TABLE), exact(EVERY, shared)
    assert model.warnings == require_comparable([model, model]) == []
    assert evaluated(model).log_likelihood["seen"] == pytest.approx(whole)
    found = pointwise(model, values := np.zeros((0, 1)))
    each = [whole - exact(np.arange(6) != row, shared) for row in range(6)]
    np.testing.assert_allclose(found.log_likelihoods[:, 0], each)
    for year, density in zip(found.years, years_given_others(model, found)[:, 0], strict=True):
        without = with_rows(model, adjustable(model), lambda _, year=year: year != YEARS)
        assert without.log_density(values, without.data) == pytest.approx(whole - density)
        assert whole - density == pytest.approx(exact(year != YEARS, shared))


def test_weights_are_applied_before_the_integral():
    weights, logs = (YEARS - 2001) * 0.75, np.linspace(-6, 6, 4001)
    model = observing(f"{INTEGRATED}, likelihood_weight: (year - 2001) * 0.75", TABLE)
    rows = stats.norm.logpdf(ERRORS, logs[:, None], SDS) - np.log(VALUES)
    integral = np.exp(rows @ weights) @ stats.norm.pdf(logs, 0, 1.5) * 0.003
    assert evaluated(model).log_likelihood["seen"] == pytest.approx(np.log(integral))


def test_a_forecast_knows_only_the_earlier_rows():
    model, known = observing(INTEGRATED, TABLE), YEARS < 2003
    (component,), covariance = model.components, np.diag(SDS**2) + 1.5**2
    mean, sd = (evaluated(model).by_row(component, t) for t in component.likelihood.forecast(known))
    slopes = np.linalg.solve(covariance[:4, :4], covariance[:4, 5])
    assert np.log(mean[5] / (2 * AT_AGE[1])) == pytest.approx(slopes @ ERRORS[:4])
    assert sd[5] ** 2 == pytest.approx(covariance[5, 5] - slopes @ covariance[:4, 5])


def test_a_profiled_catchability_is_the_best_and_gives_no_evidence():
    model = observing("catchability_method: profiled", TABLE)

    def misfit(q):
        return -stats.lognorm.logpdf(VALUES, SDS, scale=q * AT_AGE[AGES - 1]).sum()

    best = optimize.minimize_scalar(misfit, bounds=(0.1, 10))
    assert evaluated(model).log_likelihood["seen"] == pytest.approx(-best.fun)
    np.testing.assert_allclose(rows_of(model)["predicted"], best.x * AT_AGE[AGES - 1], 1e-4)
    with pytest.raises(InputError, match="profiled catchability has no prior"):
        require_comparable([model])


def test_each_survey_has_its_own_catchability_and_method():
    table = "survey,year,value\na,2001,1\na,2002,4\nb,2001,10\nb,2002,90\nc,2001,1\n"
    model = observing("sd: 1, catchability_method: {a: profiled, b: profiled}", table)
    np.testing.assert_allclose(rows_of(model)["predicted"], [2, 2, 30, 30, AT_AGE.sum()])


def test_rivals_that_integrate_out_different_catchabilities_are_warned_of_the_prior():
    models = [observing(INTEGRATED + by, TABLE) for by in ("", ", catchability_by: age")]
    assert ["depend on `catchability_sd`" in each for each in require_comparable(models)] == [True]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("catchability_method: integrated", "as `catchability_sd`"),
        ("catchability_method: integrate", 'Did you mean "integrated"'),
        ("catchability_method: integrated, catchability_sd: age", "need one `catchability_sd`"),
        ("catchability_method: profiled, catchability_by: area", 'no column "area"'),
        ("catchability_method: profiled, catchability_by: [year, age]", "would then fit exactly"),
        ("catchability_method: profiled, likelihood: normal", "no closed form"),
        ("catchability_method: profiled, likelihood: robust_lognormal", "no closed form"),
        ("catchability_method: profiled, detection_limit: 1", "no closed form"),
    ],
)
def test_what_has_no_closed_form_is_refused(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        observing(settings, TABLE)


def test_the_factor_is_reported_and_a_trial_draws_another_from_the_prior():
    model, random = observing(INTEGRATED, TABLE), np.random.default_rng(0)
    rows = rows_of(model)
    np.testing.assert_allclose(
        rows["catchability_factor"] * 2 * AT_AGE[AGES - 1], rows["predicted"]
    )
    firsts = [next(iter(data_set(model, np.zeros(0), random).values())) for _ in range(100)]
    assert stats.kstest(np.log(firsts), stats.norm(np.log(2), np.hypot(1.5, 0.2)).cdf).pvalue > 0.01
