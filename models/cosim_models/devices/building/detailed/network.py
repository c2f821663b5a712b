"""The heat flows among a house's three masses. Units: kW, kWh, hours and degC.

    heater -> emitter -- air -- envelope
                          |        |
                       outdoors  outdoors

The emitter is the radiators' water or the floor's screed. A house without an emitter's or an
envelope's mass has a capacity of 0 there. `house` is one record of `houses.HOUSE`.
"""

from typing import Any, NamedTuple

from numba import njit

AIR_HEAT = 1.2 * 1.005 / 3600  # kWh per m^3 and K
WATER_HEAT = 4.18 / 3600  # kWh per litre and K


class Masses(NamedTuple):
    """The three temperatures."""

    emitter: float
    air: float
    envelope: float


class Surroundings(NamedTuple):
    """What acts on the masses, beside heater and cooler."""

    outdoor: float
    air_loss: float  # kW/K from the air straight to the outdoors
    air_gains: float
    envelope_gains: float


class Response(NamedTuple):
    """How the masses answer over a span, by one implicit step. Each is linear in the heat."""

    free_air: float  # with no heating or cooling
    air_per_kw: float  # for heat that goes straight into the air
    passed_on: float  # the share of the heater's heat that reaches the air
    free_emitter: float  # as if the air were at 0 degC; it follows the air by `passed_on`
    emitter_per_kw: float
    free_envelope: float  # likewise
    envelope_per_air: float


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def emitter_conductance(house: Any, excess: float) -> float:
    """Return the kW/K from the emitter to the air, when it is `excess` K warmer."""
    if house.emitter_capacity == 0:
        return 1e6
    relative_excess = max(abs(excess), 0.01) / house.emitter_excess
    rated = house.emitter_power / house.emitter_excess
    return rated * relative_excess ** (house.emitter_exponent - 1)


@njit(cache=True, nogil=True, error_model="numpy")
def emitter_excess(house: Any, heat: float) -> float:
    """Return how much warmer than the air the emitter must be to give off a heat."""
    relative_heat = max(heat, 0.0) / house.emitter_power
    return house.emitter_excess * relative_heat ** (1 / house.emitter_exponent)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def respond(
    house: Any, now: Masses, around: Surroundings, conductance: float, hours: float
) -> Response:
    """Fold emitter and envelope into the air's heat balance over `hours`.

    `conductance` is the emitter's.
    """
    per_hour = 1 / hours
    emitter_inertia = house.emitter_capacity * per_hour
    emitter_per_kw = 1 / (emitter_inertia + conductance)
    passed_on = conductance * emitter_per_kw
    free_emitter = emitter_inertia * now.emitter * emitter_per_kw

    envelope_inertia = house.envelope_capacity * per_hour
    envelope_per_kw = 1 / (envelope_inertia + house.coupling + house.envelope_loss)
    from_outside = house.envelope_loss * around.outdoor + around.envelope_gains
    free_envelope = (envelope_inertia * now.envelope + from_outside) * envelope_per_kw
    envelope_per_air = house.coupling * envelope_per_kw

    air_inertia = house.air_capacity * per_hour
    into_air = air_inertia * now.air + around.air_loss * around.outdoor + around.air_gains
    into_air += conductance * free_emitter + house.coupling * free_envelope
    held_by_masses = passed_on * emitter_inertia + house.coupling * (1 - envelope_per_air)
    air_per_kw = 1 / (air_inertia + around.air_loss + held_by_masses)
    return Response(
        free_air=into_air * air_per_kw,
        air_per_kw=air_per_kw,
        passed_on=passed_on,
        free_emitter=free_emitter,
        emitter_per_kw=emitter_per_kw,
        free_envelope=free_envelope,
        envelope_per_air=envelope_per_air,
    )


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def masses_with(response: Response, heat: float, cooling: float) -> Masses:
    """Return the temperatures with this heat into the emitter, and this out of the air."""
    air = response.free_air + response.air_per_kw * (response.passed_on * heat - cooling)
    emitter = response.free_emitter + response.emitter_per_kw * heat + response.passed_on * air
    return Masses(emitter, air, response.free_envelope + response.envelope_per_air * air)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def heat_to_reach(response: Response, air: float) -> float:
    """Return the heater's heat that brings the air to a temperature. It may be negative."""
    return (air - response.free_air) / (response.air_per_kw * response.passed_on)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def cooling_to_reach(response: Response, heat: float, air: float) -> float:
    """Return the cooling that brings the air to a temperature. It may be negative."""
    return (response.free_air - air) / response.air_per_kw + response.passed_on * heat


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def at_end(house: Any, start: Masses, mean: Masses) -> Masses:
    """Return the temperatures after a sub-step, from those at its `implicitness` share.

    With a share of one half this is the trapezoidal rule. Any share conserves energy exactly.
    """
    reach = 1 / house.implicitness
    air = start.air + (mean.air - start.air) * reach
    emitter = start.emitter + (mean.emitter - start.emitter) * reach
    envelope = start.envelope + (mean.envelope - start.envelope) * reach
    return Masses(
        emitter if house.emitter_capacity > 0 else air,
        air,
        envelope if house.envelope_capacity > 0 else air,
    )


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def heat_in(house: Any, masses: Masses) -> float:
    """Return the kWh in the three masses above 0 degC."""
    in_solids = house.emitter_capacity * masses.emitter + house.envelope_capacity * masses.envelope
    return in_solids + house.air_capacity * masses.air
