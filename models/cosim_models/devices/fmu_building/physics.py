"""An FMU seen as a house: which variable is which, and its instances in kW and degC."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

import cosim
from cosim import InputError, PerMember, units
from cosim_models.shared.fmu_members import Members
from cosim_models.shared.fmu_settings import FmuSettings

ROLES = {
    "temperature": "degC",
    "power": "kW",
    "outdoor_temperature": "degC",
    "irradiance": "kW/m^2",
}
TEMPERATURE, POWER, OUTDOOR, IRRADIANCE = range(len(ROLES))
"""Where each stands among a house's readings."""
WEATHER = ("outdoor_temperature", "irradiance")


class Variables(cosim.Parameters):
    modulation: str = Field(
        "u", description="The FMU's input for the share of full power, from 0 to 1."
    )
    temperature: str = Field("temRoo.T", description="Its zone temperature.")
    power: str = Field("heaPum.P", description="Its electric power.")
    max_power: str | None = Field(
        "P_nominal", description="Its parameter that `max_power` sets, or null."
    )
    outdoor_temperature: str = Field("TOut.T", description="Set if it is an input, else read.")
    irradiance: str | None = Field(
        "sunRad.y", description="Set if it is an input, else read; or null."
    )

    def check(self, settings: FmuSettings) -> None:
        model = settings.fmu
        for role, unit in {"modulation": "1", "max_power": "kW", **ROLES}.items():
            if (name := getattr(self, role)) is None:
                continue
            try:
                model.parameter(name) if role == "max_power" else model.number(name)
                if not units.compatible(settings.unit(name), unit):
                    raise InputError(
                        f"'{name}' must have a unit like {unit}. If the FMU states none, add"
                        " `units`."
                    )
                if role == "modulation" and model.variables[name].causality != "input":
                    raise InputError(f"'{name}' is not an input of {model.name}.")
            except InputError as error:
                raise InputError(f"`variables.{role}`: {error}") from None

    def fed(self, settings: FmuSettings) -> list[str]:
        """Return the kinds of weather that the FMU takes as inputs, rather than from a file of its
        own.
        """
        named = {role: name for role in WEATHER if (name := getattr(self, role))}
        return [
            role
            for role, name in named.items()
            if settings.fmu.variables[name].causality == "input"
        ]


class Houses:
    """Some members' instances, for the FMU's times `span`.

    Args:
        settings: the parameters of a `fmu_building`.
        states, flows: further variables to read, in their own units.

    Attributes:
        readings: a row for each member, with a column for each of `ROLES` and each further
            variable. Those of a flow are means over the last step.
        column: where each further variable stands there.
    """

    def __init__(
        self,
        settings: Any,
        members: Sequence[int],
        span: tuple[float, float],
        states: Sequence[str] = (),
        flows: Sequence[str] = (),
    ) -> None:
        variables = settings.variables
        fed = variables.fed(settings)
        self._fed = [WEATHER.index(role) for role in fed]
        inputs = [variables.modulation, *(getattr(variables, role) for role in fed)]
        our_units = ["1", *(ROLES[role] for role in fed)]
        to_theirs = map(units.conversion, our_units, map(settings.unit, inputs))
        self._input_factor, self._input_offset = np.array(list(to_theirs)).T.copy()
        self._inputs = np.zeros((len(members), len(inputs)))

        names, scales = [], []
        for role, unit in ROLES.items():
            name = getattr(variables, role)
            names.append(name or variables.temperature)  # one that it lacks reads as zero
            scales.append(units.conversion(settings.unit(name), unit) if name else (0.0, 0.0))
        further = [*states, *flows]
        self.column = {name: place for place, name in enumerate(further, len(ROLES))}
        self._factor, self._offset = np.array(scales + [(1.0, 0.0)] * len(further)).T.copy()

        # The instances give states first and flows last. Of the roles, only the power is a flow.
        power = names.pop(POWER)
        last = len(names) + len(further)
        self._order = np.insert(np.arange(last), POWER, last)
        starts = [_starts(settings, member) for member in members]
        self.members = Members(settings, starts, span, inputs, [*names, *states], [*flows, power])
        self.fleet = self.members.fleet
        self.read()

    def read(self) -> None:
        self._keep(self.members.read())

    def set_weather(self, outdoor: Any, irradiance: Any) -> None:
        """Take each member's weather for the steps to come, in degC and kW/m^2."""
        weather = outdoor, irradiance
        for column, place in enumerate(self._fed, 1):
            self._inputs[:, column] = weather[place]

    def advance(self, ends: Sequence[float], modulation: Any) -> PerMember:
        """Step to each of the FMU's times `ends`, and return the readings."""
        self._inputs[:, 0] = modulation
        self._keep(self.members.step(self._inputs * self._input_factor + self._input_offset, ends))
        return self.readings

    def _keep(self, table: PerMember) -> None:
        self.readings: PerMember = table.take(self._order, axis=1) * self._factor + self._offset


def _starts(settings: Any, member: int) -> dict[str, float | str]:
    """Return a member's start values, with the one that `max_power` sets."""
    starts: dict[str, float | str] = settings.starts(member)
    if name := settings.variables.max_power:
        rating = settings.max_power[member] * units.conversion("kW", settings.unit(name))[0]
        starts = {name: rating / settings.scale(name)[0], **starts}
    return starts
