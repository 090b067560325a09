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
from numba.core.compiler import Compiler
from numba.core.types import unliteral
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """For a function that Python calls. It is compiled on first use, and kept on disk if there is a place for it.

    Numba builds callees and constants into a function, but watches only the date of that function's own file. So the
    name under which it is kept carries a digest of its module, and of all that the module imports of either.
    """
    digest = _rename(function)
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Announced}
    try:
        dispatcher = njit(cache=True, **options)(function)
    except RuntimeError:
        return cast(F, njit(**options)(function))
    _remove_stale(Path(dispatcher.stats.cache_path), Path(inspect.getfile(function)).stem, digest)
    return cast(F, dispatcher)


def compiled_part(function: F, **options: Any) -> F:
    """For a function that only compiled code calls. It becomes machine code as a part of that."""
    _rename(function)
    options = {"_nrt": True, "forceinline": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True} | options
    dispatcher = njit(error_model="numpy", pipeline_class=_PartOnly, **options)(function)
    template_for = dispatcher.get_call_template
    # Numba would compile it anew for each constant that it is called with.
    dispatcher.get_call_template = lambda args, keywords: template_for(tuple(map(unliteral, args)), keywords)
    return cast(F, dispatcher)


def compiled_inner(function: F) -> F:
    """For a part that allocates nothing. Counting the references to its arrays takes longer than its arithmetic."""
    return compiled_part(function, _nrt=False)


def compiled_inline(function: F) -> F:
    """For such a part that is so short that calling it would, too."""
    return compiled_part(function, _nrt=False, forceinline=True)


class _Announced(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        _announce()
        return super().compile_extra(function)


@cache
def _announce() -> None:
    print(
        "Compiling the heat network's models. This takes about half a minute, once after installing.", file=sys.stderr
    )


class _PartOnly(Compiler):  # type: ignore[misc]
    """Numba would optimise a part and all below it at every level of calls, and never run any but the outermost.

    It has no option against that. If a later Numba lacks the two members used here, compiling is merely slower.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)

        def keep_for_callers() -> None:
            library._shared_module = library._final_module.clone()
            for module, linkage in (
                (library._shared_module, "linkonce_odr"),
                (library._final_module, "available_externally"),
            ):
                for defined in (
                    x
                    for x in module.functions
                    if not x.is_declaration and x.linkage.name in ("external", "linkonce_odr")
                ):
                    defined.linkage = linkage

        if hasattr(library, "_shared_module") and hasattr(library, "_optimize_final_module"):
            library._optimize_final_module = keep_for_callers
        return super().compile_extra(function)


def _rename(function: Callable[..., Any]) -> str:
    digest = _digest(sys.modules[function.__module__])
    function.__qualname__ = f"{function.__name__}_{digest}"
    return digest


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
