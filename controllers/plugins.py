"""Users' own controllers: from a file that the command line names, or from an installed entry point."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from cogenloop.domain.control import Controller
from cogenloop.domain.errors import Fault, InputError, suggest

ENTRY_POINT_GROUP = "cogenloop.controllers"

Maker = Callable[..., Controller]


@dataclass(frozen=True)
class ControllerFile:
    """A class in a file. The text travels with it, so a worker needs no copy of the file."""

    path: str
    source: str
    class_name: str

    @classmethod
    def read(cls, spec: str) -> "ControllerFile":
        path, _, class_name = spec.rpartition(":") if ".py:" in spec else (spec, "", "")
        if not class_name:
            raise InputError(Fault(f"name the class too, as in {path}:MyController", path))
        try:
            return cls(str(Path(path).resolve()), decode_source(Path(path).read_bytes()), class_name)
        except OSError as error:
            raise InputError(Fault(f"cannot be read: {error.strerror}", path)) from None
        except (SyntaxError, UnicodeDecodeError):
            raise InputError(Fault("is not Python source in UTF-8", path)) from None

    @property
    def identity(self) -> str:
        return f"{self.class_name}:{hashlib.sha256(self.source.encode()).hexdigest()[:16]}"

    def load(self) -> Maker:
        module = ModuleType(f"cogenloop_user_{self.identity.partition(':')[2]}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module
        # Last, so that the file can import its neighbours without shadowing anything.
        if (folder := str(Path(self.path).parent)) not in sys.path:
            sys.path.append(folder)
        try:
            exec(compile(self.source, self.path, "exec"), module.__dict__)
        except (Exception, SystemExit) as error:
            raise InputError(_fault_in(self.path, error)) from error
        maker = getattr(module, self.class_name, None)
        if not callable(maker):
            classes = [name for name, value in vars(module).items() if inspect.isclass(value)]
            raise InputError(Fault(f"has no class '{self.class_name}'{suggest(self.class_name, classes)}", self.path))
        return maker  # type: ignore[no-any-return]


def installed_names() -> list[str]:
    return sorted(entry_points(group=ENTRY_POINT_GROUP).names)


def load_installed(name: str) -> Maker:
    try:
        maker: Maker = entry_points(group=ENTRY_POINT_GROUP)[name].load()
    except Exception as error:
        raise InputError(Fault(f"could not be loaded: {error!r}", place=f"controller '{name}'")) from error
    return maker


def instantiate(maker: Maker, name: str, options: Mapping[str, Any]) -> Controller:
    try:
        controller = maker(**options)
    except Exception as error:
        cause = f"could not be made with controller.options = {dict(options)}: {type(error).__name__}: {error}"
        raise InputError(Fault(cause, place=f"controller '{name}'")) from error
    return checked(controller, name)


def checked(controller: Controller, name: str) -> Controller:
    if not callable(getattr(controller, "decide", None)):
        raise InputError(Fault("needs a method decide(observation, forecast)", place=f"controller '{name}'"))
    return controller


def _fault_in(path: str, error: BaseException) -> Fault:
    if isinstance(error, SyntaxError) and error.filename == path:
        return Fault(f"SyntaxError: {error.msg}", path, f"line {error.lineno}")
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    return Fault(f"{type(error).__name__}: {error}", path, f"line {lines[-1]}" if lines else "")
