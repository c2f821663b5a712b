"""The house with options as a plant: from a set-point to the flows of a step."""

from collections.abc import Collection
from typing import Any

import numpy as np

from cosim import Inputs, PerMember, Setpoint
from cosim.control import for_blocks
from cosim_models.devices.building import physics
from cosim_models.devices.building.detailed import heat_pump, loops
from cosim_models.devices.building.detailed.houses import DetailedHouses, Outlook
from cosim_models.devices.building.detailed.loops import ENVELOPE, TANK
from cosim_models.devices.building.physics import WATER, ZONE
from cosim_models.shared import house_controls

DEADBAND = 0.5
"""The least K between the thermostat's targets for heating and for cooling."""

_SURPLUS = loops.TANK_IS_ON + 1
"""A further row of the state: the kW that the weather gave too many, over about the last day."""


class DetailedPlant:
    """Steps a fleet whose state is in `nodes`, which the device keeps.

    Args:
        houses: as they are.
        believed: as the controller knows them.
        ports: the names of the device's outputs.
    """

    def __init__(
        self, houses: DetailedHouses, believed: DetailedHouses, ports: Collection[str]
    ) -> None:
        self.houses = houses
        self.believed = believed
        self.count = len(houses.records)
        self._flow_ports = [name for name in ports if name in (loops.FLOWS.names or ())]
        self._zeros = np.zeros(self.count)
        self._no_plan = np.full(self.count, np.nan)
        self._rated_cop = np.array([_rated_cop(house) for house in houses.records])

    def initial_nodes(self) -> PerMember:
        """Return the state at the start."""
        p = self.houses.parameters
        nodes = np.zeros((_SURPLUS + 1, self.count))
        nodes[[ZONE, WATER, ENVELOPE]] = p.initial_temperature
        nodes[TANK] = p.initial_tank_temperature
        if p.emitter != "air":
            nodes[WATER] = p.initial_radiator_temperature
        if p.envelope_capacity is not None:
            nodes[ENVELOPE] = p.initial_envelope_temperature
        return nodes

    def stored_heat(self, nodes: PerMember) -> PerMember:
        """Return the kWh above 20 degC in all masses and the tank."""
        return self._in_rooms(nodes) + self._in_tank(nodes)

    def stored_energy(self, nodes: PerMember, stored_heat: PerMember) -> PerMember:
        """Return that heat as electricity. In weather that needs the cooler, it is a debt."""
        records = self.houses.records
        needs_cooler = (nodes[_SURPLUS] > 0) & (records["max_cooling"] > 0)
        worth = np.where(needs_cooler, -1 / records["cooling_cop"], 1 / self._rated_cop)
        in_tank = self._in_tank(nodes)
        return np.asarray(worth * (stored_heat - in_tank) + in_tank / self._rated_cop)

    def advance(
        self, nodes: PerMember, index: int, inputs: Inputs, setpoint: Setpoint
    ) -> tuple[dict[str, Any], PerMember]:
        """Advance `nodes` over a step. Return the flows, and the stored heat after it."""
        houses, believed = self.houses, self.believed
        present = houses.present(index, inputs)
        is_believed = believed is houses or setpoint.signal != "guarded_heat"
        seen = present if is_believed else believed.present(index, inputs)
        comfort = houses.band.within(index, houses.substeps)
        orders = self._orders(index, setpoint, present, comfort)
        flows = np.zeros(self.count, loops.FLOWS)
        fleets = (houses.records, present, believed.records, seen)

        def advance(start: int, stop: int) -> None:
            loops.advance(start, stop, *fleets, nodes, orders, comfort, houses.clock.hours, flows)

        for_blocks(self.count, advance)
        gains = present.internal_gains[0] + present.solar_gains[0]
        conductance = houses.records["heat_loss"] + present.ventilation[0]
        surplus = gains - conductance * (comfort[1][0] - present.outdoor[0])
        nodes[_SURPLUS] += min(houses.clock.hours / 24, 1) * (surplus - nodes[_SURPLUS])
        flows["rejected_power"] *= setpoint.firm & (flows["rejected_power"] > 1e-9)
        by_port = {name: flows[name] for name in self._flow_ports}
        return {"gains": gains, **by_port}, self.stored_heat(nodes)

    def _orders(
        self, index: int, setpoint: Setpoint, present: Outlook, comfort: tuple[PerMember, PerMember]
    ) -> loops.Orders:
        options = setpoint.options
        command = np.array(setpoint.values, dtype=float)
        floor, ceiling = comfort
        reserve = float(options.get("margin", 0.2)) / 2
        if setpoint.signal == "guarded_heat":
            if self.believed is not self.houses:
                floor, ceiling = self.believed.band.within(index, self.houses.substeps)
            floor = np.minimum(floor + reserve, (floor + ceiling) / 2)
            ceiling = np.maximum(ceiling - reserve, floor)
        elif setpoint.signal == "temperature":
            heating, cooling = options.get("targets", (command, command))
            floor = heating + np.zeros_like(floor)
            ceiling = np.maximum(cooling, floor + DEADBAND)
        elif setpoint.signal == "modulation":
            command = self._electricity(command, present.outdoor[0])

        gain, integral_time = house_controls.tuning(setpoint, self.count)
        if self.houses.parameters.emitter == "floor" and "tuning" not in options:
            integral_time = np.full(self.count, house_controls.FLOOR_INTEGRAL_TIME)
        return loops.Orders(
            loop=physics.LOOPS[setpoint.signal],
            command=command,
            floor=floor,
            ceiling=ceiling,
            gain=gain,
            integral_time=integral_time,
            backup=options.get("backup", self._zeros),
            airing=options.get("airing", self._zeros),
            tank_heat=options.get("tank_heat", self._no_plan),
            reserve=reserve,
            foresight=float(options.get("foresight", np.inf)),
        )

    def _electricity(self, share: PerMember, outdoor: PerMember) -> PerMember:
        """Return the kW for a share of the pump's power, or a negative share of the cooler's."""
        records = self.houses.records
        cooler = records["max_cooling"] * heat_pump.cooling_efforts(records, outdoor)
        is_cooling = (share < 0) & (cooler > 0)
        return np.asarray(share * np.where(is_cooling, cooler, records["max_power"]))

    def _in_rooms(self, nodes: PerMember) -> PerMember:
        records = self.houses.records
        heat = records["air_capacity"] * (nodes[ZONE] - 20)
        heat += records["emitter_capacity"] * (nodes[WATER] - 20)
        return np.asarray(heat + records["envelope_capacity"] * (nodes[ENVELOPE] - 20))

    def _in_tank(self, nodes: PerMember) -> PerMember:
        return np.asarray(self.houses.records["tank_capacity"] * (nodes[TANK] - 20))


def _rated_cop(house: Any) -> float:
    """Return the COP at half load, with water of 35 degC and a source of 10 degC."""
    half_load = house["max_power"] / 2
    pump = heat_pump.pump_at(house, 10.0)
    return float(heat_pump.heat_from(house, pump, half_load, 35.0, 0.0) / half_load)
