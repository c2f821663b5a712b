"""The E-MPC of a house with options, on its whole network of emitter, air and envelope.

Each stage has four means: the pump, the backup, the windows and the cooler. The pump's electricity
is heat * (base + per_kelvin * the emitter's mean temperature + per_heat * heat), so the plan knows
that fast heating and a warm house lower the COP. `interior` finds the cheapest plan.

Units: kW, kWh, hours and degC.
"""

from typing import Any

import numpy as np
from numba import njit

from cosim import PerMember
from cosim_models.devices.building.detailed import heat_pump, interior
from cosim_models.devices.building.detailed.heat_pump import heat_from, power_for
from cosim_models.devices.building.detailed.houses import Outlook, surroundings
from cosim_models.devices.building.detailed.interior import MEANS, STAGE, STATES
from cosim_models.devices.building.detailed.network import (
    Masses,
    Surroundings,
    at_end,
    emitter_excess,
    masses_with,
    respond,
)
from cosim_models.devices.building.detailed.stores import following, mean_need, usual_conductance

PUMP, BACKUP, AIRING, COOLER = range(MEANS)

# The rows of a house's `answers`: what a stage does for one unit of each cause. The first three
# causes are the masses at its start. The columns are the masses at its end, and the mean emitter.
_HEAT, _AIR_GAIN, _ENVELOPE_GAIN, _OUTDOOR = range(STATES, STATES + 4)
_MEAN_EMITTER = STATES

_COST = np.dtype(
    [
        (name, float)
        for name in (
            "price",  # of a kW over the stage, relative to the dearest stage
            "base",
            "per_kelvin",
            "per_heat",
            "cooling_effort",
            "emitter_drift",  # the weather's part in the emitter's mean temperature
        )
    ]
)

_TIE = 1e-4  # a small price on every means, so that nothing runs for nothing
_PENALTY = 10.0  # a K h too cold costs as much as heating all masses by so many K, electrically
_WARM_PENALTY_SHARE = 0.25  # so that the plan does not freeze the morning for a sunny afternoon
_KEPT_WORTH = 0.8  # of heat or cold in store at the horizon, which partly leaks before it is used
_GAP = 1e-5
_CLEAR_NEED = 3.0  # K: a need of so many times the heat loss is taken to last
_MOST_ROUNDS = 60
_NEGLIGIBLE = 1e-3  # of a means' range


@njit(cache=True, nogil=True, error_model="numpy")
def plan_first(
    start: int,
    stop: int,
    houses: Any,
    masses: PerMember,
    outlook: Outlook,
    limits: tuple[PerMember, PerMember],
    price: PerMember,
    spare_power: PerMember,
    hours: float,
    substeps: int,
    first: PerMember,
) -> None:
    """Write into `first` the kW of each means in the first stage of the cheapest plan.

    Args:
        start, stop: the members to plan.
        masses: each member's emitter, air and envelope now, shape (members, 3).
        limits, price: by stage and member.
        spare_power: the pump's electricity that the tank leaves, likewise.
    """
    lows, highs = limits
    stages = np.zeros(len(price), STAGE)
    costs = np.zeros(len(price), _COST)
    answers = np.empty((_OUTDOOR + 1, STATES + 1))
    transition = np.empty((STATES, STATES))
    effects = np.empty((MEANS, STATES + 1))
    now = np.empty(STATES)
    end_slope = np.empty(STATES)
    penalty = np.empty(2)
    work = np.empty((8, STATES))
    for m in range(start, stop):
        house = houses[m]
        need = mean_need(house, outlook, lows, m)
        conductance, offset = _tangent(house, need)
        now[:] = masses[m]
        now[0] -= offset
        air_loss = house.air_loss + outlook.ventilation[0, m]
        _find_answers(house, air_loss, conductance, hours, substeps, answers)
        for i in range(STATES + 1):
            effects[PUMP, i] = effects[BACKUP, i] = answers[_HEAT, i]
            effects[AIRING, i] = effects[COOLER, i] = -answers[_AIR_GAIN, i]
        for i in range(STATES):
            for k in range(STATES):
                transition[i, k] = answers[k, i]
        capacity = house.emitter_capacity + house.air_capacity + house.envelope_capacity
        penalty[0] = _PENALTY * (capacity + house.heat_loss) * hours
        penalty[1] = _WARM_PENALTY_SHARE * penalty[0]

        dearest = 1e-300
        for t in range(len(price)):
            dearest = max(dearest, abs(price[t, m]))
        for t in range(len(price)):
            stage, cost = stages[t], costs[t]
            stage.limit[0] = lows[t, m]
            stage.limit[1] = highs[t, m]
            cost.price = (price[t, m] / dearest + _TIE) * hours
            around = surroundings(house, outlook, t, m)
            _write_drift(stage, cost, answers, around, air_loss, masses[m, interior.AIR])
            pump = heat_pump.pump_at(house, outlook.source[t, m])
            spare = spare_power[t, m]
            _write_means(stage, cost, house, pump, around, conductance, offset, need, spare)

        least_need = need if need > 0 else min(mean_need(house, outlook, highs, m), 0.0)
        usual_emitter = lows[0, m] + need / conductance
        worth = _worth_of_heat(house, costs, least_need, usual_emitter) / hours
        end_slope[0] = -worth * house.emitter_capacity
        end_slope[1] = -worth * house.air_capacity
        end_slope[2] = -worth * house.envelope_capacity
        system = (transition, effects, answers)
        _solve(stages, costs, now, system, penalty, end_slope, conductance, work)
        for j in range(MEANS):
            amount = stages[0].amount[j]
            first[j, m] = amount if amount > _NEGLIGIBLE * stages[0].most[j] else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _tangent(house: Any, need: float) -> tuple[float, float]:
    """Return the emitter's law around the mean heat, as conductance * (excess - offset).

    In the plan, the emitter's temperature is without that offset.
    """
    secant = usual_conductance(house, need)
    if house.emitter_capacity == 0 or need <= 0:
        return secant, 0.0
    conductance = secant * house.emitter_exponent
    return conductance, max(emitter_excess(house, need) - need / conductance, 0.0)


@njit(cache=True, nogil=True, error_model="numpy")
def _find_answers(
    house: Any, air_loss: float, conductance: float, hours: float, substeps: int, answers: PerMember
) -> None:
    """Take one unit of each cause through a stage, by the plant's own sub-steps."""
    span = house.implicitness * hours / substeps
    for cause in range(len(answers)):
        now = Masses(1.0 * (cause == 0), 1.0 * (cause == 1), 1.0 * (cause == 2))
        around = Surroundings(
            outdoor=1.0 * (cause == _OUTDOOR),
            air_loss=air_loss,
            air_gains=1.0 * (cause == _AIR_GAIN),
            envelope_gains=1.0 * (cause == _ENVELOPE_GAIN),
        )
        emitter = 0.0
        for _ in range(substeps):
            response = respond(house, now, around, conductance, span)
            mean = masses_with(response, 1.0 * (cause == _HEAT), 0.0)
            emitter += now.emitter  # the plant's COP is that of each sub-step's start
            now = at_end(house, now, mean)
        for i in range(STATES):
            answers[cause, i] = now[i]
        answers[cause, _MEAN_EMITTER] = emitter / substeps


@njit(cache=True, nogil=True, error_model="numpy")
def _write_drift(
    stage: Any, cost: Any, answers: PerMember, around: Surroundings, air_loss: float, air: float
) -> None:
    """Fill in what the weather does in a stage.

    Ventilation that differs from the first stage's counts as a loss at the present `air`.
    """
    air_gains = around.air_gains - (around.air_loss - air_loss) * (air - around.outdoor)
    for i in range(STATES + 1):
        drift = answers[_OUTDOOR, i] * around.outdoor + answers[_AIR_GAIN, i] * air_gains
        drift += answers[_ENVELOPE_GAIN, i] * around.envelope_gains
        if i == _MEAN_EMITTER:
            cost.emitter_drift = drift
        else:
            stage.drift[i] = drift


@njit(cache=True, nogil=True, error_model="numpy")
def _write_means(
    stage: Any,
    cost: Any,
    house: Any,
    pump: heat_pump.Pump,
    around: Surroundings,
    conductance: float,
    offset: float,
    need: float,
    spare_power: float,
) -> None:
    """Fill in the range and the cost of each means in a stage, and a first guess of it."""
    low, high = stage.limit[0], stage.limit[1]
    usual = max(need, 0.15 * house.emitter_power)
    emitter = low + usual / conductance
    water = emitter + offset + house.pipe_resistance * usual
    effort = power_for(house, pump, usual, water) / usual
    cost.per_kelvin = power_for(house, pump, usual, water + 1) / usual - effort
    at_double = power_for(house, pump, 2 * usual, water) / (2 * usual)
    cost.per_heat = (at_double - effort) / usual + cost.per_kelvin * house.pipe_resistance
    cost.base = effort - cost.per_kelvin * emitter - cost.per_heat * usual
    cost.cooling_effort = heat_pump.cooling_effort(house, around.outdoor)

    follows = following(house, conductance)
    at_rest = low + offset + (1 - follows) * usual / conductance
    resistance = house.pipe_resistance + follows / conductance
    stage.most[PUMP] = heat_from(house, pump, spare_power, at_rest, resistance)
    stage.most[BACKUP] = house.backup_power
    stage.most[AIRING] = house.airing * max((low + high) / 2 - around.outdoor, 0.0)
    stage.most[COOLER] = house.max_cooling
    if cost.price < 0:  # it would pay to heat and cool at once
        stage.most[AIRING if need > 0 else PUMP] = 0.0
        stage.most[COOLER if need > 0 else BACKUP] = 0.0

    for j in range(MEANS):
        if stage.most[j] < 1e-6:
            stage.most[j] = 0.0
        wanted = need if j == PUMP else -need if j == COOLER else 0.0
        least = min(0.1 * stage.most[j], house.heat_loss)
        stage.amount[j] = min(max(wanted, least), 0.9 * stage.most[j])


@njit(cache=True, nogil=True, error_model="numpy")
def _worth_of_heat(house: Any, costs: Any, need: float, emitter: float) -> float:
    """Return what a kW of heat over a stage saves after the horizon. In summer it is negative."""
    worth = 0.0
    for cost in costs:
        if need > 0:
            worth += cost.price * (cost.base + cost.per_kelvin * emitter)
        elif house.max_cooling > 0 and house.airing == 0:
            worth -= cost.price * cost.cooling_effort
    # In a mild spell the next days may need neither.
    certainty = min(abs(need) / (_CLEAR_NEED * house.heat_loss), 1.0)
    return _KEPT_WORTH * certainty * worth / len(costs)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(
    stages: Any,
    costs: Any,
    masses: PerMember,
    system: tuple[PerMember, PerMember, PerMember],
    penalty: PerMember,
    end_slope: PerMember,
    conductance: float,
    work: PerMember,
) -> None:
    """Find the cheapest plan. `end_slope` is the cost of each mass's kelvin in the last stage."""
    transition, effects, answers = system
    interior.start(stages, masses, transition, effects, penalty)
    length = 0.0
    for _ in range(_MOST_ROUNDS):
        gap = interior.gap(stages)
        if gap < _GAP:
            break
        before = masses
        for t in range(len(stages)):
            _write_slopes(stages[t], costs[t], before, effects, answers, conductance)
            before = stages[t].end[:]
        for i in range(STATES):
            stages[-1].state_slope[i] += end_slope[i]
        # The gap must not close faster than the slopes settle.
        ambition = 0.25 if length > 0.6 else 0.4
        length = interior.improve(stages, transition, effects, penalty, ambition * gap, work)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _write_slopes(
    stage: Any,
    cost: Any,
    before: PerMember,
    effects: PerMember,
    answers: PerMember,
    conductance: float,
) -> None:
    """Fill in the derivatives of a stage's cost at the present plan.

    The slopes are exact. The curvature is that of a steady emitter, which keeps each step convex.
    """
    heat = stage.amount[PUMP]
    per_emitter = cost.price * cost.per_kelvin * heat
    emitter = cost.emitter_drift
    for i in range(STATES):
        emitter += answers[i, _MEAN_EMITTER] * before[i]
        stage.state_slope[i] = per_emitter * answers[i, _MEAN_EMITTER]
    for j in range(MEANS):
        emitter += effects[j, _MEAN_EMITTER] * stage.amount[j]
        stage.slope[j] = per_emitter * effects[j, _MEAN_EMITTER]

    effort = cost.base + cost.per_kelvin * emitter + 2 * cost.per_heat * heat
    stage.slope[PUMP] += cost.price * effort
    stage.slope[BACKUP] += cost.price * (1 + _TIE)
    stage.slope[AIRING] += 10 * _TIE
    stage.slope[COOLER] += cost.price * cost.cooling_effort
    steepening = cost.per_heat + cost.per_kelvin / conductance
    stage.curvature[PUMP] = 2 * abs(cost.price) * steepening
