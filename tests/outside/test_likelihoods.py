"""Counts, overdispersed compositions, ageing error and assigned groups."""

import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.faults import InputError
from spatial_stock.model.model import Model
from tests.outside.small import model_of, table_of, write

COUNTS = np.array([9, 4, 2, 5])
SAMPLE = "year,age,n\n" + "".join(f"2002,{age},{n}\n" for age, n in enumerate(COUNTS, 1))
NUMBERS = 1000 * np.exp(-0.3 * np.arange(4)) / [1, 1, 1, 1 - np.exp(-0.3)]
MEANS, SHARES, SDS = NUMBERS / 200, NUMBERS / NUMBERS.sum(), np.arange(1, 5) / 5


def of_log_ratios(shares):
    """The logs of the shares over the last one are multivariate normal."""
    contrast = np.c_[np.eye(3), -np.ones(3)]
    normal = stats.multivariate_normal(contrast @ np.log(SHARES), contrast * SDS**2 @ contrast.T)
    return normal.logpdf(contrast @ np.log(shares)) - np.log(shares).sum()


CASES = {
    "poisson": stats.poisson.logpmf(COUNTS, MEANS).sum(),
    "negative_binomial, overdispersion: 0.5": stats.nbinom.logpmf(COUNTS, 2, 2 / (2 + MEANS)).sum(),
    "dirichlet_multinomial, overdispersion: 2.5, sample_size: 20": (
        stats.dirichlet_multinomial.logpmf(COUNTS, 8 * SHARES, 20)
    ),
    "logistic_normal, sd: age / 5": of_log_ratios(COUNTS / 20),
}


def observing(settings):
    return f"observations: {{sample: {{table: sample.csv, of: numbers, {settings}}}}}\n"


@pytest.mark.parametrize("likelihood", CASES)
def test_the_density_is_scipys(tmp_path, likelihood):
    changes = observing(f"catchability: 0.005, likelihood: {likelihood}")
    model = model_of(tmp_path, changes, sample=SAMPLE)
    shares = model.components[0].likelihood.composition
    assert ["`catchability` has no effect" in each for each in model.warnings] == [True] * shares
    assert model.evaluate(()).log_likelihood["sample"] == pytest.approx(CASES[likelihood])


@pytest.mark.parametrize("likelihood", CASES)
def test_the_simulator_draws_from_the_density(tmp_path, likelihood):
    """Residuals are standard, and the mean ratio of a near density to the true one is 1."""
    rows = (f"{survey},2002,{age},5\n" for survey in range(1000) for age in (1, 2, 3, 4))
    sample = "survey,year,age,n\n" + "".join(rows)
    changes = observing(f"catchability: 0.005, likelihood: {likelihood}")
    drawn = ss.simulate(write(tmp_path, changes, sample=sample)).hypothesis
    ours = table_of(Model(drawn), "observations")
    assert ours.groupby("age").residual.mean().abs().max() < 4 / np.sqrt(1000)
    np.testing.assert_allclose(ours.groupby("age").residual.std(), 1, atol=0.1)

    near = likelihood.replace("0.5", "0.4").replace("2.5", "2").replace("/ 5", "/ 6")
    changes = observing(f"catchability: 0.0048, selectivity: age ** 0.05, likelihood: {near}")
    other = model_of(tmp_path, changes, sample=drawn.files["sample.csv"].decode())
    gaps = table_of(other, "observations").log_likelihood - ours.log_likelihood
    ratios = np.exp(gaps.groupby(ours.survey).sum())
    assert abs(ratios.mean() - 1) < 4 * ratios.sem()


READINGS = np.array(
    [[0.9, 0.1, 0, 0, 0], [0.2, 0.6, 0.2, 0, 0], [0, 0.2, 0.5, 0.2, 0.1], [0, 0, 0.3, 0.4, 0.3]]
)
ERRORS = "true_age,read_age,chance\n" + "".join(
    f"{true + 1},{read + 1},{chance}\n"
    for (true, read), chance in np.ndenumerate(READINGS)
    if chance
)


def test_ageing_error_acts_on_the_selected_fish_of_every_true_age(tmp_path):
    changes = observing("selectivity: 1 / age, ages: 2+, ageing_error: errors.csv, sd: 1")
    model = model_of(tmp_path, changes, sample=SAMPLE, errors=ERRORS)
    read = NUMBERS / np.arange(1, 5) @ READINGS
    wanted = [read[1], read[2], read[3] + read[4]]
    np.testing.assert_allclose(table_of(model, "observations").predicted, wanted)


def test_chances_of_reading_that_do_not_add_to_one_are_refused(tmp_path):
    swapped = ERRORS.replace("true_age,read_age", "read_age,true_age")
    with pytest.raises(InputError, match=r"errors\.csv:2: the chances for true age 1 add to 1\.1"):
        model_of(
            tmp_path, observing("ageing_error: errors.csv, sd: 1"), sample=SAMPLE, errors=swapped
        )


MIXTURE = "year,area,assigned,n,sample_size\n2002,east,warm,12,50\n2002,east,cold,38,50\n"


def test_a_mixture_of_assigned_groups_tells_one_stock_from_two(tmp_path):
    two = model_of(
        tmp_path,
        observing(
            "likelihood: multinomial, "
            "assignment: {warm: {fish: 0.9, other: 0.05}, cold: {fish: 0.1, other: 0.95}}"
        )
        + "stocks: {other: {areas: east, recruitment: {mean: 1200}}}",
        sample=MIXTURE,
    )
    warm = 0.25 * 0.9 + 0.75 * 0.05
    assert two.evaluate(()).log_likelihood["sample"] == pytest.approx(
        stats.binom.logpmf(12, 50, warm)
    )
    one = model_of(
        tmp_path,
        observing("likelihood: multinomial, assignment: {warm: share, cold: 1 - share}")
        + 'parameters: {share: {prior: "beta(1, 1)"}}',
    )
    assert one.evaluate([0.6]).log_likelihood["sample"] == pytest.approx(
        stats.binom.logpmf(12, 50, 0.6)
    )
    assert require_comparable([one, two]) == []
    drawn = table_of(Model(ss.simulate(two.hypothesis).hypothesis), "observations")
    assert list(drawn.assigned) == ["warm", "cold"]
    assert drawn.residual.abs().max() < 3


@pytest.mark.parametrize(
    ("settings", "sample", "message"),
    [
        ("likelihood: multinomial", MIXTURE, "go together"),
        ("likelihood: multinomial, assignment: {warm: 0.5, cool: 0.5}", MIXTURE, 'no group "cold"'),
        ("likelihood: multinomial, assignment: {warm: 2, cold: 0.5}", MIXTURE, "from 0 to 1"),
        ("likelihood: logistic_normal, sd: 1", SAMPLE.replace(",5\n", ",0\n"), "above 0"),
        ("likelihood: logistic_normal", SAMPLE, "needs `sd`"),
        ("likelihood: negative_binomial, overdispersion: 0", SAMPLE, "must be above 0"),
        ("likelihood: poisson", SAMPLE.replace(",5\n", ",-5\n"), "cannot be negative"),
        (
            "likelihood: dirichlet_multinomial, sample_size: 9, overdispersion: age",
            SAMPLE,
            "cannot vary by age",
        ),
    ],
)
def test_a_likelihood_without_what_it_needs_is_refused(tmp_path, settings, sample, message):
    with pytest.raises(InputError, match=message):
        ss.load(write(tmp_path, observing(settings), sample=sample))
