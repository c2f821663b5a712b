"""The building's parameters, and the checks that they fit together."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

import cosim
from cosim import Band, InputError, PerMember, Schedule, parameter
from cosim_models.devices.building import sizing
from cosim_models.devices.building.detailed.heat_pump import MEDIAN_LOW, MEDIAN_MEDIUM
from cosim_models.shared.checks import BAND_OUT_OF_ORDER, require_ordered, require_real_room

_OFFICE_HOURS = {"daily": {"08:00": "700 W", "18:00": "0 W"}}
_SHOWERS = {"daily": {"06:00": "1.2 kW", "08:00": "0.1 kW", "19:00": "0.8 kW", "22:00": "0 kW"}}

_SWITCHES = (
    "envelope_capacity",
    "windows",
    "ventilation",
    "airing",
    "max_cooling",
    "backup_power",
    "defrost_loss",
    "cop_factor",
    "tank_volume",
)
"""The options that are off while they are None."""

_NEEDS = {
    "envelope_coupling": "envelope_capacity",
    "envelope_loss_share": "envelope_capacity",
    "envelope_solar_share": "envelope_capacity",
    "initial_envelope_temperature": "envelope_capacity",
    "heat_recovery": "ventilation",
    "cooling_cop": "max_cooling",
    "pump_share": "design_temperature",
    "tank_loss": "tank_volume",
    "hot_water_demand": "tank_volume",
    "min_tank_temperature": "tank_volume",
    "max_tank_temperature": "tank_volume",
    "initial_tank_temperature": "tank_volume",
}
"""Keys that do nothing without another."""

_Cop = Annotated[float, Field(gt=1, lt=20)]


class Windows(cosim.Parameters):
    """Double glazing in four walls. Its heat loss is part of the house's `heat_loss`."""

    latitude: float = Field(description="In degrees north.", ge=-90, le=90)
    longitude: float = Field(description="In degrees east.", ge=-180, le=180)
    north: PerMember = parameter("0 m^2", "m^2", "Area of glass that faces north.", ge=0)
    east: PerMember = parameter("0 m^2", "m^2", "The same to the east.", ge=0)
    south: PerMember = parameter("0 m^2", "m^2", "The same to the south.", ge=0)
    west: PerMember = parameter("0 m^2", "m^2", "The same to the west.", ge=0)
    g_value: PerMember = parameter(
        0.5, "1", "Share of the sun that gets in at a right angle, with any shading.", ge=0, le=1
    )
    rotation: float = Field(
        0, description="Degrees by which the house is turned clockwise.", ge=-180, le=180
    )
    albedo: float = Field(0.2, description="Share of the sun that the ground reflects.", ge=0, le=1)


class CertifiedCop(cosim.Parameters):
    """An air-to-water pump's COP at -7, 2, 7 and 12 degC outdoors, as EN 14825 rates it.

    The defaults are the medians of the Heat Pump Keymark's 9,966 entries, through hplib.
    """

    low: tuple[_Cop, _Cop, _Cop, _Cop] = Field(
        MEDIAN_LOW, description="With water of 34, 30, 27 and 24 degC."
    )
    medium: tuple[_Cop, _Cop, _Cop, _Cop] = Field(
        MEDIAN_MEDIUM, description="With water of 52, 42, 36 and 30 degC."
    )

    @model_validator(mode="after")
    def _warmer_water_is_dearer(self) -> Self:
        if any(medium > low for low, medium in zip(self.low, self.medium, strict=True)):
            raise InputError("each COP in `medium` must be below that in `low`. Swap the two.")
        return self


class Parameters(cosim.Parameters):
    # The plain house
    heat_capacity: PerMember = parameter(
        "10.22 MJ/K", "kWh/K", "Heat capacity of the zone (C); with an envelope, of the air.", gt=0
    )
    heat_loss: PerMember = parameter(
        "500 W/K", "kW/K", "Conductance to the outdoors (UA), without `ventilation`.", gt=0
    )
    solar_aperture: PerMember = parameter(
        "2.5 m^2", "m^2", "Solar gain per unit of irradiance.", ge=0
    )
    internal_gains: Schedule = parameter(
        _OFFICE_HOURS, "kW", "Heat from people and appliances.", ge=0
    )
    radiator_power: PerMember = parameter("20 kW", "kW", "Nominal output of the radiators.", gt=0)
    radiator_excess: PerMember = parameter(
        "27 K", "delta_degC", "Mean water over zone at that output.", gt=0
    )
    radiator_exponent: PerMember = parameter(1.24, "1", "Exponent of the radiator law.", ge=1, le=2)
    radiator_capacity: PerMember = parameter(
        "896 kJ/K", "kWh/K", "Heat capacity of the water circuit.", gt=0
    )
    max_power: PerMember = parameter(
        "5 kW", "kW", "Electric power of the heat pump at full load.", gt=0
    )
    design_temperature: PerMember | None = parameter(
        None,
        "degC",
        "Size radiator_power, radiator_capacity and max_power, where not given, for this cold.",
        gt=-60,
        lt=15,
    )
    carnot_efficiency: PerMember = parameter(0.47518, "1", "COP over the Carnot COP.", gt=0, le=1)
    max_cop: PerMember = parameter(10, "1", "Ceiling on the COP at small temperature lifts.", ge=1)
    source: Literal["ground", "air"] = Field(
        "ground", description="Where the heat pump takes its heat."
    )
    min_temperature: Schedule = parameter("20 degC", "degC", "Lower comfort limit.", gt=-50, lt=100)
    max_temperature: Schedule = parameter("24 degC", "degC", "Upper comfort limit.", gt=-50, lt=100)
    initial_temperature: PerMember = parameter(
        "20 degC", "degC", "The zone at the start.", gt=-50, lt=100
    )
    initial_radiator_temperature: PerMember = parameter(
        "50 degC", "degC", "The water then.", gt=-50, lt=150
    )

    # The envelope as a mass of its own
    envelope_capacity: PerMember | None = parameter(
        None, "kWh/K", "Heat capacity of walls, floors and roof, as a second mass.", gt=0
    )
    envelope_coupling: PerMember | None = parameter(
        None, "kW/K", "Conductance from the air to that mass. Default: 7 times heat_loss.", gt=0
    )
    envelope_loss_share: PerMember = parameter(
        0.5, "1", "Share of heat_loss that passes through that mass.", ge=0, le=1
    )
    envelope_solar_share: PerMember = parameter(
        0.8, "1", "Share of the solar gains that falls on that mass.", ge=0, le=1
    )
    initial_envelope_temperature: PerMember | None = parameter(
        None, "degC", "That mass at the start. Default: initial_temperature.", gt=-50, lt=100
    )

    # Sun and fresh air
    windows: Windows | None = Field(
        None, description="Glass by orientation. `irradiance` is then the global horizontal one."
    )
    ventilation: Schedule | None = parameter(
        None, "m^3/h", "Flow of outdoor air, whose loss comes on top of heat_loss.", ge=0
    )
    heat_recovery: PerMember = parameter(
        0, "1", "Share of the ventilation's loss that is recovered.", ge=0, le=1
    )
    airing: PerMember | None = parameter(
        None, "m^3/h", "Most outdoor air through windows that open when it is too warm.", ge=0
    )

    # Heating and cooling
    emitter: Literal["radiators", "floor", "air"] = Field(
        "radiators", description="What gives off the heat. The radiator_ keys describe each."
    )
    heater: Literal["carnot", "certified", "electric"] = Field(
        "carnot", description="A COP from carnot_efficiency, from certified_cop, or of 1."
    )
    certified_cop: CertifiedCop | None = Field(
        None, description="A data sheet's COPs. Default: the medians of certified pumps."
    )
    cop_factor: PerMember | None = parameter(
        None, "1", "A factor on the COP. With an electric heater, a fixed COP.", gt=0, le=10
    )
    defrost_loss: PerMember | None = parameter(
        None, "1", "Heat lost to defrosting at 2 degC. Default: 0.1 if certified.", ge=0, le=0.5
    )
    backup_power: PerMember | None = parameter(
        None, "kW", "An electric heater that helps when the pump is not enough.", ge=0
    )
    pump_share: PerMember = parameter(
        1, "1", "Share of the design load that the pump covers. Backup does the rest.", gt=0, le=3
    )
    max_cooling: PerMember | None = parameter(
        None, "kW", "Most heat that a cooler takes from the air.", ge=0
    )
    cooling_cop: PerMember = parameter(
        3.5, "1", "That heat over the cooler's electricity, at 35 degC outdoors.", gt=0
    )

    # Hot water
    tank_volume: PerMember | None = parameter(
        None, "L", "A hot-water tank, which the heat pump heats before the rooms.", ge=10
    )
    tank_loss: PerMember = parameter(
        "2 W/K", "kW/K", "Its conductance to a room of 20 degC outside the zone.", ge=0, le=0.1
    )
    hot_water_demand: Schedule = parameter(
        _SHOWERS, "kW", "Heat drawn at the taps, unless the input of this name is wired.", ge=0
    )
    min_tank_temperature: PerMember = parameter(
        "45 degC", "degC", "The tank is heated when it is colder.", gt=10, lt=90
    )
    max_tank_temperature: PerMember = parameter(
        "55 degC", "degC", "It is heated no further.", gt=10, lt=90
    )
    initial_tank_temperature: PerMember = parameter(
        "50 degC", "degC", "The tank at the start.", ge=10, lt=100
    )

    @property
    def options(self) -> frozenset[str]:
        """The keys by which the house differs from the plain one of two nodes."""
        chosen = {name for name in _SWITCHES if getattr(self, name) is not None}
        if self.emitter != "radiators":
            chosen.add("emitter")
        if self.heater != "carnot":
            chosen.add("heater")
        return frozenset(chosen)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        Band.require_order(self.min_temperature, self.max_temperature, BAND_OUT_OF_ORDER)
        require_real_room(self.heat_capacity, self.heat_loss)
        self._refuse_idle_keys()
        sizing.complete(self)
        self._require_fitting_options()
        return self

    def _refuse_idle_keys(self) -> None:
        given = {name for name in self.model_fields_set if getattr(self, name) is not None}
        for name, needed in _NEEDS.items():
            if name in given and needed not in given:
                raise InputError(f"`{name}` does nothing without `{needed}`. Add that.")
        if "certified_cop" in given and self.heater != "certified":
            raise InputError("`certified_cop` does nothing without `heater: certified`. Add that.")
        if "carnot_efficiency" in given and self.heater != "carnot":
            raise InputError(f"`heater: {self.heater}` has no `carnot_efficiency`. Remove it.")

    def _require_fitting_options(self) -> None:
        if self.heater == "certified" and self.source != "air":
            raise InputError(
                "the certified COPs are of air-source pumps. Remove `source`, or use"
                " `heater: carnot`."
            )
        if self.defrost_loss is not None and (self.source != "air" or self.heater == "electric"):
            raise InputError("only a heat pump with `source: air` defrosts. Remove `defrost_loss`.")
        if self.envelope_coupling is not None:
            require_ordered(
                1.0001 * self.envelope_loss_share * self.heat_loss,
                self.envelope_coupling,
                "`envelope_coupling` must be above `envelope_loss_share` times `heat_loss`, since"
                " that heat passes through it. Raise it, or lower the share.",
            )
        require_ordered(
            self.min_tank_temperature + 1,
            self.max_tank_temperature,
            "`max_tank_temperature` must be at least 1 K above `min_tank_temperature`.",
        )
