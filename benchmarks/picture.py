"""Takes the manual's pictures from reports. It needs chromium on PATH."""

import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import cogenloop
from benchmarks.support import ROOT, Job, Maker, sized

if TYPE_CHECKING:
    from playwright.sync_api import Browser

TUTORIAL = ROOT / "examples/tutorial"
PICTURES = {
    "comparison": {"": "report.png"},
    "schedule": {"Who ran when": "tutorial/running.png", "Temperatures": "tutorial/temperatures.png"},
    "mended": {"Heat by unit": "tutorial/heat.png", "Costs": "tutorial/costs.png"},
}
"""By result, the file for each section's title. The title "" stands for the first screen."""


def take(browser: "Browser", result: Path, docs: Path) -> None:
    """A picture of each section, less its heading and text."""
    width_px = 1200 if result.name == "comparison" else 960
    with browser.new_page(viewport={"width": width_px, "height": 900}, offline=True) as page:
        page.goto((result / "report.html").as_uri())
        hidden = ".modebar, section > h2, section > p, .columns .told { display: none !important }"
        page.add_style_tag(content=f"{hidden} .columns {{ display: block }}")
        page.set_viewport_size({"width": width_px, "height": 901})  # The first picture follows its new width.
        for title, file in PICTURES[result.name].items():
            fold = page.locator(f"details:has(h2:text-is('{title}'))")
            if fold.count():
                fold.locator("summary").click()
            section = fold.locator("section") if fold.count() else page.locator(".story > section")
            section.locator(".main-svg").first.wait_for()
            page.wait_for_timeout(500)
            if title:
                section.screenshot(path=docs / file)
            else:
                height_px = page.evaluate("document.querySelector('.story').getBoundingClientRect().bottom")
                page.screenshot(path=docs / file, clip={"x": 0, "y": 0, "width": width_px, "height": height_px})


def take_all() -> None:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        out = Path(folder)
        cogenloop.compare("six-node", out=out / "comparison", workers=1)
        for name in ("schedule", "mended"):
            cogenloop.validate(TUTORIAL / "scenario.yaml", TUTORIAL / f"{name}.csv", out=out / name)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking", "--disable-lcd-text"]
        )
        for name in PICTURES:
            take(browser, out / name, sized(ROOT / "docs", out))


JOBS = {"pictures": Job(0.5, take_all)}
FIGURES: dict[str, Maker] = {}
