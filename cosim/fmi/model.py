"""What an FMU says of itself: its variables, their units, and how it can be run.

Nothing here loads its binary.
"""

import io
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal

from cosim import units
from cosim.errors import InputError, missing_extra, suggest
from cosim.fmi import python_fmus
from cosim.fmi.archive import Archive

Interface = Literal["co_simulation", "model_exchange"]

_REAL = ("Real", "Float32", "Float64")
_NOT_NUMBERS = ("String", "Binary", "Clock")
_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_MAX_ELEMENTS = 100_000


@dataclass(frozen=True)
class Variable:
    """A scalar, or the element at `position` of an array of `size`.

    `unit` is None where the FMU states none, or one that means nothing outside it.
    """

    name: str
    reference: int
    type: str
    causality: str
    unit: str | None
    start: str | None
    description: str
    settable: bool
    tunable: bool
    limits: tuple[float, float]
    size: int = 1
    position: int = 0

    @property
    def numeric(self) -> bool:
        return self.type not in _NOT_NUMBERS

    @property
    def real(self) -> bool:
        return self.type in _REAL

    @property
    def start_number(self) -> float:
        return _number(self.start, 0.0)


@dataclass(frozen=True)
class Model:
    """An FMU's archive and description. `raw` is FMPy's reading of it."""

    archive: Archive
    raw: Any
    variables: Mapping[str, Variable]

    @property
    def name(self) -> str:
        return self.archive.path.name

    @property
    def version(self) -> int:
        return int(self.raw.fmiVersion[0])

    @property
    def interfaces(self) -> dict[Interface, Any]:
        offered: dict[Interface, Any] = {
            "co_simulation": self.raw.coSimulation,
            "model_exchange": self.raw.modelExchange,
        }
        return {name: entry for name, entry in offered.items() if entry is not None}

    @property
    def platforms(self) -> list[str]:
        return sorted(
            {n.split("/")[1] for n in self.archive.names() if re.match(r"binaries/.+/[^.]", n)}
        )

    def experiment(self, key: str) -> float | None:
        """Return an attribute of the default experiment, if it is stated."""
        value = getattr(self.raw.defaultExperiment, key, None)
        return None if value is None else float(value)

    def variable(self, name: str) -> Variable:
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
        names = self.archive.names()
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
    """Read an FMU. A Python file is taken for pythonfmu source: it is run, and built in memory."""
    file = Path(path).resolve()
    if not file.is_file():
        raise InputError(f"there is no file {file}.")
    status = file.stat()
    return _read(file, (status.st_mtime_ns, status.st_ctime_ns, status.st_size))


@lru_cache(maxsize=16)
def _read(path: Path, stamp: tuple[int, ...]) -> Model:
    try:
        from fmpy import read_model_description
    except ImportError:
        raise missing_extra("fmu", "An FMU") from None
    archive = Archive(path, python_fmus.built(path) if path.suffix == ".py" else None)
    content = _zipped(archive.description())
    try:
        raw = read_model_description(content, validate=False)  # many working FMUs fail the schema
        variables = {} if raw.fmiVersion == "1.0" else {v.name: v for v in _variables(raw)}
    except Exception as error:  # FMPy raises plain exceptions
        raise InputError(f"the model description in {path} cannot be read: {error}") from None
    if raw.fmiVersion == "1.0":
        raise InputError(f"{path} follows FMI 1.0. Export it again as FMI 2 or 3.")
    return Model(archive, raw, variables)


def _zipped(description: bytes) -> io.BytesIO:
    """Return an archive of the description alone, since FMPy takes a file in memory only as an
    archive.
    """
    import zipfile

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("modelDescription.xml", description)
    return content


def _variables(raw: Any) -> Iterator[Variable]:
    bases = {unit.name: unit.baseUnit for unit in raw.unitDefinitions}
    for entry in raw.modelVariables:
        stated = _attribute(entry, "unit")
        unit = _unit(stated, _in_base_units(bases.get(stated))) if stated else None
        if unit in ("K", "degC") and _attribute(entry, "relativeQuantity") in (True, "true", "1"):
            unit = units.DIFFERENCE
        settable = entry.causality == "input" or (
            entry.variability != "constant"
            and entry.causality != "structuralParameter"
            and (entry.initial in ("exact", "approx") or entry.causality == "parameter")
        )
        limits = (
            _number(_attribute(entry, "min"), -float("inf")),
            _number(_attribute(entry, "max"), float("inf")),
        )
        ranges = [range(1, min(length, _MAX_ELEMENTS + 1) + 1) for length in entry.shape or ()]
        indices = list(itertools.islice(itertools.product(*ranges), _MAX_ELEMENTS + 1))
        if len(indices) > _MAX_ELEMENTS:
            continue
        starts = str(entry.start).split() if ranges and entry.start else [entry.start]
        for name in (entry.name, *(alias.name for alias in getattr(entry, "aliases", ()))):
            for position, index in enumerate(indices):
                yield Variable(
                    name=f"{name}[{','.join(map(str, index))}]" if index else name,
                    reference=entry.valueReference,
                    type=entry.type,
                    causality=entry.causality if name == entry.name else "local",
                    unit=unit,
                    start=starts[position % len(starts)],
                    description=entry.description or "",
                    settable=settable and entry.type not in ("Binary", "Clock"),
                    tunable=entry.causality == "parameter" and entry.variability == "tunable",
                    limits=limits,
                    size=len(indices),
                    position=position,
                )


def _attribute(entry: Any, key: str) -> Any:
    own = getattr(entry, key)
    return own if own is not None else getattr(entry.declaredType, key, None)


def _number(text: str | None, default: float) -> float:
    return default if text is None else float({"true": 1, "false": 0}.get(str(text).lower(), text))


def _in_base_units(base: Any) -> str | None:
    if base is None or (base.factor, base.offset) != (1, 0):
        return None
    return (
        "*".join(f"{name}^{getattr(base, name)}" for name in _BASE_UNITS if getattr(base, name))
        or "1"
    )


@cache
def _unit(stated: str, in_base_units: str | None) -> str | None:
    """Return a unit such as J/(kg.K) or m.s-2 as cosim writes it.

    Its definition overrules its name.
    """
    if stated in ("C", "F") and in_base_units is None:  # as likely degrees as coulomb or farad
        return None
    named = re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"^\1", stated).replace(".", "*")
    try:
        units.check(named)
        if (
            in_base_units in (None, "1")
            or units.compatible(named, in_base_units)
            or "rad" in in_base_units
        ):
            return named
    except InputError:
        pass
    return in_base_units
