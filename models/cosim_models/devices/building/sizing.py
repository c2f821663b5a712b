"""The defaults that follow from other keys, and the sizes that follow from a design temperature.

Units: kW, kWh, hours and degC.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from cosim import PerMember, Schedule
from cosim_models.devices.building.detailed import heat_pump
from cosim_models.devices.building.detailed.network import AIR_HEAT

if TYPE_CHECKING:
    from cosim_models.devices.building.parameters import Parameters

_DESIGN_ROOM = 20.0
_DESIGN_GROUND = 10.0
_CONDENSER_ABOVE_WATER = 4.0  # K at full load, about
_EVAPORATOR_BELOW_SOURCE = 4.0
_WATER_PER_RADIATOR = 896 / 3600 / 20  # kWh/K per kW, as in the default house
_SCREED_PER_FLOOR = 130 / 3600 / 0.05  # kWh/K per kW: 130 kJ/K in each m^2, which gives 50 W
_COUPLING_PER_LOSS = 7.0
_WEEK = 7 * 86400


def complete(p: "Parameters") -> None:
    """Set each parameter that the user left out and that depends on others."""
    _follow_options(p)
    if p.design_temperature is not None:
        _size(p, p.design_temperature)
    if p.emitter == "floor":
        _default(p, radiator_capacity=p.radiator_power * _SCREED_PER_FLOOR)


def _default(p: "Parameters", **values: Any) -> None:
    for name, value in values.items():
        if name not in p.model_fields_set or getattr(p, name) is None:
            vars(p)[name] = value


def _follow_options(p: "Parameters") -> None:
    each = np.ones_like(p.heat_loss)
    if p.heater == "certified":
        _default(p, source="air", defrost_loss=heat_pump.CERTIFIED_DEFROST * each)
    if p.emitter == "floor":
        _default(p, radiator_excess=12 * each, radiator_exponent=1.1 * each)
        _default(p, initial_radiator_temperature=p.initial_temperature + 3)
    if p.emitter == "air":
        _default(p, radiator_excess=15 * each)
    if p.envelope_capacity is not None:
        _default(p, envelope_coupling=_COUPLING_PER_LOSS * p.heat_loss)
        _default(p, initial_envelope_temperature=p.initial_temperature)
    if p.windows is not None:
        _default(p, solar_aperture=0 * each)


def _size(p: "Parameters", cold: PerMember) -> None:
    """Size emitters and heater to hold 20 degC at `cold` outdoors, with no gains."""
    conductance = p.heat_loss
    if p.ventilation is not None:
        most_air = p.ventilation.values.max(axis=0)
        conductance = conductance + AIR_HEAT * most_air * (1 - p.heat_recovery)
    load = conductance * (_DESIGN_ROOM - cold)
    _default(p, radiator_power=load)
    _default(p, radiator_capacity=p.radiator_power * _WATER_PER_RADIATOR)

    water = _DESIGN_ROOM + p.radiator_excess
    power = p.pump_share * load / _design_cop(p, water, cold)
    if p.tank_volume is not None:
        hot_water = _weekly_mean(p.hot_water_demand)
        power = power + hot_water / _design_cop(p, p.max_tank_temperature, cold)
    _default(p, max_power=power)
    if (p.pump_share < 1).any():
        _default(p, backup_power=np.maximum(1 - p.pump_share, 0) * load)


def _design_cop(p: "Parameters", water: PerMember, cold: PerMember) -> PerMember:
    factor = heat_pump.cop_factors(p, cold)
    if p.heater == "electric":
        return factor
    if p.heater == "certified":
        return factor * heat_pump.certified_cop(p, water, cold)
    source = cold if p.source == "air" else _DESIGN_GROUND
    condenser = water + _CONDENSER_ABOVE_WATER
    lift = condenser - source + _EVAPORATOR_BELOW_SOURCE
    return factor * (p.carnot_efficiency * (condenser + 273.15) / lift)


def _weekly_mean(schedule: Schedule) -> PerMember:
    seconds = np.diff(schedule.starts, append=schedule.starts[0] + _WEEK)
    return np.asarray(seconds @ schedule.values / _WEEK)
