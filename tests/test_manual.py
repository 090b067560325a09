"""Every command and example of the manual runs, and what it names exists."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import cogenloop
from benchmarks import figures

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"^```(sh|python)\n(.*?)^```", text_of(name), re.DOTALL | re.MULTILINE)


def run_line(line, command):
    program, *arguments = shlex.split(line, comments=True)
    if program == "cogenloop":
        status, printed = command(*arguments)
        assert status == ("# exits with 1" in line), printed
    elif program == "python":
        subprocess.run([sys.executable, *arguments], check=True)
    else:
        assert program == "make"
        assert f"make {arguments[0]}\n" in (ROOT / ".ci/run").read_text()


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name)])
@pytest.mark.slow
def test_the_page_runs_from_top_to_bottom(name, command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    names = {}
    for language, code in blocks(name):
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            run_line(line, command)


def test_the_mosaik_example_gives_the_temperatures_of_validate(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/mosaik_world.py"], cwd=tmp_path, check=True)
    schedule = pd.read_csv(tmp_path / "commands.csv", index_col=0, parse_dates=True).set_axis(["chp.heat_mw"], axis=1)
    schedule = schedule.assign(**{f"{unit}.p_mw": 0 for unit in ("chp", "turbine", "tie")})
    result = cogenloop.validate("six-node", schedule, overrides=["time.duration=6h", "time.electric_step=5min"])
    written = pd.read_csv(tmp_path / "temperatures.csv").iloc[1:, 1]
    assert written.tolist() == pytest.approx(result.timeseries["homes.supply_c"].iloc[11::12].tolist())


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(name)):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_marked_figure_has_a_maker_and_the_reverse():
    manual = "\n".join(map(text_of, PAGES))
    marked = [name for name, _ in figures.MARKED.findall(manual)]
    assert set(marked) == set(figures.FIGURES)
    assert len(marked) == manual.count("<!--/-->")


def test_a_figure_is_rewritten_in_its_place_and_others_stay():
    page = "It takes <!--a-->1 s<!--/--> or <!--b-->2 s<!--/-->.\n\n<!--c--><!--/-->"
    new = "It takes <!--a-->3 s<!--/--> or <!--b-->2 s<!--/-->.\n\n<!--c-->\n\n| x |\n|---|\n\n<!--/-->"
    assert figures.rewritten(page, {"a": "3 s", "c": "| x |\n|---|"}) == new == figures.rewritten(new, {})


def test_the_code_that_the_manual_names_exists():
    for file, function in re.findall(r"`(\S+\.py): (\w+)`", text_of("models.md") + text_of("resolved.md")):
        assert f"def {function}(" in (ROOT / "controllers" / file).read_text(encoding="utf-8")
    assert [
        file for file in re.findall(r"`(\w+/\S+\.py)`", text_of("architecture.md")) if not (ROOT / file).exists()
    ] == []


def test_every_public_name_exists_and_is_in_the_manual():
    assert [
        name for name in cogenloop.__all__ if getattr(cogenloop, name) and f"`{name}" not in text_of("python.md")
    ] == []
