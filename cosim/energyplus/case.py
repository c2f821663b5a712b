"""One run of EnergyPlus: its input, and what is exchanged with it in each step."""

from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from cosim.energyplus.idf import Idf, IdfObject
from cosim.energyplus.thermostats import Thermostat


class Actuator(NamedTuple):
    """Something to override, such as ("Lights", "Electricity Rate", "Core_ZN_Lights")."""

    component: str
    control: str
    key: str


class Variable(NamedTuple):
    """An output variable, such as "Zone Mean Air Temperature" with the key "Core_ZN".

    Attributes:
        in_system_steps: whether the HVAC system's own, shorter steps update it.
        is_summed: whether it is an amount in each time step, as an energy is.
        is_averaged: whether its mean over a step is wanted, and not its last value. An amount is
            always given as a mean, for each second.
    """

    name: str
    key: str
    in_system_steps: bool = False
    is_summed: bool = False
    is_averaged: bool = False


@dataclass(frozen=True)
class Exchange:
    """What is set and read in each step, beside what `Command` and `Reading` name.

    Attributes:
        meters: by name, such as "Cooling:Electricity". Each is given as a mean, for each second.
        power_meter: the one that gives `Reading.POWER`.
        tolerance: the K by which a zone may miss its set-points without discomfort.
    """

    actuators: tuple[Actuator, ...] = ()
    variables: tuple[Variable, ...] = ()
    meters: tuple[str, ...] = ()
    power_meter: str = "ElectricityNet:Facility"
    tolerance: float = 0.2


class Command(IntEnum):
    """The first columns of a step's inputs. A column for each actuator follows.

    SHIFT raises the heating set-points by so many K, or if negative lowers the cooling set-points.
    RELAX moves both away from each other. HOLD sets both to a temperature in degC, unless NaN.
    """

    SHIFT = 0
    RELAX = 1
    HOLD = 2


class Reading(IntEnum):
    """The first columns of a step's outputs. The variables follow, and then the meters.

    All are means over the step, but TEMPERATURE, which is at its end. POWER and the electricity for
    HEATING and COOLING are in kW. The rest are means over the zones that have a thermostat, in degC
    or K. GAP is the least distance between the IDF's own two set-points in any of them.
    """

    POWER = 0
    HEATING = 1
    COOLING = 2
    DISCOMFORT = 3
    HEATING_SETPOINT = 4
    COOLING_SETPOINT = 5
    GAP = 6
    TEMPERATURE = 7


@dataclass(frozen=True)
class Case:
    """All that a worker needs for one building.

    Attributes:
        text: the IDF, as `prepared` returns it.
        first_day: the day on which its run period begins.
        timestep: the seconds of a zone time step.
        zones: those whose mean is the building's temperature.
        keep: the folder to which EnergyPlus's own files are copied, if any.
    """

    text: str
    weather: Path
    first_day: date
    timestep: int
    zones: list[str]
    thermostats: list[Thermostat]
    exchange: Exchange
    keep: Path | None = None


def prepared(idf: Idf, first: date, last: date, with_outputs: bool = False) -> Idf:
    """Return the IDF with one run period, from `first` to `last`, on the real calendar.

    Its design days still size the equipment, but are not simulated for their own sake.
    """
    periods = idf.of("RunPeriod")
    holidays_and_rain = periods[0].fields[9:14] if periods else ()
    days = [str(part) for day in (first, last) for part in (day.month, day.day, day.year)]
    period = IdfObject(("RunPeriod", "cosim", *days, "", *holidays_and_rain))
    control = next(iter(idf.of("SimulationControl")), IdfObject(("SimulationControl",)))
    control = control.with_field(4, "No").with_field(5, "Yes")
    # EnergyPlus warns unless it is asked for some output.
    output = IdfObject(
        ("Output:Variable", "*", "Site Outdoor Air Drybulb Temperature", "RunPeriod")
    )

    def stays(each: IdfObject) -> bool:
        if each.kind.startswith("output:") and each.kind != "output:diagnostics":
            return with_outputs
        return each.kind not in ("runperiod", "simulationcontrol", "outputcontrol:files")

    return Idf(idf.path, (*filter(stays, idf.objects), control, period, output))
