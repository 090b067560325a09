"""The command line. Commands import their tools when they run, which keeps `--help` quick."""

import io
import signal
import sys
import traceback
import warnings
from typing import NoReturn

from cogenloop.cli import backtest, calibrate, inputs, score, validate, verbs  # noqa: F401 (they add their commands)
from cogenloop.cli.common import BAD_INPUT, BROKE_OFF, app
from cogenloop.domain.errors import CogenloopError, CogenloopWarning, InputError


def _fail(status: int, message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    warnings.simplefilter("default", CogenloopWarning)
    warnings.formatwarning = lambda message, *_place, **_line: f"Warning: {message}\n"
    try:
        app()
    except InputError as error:
        heading = f"{len(error.faults)} faults in the input:\n" if len(error.faults) > 1 else "Error: "
        _fail(BAD_INPUT, f"{heading}{error}")
    except CogenloopError as error:
        _fail(BROKE_OFF, f"The run broke off: {error}")
    except Exception:
        # Python's own status for this is 1, which here would read as a verdict.
        _fail(BROKE_OFF, f"{traceback.format_exc()}\nThis is a defect in cogenloop.")
    except SystemExit as stop:
        sys.exit(BROKE_OFF if stop.code == 128 + signal.SIGINT else stop.code)
