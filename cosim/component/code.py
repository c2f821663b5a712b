"""Finding the code that a scenario names: in a Python file, by entry point, or as a
Python object.
"""

import hashlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Collection
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from cosim.component.parameters import Fleet, locate
from cosim.errors import InputError, suggest

_FILE = re.compile(r"(?P<file>.+\.py)(?::(?P<name>\w+))?")


class PythonObject(str):
    """A class or a function in a scenario that was written in Python. As text it is its name."""

    target: Any

    @classmethod
    def of(cls, target: Any) -> Self:
        named = target if hasattr(target, "__name__") else type(target)
        text = cls(f"python:{named.__name__}")
        text.target = target
        return text


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """Return the entry points of a group by name."""
    return {point.name: point for point in sorted(entry_points(group=group))}


def names_code(name: str, group: str, taken: Collection[str] = ()) -> bool:
    """Say whether `find` knows where to look for a name that is not among those `taken`."""
    if isinstance(name, PythonObject) or _FILE.fullmatch(name):
        return True
    return name not in taken and name in installed(group)


def find(name: str, group: str, base: type, fleet: Fleet, *, functions: bool = False) -> Any:
    """Return what a name such as `battery`, `heater.py` or `devices.py:Heater` stands for.

    Args:
        group: the entry points to look among.
        base: the class whose subclasses a file or a module is searched for.
        fleet: gives the scenario's folder, and takes note of the file.
        functions: whether a function will do too.
    """
    if isinstance(name, PythonObject):
        return name.target
    if match := _FILE.fullmatch(name):
        path = locate(match["file"], getattr(name, "folder", fleet.folder))
        module = import_file(path)
        fleet.files.append(path)
        return _defined_in(module, match["name"], base, functions, str(path))
    try:
        target = installed(group)[name].load()
    except ImportError as error:
        kind = base.__name__.lower()
        raise InputError(
            f"the {kind} type '{name}' is installed but cannot be imported: {error}"
        ) from error
    if isinstance(target, ModuleType):
        return _defined_in(target, None, base, functions, target.__name__)
    return target


def import_file(path: Path, *, with_siblings: bool = False) -> ModuleType:
    """Import a Python file that the user has named as code.

    `with_siblings` lets it import the files beside it, as in `from .plots import plot_savings`.
    """
    if not path.is_file():
        raise InputError(f"there is no file {path}. Paths are relative to the scenario file.")
    source = path.read_bytes()
    # Keyed by content, so that a notebook sees an edit and two files of one name stay apart.
    siblings = sorted(path.parent.glob("*.py")) if with_siblings else []
    content = b"".join([bytes(path), source, *(file.read_bytes() for file in siblings)])
    name = "cosim_user_" + hashlib.sha256(content).hexdigest()[:16]
    if name not in sys.modules:
        folders = [str(path.parent)] if with_siblings else None
        spec = importlib.util.spec_from_file_location(
            name, path, submodule_search_locations=folders
        )
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(source, path, "exec"), module.__dict__)  # no stale .pyc can shadow this
        except Exception as error:
            del sys.modules[name]
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            raise InputError(
                f"{path}:{line} fails on import: {type(error).__name__}: {error}"
            ) from error
    return sys.modules[name]


def _defined_in(
    module: ModuleType, name: str | None, base: type, functions: bool, where: str
) -> Any:
    """Return the subclass of `base`, or else the function, that is the module's only one or has
    `name`.
    """

    def is_own(value: Any) -> bool:
        home = getattr(value, "__module__", None) or ""
        return home == module.__name__ or home.startswith(f"{module.__name__}.")

    own = {key: value for key, value in vars(module).items() if is_own(value)}
    found: dict[str, Any] = {
        key: value
        for key, value in own.items()
        if inspect.isclass(value) and issubclass(value, base)
    }
    if functions and (name or not found):
        public = {key: value for key, value in own.items() if name or not key.startswith("_")}
        found |= {key: value for key, value in public.items() if inspect.isfunction(value)}
    if name is None and len(found) == 1:
        (name,) = found
    if name in found:
        return found[name]
    if not found:
        or_function = ", and no function" if functions else ""
        raise InputError(f"{where} defines no subclass of cosim.{base.__name__}{or_function}.")
    raise InputError(
        f"name one of the {base.__name__.lower()}s in {where}, as FILE.py:Class."
        f" {suggest(name, found)}"
    )
