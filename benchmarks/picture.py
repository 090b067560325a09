"""Takes the manual's pictures from reports: `python -m benchmarks.picture`. It needs chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import cogenloop
from benchmarks.support import ROOT

TUTORIAL = ROOT / "examples/tutorial"


def take(browser: Browser, result: Path, width_px: int, files: dict[str, str]) -> None:
    """A picture of each section, by its title, less its heading and text."""
    with browser.new_page(viewport={"width": width_px, "height": 900}, offline=True) as page:
        page.goto((result / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.add_style_tag(content="nav, h2, section > p, .modebar, .cards { display: none !important }")
        for title, file in files.items():
            page.locator(f"section:has(h2:text-is('{title}'))").screenshot(path=ROOT / "docs" / file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        out = Path(folder)
        cogenloop.compare("six-node", out=out / "comparison")
        for name in ("schedule", "mended"):
            cogenloop.validate(TUTORIAL / "scenario.yaml", TUTORIAL / f"{name}.csv", out=out / name)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking", "--disable-lcd-text"]
        )
        take(browser, out / "comparison", 1100, {"At a glance": "report.png"})
        faults = {"Who ran when": "tutorial/running.png", "Temperatures": "tutorial/temperatures.png"}
        take(browser, out / "schedule", 960, faults)
        take(browser, out / "mended", 960, {"Heat by unit": "tutorial/heat.png", "Costs": "tutorial/costs.png"})
