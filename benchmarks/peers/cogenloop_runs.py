"""Closed loops with a scenario's own controller, in whichever cogenloop is installed."""

import json
import resource
import sys
from pathlib import Path
from time import process_time

import cogenloop


def main() -> None:
    case, answer = json.loads(Path(sys.argv[1]).read_text()), {"seconds": [], "costs": [], "holds": []}
    cogenloop.run(case["scenario"], overrides=["time.duration=1h"], progress=False)  # Compiling is not measured.
    for overrides in case["runs"]:
        scenario, began_s = cogenloop.load(case["scenario"], overrides), process_time()
        summary = cogenloop.run(scenario, progress=False).summary
        answer["seconds"].append(process_time() - began_s)
        answer["costs"].append(summary["adjusted_cost"])
        answer["holds"].append(summary["holds"])
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    Path(sys.argv[2]).write_text(json.dumps(answer | {"peak_mb": peak_mb}))


if __name__ == "__main__":
    main()
