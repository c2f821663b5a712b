"""The household's controllers.

Beside the battery's power they may set the heat pump and curtail PV.
"""

import numpy as np

import cosim
from cosim import DeviceView, PerMember, Setpoint
from cosim.control import LinearMpc
from cosim_models.devices.household.physics import Equipment

_CHARGE, _DISCHARGE, _PUMP, _CURTAIL, _BUY, _SELL = range(6)
_BATTERY, _HEAT, _IMBALANCE = range(3)
_TIE_BREAK = 1e-4  # of the largest price, on each use of a device: of equal plans the calmest wins


class Rule(cosim.Controller):
    """Self-consumption: spare PV fills the battery and then the heat store, and both are used at
    once.
    """

    def setup(self) -> None:
        self.home = Equipment(self.device.parameters, self.clock)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        home = self.home
        demand = home.heat_demand(device["heat_demand"], device["outdoor_temperature"])
        least_pump = home.within_pump(home.pump_power_to(device["stored_heat"], 0.0, demand))
        spare = home.pv(device["irradiance"]) - device["load"] - least_pump

        low, high = home.battery_band.at(index)
        into_battery = home.battery.follow(device["battery_energy"], spare, low, high)[0]
        left_for_heat = np.maximum(spare - into_battery, 0) * (demand > 0)
        return Setpoint(spare, options={"heat_pump": least_pump + left_for_heat})


class Empc(cosim.Empc):
    """Economic model predictive control of battery, heat pump and exchange, in one
    linear program.
    """

    needs = ("price", "sell_price")
    relative_price = False

    def setup(self) -> None:
        super().setup()
        self.home = Equipment(self.device.parameters, self.clock)
        self.planners = [self._planner(self.device, member) for member in range(self.count)]

    def act(self, index: int, device: DeviceView) -> Setpoint:
        p, hours, stages = device.parameters, self.clock.hours, self.stages
        home = self.home

        def ahead(name: str) -> PerMember:
            return np.broadcast_to(device.forecast(name, stages), (stages, self.count))

        pv = home.pv(ahead("irradiance"))
        demand = home.heat_demand(ahead("heat_demand"), ahead("outdoor_temperature"))
        buy, sell = ahead("price"), ahead("sell_price")
        low, high = home.battery_band.between(index, stages)

        # The arrays of all members, by member, stage, and state or input.
        start = np.zeros((self.count, 3))
        start[:, _BATTERY] = device["battery_energy"]
        start[:, _HEAT] = device["stored_heat"]
        lowest, highest, drawn = np.zeros((3, self.count, stages, 3))
        lowest[..., _BATTERY] = low.T
        highest[..., _BATTERY] = high.T
        highest[..., _HEAT] = p.heat_store[:, None]
        drawn[..., _HEAT] = (-hours * home.heat_store.gain * demand).T
        drawn[..., _IMBALANCE] = (ahead("load") - pv).T
        most = np.full((self.count, stages, 6), np.inf)
        most[..., _CHARGE] = most[..., _DISCHARGE] = p.battery_power[:, None]
        most[..., _PUMP] = p.heat_pump_power[:, None]
        most[..., _CURTAIL] = pv.T
        largest_price = np.maximum(abs(buy), abs(sell)).max(axis=0)
        largest_price[largest_price == 0] = 1.0
        cost = np.full((self.count, stages, 6), _TIE_BREAK)
        cost[..., _BUY] = (buy / largest_price).T
        cost[..., _SELL] = (-np.minimum(sell, buy) / largest_price).T

        first = np.empty((self.count, 6))
        for m, planner in enumerate(self.planners):
            first[m] = planner.plan(
                start[m],
                cost[m] * hours,
                input_bounds=(0, most[m]),
                state_bounds=(lowest[m], highest[m]),
                disturbance=drawn[m],
            )[0]
        options = {"heat_pump": first[:, _PUMP], "curtailed": first[:, _CURTAIL]}
        return Setpoint(first[:, _CHARGE] - first[:, _DISCHARGE], options=options)

    def _planner(self, device: DeviceView, member: int) -> LinearMpc:
        """The states are the battery, the heat store, and the imbalance of power, which is held at
        zero.
        """
        hours, store = self.clock.hours, self.home.heat_store
        efficiency = device.parameters.battery_efficiency[member]
        effects = np.zeros((3, 6))
        effects[_BATTERY, _CHARGE] = hours * efficiency
        effects[_BATTERY, _DISCHARGE] = -hours / efficiency
        effects[_HEAT, _PUMP] = hours * device.parameters.cop[member] * store.gain[member]
        effects[_IMBALANCE, [_CHARGE, _PUMP, _CURTAIL, _SELL]] = 1
        effects[_IMBALANCE, [_DISCHARGE, _BUY]] = -1
        retention = np.diag([1, store.retention[member], 0])
        return LinearMpc(retention, effects, self.stages, violation_cost=[1e4, 1e2, 1e4])
