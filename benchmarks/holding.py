"""On how many generated systems a controller holds with its defaults and perfect forecasts, and where it fails."""

import argparse
import warnings

import cogenloop
from benchmarks.systems import system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("controllers", nargs="*", default=["resolved"])
    parser.add_argument("--seeds", type=int, nargs=2, default=[300, 400], metavar=("FIRST", "END"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", cogenloop.CogenloopWarning)
    for controller in options.controllers:
        seeds, held = range(*options.seeds), 0
        for seed in seeds:
            scenario = system(seed)
            verdict = cogenloop.run(scenario, controller, progress=False).verdict
            held += verdict.holds
            if not verdict.holds:
                print(f"- {scenario.name}. {' '.join(verdict.findings())}", flush=True)
        print(f"`{controller}` holds on {held} of {len(seeds)} systems.")


if __name__ == "__main__":
    main()
