"""Importing the closed loop for a command, which takes longer than a short run does.

The means concern the whole process, so they are for the command line alone and not for the Python interface.
"""

import gc
import sys
from importlib import import_module
from types import ModuleType

_UNUSED_BY_PYOMO = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_closed_loop() -> None:
    """What imports create lives to the end. So the garbage collector need not search it: now, later or at exit."""
    if "pyomo" in sys.modules:
        return
    gc.disable()
    try:
        _import_pyomo()
        for name in ("jobs.execution", "verbs.api", "cli.terminal"):
            import_module(f"cogenloop.{name}")
        gc.freeze()
    finally:
        gc.enable()


def _import_pyomo() -> None:
    """Pyomo imports these parts of SciPy only to have them at hand, which takes a second.

    Empty modules stand in for them meanwhile. SciPy then imports the real ones on first use, by Pyomo or anyone else.
    """
    import_module("scipy")
    stand_ins = {name: ModuleType(name) for name in _UNUSED_BY_PYOMO if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in stand_ins:
            del sys.modules[name]
