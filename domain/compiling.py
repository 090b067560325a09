"""Numba, for the loops over parcels of water."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, and keep the result on disk if there is a place for it.

    Numba builds callees and constants into a function, but watches only the date of that function's own file. So the
    name under which it is kept carries a digest of its module, and of all that the module imports of either.
    """
    digest = _digest(sys.modules[function.__module__])
    function.__qualname__ = f"{function.__name__}_{digest}"
    try:
        dispatcher = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    except RuntimeError:
        return cast(F, njit(error_model="numpy", no_cfunc_wrapper=True)(function))
    _remove_stale(Path(dispatcher.stats.cache_path), Path(inspect.getfile(function)).stem, digest)
    return cast(F, dispatcher)


def compiled_inner(function: F) -> F:
    """For a function that allocates nothing and that only compiled code calls.

    Calling it, and counting the references to its arrays, would take ten times as long as its arithmetic.
    """
    dispatcher: Any = compiled(function)
    dispatcher.targetoptions.update(_nrt=False, no_cpython_wrapper=True, forceinline=True)
    return cast(F, dispatcher)


def compiled_sum(function: F) -> F:
    """For a function whose sums may be taken in any order, which lets the processor add several terms at once."""
    dispatcher: Any = compiled(function)
    dispatcher.targetoptions.update(fastmath={"reassoc", "contract"})
    return cast(F, dispatcher)


@cache
def _digest(module: ModuleType) -> str:
    """Taken at the module's first compiled function, when its imports are done."""
    source = Path(inspect.getfile(module)).read_bytes()
    known = [(name, _identity(value, module)) for name, value in vars(module).items() if not name.startswith("__")]
    return hashlib.sha256(source + repr(known).encode()).hexdigest()[:12]


def _identity(value: Any, within: ModuleType) -> Any:
    """What compiled code could take from a global."""
    if is_jitted(value):
        return value.py_func.__qualname__
    if isinstance(value, ModuleType):
        ours = value.__name__.partition(".")[0] == within.__name__.partition(".")[0]
        return _digest(value) if ours and not hasattr(value, "__path__") else None
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return [_identity(item, within) for item in value]
    if isinstance(value, type):
        return getattr(value, "_fields", None)
    return value if isinstance(value, int | float | complex | str | np.generic | np.dtype) else None


@cache
def _remove_stale(folder: Path, module: str, digest: str) -> None:
    for path in folder.glob(f"{module}.*.nb[ic]"):
        if digest not in path.name:
            with suppress(OSError):
                path.unlink()
