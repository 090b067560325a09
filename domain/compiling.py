"""Numba, for the loops over parcels of water."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _folder_hash(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"@compiled" in source)).hexdigest()[:12]


def compiled(function: F) -> F:
    """Compile on first use, and keep the result on disk if there is a place for it.

    Numba's cache watches the function's own file only, though its callees are compiled into it. So the name under
    which it is kept carries a hash of all compiled code in its folder, which is where its callees must be.
    """
    function.__qualname__ += f"_{_folder_hash(Path(inspect.getfile(function)).parent)}"
    try:
        return cast(F, njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, njit(error_model="numpy")(function))
