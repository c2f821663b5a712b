"""One step of an air conditioner or a water heater, compiled. See `thermal_appliance`.

Units: kW, hours and degC. Heat is negative when it cools.
"""

from typing import Any

import numpy as np
from numba import njit

from cosim import PerMember

ROUNDING = 1e-9

MEMBER = np.dtype(
    [
        # Its node, with the constants of that node's `LossyStore`
        ("retention", float),
        ("gain", float),
        ("base_loss", float),
        ("kelvin_per_kw", float),
        ("max_heating", float),
        ("max_cooling", float),
        ("heating_cop", float),
        ("cooling_cop", float),
        # What it is told in this step
        ("low", float),
        ("high", float),
        ("setpoint", float),
        ("mode", float),
        ("request", float),
        ("is_asked", float),
    ]
)


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    members: Any, temperature: PerMember, undisturbed: PerMember, by_power: bool, firm: bool
) -> PerMember:
    """Return seven rows, with a column for each member.

    They are both temperatures after the step, and then its power, baseline power, rejected power,
    heat and loss.

    Args:
        temperature, undisturbed: of the appliance and of its twin, before the step.
        by_power: whether the set-point is an electric power rather than a heat.
        firm: whether to report how far the twin was from the set-point.
    """
    results = np.empty((7, len(members)))
    for m, member in enumerate(members):
        # The twin follows the set-point.
        wanted = _heat_from(member, member.setpoint, member.mode) if by_power else member.setpoint
        scheduled = _nearest_allowed(member, undisturbed[m], wanted)
        baseline = _power_for(member, scheduled)
        twin_after = _after(member, undisturbed[m], scheduled)

        # The appliance answers a request, or else rejoins the twin.
        asked = baseline + member.request
        if member.is_asked:
            mode = scheduled if baseline > ROUNDING else member.mode
            heat = _heat_from(member, asked, mode)
        else:
            heat = _heat_to(member, temperature[m], twin_after)
        heat = _nearest_allowed(member, temperature[m], heat)
        power = _power_for(member, heat)
        after = _after(member, temperature[m], heat)

        rejected = abs(asked - power) if member.is_asked else 0.0
        if firm:
            wanted_power = member.setpoint if by_power else _power_for(member, wanted)
            direction = -1 if scheduled * wanted < 0 else 1
            rejected += abs(wanted_power - baseline * direction)

        results[0, m] = after
        results[1, m] = twin_after
        results[2, m] = power
        results[3, m] = baseline
        results[4, m] = rejected if rejected > ROUNDING else 0.0
        results[5, m] = heat
        results[6, m] = heat - (after - temperature[m]) / member.kelvin_per_kw
    return results


@njit(cache=True, nogil=True, error_model="numpy")
def _after(member: Any, temperature: float, heat: float) -> Any:
    """Return the temperature at the end of the step."""
    charge = heat * member.kelvin_per_kw
    return member.retention * temperature + member.gain * (charge - member.base_loss)


@njit(cache=True, nogil=True, error_model="numpy")
def _heat_to(member: Any, temperature: float, target: float) -> Any:
    """Return the heat that ends the step at `target`."""
    charge = (target - member.retention * temperature) / member.gain + member.base_loss
    return charge / member.kelvin_per_kw


@njit(cache=True, nogil=True, error_model="numpy")
def _nearest_allowed(member: Any, temperature: float, heat: float) -> Any:
    """Return the nearest heat that ends the step within the limits, as far as the power allows."""
    heat = np.maximum(heat, _heat_to(member, temperature, member.low))
    heat = np.minimum(heat, _heat_to(member, temperature, member.high))
    return np.minimum(np.maximum(heat, -member.max_cooling), member.max_heating)


@njit(cache=True, nogil=True, error_model="numpy")
def _power_for(member: Any, heat: float) -> Any:
    """Return the electric power that gives this heat."""
    return np.maximum(heat / member.heating_cop, -heat / member.cooling_cop) + 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _heat_from(member: Any, power: float, mode: float) -> Any:
    """Return the heat of an electric power, which heats if `mode` is above 0 and else cools."""
    return np.maximum(power, 0.0) * (member.heating_cop if mode > 0 else -member.cooling_cop)
