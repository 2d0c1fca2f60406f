"""What a reader does with the page, in headless Chromium."""

import io
import json
import re
import zipfile
from xml.etree import ElementTree

import pandas as pd
import pytest

import spatial_stock as ss
from tests.report import coast
from tests.report.browsing import CHROMIUM, DESKTOP, PHONE, assert_sound, chromium, reading

pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="chromium is not installed"),
    pytest.mark.xdist_group("browser"),
]
at_both_widths = pytest.mark.parametrize("size", [PHONE, DESKTOP], ids=["phone", "desktop"])


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    folder = coast.saved(tmp_path_factory.mktemp("browser"), "compare")
    return ss.write_report(folder, warn=pytest.fail)


def numbers_in(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*\.?\d*", text)]


def saved_biomass(comparison, year):
    """The median and the interval of each hypothesis, from its own `derived.csv`."""
    summary = json.loads(comparison.with_name("summary.json").read_text())
    for entry in summary["hypotheses"]:
        table = pd.read_csv(comparison.parent / entry["folder"] / "derived.csv")
        rows = table[table["quantity"] == "spawning_biomass"]
        row = rows.iloc[year]
        yield entry["name"], row["year"], pytest.approx(list(row[["median", "q05", "q95"]]), 1e-3)


def assert_reads(page, comparison, year):
    for name, label, expected in saved_biomass(comparison, year):
        assert page.inner_text("#reading strong") == f"Year {label:.0f}"
        assert numbers_in(page.inner_text(f"#reading p:has-text('{name}:') b")) == expected


def go_to(page, words, size):
    if size is PHONE:
        page.get_by_role("button", name="Contents").click()
    page.get_by_role("searchbox").fill(words)
    page.locator("nav a:visible").last.click()


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return download.value.path().read_bytes()


@at_both_widths
def test_the_first_screen_has_the_leader_how_sure_and_a_doubt(browser, comparison, size):
    summary = json.loads(comparison.with_name("summary.json").read_text())
    best = max(summary["hypotheses"], key=lambda entry: entry["probability"])
    with reading(browser, comparison, size) as page:
        assert best["name"] in page.inner_text("h1")
        assert float(page.inner_text(".facts b")) == pytest.approx(best["probability"], abs=5e-5)
        for part in "h1", ".facts", ".doubt", ".lead h3":
            box = page.locator(part).first.bounding_box()
            assert box["y"] + box["height"] < size["height"]
        assert page.inner_text(".answer") == summary["verdict"]
        for entry in summary["hypotheses"]:
            row = page.locator("#summary tr", has_text=entry["name"])
            probability, evidence = row.locator("td").all_inner_texts()
            assert float(probability) == pytest.approx(entry["probability"], abs=5e-5)
            assert float(evidence.split()[0]) == pytest.approx(entry["log_evidence"], abs=5e-3)
        assert page.locator(".detail figure:visible").count() == 0


@at_both_widths
def test_each_entry_of_the_contents_brings_its_section_into_view(browser, comparison, size):
    with reading(browser, comparison, size) as page:
        links = page.locator("nav > ul > li > a").all()
        assert len(links) == page.locator("main > section, .detail > details").count() > 5
        for link in reversed(links):
            if size is PHONE:
                page.get_by_role("button", name="Contents").click()
            link.click()
            section = page.locator(link.get_attribute("href"))
            assert section.evaluate("each => each.open ?? true")
            at_foot = page.evaluate("scrollY + innerHeight >= document.body.scrollHeight - 1")
            assert 0 <= section.bounding_box()["y"] < (size["height"] - 50 if at_foot else 200)
            assert page.locator("nav").is_visible() == (size is DESKTOP)


@at_both_widths
def test_a_reader_finds_a_panel_reads_a_value_and_takes_it_away(browser, comparison, size):
    with reading(browser, comparison, size, has_touch=size is PHONE) as page:
        go_to(page, "spawning total", size)
        figure = page.locator("#figure-spawning_biomass")
        panel = figure.locator(".panel:target")
        box = panel.locator("svg").bounding_box()
        assert panel.locator("h4").inner_text() == "Total"
        assert 0 < box["y"] < 200
        point = page.touchscreen.tap if size is PHONE else page.mouse.move
        point(box["x"] + box["width"] - 8, box["y"] + 60)
        assert_reads(page, comparison, -1)
        told = page.locator("#reading").bounding_box()
        assert 0 <= told["x"] <= size["width"] - told["width"]

        figure.get_by_text("Show values").click()
        cells = panel.locator("tr").last.locator("td").all_inner_texts()
        expected = [figures for *_, figures in saved_biomass(comparison, -1)]
        assert list(map(numbers_in, cells[:2])) == expected
        table = downloaded(page, figure.get_by_text("Download table"))
        assert table == (comparison.parent / "figures" / "spawning_biomass.csv").read_bytes()


def test_the_keyboard_alone_opens_a_section_and_reads_a_figure(browser, comparison):
    with reading(browser, comparison) as page:
        page.locator("#stock > summary").focus()
        for key in "Enter", "Tab":
            page.keyboard.press(key)
        assert_reads(page, comparison, 0)
        page.keyboard.press("ArrowRight")
        assert_reads(page, comparison, 1)
        page.keyboard.press("Escape")
        assert page.locator("#reading").is_hidden()


def test_a_figure_is_saved_as_a_picture_with_its_words(browser, comparison):
    with reading(browser, comparison) as page:
        figure = page.locator(".lead")
        drawing = ElementTree.fromstring(downloaded(page, figure.locator("[data-picture=svg]")))
        words = " ".join(drawing.itertext())
        assert all(text in words for text in figure.locator("h3, h4").all_inner_texts())
        assert drawing.findall(".//{*}circle")
        assert downloaded(page, figure.locator("[data-picture=png]")).startswith(b"\x89PNG")


def test_without_scripts_all_shows_and_the_tables_still_download(browser, comparison):
    with reading(browser, comparison, PHONE, java_script_enabled=False) as page:
        for part in "figure", "table":
            assert page.locator(f"{part}:visible").count() == page.locator(part).count() > 3
        assert page.locator("main button:visible").count() == 0
        page.get_by_role("button", name="Contents").click()
        assert page.locator("nav a[href='#figure-indices']").is_visible()
        page.keyboard.press("Escape")
        link = page.locator("#downloads a", has_text="comparison.csv")
        assert downloaded(page, link) == comparison.with_name("comparison.csv").read_bytes()


def test_nothing_in_a_comparison_is_clipped_and_its_summary_is_one_page(browser, comparison):
    with reading(browser, comparison) as page:
        assert page.pdf().count(b"/Type /Page\n") > 3
        assert_sound(page)


def test_nothing_in_advice_is_clipped(browser, tmp_path):
    areas = "the northern banks beyond the old boundary", "south"
    result = ss.advise(coast.run(tmp_path, areas=areas), runs=20, out=tmp_path / "out")
    with reading(browser, ss.write_report(result)) as page:
        assert_sound(page)


def test_a_diagnostic_that_fired_leads_to_its_figure_and_says_what_to_try(browser, tmp_path):
    with reading(browser, ss.write_report(coast.released(tmp_path, "diagnose")), PHONE) as page:
        doubt = page.locator(".doubt", has_text="sonar strays for longer")
        assert "estimate an extra error" in doubt.inner_text()
        doubt.get_by_role("link").click()
        figure = page.locator("#figure-predictive_checks")
        assert 0 < figure.bounding_box()["y"] < 200
        assert "fails persistence" in figure.locator("h4").first.inner_text()
        assert_sound(page)


def test_the_map_shows_each_season_and_large_tables_come_zipped(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("spatial_stock.report.downloads._LARGEST_PLAIN", 0)
    file = coast.hypothesis(tmp_path)
    edges = [
        {"from": "north", "to": "south", "steps": 1, "share": "drift"},
        {"from": "south", "to": "north", "steps": 2, "share": 0.4},
    ]
    text = re.sub("movement: .*", f"movement: {json.dumps(edges)}", file.read_text())
    file.write_text(text.replace("steps: 1\n", "steps: 2\n").partition("fleets:")[0])
    report = ss.write_report(ss.check(file, out=tmp_path / "out"))
    with reading(browser, report) as page:
        figure = page.locator(".lead")
        figure.get_by_text("Show values").click()
        assert figure.locator(".values th", has_text=" to ").count() == 2
        figure.get_by_role("button", name="Step 2").click()
        (row,) = figure.locator(".values tr", has_text=" to ").all_inner_texts()
        assert row.split("\t") == ["south to north", "40% move"]
        packed = zipfile.ZipFile(io.BytesIO(downloaded(page, figure.get_by_text("Download table"))))
        assert (
            packed.read("figures-graph.csv") == (report.parent / "figures/graph.csv").read_bytes()
        )


def test_names_stay_text(browser, tmp_path):
    names = (*coast.AWKWARD, "</script><img src=x>", 'it\'s "50%" #1')
    title = " ".join(names)
    report = ss.write_report(coast.run(tmp_path, areas=names, title=title))
    with reading(browser, report) as page:
        assert page.title().startswith(title)
        assert page.inner_text(".question").startswith(title)
        go_to(page, "stocks, areas", DESKTOP)
        figure = page.locator("#figure-graph")
        assert set(names) <= set(figure.locator("text").all_text_contents())
        figure.get_by_text("Show values").click()
        assert set(names) <= set(figure.locator(".values th").all_inner_texts())
        table = downloaded(page, figure.get_by_text("Download table"))
        assert table == (report.parent / "figures" / "graph.csv").read_bytes()
        assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
