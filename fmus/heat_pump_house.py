"""A one-zone house with a ground-source heat pump and a radiator, as an FMI 2.0 co-simulation FMU.

Its behaviour and variable names follow Energym's SimpleHouseRad, except that the weather is an
input. Everything is in SI units. FMU time counts from a midnight, which places the internal gains.
"""

from functools import partial
from math import ceil, sqrt
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from pythonfmu import Fmi2Causality, Fmi2Initial, Fmi2Slave, Fmi2Variability, Real
from pythonfmu.enums import Fmi2Status

SECTIONS = 5
EXPONENT = 1.24
WATER = 4184.0  # J/(kg K)
ROOM_AIR = 2.2e5  # J/K, beside heat_capa_C
RADIATOR_CAPACITY = 37.3  # J/K for each watt of nominal output
CONDENSER_CAPACITY = 6.0  # likewise
APPROACH = 2.0  # K between refrigerant and water at nominal load, on each side
SOURCE = 283.15
LONGEST_STEP = 150.0

# FMU name: attribute, start value, unit, description
PARAMETERS = {
    "P_nominal": ("max_power", 5000.0, "W", "Electric power of the heat pump at u = 1"),
    "COP_nominal": ("nominal_cop", 5.0, "1", "COP between water at 5 and 30 degC"),
    "Q_flow_nominal": ("radiator_power", 20000.0, "W", "Output of the radiator at 50/45/20 degC"),
    "therm_cond_G": ("conductance", 500.0, "W/K", "Conductance to the outdoors"),
    "heat_capa_C": ("capacity", 1e7, "J/K", "Heat capacity of walls and furniture"),
    "QRooInt_flow": ("daytime_gains", 700.0, "W", "Internal gains from 08:00 to 18:00"),
    "sun_heat_gain": ("aperture", 2.5, "m2", "Solar gain per unit of irradiance"),
    "T_start": ("first_zone", 293.15, "K", "Temperature of zone and condenser at the start"),
    "TRad_start": ("first_water", 323.15, "K", "Temperature of the radiator at the start"),
}
INPUTS = {
    "u": ("modulation", 0.0, "1", "Share of P_nominal to draw, from 0 to 1"),
    "TOut.T": ("outdoor", 273.15, "K", "Outdoor temperature"),
    "sunRad.y": ("irradiance", 0.0, "W/m2", "Irradiance on the solar aperture"),
}
OUTPUTS = {
    "temRoo.T": ("zone", 293.15, "K", "Zone temperature"),
    "heaPum.P": ("power", 0.0, "W", "Electric power of the heat pump"),
    "heaPum.QCon_flow": (
        "heat",
        0.0,
        "W",
        "Heat from the heat pump, as the mean over the last step",
    ),
    "temSup.T": ("supply", 293.15, "K", "Supply water temperature"),
}
UNITS = {
    "1": {},
    "K": {"K": 1},
    "m2": {"m": 2},
    "W": {"kg": 1, "m": 2, "s": -3},
    "W/m2": {"kg": 1, "s": -3},
    "W/K": {"kg": 1, "m": 2, "s": -3, "K": -1},
    "J/K": {"kg": 1, "m": 2, "s": -2, "K": -1},
}


def section_output() -> float:
    """Return k such that sections giving k * excess ** EXPONENT cool water from 50 to 45 degC in a
    20 degC room.

    k is a share of the nominal output, so that a section's water cools by 5 K times its share.
    """
    low, high = 0.0, 1.0
    for _ in range(60):
        k, excess = (low + high) / 2, 25.0
        for _ in range(SECTIONS):
            excess += 5 * k * excess**EXPONENT
        low, high = (k, high) if excess < 30 else (low, k)
    return k


class HeatPumpHouse(Fmi2Slave):
    description = (
        "One zone, a radiator of five sections and a ground-source heat pump, after Energym's"
        " SimpleHouseRad"
    )
    license = "MIT"

    def __init__(self, **keys: Any) -> None:
        super().__init__(**keys)
        self.sections = [323.15] * SECTIONS
        kinds: list[tuple[dict[str, Any], dict[str, Any]]] = [
            (
                PARAMETERS,
                {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed},
            ),
            (INPUTS, {"causality": Fmi2Causality.input}),
            (OUTPUTS, {"causality": Fmi2Causality.output, "initial": Fmi2Initial.calculated}),
        ]
        for table, kind in kinds:
            for name, (attribute, start, _, text) in table.items():
                setattr(self, attribute, start)
                access = {
                    "getter": partial(getattr, self, attribute),
                    "setter": partial(setattr, self, attribute),
                }
                self.register_variable(Real(name, description=text, **kind, **access))
        for i in range(SECTIONS):  # a saved state is the value of every variable
            access = {
                "getter": partial(self.sections.__getitem__, i),
                "setter": partial(self.sections.__setitem__, i),
            }
            text = "Water temperature in a section of the radiator"
            self.register_variable(
                Real(
                    f"rad.vol[{i + 1}].T", causality=Fmi2Causality.local, description=text, **access
                )
            )

    def to_xml(self, model_options: Any = None) -> Element:
        """Add what pythonfmu leaves out: the units and the initial unknowns."""
        root = super().to_xml({"canGetAndSetFMUstate": True, "canSerializeFMUstate": True})
        definitions = Element("UnitDefinitions")
        for name, powers in UNITS.items():
            SubElement(
                SubElement(definitions, "Unit", name=name),
                "BaseUnit",
                {k: str(v) for k, v in powers.items()},
            )
        root.insert(1, definitions)
        declared = PARAMETERS | INPUTS | OUTPUTS
        unknowns = SubElement(root.find("ModelStructure"), "InitialUnknowns")
        for index, variable in enumerate(root.iter("ScalarVariable"), start=1):
            name = variable.get("name")
            variable[0].set("unit", declared[name][2] if name in declared else "K")
            if name in PARAMETERS:
                variable[0].set("min", "0")
            if name in OUTPUTS:
                SubElement(unknowns, "Unknown", index=str(index))
        return root

    def exit_initialization_mode(self) -> None:
        if min(self.max_power, self.nominal_cop - 1, self.radiator_power) <= 0:
            raise ValueError(
                "P_nominal and Q_flow_nominal must be above 0, and COP_nominal above 1"
            )
        self.zone = self.supply = self.first_zone
        self.sections[:] = [self.first_water] * SECTIONS
        self.power = self.modulation * self.max_power
        nominal_heat = self.max_power * self.nominal_cop
        self.carnot = self.nominal_cop * (25 + 2 * APPROACH) / (303.15 + APPROACH)
        self.condenser_approach = APPROACH / nominal_heat
        # The source water cools too: it flows at the radiator's nominal rate.
        self.evaporator_approach = (
            APPROACH / (nominal_heat - self.max_power) + 5 * 4200 / WATER / self.radiator_power
        )
        self.full_flow = WATER * self.radiator_power / 20000  # W/K: 1 kg/s for 20 kW
        self.condenser_capacity = CONDENSER_CAPACITY * nominal_heat
        self.section_capacity = RADIATOR_CAPACITY * self.radiator_power / SECTIONS
        self.section_output = section_output() * self.radiator_power

    def do_step(self, current_time: float, step_size: float) -> bool:
        if not 0 <= self.modulation <= 1:
            self.log(f"u is {self.modulation:g}, but must be from 0 to 1", Fmi2Status.error)
            return False
        self.power = self.modulation * self.max_power
        count = max(1, ceil(step_size / LONGEST_STEP - 1e-9))
        span, heat = step_size / count, 0.0
        for k in range(count):
            daytime = 8 * 3600 <= (current_time + (k + 0.5) * span) % 86400 < 18 * 3600
            heat += self._advance(
                span, self.daytime_gains * daytime + self.aperture * self.irradiance
            )
        self.heat = heat / count
        return True

    def _heat(self) -> float:
        """Solve Q = P * carnot * Tcon / (Tcon - Teva), where both temperatures depend on Q."""
        power, hot, cold = self.power, self.condenser_approach, self.evaporator_approach
        b = self.supply - SOURCE - power * (cold + self.carnot * hot)
        c = power * self.carnot * self.supply
        return 2 * c / (b + sqrt(b * b + 4 * (hot + cold) * c)) if power > 0 else 0.0

    def _advance(self, span: float, gains: float) -> float:
        """Take one step that conserves energy, implicit in the water temperatures.

        Return the heat supplied.
        """
        zone = self.zone
        sections = self.sections
        output = self.section_output
        heat = self._heat()
        flow = self.modulation * self.full_flow
        inertia = self.section_capacity / span

        # Around the loop, each new temperature is base + share * (the new supply temperature).
        base = 0.0
        share = 1.0
        solved = []
        for water in sections:
            conductance = output * abs(water - zone) ** (EXPONENT - 1)
            total = inertia + flow + conductance
            base = (inertia * water + conductance * zone + flow * base) / total
            share = flow * share / total
            solved.append((base, share, conductance))
        inertia = self.condenser_capacity / span
        supply = (inertia * self.supply + heat + flow * base) / (inertia + flow * (1 - share))
        self.supply = supply

        for i, (base, share, conductance) in enumerate(solved):
            sections[i] = water = base + share * supply
            gains += conductance * (water - zone)
        inertia = (self.capacity + ROOM_AIR) / span
        net_heat = gains - self.conductance * (zone - self.outdoor)
        self.zone = zone + net_heat / (inertia + self.conductance / 2)
        return heat
