import json
from html import escape

import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.report import catalogue
from tests.report import coast


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "values.yaml").write_text("{most: 200, drift: 0.25}")
    return ["run", coast.hypothesis(tmp_path), "--values", "values.yaml", "--out", "out"]


def broken(*_, **__):
    raise ValueError("no ink")


def test_a_command_writes_the_report_that_the_folder_alone_gives_again(command, tmp_path):
    assert main(command) == 0
    page = tmp_path / "out" / "report.html"
    first = page.read_bytes()
    for file in (page, tmp_path / "coast.yaml", tmp_path / "nets.csv"):
        file.unlink()
    assert main(["report", "out"]) == 0
    assert page.read_bytes() == first
    saved = pd.read_csv(tmp_path / "out" / "figures" / "recruitment.csv")
    assert list(saved["value"]) == pytest.approx(list(ss.plot_table("out", "recruitment")["value"]))


def test_no_report_skips_it(command, tmp_path):
    assert main([*command, "--no-report"]) == 0
    assert not {"report.html", "figures"} & {file.name for file in (tmp_path / "out").iterdir()}


def test_a_figure_that_fails_is_named_and_costs_no_other(command, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(catalogue.MAKERS, "depletion", broken)
    assert main(command) == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "depletion could not be drawn: no ink" in page
    assert "depletion could not be drawn: no ink" in capsys.readouterr().err
    assert 'id="figure-indices"' in page


def test_a_report_that_fails_loses_no_result(command, monkeypatch, capsys):
    monkeypatch.setattr("spatial_stock.commands.report.page_of", broken)
    assert main(command) == 0
    assert "The result is saved, but its report could not be written" in capsys.readouterr().err
    assert ss.open_result("out").values["most"] == 200


def test_figures_are_saved_for_a_paper(tmp_path):
    result = ss.check(coast.hypothesis(tmp_path), out=tmp_path / "out")
    ss.write_report(result, figures="pdf")
    assert (tmp_path / "out" / "figures" / "graph.pdf").read_bytes().startswith(b"%PDF")


def test_check_draws_the_graph_and_describes_the_model(command, tmp_path, capsys):
    assert main(["check", "coast.yaml", "--plot", "new/coast.png"]) == 0
    assert (tmp_path / "new" / "coast.png").read_bytes().startswith(b"\x89PNG")
    assert "perch lives in north and south" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["check", "coast.yaml", "--plot", "coast.yaml"], "must end in one of .png"),
        (["report", "."], "not a result folder"),
        (["report", ".", "--figures", "gif"], "png, pdf, svg"),
    ],
)
def test_bad_input_is_refused(command, capsys, words, message):
    assert main(words) == 2
    assert message in capsys.readouterr().err


def test_simulated_data_are_marked_in_the_page_the_figures_and_their_tables(tmp_path):
    values = {"most": 200, "drift": 0.25}
    result = ss.simulate(coast.hypothesis(tmp_path), values, out=tmp_path / "out")
    assert "Simulated data." in ss.write_report(result).read_text(encoding="utf-8")
    assert "simulated data" in ss.plot(result, "indices").get_suptitle()
    assert set(pd.read_csv(tmp_path / "out/figures/indices.csv")["notice"]) == {"simulated data"}


def test_an_overwhelming_probability_is_not_shown_as_0_or_1(tmp_path):
    folder = coast.saved(tmp_path, "compare")
    table = pd.read_csv(folder / "comparison.csv")
    table = table.assign(probability=[1.0, 0.0], log_probability=[0.0, -2000.0])
    table.to_csv(folder / "comparison.csv", index=False)
    page = ss.write_report(folder).read_text(encoding="utf-8")
    assert ">&gt; 0.9999</td>" in page
    assert ">2.6e-869</td>" in page


def test_a_hypothesis_called_figures_keeps_its_folder(tmp_path):
    folder = coast.saved(tmp_path, "compare")
    summary = json.loads((folder / "summary.json").read_text())
    (folder / summary["hypotheses"][0]["folder"]).rename(folder / "figures")
    summary["hypotheses"][0]["folder"] = "figures"
    (folder / "summary.json").write_text(json.dumps(summary))
    ss.write_report(folder)
    assert not (folder / "figures" / "graph.csv").exists()
    assert (folder / "figures-2" / "graph.csv").exists()


def test_forty_areas_each_have_their_panels(tmp_path):
    result = coast.run(tmp_path, areas=[f"division {number}" for number in range(40)])
    page = ss.write_report(result, warn=pytest.fail).read_text(encoding="utf-8")
    assert page.count("<h4>Area division 39</h4>") == 5


def test_tags_are_added_up_over_their_releases(tmp_path):
    (tmp_path / "released.csv").write_text(
        "release,year,area,age,n\na,2001,north,2,50\nb,2002,north,2,50"
    )
    (tmp_path / "back.csv").write_text("release,year,area,n\na,2002,north,1\nb,2002,north,2")
    tags = "{table: back.csv, of: recaptures, tags: {releases: released.csv}, likelihood: poisson}"
    result = coast.run(tmp_path, extra=f"  tags: {tags}")
    ss.write_report(result, warn=pytest.fail)
    row = ss.plot_table(result, "indices").query("series == 'tags, north' and year == 2002")
    saved = result.tables["observations"].query("area == 'north' and year == 2002")
    assert row["observed"].item() == 3
    assert row["value"].item() == pytest.approx(saved["predicted"].sum())


def test_a_notebook_shows_a_hypothesis_a_result_and_a_figure(tmp_path):
    result = coast.run(tmp_path, title="<b>Perch</b>")
    for html in (result._repr_html_(), result.hypothesis._repr_html_()):
        assert "<svg" in html
        assert escape("<b>Perch</b>") in html
        assert "could not be drawn" not in html
    assert ss.plot(result)._repr_png_().startswith(b"\x89PNG")


def test_advice_has_its_fans_and_its_decision_table(tmp_path):
    result = ss.project(coast.run(tmp_path), catch=[0, 5], years=3, runs=20, out=tmp_path / "out")
    page = ss.write_report(result, warn=pytest.fail).read_text(encoding="utf-8")
    assert 'id="figure-projected_biomass"' in page
    assert "Decision table: total" in page
    assert "is &lt; 0.05 under catch 0" in page
