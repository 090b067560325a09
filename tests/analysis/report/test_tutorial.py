"""What the tutorial quotes is what its files hold and give."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[3]
FILES = ROOT / "examples/tutorial"


def test_the_tutorial_quotes_its_files_and_the_verdict(command):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    quotes = re.findall(r"^```(?:text|yaml)\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    _, printed = command("validate", str(FILES / "scenario.yaml"), str(FILES / "schedule.csv"))
    files = [(FILES / name).read_text(encoding="utf-8") for name in ("forecast.csv", "schedule.csv", "scenario.yaml")]
    for quote, whole in zip(quotes, [*files, printed], strict=True):
        lines = [line.split() for line in whole.splitlines()]
        assert [line for line in quote.splitlines() if line.split() not in lines] == []
