"""A hash of the code that runs a scenario, so that a sweep never takes an old result for a
new one.
"""

import hashlib
import json
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from cosim.component.device import Device
from cosim.engine.guest.spec import GuestSpec
from cosim.scenario.model import Scenario
from cosim.scenario.shipped import shipped_folder

_OUR_PACKAGES = ("cosim", "cosim_models")
_LIBRARIES = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]


def digest(*content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:20]


def source_hash(place: Path) -> str:
    """Return a hash of a Python file, or of all those in a package, as they are on disk now."""
    files = [place] if place.is_file() else place.rglob("*.py")
    sources = [path for path in files if "_shipped" not in path.relative_to(place).parts]
    contents = (path.read_bytes().replace(b"\r\n", b"\n") for path in sources)
    return digest(sorted(hashlib.sha256(content).hexdigest() for content in contents))


def fingerprint(scenario: Scenario, hashed: Callable[[Path], str] = source_hash) -> str:
    """Return a hash of cosim's version and source, and of the packages of the components and
    outside simulators.

    The source counts, since a checkout can be corrected without a new version number. So do the
    user's own modules that a component imports.
    """
    modules = set()
    of_baseline = scenario.baseline.parts.values() if scenario.baseline else ()
    for part in (*scenario.parts.values(), *of_baseline):
        # A Python object travels with its own hash.
        if not part.type.startswith("python:"):
            modules.add(part.component.__module__)
        if issubclass(part.component, Device) and not part.parameters.control.type.startswith(
            "python:"
        ):
            modules.add(part.parameters.control.controller.__module__)
        guest = part.parameters.python if isinstance(part.parameters, GuestSpec) else None
        if guest and ".py:" not in guest:
            modules.add(guest.partition(":")[0])
    places = {Path(__file__).parents[1], shipped_folder("fmus")}
    modules.add("cosim_models")
    for name in {name.partition(".")[0] for name in _with_own_imports(modules)}:
        if package := find_spec(name):
            places |= set(map(Path, package.submodule_search_locations or [str(package.origin)]))
    return digest(version("flexcosim"), sorted(map(hashed, places - set(scenario.files))))


def _with_own_imports(modules: set[str]) -> set[str]:
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            if name in sys.modules and name.partition(".")[0] not in _OUR_PACKAGES:
                waiting += _own_imports(sys.modules[name])
    return found


def _own_imports(module: ModuleType) -> Iterator[str]:
    """Yield the modules that a module's source imports, apart from Python's own and installed
    libraries.
    """
    file = Path(getattr(module, "__file__", None) or "")
    if file.suffix != ".py" or not file.is_file():
        return
    for name in re.findall(
        r"(?m)^\s*(?:from|import)\s+(\w[\w.]*)", file.read_text("utf-8", "replace")
    ):
        if getattr(sys.modules.get(name), "__file__", None) and not is_library(sys.modules[name]):
            yield name


def is_library(module: ModuleType) -> bool:
    """Say whether a module is Python's, ours or an installed one, rather than the user's own."""
    file = Path(getattr(module, "__file__", None) or "").resolve()
    is_ours = module.__name__.partition(".")[0] in _OUR_PACKAGES
    return is_ours or any(file.is_relative_to(folder) for folder in _LIBRARIES)
