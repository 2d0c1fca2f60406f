"""The first screen of a report as a picture: `python -m tests.report.picture REPORT PICTURE`."""

import sys
from pathlib import Path

from tests.report.browsing import DESKTOP, chromium, reading

if __name__ == "__main__":
    report, picture = (Path(each).resolve() for each in sys.argv[1:])
    with chromium() as browser, reading(browser, report, device_scale_factor=1.5) as page:
        answer = page.locator("#answer").bounding_box()
        height = answer["y"] + answer["height"] + 12
        page.screenshot(path=picture, clip={"x": 0, "y": 0, **DESKTOP, "height": height})
