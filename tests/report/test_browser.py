"""The page in headless Chromium."""

import json
import shutil

import pytest
from playwright.sync_api import sync_playwright

import spatial_stock as ss
from tests.report import coast

CHROMIUM = shutil.which("chromium")
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
PHONE, DESKTOP = {"width": 375, "height": 740}, {"width": 1280, "height": 800}
CLASHING_WORDS = """() => [...document.querySelectorAll('.panel svg')].flatMap(svg => {
    const upright = [...svg.querySelectorAll('text:not([transform])')];
    const boxes = upright.map(text => [text.textContent, text.getBoundingClientRect()]);
    return boxes.flatMap(([word, a], at) => boxes.slice(0, at).filter(([, b]) =>
        Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
        Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2
    ).map(([other]) => [word, other]));
})"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    folder = coast.saved(tmp_path_factory.mktemp("browser"), "compare")
    return ss.write_report(folder, warn=pytest.fail)


@pytest.fixture
def visit(browser):
    """Open a page, which must ask for nothing more and raise no error."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda each: each.is_navigation_request() or trouble.append(each.url))

    def opened(file, size):
        page.set_viewport_size(size)
        page.goto(file.as_uri())
        return page

    yield opened
    page.close()
    assert trouble == []


def test_the_first_screen_has_the_numbers_of_the_summary(visit, comparison):
    page, summary = (
        visit(comparison, PHONE),
        json.loads(comparison.with_name("summary.json").read_text()),
    )
    assert page.inner_text(".answer") == summary["verdict"]
    for entry in summary["hypotheses"]:
        row = page.locator("#answer tr", has_text=entry["name"])
        _, probability, evidence = row.locator("td").all_inner_texts()
        assert float(probability) == pytest.approx(entry["probability"], abs=5e-5)
        assert float(evidence.split()[0]) == pytest.approx(entry["log_evidence"], abs=5e-3)
        assert row.bounding_box()["y"] < PHONE["height"]


@pytest.mark.parametrize("size", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_each_link_brings_its_section_into_view_and_nothing_clashes(visit, comparison, size):
    page = visit(comparison, size)
    links = page.locator("nav a").all()
    assert len(links) == page.locator("section").count() > 3
    for link in reversed(links):
        link.click()
        heading = page.locator(f"{link.get_attribute('href')} > :is(h1, h2)")
        assert 30 < heading.bounding_box()["y"] < 200
    assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
    assert page.evaluate(CLASHING_WORDS) == []


def test_names_stay_text(visit, tmp_path):
    title = " ".join(coast.AWKWARD)
    page = visit(ss.write_report(coast.run(tmp_path, areas=coast.AWKWARD, title=title)), DESKTOP)
    assert page.title().startswith(title)
    assert page.inner_text("h1").startswith(title)
    assert set(coast.AWKWARD) <= set(page.locator("#figure-graph text").all_text_contents())
    assert page.locator("script").count() == 0
