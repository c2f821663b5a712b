"""What an FMU says of itself: its variables, their units, and how it can be run.

Nothing here loads its binary.
"""

import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal

from cosim.errors import InputError, missing_extra, suggest
from cosim.files import change_stamp
from cosim.fmi import python_fmus
from cosim.fmi.archive import Archive
from cosim.fmi.variables import Variable, read_variables

Interface = Literal["co_simulation", "model_exchange"]

_ELEMENTS = {"CoSimulation": "co_simulation", "ModelExchange": "model_exchange"}
_LIBRARY = re.compile(r"\.(so(\.\d+)*|dll|dylib)$")


@dataclass(frozen=True)
class Model:
    """An FMU's archive and description, as `read_model` returns them.

    Attributes:
        raw: FMPy's reading of the description.
        variables: by name.
        capabilities: for each interface, the attributes of its element as they are written.
    """

    archive: Archive
    raw: Any
    variables: Mapping[str, Variable]
    capabilities: Mapping[str, Mapping[str, str]]

    @property
    def name(self) -> str:
        """The file's name."""
        return self.archive.path.name

    @property
    def version(self) -> int:
        """The major version of FMI: 2 or 3."""
        return int(self.raw.fmiVersion[0])

    @property
    def interfaces(self) -> dict[Interface, Any]:
        """FMPy's description of each interface that it offers."""
        offered: dict[Interface, Any] = {
            "co_simulation": self.raw.coSimulation,
            "model_exchange": self.raw.modelExchange,
        }
        return {name: entry for name, entry in offered.items() if entry is not None}

    @cached_property
    def files(self) -> list[str]:
        """The path of each file in the archive."""
        return self.archive.names()

    @property
    def platforms(self) -> list[str]:
        """The platforms for which it has binaries."""
        binaries = [name for name in self.files if re.match(r"binaries/.+/[^.]", name)]
        return sorted({name.split("/")[1] for name in binaries})

    @property
    def is_python(self) -> bool:
        """Whether pythonfmu has built it."""
        return "resources/slavemodule.txt" in self.files

    def says(self, interface: Interface, flag: str) -> bool:
        """Return a capability flag, such as canHandleVariableCommunicationStepSize."""
        return self.capabilities[interface].get(flag) in ("true", "1")

    def needs_own_process(self, interface: Interface) -> bool:
        """Say whether two instances in one process could share state.

        They could if it says so, or if it carries other libraries, which a process loads only once.
        """
        folder = self.binary(interface).rpartition("/")[0]
        own = {entry.modelIdentifier for entry in self.interfaces.values()}
        carries_libraries = any(
            _LIBRARY.search(name) and Path(name).stem not in own
            for name in self.files
            if name.startswith((folder, "resources/"))
        )
        return carries_libraries or self.says(interface, "canBeInstantiatedOnlyOncePerProcess")

    def experiment(self, key: str) -> float | None:
        """Return an attribute of the default experiment, such as stepSize, if it is stated."""
        value = getattr(self.raw.defaultExperiment, key, None)
        return None if value is None else float(value)

    def variable(self, name: str) -> Variable:
        """Return the variable of this name, or raise an error that suggests one."""
        if name not in self.variables:
            raise InputError(
                f"{self.name} has no variable '{name}'. {suggest(name, self.variables)} "
                "`cosim describe FILE.fmu` lists them all."
            )
        return self.variables[name]

    def number(self, name: str) -> Variable:
        """Return a variable that can be a port."""
        if not (variable := self.variable(name)).numeric:
            raise InputError(
                f"'{name}' in {self.name} is of type {variable.type}, and a port carries only"
                " numbers."
            )
        return variable

    def parameter(self, name: str) -> Variable:
        """Return a variable whose start value can be set."""
        if not (variable := self.variable(name)).settable:
            settable = [v.name for v in self.variables.values() if v.settable]
            raise InputError(
                f"'{name}' in {self.name} has no start value that can be set."
                f" {suggest(name, settable)}"
            )
        return variable

    def interface(self, wanted: Interface | None) -> Interface:
        """Return the interface to use: the one wanted, or co-simulation where it is offered."""
        chosen = wanted or next(iter(self.interfaces), "co_simulation")
        if chosen not in self.interfaces:
            offered = " and ".join(self.interfaces) or "neither co_simulation nor model_exchange"
            raise InputError(f"{self.name} has no {chosen} interface. It offers {offered}.")
        return chosen

    def binary(self, interface: Interface) -> str:
        """Return the path in the archive of the shared library for this platform."""
        import fmpy

        file = self.interfaces[interface].modelIdentifier + fmpy.sharedLibraryExtension
        folders = [fmpy.platform_tuple]
        if self.version == 2:  # its folder names date from when every processor was an x86
            folders.insert(0 if fmpy.platform_tuple.startswith("x86") else 1, fmpy.platform)
        names = self.files
        for folder in folders:
            if (path := f"binaries/{folder}/{file}") in names:
                return path
        remedy = "Export it again on or for this platform"
        if self.archive.content:
            remedy = (
                "The installed pythonfmu has none for it: build pythonfmu from its source, or use a"
                " native component"
            )
        if any(name.startswith("sources/") for name in names):
            remedy += ", or build its sources with `fmpy compile`"
        held = (
            f"It has binaries for {', '.join(self.platforms)}"
            if self.platforms
            else "It has no binaries at all"
        )
        raise InputError(
            f"{self.archive.path} has no binary for this platform ({folders[0]}/{file}). {held}."
            f" {remedy}."
        )


def read_model(path: str | Path) -> Model:
    """Return what an FMU says of itself, without loading its binary.

    Args:
        path: an .fmu file. A Python file is taken for pythonfmu source: it is run, and built in
            memory.
    """
    file = Path(path).resolve()
    return _read(file, change_stamp(file))


@lru_cache(maxsize=16)
def _read(path: Path, stamp: tuple[int, ...]) -> Model:
    try:
        from fmpy import read_model_description
    except ImportError:
        raise missing_extra("fmu", "An FMU") from None
    archive = Archive(path, python_fmus.built(path) if path.suffix == ".py" else None)
    description = archive.description()
    try:
        # Many working FMUs fail the schema.
        raw = read_model_description(_zipped(description), validate=False)
        if raw.fmiVersion == "1.0":
            raise InputError(f"{path} follows FMI 1.0. Export it again as FMI 2 or 3.")
        capabilities, relative = _as_written(description)
        variables = {variable.name: variable for variable in read_variables(raw, relative)}
    except InputError:
        raise
    except Exception as error:  # FMPy raises plain exceptions
        raise InputError(f"the model description in {path} cannot be read: {error}") from None
    return Model(archive, raw, variables, capabilities)


def _zipped(description: bytes) -> io.BytesIO:
    """Return an archive of the description alone. FMPy takes a file in memory in no other form."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("modelDescription.xml", description)
    return content


def _as_written(description: bytes) -> tuple[dict[str, dict[str, str]], dict[str, bool]]:
    """Return what FMPy drops in part: the capabilities, and each variable's relativeQuantity."""
    from lxml import etree

    root = etree.fromstring(description, etree.XMLParser(resolve_entities=False))
    capabilities = {
        _ELEMENTS[element.tag]: dict(element.attrib) for element in root if element.tag in _ELEMENTS
    }
    relative = {}
    for element in root.iterfind("ModelVariables//*[@relativeQuantity]"):
        name = element.get("name") or element.getparent().get("name")  # FMI 3, or FMI 2
        relative[name] = element.get("relativeQuantity") in ("true", "1")
    return capabilities, relative
