"""The building's ports, and which plant runs behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import cosim
from cosim import (
    Balance,
    Flow,
    Input,
    InputError,
    Inputs,
    PerMember,
    PlanningModel,
    Ports,
    Setpoint,
    State,
)
from cosim.errors import warn
from cosim_models.devices.building import controls, physics
from cosim_models.devices.building.detailed import loops, stores
from cosim_models.devices.building.detailed.houses import NOT_WIRED, DetailedHouses
from cosim_models.devices.building.detailed.plant import DetailedPlant
from cosim_models.devices.building.parameters import Parameters as BuildingParameters
from cosim_models.devices.building.plain import Houses, PlainPlant
from cosim_models.shared import house_controls

_TANK_LIMITS = ("min_tank_temperature", "max_tank_temperature")

_INPUTS_BY_OPTION = {
    "windows": {
        "irradiance": Input("kW/m^2", "Global horizontal irradiance."),
        "direct_irradiance": Input("kW/m^2", "Direct normal, if known.", default=NOT_WIRED),
        "diffuse_irradiance": Input("kW/m^2", "Diffuse horizontal, if known.", default=NOT_WIRED),
    },
    "tank_volume": {
        "hot_water_demand": Input("kW", "Replaces the key of this name.", default=NOT_WIRED),
    },
}
_OUTPUTS_BY_OPTION: dict[str, dict[str, Any]] = {
    "envelope_capacity": {"envelope_temperature": State("degC", "The envelope's mass.")},
    "max_cooling": {
        "cooling": Flow("kW", "Heat that the cooler takes. It is part of `loss`."),
        "cooling_power": Flow("kW", "The cooler's part of `power`."),
    },
    "backup_power": {"backup_heat": Flow("kW", "The backup's part of `heat` and of `power`.")},
    "defrost_loss": {"defrost": Flow("kW", "Heat that the pump would give more without frost.")},
    "tank_volume": {
        "tank_heat": Flow("kW", "The tank's part of `heat`."),
        "hot_water": Flow("kW", "Heat delivered at the taps. It is part of `loss`."),
        "unmet_hot_water": Flow("kW", "What a tank below 40 degC did not give.", violation=True),
        "tank_temperature": State("degC", "The tank's water.", limits=_TANK_LIMITS),
    },
}


class Building(cosim.Device):
    """A house with a heat pump: by default one node for the zone and one for the heating water.

    The radiator gives radiator_power * (excess / radiator_excess) ^ radiator_exponent, and the COP
    is carnot_efficiency * Tcon / (Tcon - Teva). The defaults are Energym's SimpleHouseRad. Options
    add an envelope's mass, floor heating, windows, ventilation, cooling, certified COPs, a backup
    heater and a hot-water tank, each with its ports: see docs/buildings.md.
    """

    Parameters = BuildingParameters
    parameters: BuildingParameters
    controllers = {
        "rule": controls.Rule,
        "pi": controls.Rule,
        "empc": controls.Empc,
        "external": controls.External,
    }
    inputs = {
        "outdoor_temperature": Input("degC", "Outdoor air."),
        "irradiance": Input("kW/m^2", "Sunshine on the solar aperture.", default=0),
        "ground_temperature": Input("degC", "The source of a ground-source pump.", default=10),
    }
    outputs = {
        "power": Flow("kW", "Electric power of heat pump, backup and cooler."),
        "heat": Flow("kW", "Heat from heat pump and backup."),
        "gains": Flow("kW", "Solar and internal gains."),
        "loss": Flow("kW", "All heat that leaves the house."),
        "discomfort": Flow("delta_degC", "Distance outside the comfort band.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from a set-point.", violation=True),
        "temperature": State(
            "degC", "Zone temperature.", limits=("min_temperature", "max_temperature")
        ),
        "radiator_temperature": State("degC", "Mean of the heating water, or of a floor's screed."),
        "stored_heat": State("kWh", "Heat in all masses and water, above 20 degC."),
        "stored_energy": State(
            "kWh", "That heat as electricity, at the COP of half load, 35 and 10 degC."
        ),
    }
    balance = Balance("stored_heat", inflows=("heat", "gains"), outflows=("loss",))

    @classmethod
    def own_ports(cls, parameters: BuildingParameters) -> Ports:
        """Return the ports of every house, and those that its options add."""
        inputs = dict(cls.inputs)
        outputs = dict(cls.outputs)
        for option in sorted(parameters.options):
            inputs |= _INPUTS_BY_OPTION.get(option, {})
            outputs |= _OUTPUTS_BY_OPTION.get(option, {})
        return Ports(inputs, outputs)

    @classmethod
    def setpoints(cls, parameters: BuildingParameters) -> Mapping[str, Input]:
        """Return the kinds of set-point. With a cooler, a negative one cools."""
        p = parameters
        signals = dict(house_controls.setpoints(p))
        most_power = p.max_power if p.backup_power is None else p.max_power + p.backup_power
        signals["power"] = replace(signals["power"], limits=(0, most_power))
        if p.max_cooling is not None:
            cooler = p.max_cooling / p.cooling_cop
            signals["modulation"] = replace(signals["modulation"], limits=(-1, 1))
            signals["power"] = replace(signals["power"], limits=(-cooler, most_power))
        least_heat = 0 if p.max_cooling is None else -p.max_cooling
        signals["heat"] = Input("kW", "Heat to make.", limits=(least_heat, p.radiator_power))
        signals["guarded_heat"] = Input(
            "kW", "Heat to make, as far as that keeps comfort within the step."
        )
        return signals

    def setup(self) -> None:
        """Choose the plant, and set the initial state."""
        p = self.parameters
        self._require_same_options()
        self.plant: PlainPlant | DetailedPlant
        if p.options:
            houses = self.prepared(DetailedHouses, p)
            believed = self.prepared(DetailedHouses, self.believed)
            self.plant = DetailedPlant(houses, believed, self.own_ports(p).outputs)
        else:
            self.plant = PlainPlant(self.prepared(Houses, p), self.prepared(Houses, self.believed))
        self.nodes = self.plant.initial_nodes()
        self.temperature = self.nodes[physics.ZONE]
        self.radiator_temperature = self.nodes[physics.WATER]
        if p.options:
            self.envelope_temperature = self.nodes[loops.ENVELOPE]
            self.tank_temperature = self.nodes[loops.TANK]
        self.stored_heat = self.plant.stored_heat(self.nodes)

    @property
    def stored_energy(self) -> PerMember:
        """The stored heat as kWh of electricity."""
        return self.plant.stored_energy(self.nodes, self.stored_heat)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        """Follow the set-point over a step, in sub-steps of five minutes, and return the flows."""
        flows, self.stored_heat = self.plant.advance(self.nodes, index, inputs, setpoint)
        return flows

    def planning_model(
        self,
        parameters: BuildingParameters,
        index: int,
        inputs: Inputs,
        stages: int,
        margin: float = 0.2,
    ) -> PlanningModel:
        """Return the house as a store of degC that keeps `margin` K from the comfort limits.

        A tank stays under its thermostat, and its electricity is in `base_energy`.
        """
        if not parameters.options:
            houses = self.prepared(Houses, parameters)
            return houses.planning_model(self.nodes, index, inputs, stages, margin)
        detailed = self.prepared(DetailedHouses, parameters)
        return stores.planning_models(detailed, self.nodes, index, inputs, stages, margin, False)[0]

    def planning_models(
        self,
        parameters: BuildingParameters,
        index: int,
        inputs: Inputs,
        stages: int,
        margin: float = 0.2,
    ) -> list[PlanningModel]:
        """Return the rooms as a store, and the tank as a second if there is one.

        `joint_setpoint` joins their set-points.
        """
        if index == 0 and parameters.envelope_capacity is not None:
            warn(
                f"'{self.name}' has an envelope, and is planned here as one mass. That saves less "
                "than its own `empc`, and can cost more than a thermostat. Compare the two."
            )
        if parameters.tank_volume is None:
            return [self.planning_model(parameters, index, inputs, stages, margin)]
        detailed = self.prepared(DetailedHouses, parameters)
        return stores.planning_models(detailed, self.nodes, index, inputs, stages, margin, True)

    def joint_setpoint(self, setpoints: Sequence[Setpoint]) -> Setpoint:
        """Return one set-point from those of the `planning_models`, in their order."""
        rooms, *tank = setpoints
        if not tank:
            return rooms
        return rooms._replace(options={**rooms.options, "tank_heat": tank[0].values})

    def _require_same_options(self) -> None:
        differing = self.parameters.options ^ self.believed.options
        if differing:
            raise InputError(
                f"`control.model` adds or removes the option `{min(differing)}`. Give it to the"
                " house too: the model can then have another value of it."
            )
