import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatial_stock.results.comparison import verdict_on
from spatial_stock.results.wording import one_line, probability_text


@given(st.floats(-1e5, 0))
def test_a_probability_is_shown_close_to_its_value_and_never_as_0_or_1(log_probability):
    shown = Decimal(probability_text(log_probability).removeprefix("> "))
    assert 0 < shown < 1
    assert float(shown.ln()) == pytest.approx(log_probability, abs=0.06)


def test_control_codes_are_spelt_out_and_other_text_is_kept():
    assert one_line("\x1b[31m\x9b\u202eCádiz\r\n[b]") == r"\x1b[31m\x9b\u202eCádiz [b]"


def entries(gap, error=0.01, odds=1.0, failed=()):
    total = math.log1p(odds * math.exp(gap))
    sides = [("a", gap, math.log(odds) + gap - total, odds), ("b", 0.0, -total, 1.0)]
    return [
        {
            "name": name,
            "log_evidence": evidence,
            "log_evidence_se": error,
            "log_probability": log_probability,
            "prior_probability": own / (1 + odds),
            "failed_checks": failed,
        }
        for name, evidence, log_probability, own in sides
    ]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (entries(34.23), "very strongly favour a: they are 7.3e+14 times as probable"),
        (entries(34.23), "With equal prior odds, the probability of a is above 0.9999"),
        (entries(-4), "data strongly favour b: they are 55 times"),
        (entries(0.5), "barely tell a from b (log Bayes factor 0.50 +/- 0.02)"),
        (entries(2, error=1), "too few draws to tell a from b"),
        (entries(2, error=None), "too few draws"),
        (entries(2, odds=0.01), "moderately favour a"),
        (entries(2, odds=0.01), "With your prior odds, the probability of b is 0.9312"),
        (entries(9, failed=["Pareto k"]), "Do not rely on this"),
    ],
)
def test_the_verdict_says_what_the_figures_support(case, words):
    assert words in verdict_on(case)
