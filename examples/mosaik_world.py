"""Our units and heat network in a mosaik world of your own, commanded from a CSV file by mosaik-csv."""

import mosaik
import pandas as pd

import cogenloop
from cogenloop.cosim import portable

scenario = cogenloop.load("six-node", ["time.duration=6h"])
hours = pd.date_range("2026-01-15", periods=8, freq="1h", name="time")
pd.DataFrame({"heat": [17.0, 20.0, 20.0, 16.0, 16.0, 18.0, 18.0, 18.0]}, hours).to_csv("commands.csv")

SIMULATORS = {
    "Commands": {"python": "mosaik_csv:CSV"},
    "Units": {"python": "cogenloop.cosim:UnitsSimulator"},
    "Heat": {"cmd": "%(python)s -m cogenloop.cosim heat %(addr)s"},
    "Writer": {"python": "mosaik_csv_writer:CSVWriter"},
}

with mosaik.World(SIMULATORS, {"start_timeout": 60}, skip_greetings=True, configure_logging=False) as world:
    commands = world.start("Commands", sim_start="2026-01-15 00:00", datafile="commands.csv").Data()
    units = world.start("Units", scenario=scenario).Units()
    heat = world.start("Heat", scenario=portable(scenario)).HeatNetwork()
    writer = world.start("Writer", start_date="2026-01-15 00:00:00", output_file="temperatures.csv")
    world.connect(commands, units, ("heat", "chp.heat_mw"))
    world.connect(units, heat, "outputs")
    world.connect(heat, writer.CSVWriter(buff_size=100), "homes.supply_c")
    world.run(until=scenario.time.duration_s + 1, print_progress=False)
