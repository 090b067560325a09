"""Seeded property tests: what was written is read back, and what was damaged is read rightly or refused."""

import os
import random

import pytest

from cogenloop.domain.errors import InputError
from cogenloop.scenarios.reading.problem import Unreadable
from tests.scenarios.reading.forms import mangle, read_back, write_series
from tests.scenarios.support import read_pipes

ROUNDS = int(os.environ.get("COGENLOOP_FUZZ_ROUNDS", "100"))


def test_a_series_is_read_back_from_any_ordinary_form(tmp_path):
    for seed in range(2 * ROUNDS):
        written = write_series(random.Random(seed))
        assert read_back(written, tmp_path / "data.csv") == pytest.approx(written.values_mw), seed


@pytest.mark.filterwarnings("ignore::cogenloop.domain.errors.CogenloopWarning")
def test_a_damaged_series_is_read_rightly_or_refused(tmp_path):
    refused = 0
    for seed in range(2 * ROUNDS):
        draw = random.Random(seed)
        written = write_series(draw)
        damage = mangle(written, draw)
        try:
            assert read_back(written, tmp_path / "data.csv") == pytest.approx(written.values_mw), (seed, damage)
        except Unreadable:
            refused += 1
    assert 0.5 * ROUNDS < refused < 1.5 * ROUNDS  # Much of the damage is harmless, or lies outside the run.


def pipe_table(draw):
    """The cells of a chain of pipes, the settings that say what they mean, and the true lengths and diameters."""
    nodes, mark = ["plant", "Süd", "1", "no", "street"], draw.choice(".,")
    sizes_m = [(draw.randrange(10, 30_000) / 10, draw.randrange(20, 900) / 1000) for _ in nodes[1:]]
    length, diameter = draw.choice([("length_m", "diameter_m"), ("Length [m]", "DIAMETER (m)"), ("L", "D")])
    per_m = 1000 if diameter == "D" else 1
    rows = [["name", "from", "to", length, diameter]] + [
        [f"p{n}", *nodes[n : n + 2], *(f"{x:g}".replace(".", mark) for x in (length_m, diameter_m * per_m))]
        for n, (length_m, diameter_m) in enumerate(sizes_m)
    ]
    order = draw.sample(range(5), 5)
    settings = {"columns": {"length_m": "L", "diameter_m": {"column": "D", "unit": "mm"}}} if per_m > 1 else {}
    return [[row[column] for column in order] for row in rows], settings, sizes_m


def sizes_read(write, draw, rows, settings):
    delimiter = draw.choice(",;\t|")
    lines = [delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in row) for row in rows]
    text = draw.choice(["\n", "\r\n"]).join([*draw.choice([[], ["Register of pipes", ""], ["# as built"]]), *lines])
    content = text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return [(pipe.length_m, pytest.approx(pipe.diameter_m)) for pipe in read_pipes(write, content, **settings)]


def test_a_table_is_read_back_from_any_ordinary_form(write):
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        rows, settings, sizes_m = pipe_table(draw)
        assert sizes_read(write, draw, rows, settings) == sizes_m, seed


def test_a_damaged_table_is_read_rightly_or_refused(write):
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        rows, settings, sizes_m = pipe_table(draw)
        row, column = draw.choice(rows), draw.randrange(5)
        row[column : column + 1] = draw.choice([[], [""], ["#REF!"], ["Err:502"], [row[column] + "x"], ["5", "5"]])
        try:
            outcome = sizes_read(write, draw, rows, settings)
        except InputError as error:
            outcome = str(error)
        assert outcome == sizes_m or ".csv: " in outcome or "s.yaml: " in outcome, seed
