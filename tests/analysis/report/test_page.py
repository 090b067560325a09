"""The pages in a real browser."""

import shutil
from contextlib import contextmanager

import pandas as pd
import plotly.graph_objects as go
import pytest

from cogenloop.analysis.report import runs, sweeps
from cogenloop.analysis.report.page import Section, render
from cogenloop.domain.record import Note
from tests.analysis.made_up import BOILER, CHP, HEAT, TIE, record, result_of, sweep_table, town, written
from tests.analysis.report.sites import utility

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
    def show(html):
        path, troubles = tmp_path / "report.html", []
        path.write_text(html, encoding="utf-8")
        with browser.new_page(offline=True, timezone_id="Asia/Tokyo") as page:
            page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
            page.on("pageerror", troubles.append)
            page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
            assert page.locator(".plot .cartesianlayer").count() == page.locator(".plot").count() > 0
            yield page
        assert troubles == []

    return show


def test_names_stay_text_and_time_axes_zoom_together(shown):
    heat = {"pipes": [HEAT["pipes"][0] | {"from": NAME}], "loads": HEAT["loads"]}
    units = [CHP | {"name": NAME, "node": NAME}, TIE]
    scenario = town(name=NAME, timezone="Europe/Berlin", heat=heat, units=units)
    episodes = [(NAME, "hold", "MW", 900, 900, 10, 12), (NAME, "supply_max_c", "°C", 1000, 5000, 100, 104)]
    results = [
        result_of(scenario, episodes=episodes, notes=[Note(0, "event", NAME)], name=NAME),
        written(scenario, record(scenario, cuts_s=[3600])[:1], status=NAME),
    ]
    with shown(runs.report(results)) as page:
        assert page.locator("h1").text_content() == f"{NAME}: 2 controllers compared"
        assert page.locator("body b").count() == 0
        for labels in (".annotation-text", ".g-ytitle", ".legendtext", ".ytick", ".textpoint"):
            assert any(NAME in text for text in page.locator(labels).all_text_contents()), labels

        first, later = page.locator(".plot").first, page.locator(".plot").nth(3)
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


def with_a_plotly_figure():
    figure = go.Figure(go.Scatter(x=pd.date_range("2026-01-15", periods=3, tz="UTC"), y=[1.0, None, 2.0]))
    return render("Title", ["Lead."], [Section("Part", "Text.", pd.DataFrame({"a": [1.5, None]}), figure)])


@pytest.mark.parametrize(
    "page",
    [
        lambda: runs.report([result_of(town(grid=None, units=[BOILER], duration="2h", step="1s"))]),
        lambda: runs.report([written(town(heat=None, units=[TIE]), [], status="it never started")]),
        lambda: sweeps.report(sweep_table(), ["controller.horizon"]),
        lambda: runs.report([result_of(utility(), {"chp.on": 1}), written(utility(), [], None, "b", status="no")]),
        with_a_plotly_figure,
    ],
    ids=["heat-only-in-seconds", "grid-only-and-empty", "sweep", "sites", "general"],
)
def test_other_pages_draw(shown, page):
    with shown(page()):
        pass
