"""Every registered likelihood, through the interface that the rest of the package uses."""

from functools import partial

import numpy as np
import pytest

from spatial_stock.faults import InputError
from spatial_stock.hypothesis.files import observation_schema
from spatial_stock.observations.likelihoods import LIKELIHOODS
from spatial_stock.observations.likelihoods.lognormal import Lognormal
from tests.building import evaluated, model_of

SEEN = "year,age,count\n" + "".join(f"{y},{a},3\n" for y in (2001, 2002) for a in (1, 2, "3+"))


def model_with(settings):
    return model_of(
        f"observations: {{seen: {{table: seen.csv, of: numbers, {settings}}}}}", seen=SEEN
    )


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_a_likelihood_gives_what_it_declares(name):
    family = LIKELIHOODS[name]
    values = {"sample_size": 20, "sd": 0.3}
    keys = [key for key in family.setting_keys if key != "cv"]
    settings = [f"likelihood: {name}", "over: age", *(f"{k}: {values.get(k, 3)}" for k in keys)]
    model = model_with(", ".join(settings))
    (component,) = model.components
    likelihood, evaluate = component.likelihood, partial(evaluated(model).by_row, component)
    assert likelihood.settings.asked <= {*family.setting_keys, "likelihood_weight"}
    drawn = likelihood.simulate(np.random.default_rng(1), evaluate)
    assert component.data(drawn).keys() == component.data().keys()
    terms = [likelihood.expected, likelihood.log_density, likelihood.residuals]
    terms += [likelihood.sd] if family.index else []
    terms += [likelihood.variance] if family.residual_kind == "quantile" else []
    arrays = [likelihood.shown(drawn), *map(evaluate, terms)]
    arrays += likelihood.bin_errors(evaluate) if family.residual_kind == "mean bin" else []
    assert np.shape(arrays)[1] == 6
    assert np.isfinite(arrays).all()


def test_the_schema_has_every_key_of_the_likelihoods_that_it_checks_itself():
    for name in observation_schema.FULLY_KEYED:
        assert set(LIKELIHOODS[name].setting_keys) <= set(
            observation_schema.Observation.model_fields
        )


class Widened(Lognormal):
    setting_keys = (*Lognormal.setting_keys, "widening")

    def _sd(self):
        return super()._sd() * self.settings.positive("widening")


def test_a_new_likelihood_may_have_a_key_of_its_own(monkeypatch):
    monkeypatch.setitem(LIKELIHOODS, "widened", Widened)
    model = model_with("likelihood: widened, sd: 0.1, widening: 1 + 2")
    assert model.warnings == []
    assert evaluated(model).log_likelihood == pytest.approx(
        evaluated(model_with("sd: 0.3")).log_likelihood
    )


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("likelihood: widened, widenng: 3", 'changes.yaml:1: unknown key "widenng".*"widening"'),
        ("likelihood: widened, place: 3", 'unknown key "place"'),
        ("likelihood: widened, widening: nothing", 'unknown name "nothing"'),
        ("likelihood: widened", "needs `widening`"),
        ("likelihood: lognormal, widening: 3", 'unknown key "widening"'),
    ],
)
def test_such_a_key_is_checked_like_any_other(monkeypatch, settings, complaint):
    monkeypatch.setitem(LIKELIHOODS, "widened", Widened)
    with pytest.raises(InputError, match=complaint):
        model_with(f"sd: 0.1, {settings}")
