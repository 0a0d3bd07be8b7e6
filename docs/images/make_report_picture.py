"""Remakes report.png, the README's picture, from a report that `mlclock demo` writes afresh.

Run it from the top of the source tree, after `make test` has installed Playwright:

    .venv/bin/python docs/images/make_report_picture.py
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

MLCLOCK = Path(os.environ.get("MLCLOCK_BUILD", "build")) / "mlclock"
PICTURE = Path(__file__).with_name("report.png")
SECTION = "#trade-off"
WINDOW_PIXELS = 1000
# A margin around the section, and only its first row of charts.
CROP = f"{SECTION} {{ padding: 16px }} {SECTION} figure:nth-of-type(n + 3) {{ display: none }}"


def photograph(report: Path) -> None:
    with sync_playwright() as playwright:
        # With no chromium on the PATH, Playwright uses the one that it installed.
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        page = browser.new_page(viewport={"width": WINDOW_PIXELS, "height": WINDOW_PIXELS})
        page.goto(report.as_uri())
        page.add_style_tag(content=CROP)
        page.locator(SECTION).screenshot(path=PICTURE)
        browser.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([MLCLOCK, "demo", "-o", folder], check=True, stdout=subprocess.DEVNULL)
        photograph(Path(folder) / "report.html")
