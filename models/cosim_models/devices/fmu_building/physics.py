"""An FMU seen as a house: which variable is which, and one instance in kW and degC."""

from typing import Any

from pydantic import Field

import cosim
from cosim import InputError, units
from cosim.fmi import Fmu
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

ENERGYM: dict[str, Any] = {
    "parameters": {"COP_nominal": 5, "therm_cond_G": 500, "heat_capa_C": 1e7, "QRooInt_flow": 700},
    "variables": {"irradiance": "weaBus.HGloHor"},
    "weather": "0/weather.mos",
}
"""How Energym sets up SimpleHouseRad."""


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


class House:
    """One instance.

    Attributes:
        readings: its zone temperature, power, outdoor temperature and irradiance, then the `extra`
            variables.
    """

    def __init__(
        self, fmu: Fmu, settings: FmuSettings, variables: Variables, extra: tuple[str, ...] = ()
    ) -> None:
        self.fmu = fmu
        self._inputs: tuple[str, ...] = (variables.modulation,)
        self._full = units.conversion("1", settings.unit(variables.modulation))[0]
        # For each kind of weather that it takes: which, and the factor and offset to its unit.
        self._fed = []
        for role in variables.fed(settings):
            name = getattr(variables, role)
            self._inputs += (name,)
            self._fed.append(
                (WEATHER.index(role), *units.conversion(ROLES[role], settings.unit(name)))
            )

        outputs = []
        self._scales = []
        for role, unit in ROLES.items():
            name = getattr(variables, role)
            outputs.append(name or variables.temperature)  # one that it lacks reads as zero
            self._scales.append(units.conversion(settings.unit(name), unit) if name else (0.0, 0.0))
        self._outputs = (*outputs, *extra)
        self._scales += [(1.0, 0.0)] * len(extra)
        self.read()

    def read(self) -> None:
        values = self.fmu.get(*self._outputs)
        self.readings = [
            value * factor + offset
            for value, (factor, offset) in zip(values, self._scales, strict=True)
        ]

    def advance(self, end: float, modulation: float, weather: tuple[float, float]) -> list[float]:
        """Step to the FMU's time `end`, and return the readings."""
        fed = [weather[place] * factor + offset for place, factor, offset in self._fed]
        self.fmu.write(self._inputs, [modulation * self._full, *fed])
        self.fmu.advance(end)
        self.read()
        return self.readings
