"""Each kind of observation is drawn as what it is."""

import numpy as np
import pytest

import spatial_stock as ss
from spatial_stock.report.catalogue import chart_of
from spatial_stock.report.data.report_data import report_data_of
from spatial_stock.report.render.chart import Line, Readings
from tests.report import coast

SEXED = """\
format: 1
years: 2001-2002
steps: 1
ages: 1-4+
states: [female, male]
lengths: [10, 20, 30]
units: {length: cm}
length_at_age: {mean: {female: 8 * age + 5, male: 6 * age + 5}, sd: 6}
natural_mortality: 0.5
weight: 1
maturity: 1
stocks:
  perch: {recruitment: {mean: 100, split: {female: 0.6, male: 0.4}}}
"""
SAMPLE = "likelihood: multinomial, sample_size: 20"


def chart(folder, name, settings, table):
    (folder / "t.csv").write_text(table.replace(" ", "\n"))
    seen = f"observations: {{seen: {{table: t.csv, of: numbers, {settings}}}}}"
    (folder / "h.yaml").write_text(SEXED + seen)
    return chart_of(report_data_of([ss.run(folder / "h.yaml")]), name)


def told(panel, label):
    marks = [m for m in panel.marks if isinstance(m, Readings) and m.pen.label == label]
    return {x: text for mark in marks for x, text in zip(mark.x, mark.texts, strict=True)}


def test_a_plus_group_that_moved_is_one_group_and_no_age(tmp_path):
    table = "year,age,n 2001,1,5 2001,2,3 2001,3+,2 2002,1,4 2002,2,2 2002,3,3 2002,4+,1"
    found = chart(tmp_path, "compositions", f"{SAMPLE}, over: age", table)
    assert list(found.table["bin"]) == ["1", "2", "3+"]
    assert list(found.table["observed"]) == pytest.approx([0.45, 0.25, 0.3])
    assert found.table["value"].iloc[-1] == pytest.approx(np.exp(-1))
    (panel,) = found.panels
    assert panel.scales()[0].ticks[3] == "3+"
    assert not any({2, 3} <= set(mark.x) for mark in panel.marks if isinstance(mark, Line))


def test_a_sample_of_both_sexes_has_a_panel_for_each_and_adds_to_1_over_both(tmp_path):
    table = "year,state,length,n 2001,female,10,2 2001,female,20+,4 2001,male,10,3 2001,male,20+,1"
    table += " 2002,female,10,5 2002,female,20+,5"
    found = chart(tmp_path, "compositions", f"{SAMPLE}, over: [state, length]", table)
    assert [panel.title for panel in found.panels] == ["seen, female", "seen, male"]
    assert list(found.table["observed"]) == pytest.approx([0.35, 0.45, 0.15, 0.05])
    assert found.panels[0].scales() == found.panels[1].scales()


def test_a_value_below_the_detection_limit_is_not_drawn_as_0(tmp_path):
    table = "year,value 2001,0 2002,260"
    (panel,) = chart(tmp_path, "indices", "sd: 0.2, detection_limit: 50", table).panels
    assert told(panel, "observed") == {2001: "below 50", 2002: "260 (175.7 to 384.8)"}


def test_a_mean_length_has_its_own_unit_and_an_additive_interval(tmp_path):
    settings = "average: length, likelihood: normal, sd: 1"
    (panel,) = chart(tmp_path, "indices", settings, "year,value 2001,22 2002,24").panels
    assert panel.y.label == "Mean length (cm)"
    assert told(panel, "observed")[2001] == "22 (20.04 to 23.96)"
    assert panel.scales()[1].low > 10


def test_bubbles_have_a_key_on_their_own_scale(tmp_path):
    table = "year,age,n 2001,1,5 2001,2,3 2001,3+,2"
    found = chart(tmp_path, "composition_residuals", f"{SAMPLE}, over: age", table)
    residuals, (panel,) = found.table["residual"], found.panels
    key = {dots.pen.label: dots.radius for dots in panel.sizes}
    full = panel.marks[0]
    assert list(full.radius) == pytest.approx(list(key["+1"] * residuals[residuals > 0] ** 0.5))


def test_the_map_rings_only_the_area_that_is_not_fitted(tmp_path):
    numbers = coast.run(tmp_path).tables["numbers"].groupby(["year", "area"])["numbers"].sum()
    seen = numbers * np.exp(0.3 * (numbers.index.get_level_values("area") == "south"))
    seen.to_csv(tmp_path / "sonar.csv")
    extra = "  sonar: {table: sonar.csv, of: numbers, sd: 0.1}"
    result = ss.run(coast.hypothesis(tmp_path, extra=extra), {"most": 200, "drift": 0.25})
    misfit = ss.plot_table(result, "graph").set_index("area")["misfit"]
    assert np.isnan(misfit["north"]) and misfit["south"] == pytest.approx(3)
