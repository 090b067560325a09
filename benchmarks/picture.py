"""Takes the README's picture from a report: `python -m benchmarks.picture`. It needs chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import cogenloop
from benchmarks.support import ROOT

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out, sync_playwright() as playwright:
        cogenloop.compare("six-node", out=out)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1100, "height": 900}, offline=True)
        page.goto(Path(out, "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.locator(".plot").first.screenshot(path=ROOT / "docs/report.png")
