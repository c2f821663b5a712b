"""What an IDF offers as inputs and outputs. Only EnergyPlus knows, so it is started and asked."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

from cosim import units
from cosim.energyplus.case import Actuator, Variable, prepared
from cosim.energyplus.error_file import why_it_stopped
from cosim.energyplus.files import example_files
from cosim.energyplus.idf import Idf, IdfObject
from cosim.energyplus.session import Session, load_api
from cosim.energyplus.thermostats import thermostats
from cosim.errors import InputError, suggest
from cosim.workers import Workers

_ANY_DAY = date(2017, 1, 2)
_TIMEOUT = 3600
_SCHEDULE = "Schedule Value"
_LISTED = re.compile(r"(Zone|HVAC),(Average|Sum),(.*) \[(.*)\]")
_UNITS = {
    "C": "degC",
    "deltaC": units.DIFFERENCE,
    "%": "percent",
    "ach": "1/h",
    "hr": "h",
    "kgWater/s": "kg/s",
    "kgWater/kgDryAir": "1",
    "lum/W": "lm/W",
    "rev/min": "1/min",
}
_RATES = {"J": ("kW", 1e-3), "m3": ("m^3/h", 3600.0), "kg": ("kg/h", 3600.0), "h": ("1", 3600.0)}
"""For an amount in each unit: the unit of its flow, and the factor on an amount per second."""


@dataclass(frozen=True)
class Catalogue:
    """What `catalogue` has found. Units are as cosim writes them, with "1" for none.

    Attributes:
        actuators: the unit of each. Schedules are among them.
        variables: the unit of each, without a key.
        keys: the keys of the variables that were asked for, by name.
        meters: the unit of each, by name.
    """

    actuators: dict[Actuator, str]
    variables: dict[Variable, str]
    keys: dict[str, list[str]]
    meters: dict[str, str]

    @property
    def schedules(self) -> dict[str, Actuator]:
        """The actuator of each schedule, by name."""
        return {each.key: each for each in self.actuators if each.control == _SCHEDULE}

    def schedule(self, name: str) -> Actuator:
        """Return the actuator of a schedule. Here and below, case does not matter."""
        return self.schedules[_match(name, self.schedules, "schedule")]

    def actuator(self, wanted: Actuator) -> Actuator:
        """Return an actuator as EnergyPlus writes it, or raise an error that suggests one."""
        left = list(self.actuators)
        for place, part in enumerate(Actuator._fields):
            found = _match(
                wanted[place], [each[place] for each in left], f"actuator with the {part}"
            )
            left = [each for each in left if each[place] == found]
        return left[0]

    def variable(self, name: str, key: str | None) -> tuple[Variable, str]:
        """Return a variable and its unit. It needs no `key` if it has only one."""
        by_name = {each.name: each for each in self.variables}
        listed = by_name[_match(name, by_name, "variable")]
        keys = self.keys.get(listed.name, [])
        if key is None and len(keys) != 1:
            raise InputError(f"'{name}' needs a `key`. {suggest('', keys)}")
        key = keys[0] if key is None else _match(key, keys, f"'{name}' with the key")
        return listed._replace(key=key), self.variables[listed]

    def meter(self, name: str) -> tuple[str, str]:
        """Return a meter's name as EnergyPlus writes it, and its unit."""
        found = _match(name, self.meters, "meter")
        return found, self.meters[found]

    @staticmethod
    def as_flow(unit: str) -> tuple[str, float]:
        """Return the unit of an amount's flow, and the factor on an amount per second."""
        return _RATES.get(unit, (f"({unit})/h" if unit != "1" else "1/h", 3600.0))


def _match(wanted: str, known: Any, what: str) -> str:
    by_lower = {str(name).lower(): str(name) for name in known}
    if wanted.lower() not in by_lower:
        raise InputError(
            f"the building has no {what} '{wanted}'. {suggest(wanted, by_lower.values())}"
            " `cosim describe FILE.idf` lists what it has."
        )
    return by_lower[wanted.lower()]


@lru_cache(maxsize=8)
def catalogue(idf: Idf, weather: Path | None = None, variables: tuple[str, ...] = ()) -> Catalogue:
    """Have EnergyPlus size a building, in a worker process, and return what it then offers.

    Args:
        weather: an EPW file. The default is one of the package's.
        variables: the names of the variables whose keys are wanted.

    Raises:
        InputError: EnergyPlus refuses the IDF.
    """
    weather = weather or next(iter(example_files(".epw").values()))
    short = prepared(idf, _ANY_DAY, _ANY_DAY)
    listing = IdfObject(("Output:VariableDictionary", "Regular"))
    job = Idf(idf.path, (*short.objects, listing)).text(), weather, variables
    try:
        with Workers(_Survey, [job], label="EnergyPlus", timeout=_TIMEOUT, preload=load_api) as one:
            points, dictionary = one.call("found")[0]
    except InputError as error:
        raise InputError(f"{idf.path}: {str(error).removeprefix('member 0: ')}") from None
    found = Catalogue({}, {}, {}, {})
    for what, name, control, key, unit in points:
        if what == "Actuator":
            found.actuators[Actuator(name, control, key)] = _unit(unit)
        elif what == "OutputMeter":
            found.meters[key] = _unit(unit)
        elif what == "OutputVariable":
            found.keys.setdefault(name, []).append(key)
    for steps, kind, name, unit in _LISTED.findall(dictionary):
        found.variables[Variable(name, "", steps == "HVAC", kind == "Sum")] = _unit(unit)
    for name in _schedules_of_temperature(idf) & found.schedules.keys():
        found.actuators[found.schedules[name]] = "degC"
    return found


def _schedules_of_temperature(idf: Idf) -> set[str]:
    limits = idf.of("ScheduleTypeLimits")
    kinds = {each[1].lower() for each in limits if (each[5] or each[1]).lower() == "temperature"}
    schedules = [each for each in idf.objects if each.kind.startswith("schedule:")]
    names = {each[1] for each in schedules if each[2].lower() in kinds}
    return {name.upper() for name in names.union(*(each.schedules for each in thermostats(idf)))}


def _unit(written: str) -> str:
    """Return a unit such as [W/m2-K] as cosim writes it, or "1" if that is not understood."""
    bare = written.strip("[] ")
    above, slash, below = bare.partition("/")
    unit = _UNITS.get(bare) or above + slash + below.replace("-", "/")
    try:
        return units.check(unit or "1")
    except InputError:
        return "1"


class _Survey:
    """Runs in the worker, up to the first time step."""

    def __init__(self, job: tuple[str, Path, tuple[str, ...]]) -> None:
        text, weather, variables = job
        session = self._session = Session(text, weather)
        self._points: list[tuple[str, ...]] = []
        for name in variables:
            session.data.request_variable(session.state, name, "*")

        def look(state: Any) -> None:
            if not self._points and session.in_run_period():
                for point in session.data.get_api_data(state):
                    self._points.append((point.what, point.name, point.type, point.key, point.unit))
                session.stop()

        session.runtime.callback_end_zone_timestep_after_zone_reporting(session.state, look)
        session.run()
        if not self._points:
            raise InputError(why_it_stopped(session.folder))

    def found(self, _: None) -> tuple[list[tuple[str, ...]], str]:
        return self._points, (self._session.folder / "eplusout.rdd").read_text("utf-8", "replace")

    def close(self) -> None:
        pass
