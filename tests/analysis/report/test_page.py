"""The pages in a real browser."""

import shutil
from contextlib import contextmanager

import pandas as pd
import pytest

from cogenloop.analysis.judging.episodes import TEMPERATURE_LIMITS
from cogenloop.analysis.report import runs, sweeps
from cogenloop.domain.record import Note
from tests.analysis.made_up import BOILER, CHP, HEAT, TIE, record, result_of, sweep_table, town, written
from tests.analysis.report.sites import expecting, utility

NAME = "</script><b>$%{x}&amp;$"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def shown(browser, tmp_path):
    """Opens a page far from UTC, and afterwards checks that it asked for nothing and complained of nothing."""

    @contextmanager
    def show(html, unfolded=True):
        path, troubles = tmp_path / "report.html", []
        path.write_text(html, encoding="utf-8")
        with browser.new_page(offline=True, timezone_id="Asia/Tokyo", viewport={"width": 1280, "height": 800}) as page:
            page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
            page.on("pageerror", troubles.append)
            page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
            if unfolded:
                page.click("text=Open all")
                page.wait_for_selector("text=Close all")
                page.wait_for_selector("body[data-drawn]", timeout=120_000)
                assert page.locator(".plot .cartesianlayer").count() == page.locator(".plot").count()
            yield page
        assert troubles == []

    return show


def test_names_stay_text_and_time_axes_zoom_together(shown):
    heat = {"pipes": [HEAT["pipes"][0] | {"from": NAME}], "loads": HEAT["loads"]}
    units = [CHP | {"name": NAME, "node": NAME}, TIE]
    scenario = town(name=NAME, currency=NAME, timezone="Europe/Berlin", heat=heat, units=units)
    episodes = [(NAME, "hold", "MW", 900, 900, 10, 12), (NAME, "supply_max_c", "°C", 1000, 5000, 100, 104)]
    results = [
        result_of(scenario, episodes=episodes, notes=[Note(0, "event", NAME)], name=NAME),
        written(scenario, record(scenario, cuts_s=[3600])[:1], status=NAME),
    ]
    with shown(runs.report(results)) as page:
        assert page.locator("h1").text_content().startswith(f"{NAME}: 2 controllers compared")
        assert page.locator("body b").count() == 0
        for labels in (".annotation-text", ".g-ytitle", ".legendtext", ".ytick", ".textpoint"):
            assert any(NAME in text for text in page.locator(labels).all_text_contents()), labels

        first, later = page.locator(".plot").first, page.locator("details:has-text('Temperatures') .plot").first
        first.scroll_into_view_if_needed()
        box = first.locator('.nsewdrag[data-subplot="x2y"]').bounding_box()
        page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 40)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 40, steps=2)
        page.mouse.up()
        later.scroll_into_view_if_needed()
        later.evaluate(RANGE_CHANGED_FROM, "2026-01-15T00:00:00")
        edges = pd.to_datetime(later.evaluate("plot => plot.layout.xaxis2.range"), format="ISO8601")
        assert list(edges.round("10min").strftime("%H:%M")) == ["01:00", "02:00"]


RANGE_CHANGED_FROM = """async (plot, start) => {
    for (let tries = 0; tries < 600 && plot.layout.xaxis.range[0] === start; tries++)
        await new Promise((resume) => setTimeout(resume, 50));
}"""


def test_the_story_fills_the_first_screen_and_details_are_drawn_when_opened_or_printed(shown):
    episodes = [("homes", limit, "°C", 3600, 5400, 70, 61) for limit in TEMPERATURE_LIMITS]
    with shown(runs.report([result_of(utility(), {"chp.on": 1}, episodes)]), unfolded=False) as page:
        assert page.evaluate("document.querySelector('.story').getBoundingClientRect().bottom") < 800
        assert page.locator(".plot .cartesianlayer").count() == 1
        page.click("summary:has-text('Heat by unit')")
        page.wait_for_selector("details[open] .cartesianlayer", state="attached")
        assert page.locator(".plot .cartesianlayer").count() == 2
        in_print = "dispatchEvent(new Event('beforeprint')); document.querySelectorAll('[open] .scatterlayer').length"
        assert page.evaluate(in_print) >= page.locator("details .plot").count()
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.locator("details[open]").count() == 1


def test_the_reader_picks_a_moment(shown):
    with shown(runs.report([expecting("4h")])) as page:
        fold = page.locator("details:has(input)")
        plot, expected_mw = fold.locator(".plot"), "plot => plot._fullData[0].y[0]"
        fold.locator("input").fill("2")
        assert (fold.locator("output").text_content(), plot.evaluate(expected_mw)) == ("2026-01-15 02:00", 22)
        area = plot.locator(".nsewdrag").first
        area.click(position={"x": 0.35 * area.bounding_box()["width"], "y": 40}, force=True)
        page.wait_for_selector("output:text-is('2026-01-15 01:00')", timeout=5000)
        assert plot.evaluate(expected_mw) == 21


@pytest.mark.parametrize(
    "page",
    [
        lambda: runs.report([result_of(town(grid=None, units=[BOILER], duration="2h", step="1s"))]),
        lambda: runs.report([written(town(heat=None, units=[TIE]), [], status="it never started")]),
        lambda: sweeps.report(sweep_table(), ["controller.horizon"]),
        lambda: runs.report([result_of(utility(), {"chp.on": 1}), written(utility(), [], None, "b", status="no")]),
    ],
    ids=["heat-only-in-seconds", "grid-only-and-empty", "sweep", "sites"],
)
def test_other_pages_draw(shown, page):
    with shown(page()):
        pass
