import numpy as np
import pandas as pd
import pytest

from cogenloop.scenarios.loader import override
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
