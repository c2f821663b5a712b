"""A step of the plant, with the loops that run heater, cooler and tank every five minutes.

Units: kW, kWh, hours and degC. `house` is one record of `houses.HOUSE`.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from cosim import PerMember
from cosim.control import pi_step
from cosim_models.devices.building.detailed import heat_pump
from cosim_models.devices.building.detailed.heat_pump import Pump, heat_from, power_for
from cosim_models.devices.building.detailed.houses import Outlook, surroundings
from cosim_models.devices.building.detailed.network import (
    Masses,
    Response,
    Surroundings,
    at_end,
    cooling_to_reach,
    emitter_conductance,
    heat_to_reach,
    masses_with,
    respond,
)
from cosim_models.devices.building.physics import (
    FIRM_HEAT,
    GUARDED_HEAT,
    INTEGRAL,
    THERMOSTAT,
    WATER,
    ZONE,
)

ENVELOPE, TANK, TANK_IS_ON = range(3, 6)
"""The rows of a fleet's state after those of the plain house. WATER holds the emitter."""

FLOWS = np.dtype(
    [
        (name, float)
        for name in (
            "power",
            "heat",
            "loss",
            "discomfort",
            "rejected_power",
            "cooling",
            "cooling_power",
            "backup_heat",
            "defrost",
            "tank_heat",
            "hot_water",
            "unmet_hot_water",
        )
    ]
)
"""The means over a step, by the names of their ports."""

TANK_ROOM = 20.0  # degC around the tank
COIL = 2.0  # K by which the mean heating water is warmer than the tank
_MAINS = 10.0  # degC
_TAP = 40.0  # degC. A colder tank cannot give all the heat that is drawn.
_BACKUP_FROM = 0.5  # K below the thermostat's target. At twice that, the backup is fully on.


class Orders(NamedTuple):
    """What the controller asks for over a step. Each array has a value for each member.

    Attributes:
        loop: one of the plain house's. In place of a share, MODULATION takes electricity.
        command: the electricity or heat. Where it is negative, it is the cooler's.
        floor, ceiling: the air temperatures that thermostat or guard keep between, by sub-step.
            Under the other loops, only the windows open at the ceiling.
        gain, integral_time: the thermostat's.
        backup, airing: the parts of a guarded plan that are not the pump's or the cooler's.
        tank_heat: the planned heat for the tank, or NaN for its thermostat.
        reserve: the K by which the guard lets the air fall below `floor` before the backup starts.
        foresight: the most hours that the guard looks ahead.
    """

    loop: int
    command: PerMember
    floor: PerMember
    ceiling: PerMember
    gain: PerMember
    integral_time: PerMember
    backup: PerMember
    airing: PerMember
    tank_heat: PerMember
    reserve: float
    foresight: float


class _Heating(NamedTuple):
    power: float  # of the pump
    heat: float  # of the pump
    backup: float


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    start: int,
    stop: int,
    houses: Any,
    present: Outlook,
    believed_houses: Any,
    believed_present: Outlook,
    state: PerMember,
    orders: Orders,
    comfort: tuple[PerMember, PerMember],
    hours: float,
    flows: Any,
) -> None:
    """Advance `state` over a step, and add to `flows`, for the members from `start` to `stop`.

    `comfort` has the lower and the upper limit in each sub-step. Only the guard uses what is
    believed.
    """
    lows, highs = comfort
    substeps = len(lows)
    span = hours / substeps
    weight = 1 / substeps
    for m in range(start, stop):
        house = houses[m]
        out = flows[m]
        around = surroundings(house, present, 0, m)
        pump = heat_pump.pump_at(house, present.source[0, m])
        effort = heat_pump.cooling_effort(house, around.outdoor)
        frost_loss = house.defrost_loss * heat_pump.frost_at(pump.source)
        command = orders.command[m]
        now = Masses(state[WATER, m], state[ZONE, m], state[ENVELOPE, m])

        for k in range(substeps):
            spare = house.max_power
            if house.tank_capacity > 0:
                drawn = present.hot_water[0, m]
                planned = orders.tank_heat[m]
                spare -= _run_tank(house, pump, state[:, m], drawn, planned, span, weight, out)
            conductance = emitter_conductance(house, now.emitter - now.air)
            response = respond(house, now, around, conductance, house.implicitness * span)
            # These are the mean temperatures of a sub-step that ends at the floor or the ceiling.
            floor = now.air + house.implicitness * (orders.floor[k, m] - now.air)
            ceiling = now.air + house.implicitness * (orders.ceiling[k, m] - now.air)
            has_delay = house.emitter_capacity > 0
            cooling = airing = 0.0

            if orders.loop == THERMOSTAT and has_delay:
                error = orders.floor[k, m] - now.air
                tuning = (orders.gain[m], orders.integral_time[m])
                share, state[INTEGRAL, m] = pi_step(error, state[INTEGRAL, m], *tuning, span)
                help_share = min(max(error / _BACKUP_FROM - 1, 0.0), 1.0) if share == 1 else 0.0
                power = min(share * house.max_power, spare)
                heating = _draw(house, pump, now, power, help_share * house.backup_power)
            elif orders.loop == THERMOSTAT:
                heating = _deliver(house, pump, now, heat_to_reach(response, floor), spare, np.inf)
            elif orders.loop == GUARDED_HEAT:
                later, limits = response, (floor, ceiling)
                if has_delay:
                    believed = believed_houses[m]
                    seen = surroundings(believed, believed_present, 0, m)
                    later = _foresee(believed, now, seen, orders.foresight, span)
                    limits = (orders.floor[k, m], orders.ceiling[k, m])
                plan = (command, orders.backup[m])
                heating = _guard(house, pump, now, later, limits, plan, orders.reserve, spare)
                if heating.heat + heating.backup == 0:
                    down_to_floor = max(cooling_to_reach(response, 0.0, floor), 0.0)
                    airing = min(orders.airing[m], down_to_floor)
                    cooling = min(max(-command, 0.0), down_to_floor - airing)
            elif orders.loop == FIRM_HEAT:
                heating = _deliver(house, pump, now, command, spare, np.inf)
                cooling = min(max(-command, 0.0), house.max_cooling)
                missed = abs(command - (heating.heat + heating.backup - cooling))
                out.rejected_power += weight * missed
            else:
                power = min(max(command, 0.0), spare)
                backup = min(max(command - house.max_power, 0.0), house.backup_power)
                heating = _draw(house, pump, now, power, backup)
                cooling = min(max(-command, 0.0) / effort, house.max_cooling)
                out.rejected_power += weight * abs(command - (power + backup - cooling * effort))

            # What would lift the air above the ceiling leaves by the windows, then by the cooler.
            heat = heating.heat + heating.backup
            surplus = cooling_to_reach(response, heat, ceiling)
            most_airing = house.airing * max(now.air - around.outdoor, 0.0)
            airing = min(max(airing, surplus - cooling), most_airing)
            if orders.loop == THERMOSTAT or orders.loop == GUARDED_HEAT:
                cooling = min(max(cooling, surplus - airing), house.max_cooling)

            mean = masses_with(response, heat, cooling + airing)
            now = at_end(house, now, mean)
            through_air = around.air_loss * (mean.air - around.outdoor)
            through_envelope = house.envelope_loss * (mean.envelope - around.outdoor)
            out.power += weight * (heating.power + heating.backup + cooling * effort)
            out.heat += weight * heat
            out.loss += weight * (through_air + through_envelope + airing + cooling)
            out.backup_heat += weight * heating.backup
            out.cooling += weight * cooling
            outside = max(lows[k, m] - mean.air, mean.air - highs[k, m])
            out.discomfort += weight * max(0.0, outside)

        state[WATER, m], state[ZONE, m], state[ENVELOPE, m] = now
        out.cooling_power = out.cooling * effort
        out.defrost = (out.heat - out.backup_heat) * frost_loss / (1 - frost_loss)


@njit(cache=True, nogil=True, error_model="numpy")
def _foresee(house: Any, now: Masses, around: Surroundings, most: float, least: float) -> Response:
    """Return how the house answers over its emitter's delay, kept between two numbers of hours."""
    hours = max(min(house.foresight, most), least)
    conductance = emitter_conductance(house, now.emitter - now.air)
    return respond(house, now, around, conductance, hours)


@njit(cache=True, nogil=True, error_model="numpy")
def _guard(
    house: Any,
    pump: Pump,
    now: Masses,
    later: Response,
    limits: tuple[float, float],
    plan: tuple[float, float],
    reserve: float,
    spare: float,
) -> _Heating:
    """Make the heat nearest to the plan's that keeps the air within limits.

    The backup gives what is planned for it, and more only to keep the air within `reserve` K of
    the lower limit.
    """
    floor, ceiling = limits
    planned_heat, planned_backup = plan
    allowed = min(planned_heat + planned_backup, heat_to_reach(later, ceiling))
    wanted = max(allowed, heat_to_reach(later, floor))
    by_pump = _deliver(house, pump, now, wanted, spare, 0.0)
    urgent = heat_to_reach(later, floor - reserve) - by_pump.heat
    backup = min(max(urgent, planned_backup), wanted - by_pump.heat, house.backup_power)
    return _Heating(by_pump.power, by_pump.heat, max(backup, 0.0))


@njit(cache=True, nogil=True, error_model="numpy")
def _draw(house: Any, pump: Pump, now: Masses, power: float, backup: float) -> _Heating:
    """Run the pump on this electricity."""
    heat = heat_from(house, pump, power, now.emitter, house.pipe_resistance)
    return _Heating(power, heat, backup)


@njit(cache=True, nogil=True, error_model="numpy")
def _deliver(
    house: Any, pump: Pump, now: Masses, heat: float, spare: float, most_backup: float
) -> _Heating:
    """Make this heat: by the pump as far as `spare` electricity goes, and then by the backup."""
    if heat <= 0:
        return _Heating(0.0, 0.0, 0.0)
    power = power_for(house, pump, heat, now.emitter + house.pipe_resistance * heat)
    if power <= spare:
        return _Heating(power, heat, 0.0)
    most = heat_from(house, pump, spare, now.emitter, house.pipe_resistance)
    return _Heating(spare, most, min(heat - most, most_backup, house.backup_power))


@njit(cache=True, nogil=True, error_model="numpy")
def _run_tank(
    house: Any,
    pump: Pump,
    state: PerMember,
    drawn: float,
    planned: float,
    span: float,
    weight: float,
    out: Any,
) -> float:
    """Advance the mixed tank over a sub-step, and return the electricity that it takes."""
    tank = state[TANK]
    inertia = house.tank_capacity / span
    warm_enough = min(max((tank - _MAINS) / (_TAP - _MAINS), 0.0), 1.0)
    supplied = min(drawn * warm_enough, inertia * max(tank - _MAINS, 0.0))
    outflow = supplied + house.tank_loss * (tank - TANK_ROOM)
    to_low = outflow + inertia * (house.tank_low - tank)
    to_high = outflow + inertia * (house.tank_high - tank)

    if np.isnan(planned):
        wanted = to_high if state[TANK_IS_ON] > 0 or to_low > 0 else 0.0
    else:
        wanted = min(max(planned, to_low), to_high)
    water = tank + COIL
    heat = min(max(wanted, 0.0), heat_from(house, pump, house.max_power, water, 0.0))
    power = min(power_for(house, pump, heat, water), house.max_power)
    state[TANK_IS_ON] = np.isnan(planned) and 0 < heat < to_high
    state[TANK] = tank + (heat - outflow) / inertia

    out.power += weight * power
    out.heat += weight * heat
    out.loss += weight * outflow
    out.tank_heat += weight * heat
    out.hot_water += weight * supplied
    out.unmet_hot_water += weight * (drawn - supplied)
    return power
