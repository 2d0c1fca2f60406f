"""What the first page says, against the result's own numbers."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.diagnostics import DIAGNOSTICS
from spatial_stock.report.answers import ANSWERS
from spatial_stock.report.answers.answer import failed_checks, warnings
from spatial_stock.report.answers.trust import FOLLOW_UPS
from spatial_stock.report.catalogue import MAKERS
from spatial_stock.report.data.advice import part_text
from spatial_stock.report.data.meanings import meaning_of
from spatial_stock.report.data.prose import risk_text
from spatial_stock.report.data.report_data import report_data_of
from spatial_stock.report.tables import TABLES
from tests.report import coast

TWO_BAYS = """\
format: 1
years: 2001-2006
steps: 1
ages: 1-8+
areas: [north, south]
units: {biomass: tonnes, numbers: thousands}
natural_mortality: 0.2
weight: 0.25 * age
maturity: age >= 3
stocks:
  cod:
    recruitment:
      mean: beverton_holt(spawning_biomass, 1000, 500)
      deviation: {year: {2001: 0.1, 2002: 0.6, 2003: -0.4, 2004: -0.5, 2005: 0.3, 2006: -0.2}}
      split: {north: 0.5, south: 0.5}
fleets:
  trawl: {timing: continuous, catch: {north: 350, south: 100}, selectivity: "logistic(age, 2.5, 2)"}
"""


@pytest.fixture(scope="module")
def comparison():
    return ss.open_result(coast.SAVED / "compare")


@pytest.fixture(scope="module")
def bays(tmp_path_factory):
    """Nearly all the catch comes from one of them."""
    (file := tmp_path_factory.mktemp("bays") / "bays.yaml").write_text(TWO_BAYS)
    return ss.run(file)


def answer_of(result):
    return ANSWERS[result.summary["command"]](report_data_of([result]))


def judged(comparison, fits, **fields):
    """The stored comparison with a made-up verdict, in which the first hypothesis leads by 30."""
    summary = copy.deepcopy(comparison.summary)
    for entry, own, behind in zip(summary["hypotheses"], fits, (0, -30), strict=True):
        entry |= {"fits": own, "does_not_fit": [] if own else ["nets"], "bagged_probability": 0.97}
        entry |= {"log_evidence": behind, "log_probability": behind}
    summary |= {"decided": False, "years_with_data": 9, "least_lead": 4.0} | fields
    return replace(comparison, summary=summary, tables={"comparison": comparison.table})


@pytest.mark.parametrize(
    ("fits", "fields", "headline", "doubts"),
    [
        ((True, False), {"decided": True}, "the question is decided", []),
        (
            (True, True),
            {"least_lead": -2.0},
            "is not decided",
            ["Other years could put a rival ahead"],
        ),
        ((False, True), {}, "the leader does not fit", ["The leader does not fit"]),
        ((False, False), {}, "no hypothesis fits", ["The leader does not fit"]),
    ],
)
def test_an_overwhelming_probability_never_stands_alone(comparison, fits, fields, headline, doubts):
    answer = answer_of(judged(comparison, fits, **fields))
    assert answer.facts[0].value == "> 0.9999"
    assert headline in answer.headline
    assert answer.facts[-1].value == ("Yes" if fits[0] else "No")
    assert [doubt.title for doubt in answer.doubts] == doubts


def test_an_old_comparison_says_that_its_fit_was_never_checked(comparison):
    assert answer_of(comparison).facts[-1].value == "Not checked"


def test_a_ladder_answers_with_its_biology_and_maps_its_boundaries(comparison):
    areas = comparison.posteriors[0].hypothesis.space.areas
    kinds = {"mixed": 0.2, "separate": 0.8}
    result = judged(
        comparison,
        (False, False),
        biology="There are two stocks.",
        structures=[
            {"structure": name, "meaning": "", "prior_probability": 0.5, "probability": chance}
            for name, chance in kinds.items()
        ],
        boundary_map=[{"between": areas[:2], "probability": 0.8, "prior_probability": 0.5}],
        exchange={"area": areas[0], "median": 0.047, "low": 0.001, "high": 0.27},
        left_out=[{"structure": "homing", "reason": "There is one step."}],
    )
    answer = answer_of(result)
    assert answer.headline == "There are two stocks, but no hypothesis fits the data"
    assert [fact.value for fact in answer.facts] == ["0.80", "0.80", "4.7%", "No"]
    assert answer.doubts[0].grave and answer.doubts[-1].text == "There is one step."
    drawn = ss.plot(result, "graph").axes[0]
    assert {text.get_text() for text in drawn.texts} == {*areas, "0.80"}
    likeliest = min(result.summary["hypotheses"], key=lambda entry: entry["log_evidence"])
    for entry in result.summary["hypotheses"]:
        entry["log_probability"] = np.log(0.8 if entry is likeliest else 0.2)
    assert answer_of(result).doubts[0].text.startswith(f"{likeliest['name']} fails on")


def test_a_screened_ladder_says_in_its_headline_that_it_is_approximate(comparison):
    result = judged(
        comparison,
        (None, None),
        approximate=True,
        biology="The data favour two stocks, with probability above 0.99.",
        structures=[
            {"structure": "separate", "meaning": "", "prior_probability": 0.5, "probability": 1.0}
        ],
        boundary_map=[],
        exchange=None,
        left_out=[],
    )
    answer = answer_of(result)
    assert answer.headline.startswith("In an approximate screen, the data favour two stocks")
    assert answer.facts[0].label == "Approximate probability of separate"


def test_the_warnings_of_the_leader_come_before_those_of_a_rival(comparison):
    leader, rival = (entry["name"] for entry in comparison.summary["hypotheses"])
    texts = ["Of all.", f"{leader}: Second.", f"{leader}: A third.", f"{rival}: Last."]
    result = judged(comparison, (True, True), warnings=[texts[0], texts[3], *texts[1:3]])
    result.summary["hypotheses"].reverse()
    data = replace(report_data_of([comparison]), result=result)
    assert [doubt.text for doubt in warnings(data)] == texts


@pytest.mark.parametrize(
    ("name", "text"),
    [("cod", "stock cod"), ("north-stock", "north-stock"), ("stockfish", "stock stockfish")],
)
def test_a_stock_is_called_a_stock_once(tmp_path, name, text):
    (file := tmp_path / "bays.yaml").write_text(TWO_BAYS.replace("cod:", f"{name}:"))
    data = report_data_of([ss.project(ss.run(file), catch=1, years=1, runs=2)])
    assert part_text(data, name) == text


def test_a_failed_check_takes_the_headline_and_says_what_to_try(comparison):
    failure = "one: Pareto k is 1.2, and should be under 0.7."
    result = judged(comparison, (True, True), failed_checks=[failure], warnings=[failure])
    (doubt,) = failed_checks(report_data_of([result]))
    assert doubt.figures[0] == "sampler" and "--draws" in doubt.remedy
    assert "<h3>Do not rely on this" in result._repr_html_()


def test_a_projection_says_where_and_when_the_total_hides_a_risk(bays):
    result = ss.project(bays, catch=[300, 420], years=10, runs=100)
    answer, (table,) = (own := answer_of(result)), own.tables
    risks = result.decision_table("risk", "area north").iloc[:, 0]
    yearly = result.tables["risk"].query("procedure == 'catch 300' and part == 'area north'")
    year = yearly.loc[yearly["risk"].idxmax(), "year"]
    assert result.decision_table("risk").iloc[0, 0] < 0.05 < risks["catch 300"] < 0.99
    assert f"{risks['catch 300']:.3f} under catch 300" in answer.headline
    assert f"{risks['catch 300']:.3f} in area north, where the worst year is {year}" in (
        answer.doubts[0].text
    )
    assert table.rows[0][-3:] == [f"{risks['catch 300']:.3f}", "area north", str(year)]
    assert "Mean catch (tonnes a year)" in table.headers
    assert "below 20% of its unfished level in any year of 2007-2016" in table.caption
    assert all(meaning_of(name).text for name in result.table["statistic"])


def test_many_procedures_are_drawn_together_by_their_worst_part(bays):
    result = ss.project(bays, catch=[100, 300, 420], years=6, runs=20)
    assert answer_of(result).lead[0].figure == "worst_risk"
    drawn = ss.plot_table(result, "worst_risk").set_index(["procedure", "year"])["risk"]
    highest = result.tables["risk"].groupby(["procedure", "year"])["risk"].max()
    assert drawn.to_dict() == highest.to_dict() and drawn.any()


def test_advice_repeats_the_doubts_about_its_basis(tmp_path):
    basis = ss.run(coast.hypothesis(tmp_path), {"most": 20_000, "drift": 0.25})
    titles = [each.title for each in answer_of(ss.project(basis, catch=1, years=1, runs=5)).doubts]
    assert titles == [
        "Nothing here is uncertain",
        "Some data are not fitted",
        "Nothing is estimated",
    ]


def test_advice_gives_the_weights_that_it_used(comparison):
    answer = answer_of(result := ss.project(comparison, catch=1, years=1, runs=5))
    for each in result.summary["assessments"]:
        assert f"{each['name']} ({each['probability']:.4f})" in answer.words


def test_a_part_is_told_its_own_share_of_the_limit(bays):
    data = report_data_of([ss.advise(bays, limit=1000, runs=5)])
    (north,) = (table for table in TABLES["Advice"](data) if table.title.endswith("area north"))
    assert north.caption.endswith("The median limit for area north is 500.")


def test_a_catch_in_numbers_is_not_called_tonnes(bays):
    (table,) = answer_of(ss.project(bays, catch=30, years=1, runs=5, unit="numbers")).tables
    assert "Mean catch (thousands a year)" in table.headers


def test_the_largest_safe_option_is_safe_in_every_part(bays):
    result = ss.advise(bays, limit=1000, f=[0.02, 0.5], runs=50)
    risks = result.table.groupby("option")["risk"].max()
    catches = result.table.query("scope == 'total'").set_index("option")["catch"]
    assert 0 < (expected := catches[risks <= 0.05].max()) < catches.max()
    assert float(answer_of(result).facts[-1].value) == pytest.approx(expected, rel=1e-3)


def test_every_reference_point_has_a_unit_and_a_meaning(bays):
    points = ss.reference_points(bays, spr=35, limit=1000, trigger=2000).table["quantity"]
    assert [name for name in points if not all(meaning_of(name))] == []


def test_every_diagnostic_has_a_figure_and_something_to_try():
    assert [each.name for each in DIAGNOSTICS] == list(FOLLOW_UPS)
    assert all(each.figure in MAKERS and each.remedy for each in FOLLOW_UPS.values())


@pytest.mark.parametrize(
    ("risk", "runs", "text"),
    [(0, 20, "< 0.05"), (0, 300, "< 0.004"), (1, 1000, "> 0.999"), (0.0085, 100, "0.009")],
)
def test_a_risk_is_never_0_or_1(risk, runs, text):
    assert risk_text(risk, runs) == text
