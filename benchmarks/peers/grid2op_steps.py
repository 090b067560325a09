"""Steps of Grid2Op's 14-bus case with lightsim2grid, as its own benchmark takes them: doing nothing."""

import json
import sys
import warnings
from pathlib import Path
from time import process_time

import grid2op
import lightsim2grid
from grid2op.Parameters import Parameters


def main() -> None:
    warnings.simplefilter("ignore")
    case = json.loads(Path(sys.argv[1]).read_text())
    parameters = Parameters()
    parameters.NO_OVERFLOW_DISCONNECTION = True
    # `test` takes the copy of the case that ships in the package.
    env = grid2op.make("l2rpn_case14_sandbox", test=True, backend=lightsim2grid.LightSimBackend(), param=parameters)
    nothing, steps_s = env.action_space({}), []
    for _ in range(case["blocks"]):
        env.reset()
        began_s = process_time()
        ended = [env.step(nothing)[2] for _ in range(case["steps"])]
        steps_s.append((process_time() - began_s) / case["steps"])
        if any(ended):
            raise RuntimeError("Grid2Op's episode ended early")
    versions = f"Grid2Op {grid2op.__version__} with lightsim2grid {lightsim2grid.__version__}"
    Path(sys.argv[2]).write_text(json.dumps({"steps_s": steps_s, "versions": versions}))


if __name__ == "__main__":
    main()
