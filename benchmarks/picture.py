"""Takes the manual's pictures from reports: `python -m benchmarks.picture`. It needs chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import cogenloop
from benchmarks.support import ROOT

TUTORIAL = ROOT / "examples/tutorial"


def take(browser: Browser, result: Path, width_px: int, files: dict[str, str]) -> None:
    """A picture of each section, by its title, less its heading and text. The title "" stands for the first screen."""
    with browser.new_page(viewport={"width": width_px, "height": 900}, offline=True) as page:
        page.goto((result / "report.html").as_uri())
        hidden = ".modebar, section > h2, section > p, .columns .told { display: none !important }"
        page.add_style_tag(content=f"{hidden} .columns {{ display: block }}")
        page.set_viewport_size({"width": width_px, "height": 901})  # The first picture follows its new width.
        for title, file in files.items():
            fold = page.locator(f"details:has(h2:text-is('{title}'))")
            if fold.count():
                fold.locator("summary").click()
            section = fold.locator("section") if fold.count() else page.locator(".story > section")
            section.locator(".main-svg").first.wait_for()
            page.wait_for_timeout(500)
            if title:
                section.screenshot(path=ROOT / "docs" / file)
            else:
                height_px = page.evaluate("document.querySelector('.story').getBoundingClientRect().bottom")
                page.screenshot(
                    path=ROOT / "docs" / file, clip={"x": 0, "y": 0, "width": width_px, "height": height_px}
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        out = Path(folder)
        cogenloop.compare("six-node", out=out / "comparison")
        for name in ("schedule", "mended"):
            cogenloop.validate(TUTORIAL / "scenario.yaml", TUTORIAL / f"{name}.csv", out=out / name)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking", "--disable-lcd-text"]
        )
        take(browser, out / "comparison", 1200, {"": "report.png"})
        faults = {"Who ran when": "tutorial/running.png", "Temperatures": "tutorial/temperatures.png"}
        take(browser, out / "schedule", 960, faults)
        take(browser, out / "mended", 960, {"Heat by unit": "tutorial/heat.png", "Costs": "tutorial/costs.png"})
