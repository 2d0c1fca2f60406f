import math
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatial_stock.results.verdict import verdict_on
from spatial_stock.results.wording import one_line, probability_text


@given(st.floats(-1e5, 0))
def test_a_probability_is_shown_close_to_its_value_and_never_as_0_or_1(log_probability):
    shown = Decimal(probability_text(log_probability).removeprefix("> "))
    assert 0 < shown < 1
    assert float(shown.ln()) == pytest.approx(log_probability, abs=0.06)


def test_control_codes_are_spelt_out_and_other_text_is_kept():
    assert one_line("\x1b[31m\x9b\u202eCádiz\r\n[b]") == r"\x1b[31m\x9b\u202eCádiz [b]"


def verdict(gap, error=0.01, least=None, failed=(), misfits=((), ())):
    """For two hypotheses with equal odds. It is decided if there is a `least` lead."""
    entries = [
        {
            "name": name,
            "log_evidence": evidence,
            "log_evidence_se": error,
            "log_probability": evidence - math.log1p(math.exp(gap)),
            "prior_probability": 0.5,
            "bagged_probability": 0.96,
            "failed_checks": failed,
            "fits": not sources,
            "does_not_fit": sources,
        }
        for name, evidence, sources in zip("ab", (gap, 0.0), misfits, strict=True)
    ]
    summary = {
        "approximate": False,
        "hypotheses": entries,
        "decided": least is not None,
        "log_bayes_factor": abs(gap),
        "log_bayes_factor_range": [least or -1, 50],
        "least_lead": least or -1,
        "years_with_data": 20,
    }
    return verdict_on(summary, {"evidence_parts": pd.DataFrame(), "influential": pd.DataFrame()})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (verdict(34.23, least=5.1), "very strongly favour a over b: the log Bayes factor is 34.2"),
        (verdict(34.23, least=4.9), "The data strongly favour a"),
        (verdict(34.23, least=0.5), "The data favour a"),
        (verdict(34.23), "These years' data favour a"),
        (verdict(34.23), "with equal prior odds, its probability is above 0.9999"),
        (verdict(-4, least=2), "data moderately favour b"),
        (verdict(0.5), "barely tell a from b: the log Bayes factor is 0.5,"),
        (
            verdict(2, error=1),
            "too few draws to tell a from b: the log Bayes factor is 2.0 +/- 1.5",
        ),
        (verdict(2, error=None), "too few draws"),
        (verdict(9, failed=["Pareto k"]), "Do not rely on this"),
        (verdict(9, misfits=(["x", "y"], [])), "a, does not fit x or y, although b fits every"),
    ],
    ids=range(11),
)
def test_the_verdict_says_what_the_figures_support(text, words):
    assert words in text
