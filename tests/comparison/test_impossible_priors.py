import re

import pytest

from spatial_stock.comparison.impossible_priors import impossible_prior_warnings
from tests.building import BAYS, model_of

SHARE = "movement: [{{from: west, to: east, share: drift}}]\nparameters: {{drift: {}}}"
CORRELATED = """
areas: [west, east, north]
stocks: {fish: {areas: [west, east]}}
parameters:
  rho: {prior: "uniform(-1, 1)"}
  d: {prior: "autoregressive(0, 1, 0, 0, rho)", by: [year, area]}
"""


@pytest.mark.parametrize(
    ("text", "share", "words"),
    [
        (SHARE.format('{prior: "normal(0.1, 0.1)"}'), 0.159, "from 0 to 1"),
        (SHARE.format('{prior: "uniform(0, 1.6)"}'), 0.375, "add to 1 at most"),
        (CORRELATED, 0.25, "between -0.5 and 1"),
    ],
)
def test_the_share_of_a_prior_that_is_lost_is_named_with_its_line(text, share, words):
    (warning,) = impossible_prior_warnings("it", model_of(text, BAYS))
    assert float(re.match(r"About (\d+)%", warning)[1]) / 100 == pytest.approx(share, abs=0.05)
    assert "changes.yaml:" in warning and words in warning


@pytest.mark.parametrize(
    "prior", ['{prior: "normal(0.5, 0.1)"}', '{prior: "normal(0.1, 0.1)", lower: 0, upper: 1}']
)
def test_a_prior_that_loses_next_to_nothing_draws_no_warning(prior):
    assert not list(impossible_prior_warnings("it", model_of(SHARE.format(prior), BAYS)))
