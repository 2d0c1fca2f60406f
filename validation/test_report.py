"""Every kind of report, as a reader meets it."""

import pytest

import spatial_stock as ss
from tests.report import coast
from tests.report.browsing import CHROMIUM, assert_sound, chromium, reading
from tests.test_released_results import FOLDERS

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.mark.long
@pytest.mark.parametrize("name", FOLDERS)
def test_each_kind_of_the_first_release_is_sound(browser, tmp_path, name):
    with reading(browser, ss.write_report(coast.released(tmp_path, name))) as page:
        assert_sound(page)


@pytest.mark.long
def test_the_main_jobs_report_is_sound_and_small(browser, tmp_path):
    result = ss.compare(["iberia/one-stock", "iberia/two-stock"], out=tmp_path / "out")
    report = ss.write_report(result)
    assert report.stat().st_size < 5e6
    with reading(browser, report) as page:
        assert "no hypothesis fits" in page.inner_text("h1")
        assert_sound(page)
