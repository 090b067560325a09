import re
import shlex

import numpy as np
import pandas as pd
import pytest

from cogenloop.scenarios.loader import load, override
from cogenloop.scenarios.schedule import read_schedule
from tests.scenarios.support import fault_of, faults_of

KEYS = ["chp.p_mw", "chp.heat_mw", "turbine.p_mw", "tie.p_mw"]
HOURS_S = np.arange(24) * 3600


def schedule(times_s=HOURS_S, zone="UTC"):
    times = pd.Timestamp("2026-01-15", tz="UTC") + pd.to_timedelta(times_s, unit="s")
    values = np.random.default_rng(0).uniform(5, 10, (len(times), len(KEYS)))
    return pd.DataFrame(values, times.tz_convert(zone).rename("time"), KEYS)


def replayed(profiles, times_s=HOURS_S):
    return np.array([[profiles[key].at(time_s) for key in KEYS] for time_s in times_s])


@pytest.mark.parametrize("form", ["frame", "column", "csv", "german", "xlsx", "parquet"])
def test_every_form_gives_the_same_commands(six_node, tmp_path, form):
    frame, source = schedule(zone="Asia/Kolkata"), tmp_path / f"schedule.{form}"
    match form:
        case "frame":
            source = frame
        case "column":
            source = frame.reset_index()
        case "csv":
            frame.to_csv(source)
        case "german":
            schedule()[::-1].rename(columns=str.upper).to_csv(
                source, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"
            )
        case "xlsx":
            frame = schedule().round(6)
            frame.tz_localize(None).to_excel(source)
        case "parquet":
            frame.to_parquet(source)
    assert (replayed(read_schedule(source, six_node)) == frame.to_numpy()).all()


def test_a_runs_own_schedule_reads_back_exactly(six_node, tmp_path):
    times_s = np.union1d(np.arange(96) * 900, np.arange(36) * 2400)
    frame = schedule(times_s)
    frame.iloc[:3, 1] = np.nan
    frame.assign(**{"chp.supply_c": np.nan}).to_csv(tmp_path / "schedule.csv")
    profiles = read_schedule(tmp_path / "schedule.csv", six_node)
    assert list(profiles) == KEYS
    np.testing.assert_array_equal(replayed(profiles, times_s), frame.to_numpy())


@pytest.mark.parametrize("times_s", [[0], [0, 6 * 3600, 22 * 3600], [0, 43200], [-3600, 1234, 50000]])
def test_rows_may_come_only_when_something_changes(six_node, times_s):
    frame = schedule(times_s)
    assert (replayed(read_schedule(frame, six_node), [86399]) == frame.to_numpy()[-1]).all()


def test_a_schedule_must_cover_the_run(six_node):
    assert "ends at 2026-01-15 23:00" in faults_of(read_schedule, schedule()[:-1], six_node)[0]
    assert "begins at 2026-01-15 01:00" in faults_of(read_schedule, schedule()[1:], six_node)[0]
    gappy = schedule(np.delete(HOURS_S, 5))
    assert "from 2026-01-15 05:00; settle it with --read fill=hold" in faults_of(read_schedule, gappy, six_node)[0]
    assert read_schedule(gappy, six_node, settings=["fill=hold"])["chp.p_mw"].at(5 * 3600) == gappy.iloc[4, 0]


def test_columns_are_suggested_mapped_and_skipped(six_node):
    frame = schedule().rename(columns={"chp.heat_mw": "CHP heat"}).assign(profit=1.0)
    heat, profit = faults_of(read_schedule, frame, six_node)
    assert "--map 'CHP heat=chp.heat_mw'" in heat
    assert "--map 'profit=ignore'" in profit
    profiles = read_schedule(frame, six_node, columns={"chp heat": "chp.heat_mw", "profit": "ignore"})
    assert (replayed(profiles) == schedule().to_numpy()).all()
    assert "both" in fault_of(read_schedule, frame, six_node, columns={"CHP heat": KEYS[1], "profit": KEYS[1]})
    assert "did you mean 'tie.p_mw'" in fault_of(read_schedule, schedule(), six_node, columns={KEYS[3]: "tie.p"})


def test_a_header_in_another_unit_is_questioned_then_converted(six_node):
    frame = schedule().rename(columns={"tie.p_mw": "tie [kW]"})
    columns = {"tie [kW]": "tie.p_mw"}
    assert "--read unit=kW" in fault_of(read_schedule, frame, six_node, columns=columns)
    profiles = read_schedule(frame, six_node, columns=columns, settings={"unit": "kW"})
    assert replayed(profiles) == pytest.approx(frame.to_numpy() * [1, 1, 1, 1e-3])


def test_which_commands_are_needed(six_node):
    assert "'tie' has no power command" in fault_of(read_schedule, schedule()[KEYS[:3]], six_node)
    no_heat = schedule().drop(columns="chp.heat_mw")
    assert "chp.heat_mw or chp.supply_c" in fault_of(read_schedule, no_heat, six_node)
    assert "chp.supply_c" in read_schedule(no_heat.assign(**{"chp.supply_c": 90}), six_node)
    self_acting = [
        "units.chp.corners=[{p_mw: 0, heat_mw: 0}, {p_mw: 15, heat_mw: 30}]",
        "units.chp.follows=temperature",
        "units.chp.supply_setpoint_c=90",
        "units.wind={kind: wind, bus: b1, available_mw: 1}",
        "units.store={kind: battery, bus: b1, capacity_mwh: 1, charge_max_mw: 1, discharge_max_mw: 1}",
    ]
    assert list(read_schedule(schedule()[KEYS[2:]], override(six_node, self_acting))) == KEYS[2:]


def test_bad_settings_name_their_flag(six_node):
    fault = fault_of(read_schedule, schedule(), six_node, settings=["dayfirst=true"])
    assert fault == "--read: unknown key 'dayfirst'; did you mean 'day_first'?"
    assert "no such file" in fault_of(read_schedule, "absent.csv", six_node)


@pytest.mark.parametrize("name", ["+1", "-1", "=1", "'=1"])
def test_a_name_guarded_against_spreadsheets_reads_back(six_node, name):
    scenario = override(six_node, {"units.turbine.name": "1", "units.tie.name": name})
    frame = schedule().rename(columns={"turbine.p_mw": "1.p_mw", "tie.p_mw": f"'{name}.p_mw"})
    assert read_schedule(frame, scenario)[f"{name}.p_mw"].at(0) == frame.iloc[0, 3]


@pytest.mark.parametrize("name", ["CHP (10 MW)", "Engine [B]", "meter (kW)"])
def test_a_name_is_not_taken_for_a_unit_of_measure(six_node, name):
    frame = schedule().rename(columns={"tie.p_mw": f"{name}.p_mw"})
    assert read_schedule(frame, override(six_node, {"units.tie.name": name}))[f"{name}.p_mw"].at(0) == frame.iloc[0, 3]


def test_a_few_missing_rows_are_gaps(six_node):
    faults = faults_of(read_schedule, schedule(np.delete(HOURS_S, [3, 9, 15])), six_node)
    assert "no row for the 1h from 2026-01-15 03:00" in faults[0]


def test_hours_counted_from_one_are_not_filled_but_shifted(six_node):
    frame = schedule().set_axis(pd.Index(range(1, 25), name="hour"))
    assert all("--read stamped=end" in fault for fault in faults_of(read_schedule, frame, six_node))
    assert (replayed(read_schedule(frame, six_node, settings={"stamped": "end"})) == frame.to_numpy()).all()
    assert "numbered, not timed" in fault_of(read_schedule, frame.rename_axis("step"), six_node)


@pytest.mark.parametrize("form", ["{0:02}:00", "{0}:00:00", "{0:02}:00 - {1:02}:00", "{0:02}:00-{1:02}:00"])
def test_times_without_a_date_are_on_the_first_day(six_node, form):
    frame = schedule().set_axis([form.format(hour, hour + 1) for hour in range(24)])
    assert (replayed(read_schedule(frame, six_node)) == frame.to_numpy()).all()
    late = override(six_node, {"time.start": "2026-01-15 06:00", "time.duration": "2h"})
    assert "has no date" in fault_of(read_schedule, frame, late)
    assert "has no date" in " ".join(faults_of(read_schedule, frame.assign(date=20260116), six_node))


@pytest.mark.parametrize("groups", [",chp,chp,turbine,tie", "time,chp,,turbine,tie"])
def test_units_may_stand_in_a_row_above_their_commands(six_node, write, groups):
    path = write("schedule.csv", f"{groups}\n,p_mw,heat_mw,p_mw,p_mw\n" + schedule().to_csv(header=False))
    assert (replayed(read_schedule(path, six_node)) == schedule().to_numpy()).all()


def test_other_layouts_are_named(six_node, write):
    assert "pivot" in fault_of(read_schedule, schedule().melt(ignore_index=False), six_node)
    assert "transpose" in fault_of(
        read_schedule, write("wide.csv", "name" + schedule().T.to_csv(float_format="%.1f")), six_node
    )
    assert "column tie.p_mw is empty" in fault_of(read_schedule, schedule().assign(**{"tie.p_mw": np.nan}), six_node)
    assert "--map 'Tie=tie.p_mw'" in fault_of(read_schedule, schedule().rename(columns={"tie.p_mw": "Tie"}), six_node)


def advised(source, scenario, **keywords):
    """The schedule after taking the first `--read` that a message offers."""
    (setting,) = shlex.split(
        re.search(r"--read ('.*?'|\S+)", faults_of(read_schedule, source, scenario, **keywords)[0])[1]
    )
    return read_schedule(source, scenario, settings=[setting], **keywords)


def test_the_advice_on_one_columns_unit_spares_the_others(six_node):
    frame = schedule().rename(columns={"tie.p_mw": "tie.p_mw [kW]", "chp.p_mw": "power", "chp.heat_mw": "Q [GJ/h]"})
    profiles = advised(frame, six_node, columns={"power": "chp.p_mw", "Q": "chp.heat_mw"})
    assert replayed(profiles) == pytest.approx(frame.to_numpy() * [1, 1 / 3.6, 1, 1e-3])


def test_long_schedules_are_pivoted_and_filtered(six_node):
    by_key = schedule().melt(ignore_index=False)
    parts = by_key["variable"].str.split(".")
    by_both = by_key.assign(unit=parts.str[0], quantity=parts.str[1]).drop(columns="variable")
    by_unit = by_both.reset_index().pivot_table("value", ["time", "unit"], "quantity").reset_index()
    two_cases = pd.concat([by_key.assign(case="base"), by_key.assign(case="cold", value=0.0)])
    for profiles in (
        advised(by_key, six_node),
        advised(by_unit, six_node),
        read_schedule(by_both, six_node, settings={"pivot": ["unit", "quantity"]}),
        read_schedule(two_cases, six_node, settings=["pivot=variable", "where=case=base"]),
    ):
        assert (replayed(profiles) == schedule().to_numpy()).all()


@pytest.fixture(scope="module")
def town():
    return load("town", {"time.duration": "3h"})


def at_sites(**changes):
    heat_mw = {f"{name}.heat_mw": 6.0 for name in ("engine1", "electric_boiler", "heat_pump")}
    columns = heat_mw | {"engine1.on": 1, "engine2.on": 0, "works.supply_c": 95.0, "tie.p_mw": 0.0}
    columns |= {key.replace("__", "."): value for key, value in changes.items()}
    frame = pd.DataFrame(columns, pd.date_range("2026-03-09", periods=3, freq="h", name="time"))
    return frame.dropna(axis="columns", how="all")


@pytest.mark.parametrize(
    "states", [[1, 0, 1], [True, False, True], ["on", "OFF", "On"], ["TRUE", "false", "yes"], [0.9999999, 1e-9, 1]]
)
def test_states_and_site_temperatures(town, states):
    profiles = read_schedule(at_sites(engine1__on=states), town)
    assert (profiles["engine1.on"].values.tolist(), profiles["works.supply_c"].at(0)) == ([1, 0, 1], 95)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"engine1__on": [1, 0.5, 1]}, "0.5 at 2026-03-09 01:00 is neither 0 nor 1"),
        ({"engine1__on": ["on", "idle", "on"]}, "'idle' is not 0 or 1"),
        ({"gas_boiler__on": 1}, "'gas_boiler' is always on"),
        ({"engine1__supply_c": 90}, "a command of the site, 'works.supply_c'"),
        ({"engine2__on": [0, 1, 0]}, "add a column engine2.heat_mw, or name"),
        ({"heat_pump__heat_mw": None}, "'heat_pump' has no heat command"),
    ],
)
def test_slips_in_a_schedule_for_sites(town, changes, message):
    assert message in fault_of(read_schedule, at_sites(**changes), town)
