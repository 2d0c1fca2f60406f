import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spatial_stock import bundled
from spatial_stock.faults import InputError
from spatial_stock.observations.survey_bias import ErrorSource, survey_bias

PAPER = bundled.root() / "data/south-africa/survey_bias/sardine_acoustic.csv"
HEADER = "error,minimum,likely_low,likely_high,maximum,nature\n"


def trapezium(low, left, right, high):
    width = high - low
    return stats.trapezoid((left - low) / width, (right - low) / width, low, width)


@pytest.fixture
def bias_of(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "errors.csv").write_text(text, encoding=encoding)
        return survey_bias(tmp_path / "errors.csv", seed=1, draws=1000)

    return run


@pytest.fixture(scope="module")
def paper():
    return survey_bias(PAPER, seed=1, draws=1_000_000)


def test_the_papers_table_gives_the_answers_of_true_trapezia(paper):
    assert paper["median_log_bias"] == pytest.approx(-0.349, abs=0.002)
    assert paper["sd_log_constant"] == pytest.approx(0.111, abs=0.001)
    assert paper["sd_log_variable"] == pytest.approx(0.277, abs=0.001)
    assert paper["prior"].startswith('{prior: "lognormal(0.70')
    assert paper["warnings"] == []
    assert json.loads(json.dumps(paper)) == paper


def test_the_natural_scale_forms_match_quadrature(paper):
    def moments(natures, scale=1.0):
        chosen = [density for nature, density in densities if nature in natures]
        first, second = (
            np.prod([density.expect(lambda x, p=power: x**-p) for density in chosen])
            for power in (1, 2)
        )
        sd = np.sqrt(second - first**2)
        return pytest.approx({"mean": scale * first, "sd": scale * sd, "cv": sd / first}, rel=0.003)

    densities = [(row["nature"], trapezium(*list(row.values())[1:5])) for row in paper["errors"]]
    typical = np.prod([each.median() for nature, each in densities if nature == "variable"])
    assert paper["natural_scale"] == {
        "all_errors": moments({"constant", "variable"}),
        "constant_errors": moments({"constant"}, 1 / typical),
        "variable_errors": moments({"variable"}, typical),
    }


@given(st.lists(st.integers(1, 6), min_size=4, max_size=4).filter(lambda c: len(set(c)) > 1))
def test_quantiles_match_scipy_for_trapezia_triangles_and_rectangles(corners):
    shares = np.linspace(0, 1, 21)
    found = ErrorSource("any", *sorted(corners), "constant").quantile(shares)
    assert found == pytest.approx(trapezium(*sorted(corners)).ppf(shares))


def test_a_seed_repeats_its_answer():
    first, again, other = (survey_bias(PAPER, seed=seed, draws=500) for seed in (1, 1, 2))
    assert first == again != other


def test_a_bias_with_no_constant_uncertainty_is_offered_as_a_fixed_value(bias_of):
    found = bias_of(HEADER + "known,1.25,1.25,1.25,1.25,constant\n")
    assert found["median_log_bias"] == pytest.approx(np.log(0.8))
    assert found["sd_log_constant"] == found["sd_log_variable"] == 0
    assert found["prior"] == "{value: 0.8}"


def test_a_spreadsheets_export_gives_the_same_answer(bias_of):
    plain = bias_of(HEADER + "weather,1,1.1,1.2,2,variable\n")
    exported = bias_of(
        "Nature;Error;Minimum;Likely low;Midpoint;Likely high;Maximum\r\n"
        "Random;weather;1;1,1;1,15;1,2;2\r\n",
        "utf-16",
    )
    assert 'The column "Midpoint" is not used.' in exported["warnings"]
    assert {**exported, "warnings": []} == plain


def test_every_bad_row_is_told_at_once_with_its_line(bias_of):
    rows = [
        "a,1,0.9,1.1,1.2,constant",
        "b,0,1,1,2,constant",
        "c,1,,1,2,constant",
        "d,1,1,1,2,constnt",
        "A,1,1,1,2,variable",
        ",1,1,1,2,variable",
    ]
    with pytest.raises(InputError) as caught:
        bias_of(HEADER + "\n".join(rows))
    told = {fault.place.line: fault.message for fault in caught.value.faults}
    expected = ["out of order", "must be from", "missing", '"constant"?', "line 2 too", "no name"]
    for line, words in enumerate(expected, start=2):
        assert words in told[line]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (HEADER.replace(",nature", "") + "a,1,1,1,2\n", '"nature" is missing'),
        (HEADER.replace("\n", ",Maximum\n") + "a,1,1,1,2,constant,3\n", "more than once"),
        (HEADER + "a,1,one,1,2,constant\n", '"one"'),
    ],
)
def test_a_table_of_the_wrong_shape_is_refused(bias_of, text, words):
    with pytest.raises(InputError, match=words):
        bias_of(text)


def test_percentages_are_doubted(bias_of):
    assert "percentages" in bias_of(HEADER + "a,90,95,105,110,constant\n")["warnings"][0]


def test_a_missing_file_and_a_senseless_number_of_draws_are_refused(tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        survey_bias(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="number of draws"):
        survey_bias(PAPER, draws=1)
