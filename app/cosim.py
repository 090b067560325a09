"""The plant for other mosaik worlds. `python -m cogenloop.cosim heat HOST:PORT` runs a simulator in its own process."""

import sys

import mosaik_api_v3

from cogenloop.simulators.cosim.adapters import GridSimulator, HeatSimulator, UnitsSimulator, portable

__all__ = ["GridSimulator", "HeatSimulator", "UnitsSimulator", "portable"]

if __name__ == "__main__":
    simulators = {"units": UnitsSimulator, "heat": HeatSimulator, "grid": GridSimulator}
    if len(sys.argv) < 2 or sys.argv[1] not in simulators:
        sys.exit("usage: python -m cogenloop.cosim units|heat|grid HOST:PORT")
    sys.exit(mosaik_api_v3.start_simulation(simulators[sys.argv.pop(1)](), configure_logging=False))
