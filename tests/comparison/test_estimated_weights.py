import numpy as np
import pytest
from scipy import stats

import spatial_stock as ss
from spatial_stock.comparison.estimated_weights import with_estimated_weights
from spatial_stock.model.model import Model
from tests.building import POND, evaluated, model_of
from tests.comparison import mixed
from tests.comparison.linear import Linear, times, written

SURVEYS = "year,survey,number\n2001,St. Ann,5\n2002,St. Ann,7\n2001,b,4\n2002,b,9\n2003,c,6\n"
MEAN = 1 / (1 - np.exp(-0.2))


def test_every_likelihood_that_can_be_is_widened_and_a_second_time_changes_nothing():
    random = np.random.default_rng(0)
    data = {name: mixed.drawn(name, random) for name in mixed.SOURCES}
    (hypothesis,), added, warnings = with_estimated_weights([mixed.model_with(data)])
    assert {each["source"] for each in added} == set(data) - {"binomial"}
    assert ["`binomial`" in each for each in warnings] == [True]
    model, total = Model(hypothesis), mixed.NUMBERS.sum()
    found = evaluated(model, **{each["parameter"]: 0.5 for each in added}).log_likelihood
    exact = {
        "lognormal": stats.lognorm(np.hypot(0.2, 0.5), scale=total).logpdf,
        "multinomial": stats.dirichlet_multinomial(mixed.SHARES * 40 / 0.5, 40).logpmf,
        "dirichlet_multinomial": stats.dirichlet_multinomial(mixed.SHARES * 40 / 1.5, 40).logpmf,
        "poisson": stats.nbinom(2, 1 / (1 + 0.5 * total / 10)).logpmf,
        "negative_binomial": stats.nbinom(1 / 0.52, 1 / (1 + 0.52 * total)).logpmf,
    }
    for name, log_density in exact.items():
        assert found[name] == pytest.approx(log_density(data[name]).sum())
    assert with_estimated_weights([model]).added == []


def test_each_survey_gets_its_own_error_on_top_of_what_it_has():
    changes = """
parameters: {extra_sd_nets_b: {prior: "uniform(0, 1)"}}
observations:
  nets:
    table: nets.csv
    of: numbers
    sd: 0.1
    likelihood: {St. Ann: lognormal, b: lognormal, c: poisson}
    additional_variance: {St. Ann: 0.03, b: extra_sd_nets_b}
"""
    own = model_of(changes, POND, nets=SURVEYS)
    added = with_estimated_weights([own]).added
    assert [each["parameter"] for each in added] == [
        "extra_sd_nets_St_Ann",
        "overdispersion_nets_c",
    ]
    rival = model_of(changes.replace("b: extra_sd_nets_b}", "b: 0}"), POND, nets=SURVEYS)
    hypotheses, added, _ = with_estimated_weights([own, rival])
    values = {"extra_sd_nets_b": 0.05, **{each["parameter"]: 0.2 for each in added}}
    for hypothesis, variance in zip(hypotheses, (0.1, 0.05), strict=True):
        exact = (
            stats.lognorm(0.08**0.5, scale=MEAN).logpdf([5, 7]).sum()
            + stats.lognorm(variance**0.5, scale=MEAN).logpdf([4, 9]).sum()
            + stats.nbinom(5, 1 / (1 + 0.2 * MEAN)).logpmf(6)
        )
        assert evaluated(Model(hypothesis), **values).log_likelihood["nets"] == pytest.approx(exact)


def test_misfit_is_no_longer_counted_as_evidence(tmp_path):
    logs = 0.5 * np.array([0.3, -1.5, 0.9, 1.2, -0.5, 0.8])
    files = written(tmp_path, logs, 0.05, up=Linear(0.1, level=0), down=Linear(-0.1, level=0))
    result = ss.compare(files, estimate_weights=True, out=tmp_path / "out")
    extra = np.linspace(0, 3, 3001)[:, None]

    def evidence(trend):
        densities = stats.norm(trend * times(6), np.hypot(0.05, extra)).pdf(logs).prod(axis=1)
        return np.log(np.trapezoid(densities * stats.halfnorm(0, 0.5).pdf(extra[:, 0]), dx=1e-3))

    exact = np.array([evidence(0.1), evidence(-0.1)]) - logs.sum()
    assert result.table["log_evidence"].to_numpy() == pytest.approx(exact, abs=0.05)
    assert result.table["fits"].all() and not result.decided
    assert "extra_sd_nets" in (tmp_path / "out/down/hypothesis.yaml").read_text()
