import pandas as pd
import pytest

from cogenloop.scenarios.builtin.catalog import copy_builtin
from cogenloop.scenarios.loader import load
from tools.town_year import FOLDER, tables

DAY_S = 86400


def stored(name):
    return pd.read_csv(FOLDER / name, index_col=0, parse_dates=True)


def test_the_files_are_what_the_generator_gives():
    for name, table in tables().items():
        assert stored(name).index.equals(table.index)
        # Another machine may round a rare value the other way.
        assert (stored(name) != table).to_numpy().mean() < 1e-3, "run python -m tools.town_year"


def test_the_year_has_seasons_and_prices_below_zero():
    hourly = stored("hourly.csv").loc["2026"]
    assert hourly.heat.loc["2026-01"].mean() > 3 * hourly.heat.loc["2026-07"].mean() > 0.4
    assert hourly.heat.corr(hourly.outdoor) < -0.9
    assert 100 < (hourly.price < 0).sum() < 500


def test_any_week_can_be_run_with_the_imbalance_price(write):
    write("week.yaml", "extends: town-year\nunits: [{name: tie, price_per_mwh: {column: price}}]")
    imbalance = f"units.tie.imbalance_price_per_mwh={FOLDER}/quarter_hourly.csv#imbalance_price"
    profiles = load("week.yaml", ["time.start=2026-12-25", "time.duration=7d", imbalance]).profiles()
    assert profiles["tie.price_per_mwh"].at(0) == stored("hourly.csv").price["2026-12-25 00:00"]
    assert profiles["mill_heat.heat_mw"].at(0) == pytest.approx(2.25 * stored("hourly.csv").heat["2026-12-25 00:00"])
    assert min(profile.end_s for profile in profiles.values()) == 11 * DAY_S


def test_a_copy_brings_its_own_town_to_edit(tmp_path):
    path = copy_builtin("town-year", tmp_path)
    town = tmp_path / "town/scenario.yaml"
    town.write_text(town.read_text(encoding="utf-8").replace("capacity_mwh: 200", "capacity_mwh: 300"), "utf-8")
    assert next(unit for unit in load(path).units if unit.name == "tank").capacity_mwh == 300
