"""Headless Chromium, and what a reader would mind in a page."""

import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium")
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 800}
_CLIPPED = Path(__file__).with_name("clipped.js").read_text(encoding="utf-8")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@contextmanager
def reading(browser, file, size=DESKTOP, **settings):
    """A page that must ask for nothing more and raise no error."""
    page, trouble = browser.new_page(viewport=size, **settings), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda each: each.url.startswith(file.as_uri()) or trouble.append(each.url))
    page.goto(file.as_uri())
    yield page
    page.close()
    assert trouble == []


def assert_sound(page):
    """With everything unfolded: nothing is lost, mute or clipped, and the summary is one page."""
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.locator(".doubt", has_text="Part of this report is missing").count() == 0
    assert page.locator("#answer .lead").count() == 1
    assert page.locator(".panel > svg:not(:has([data-readings]))").count() == 0
    for tool in "a[download]", "[data-picture=png]", "[data-picture=svg]":
        assert page.locator(f"figure:not(:has({tool}))").count() == 0
    links = "[...document.querySelectorAll('a[href^=\"#\"]')].map(each => each.hash.slice(1))"
    assert page.evaluate(f"{links}.filter(id => !document.getElementById(id))") == []
    for size in PHONE, DESKTOP:
        page.set_viewport_size(size)
        assert page.evaluate(_CLIPPED) == []
    for part in "h1", ".lead svg:visible >> nth=-1":
        assert page.locator(part).bounding_box()["y"] < DESKTOP["height"]
    page.evaluate("document.documentElement.classList.add('summary-only')")
    assert page.pdf(format="Letter").count(b"/Type /Page\n") == 1
