"""The building as a store with one state, and its E-MPC.

The level is the mean temperature of zone and radiator, weighted by heat capacity, so it accounts
for all stored heat. It lies above the zone's temperature by the radiator's share of its excess,
and the comfort band is raised by that offset. More heat needs a hotter radiator and lowers the
COP, which makes the cost of heat convex. A warmer zone lowers the COP too, which is a cost on the
level.

`write_model` gives this model as arrays, for any controller. `plan_heat` builds the same model
and solves it on the way, which is several times faster. Both work on a `tile`: see `lanes`.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from cosim import PerMember
from cosim_models.devices.building.first_move import (
    SEARCH,
    SEGMENTS,
    apply_bounds,
    first_charge,
    take_stage,
)
from cosim_models.devices.building.lanes import EACH, LANES, copy_row
from cosim_models.devices.building.physics import (
    HOUSE_LANES,
    WATER,
    ZONE,
    find_excess,
    heat_from,
    load_houses,
    power_for,
    pump_in,
)

_BREAKPOINTS = np.append(0, 1.5 ** np.arange(1.0 - SEGMENTS, 1))
"""Shares of the full heat. They crowd at part load, where most hours are."""

_EACH_BREAKPOINT = (float, (SEGMENTS + 1, LANES))
_TILE = np.dtype(
    [
        *HOUSE_LANES,
        ("water_share", *EACH),  # of the heat capacity
        ("warming", *EACH),  # K at the end of a stage for each kW during it
        ("zone", *EACH),
        ("warmest_source", *EACH),
        ("full_heat", *EACH),  # at full power from that source
        ("heat", *_EACH_BREAKPOINT),
        ("excess", *_EACH_BREAKPOINT),  # of the radiator over the zone, at that heat
        ("excess_per_heat", *_EACH_BREAKPOINT),  # in the segment above the breakpoint
        ("per_segment", *_EACH_BREAKPOINT),  # one over that segment's heat
        # The rest is for the stage at hand.
        ("internal_gains", *EACH),
        ("irradiance", *EACH),
        ("outdoor", *EACH),
        ("later_warmth_cost", *EACH),
        ("cost_per_kelvin", *EACH),  # at a COP of 1
        ("power_so_far", *EACH),  # over the segments
        ("max_heat", *EACH),
        ("offset", *EACH),  # of the level over the zone, while holding the lower limit
        ("peak_offset", *EACH),  # the same at max_heat
    ]
)
_STAGE = np.dtype(
    [
        ("price", *EACH),
        ("source", *EACH),
        ("low", *EACH),
        ("high", *EACH),
        ("holding_heat", *EACH),  # keeps the zone at `low`
        ("holding_water", *EACH),  # the radiator's temperature then
        ("power_per_kelvin", *EACH),  # extra electric kW for that heat, per K warmer
        ("warmth_cost", *EACH),  # of one more kelvin at the stage's end, from then on
    ]
)

DRAIN, LOWER, UPPER, LEVEL_ENERGY = range(4)
LEVEL, RETENTION, WARMING = range(3)
"""The rows of `by_stage` and of `by_member` in `write_model`."""


class Fleet(NamedTuple):
    """What the planner knows of the houses."""

    houses: Any  # records of `physics.HOUSE`
    solar_aperture: PerMember
    excess_shares: PerMember


class Outlook(NamedTuple):
    """The coming stages. A forecast has a row for each, and one column or one for each member."""

    outdoor: PerMember
    source: PerMember
    irradiance: PerMember
    # The values that three schedules take, with a column for each member
    lows: PerMember
    highs: PerMember
    internal_gains: PerMember
    rows: Any  # the row of each of those in force in each stage, and in the one after


def excess_shares(exponent: PerMember) -> PerMember:
    """Return the radiator's excess as a share of its excess at full heat, by
    (breakpoint, member).
    """
    return _BREAKPOINTS[:, None] ** (1 / exponent)


@njit(cache=True, nogil=True, error_model="numpy")
def plan_heat(
    start: int,
    stop: int,
    fleet: Fleet,
    state: PerMember,
    outlook: Outlook,
    price: PerMember,
    margin: float,
    hours: float,
    first: PerMember,
) -> None:
    """Write into `first` the kW of heat in the first stage of each member's cheapest plan.

    It covers the members from `start` to `stop`. `margin` narrows each comfort limit, in K, and
    `hours` is a stage's length.
    """
    horizon = len(price)
    tiles = np.empty(1, _TILE)
    searches = np.empty(1, SEARCH)
    stages = np.empty(horizon + 1, _STAGE)
    for base in range(start, stop, LANES):
        tile, search = tiles[0], searches[0]
        count = min(LANES, stop - base)
        _load(tile, search, stages, base, count, fleet, state, outlook, price, margin, hours)
        for t in range(horizon):
            _cost_stage(tile, search, stages[t], count, hours)
            if t > 0:
                _suit_next_stage(tile, search, stages[t], count)
                if not apply_bounds(search, count):
                    break  # every house's first move is settled
            take_stage(search, count, t == 0)
            _bound_stage(tile, search, stages[t], stages[t + 1], count)
        else:
            apply_bounds(search, count)
        for lane in range(count):
            first[base + lane] = first_charge(search, lane) / tile.warming[lane]


@njit(cache=True, nogil=True, error_model="numpy")
def write_model(
    fleet: Fleet, state: PerMember, outlook: Outlook, horizon: int, margin: float, hours: float
) -> tuple[PerMember, PerMember, PerMember, PerMember]:
    """Return the planning model's arrays `by_member` and `by_stage`, and its widths and energies.

    The model is level' = retention * level + charge - drain. Levels and bounds are in degC, widths
    and drain in K, and energies in kWh/K. Widths and energies are by (segment, stage, member).
    """
    members = state.shape[1]
    by_member = np.empty((3, members))
    by_stage = np.empty((4, horizon, members))
    widths = np.empty((SEGMENTS, horizon, members))
    energies = np.empty((SEGMENTS, horizon, members))
    tiles = np.empty(1, _TILE)
    searches = np.empty(1, SEARCH)
    stages = np.empty(horizon + 1, _STAGE)
    unit_price = np.ones((horizon, 1))  # at which a cost is an energy
    for base in range(0, members, LANES):
        tile, search = tiles[0], searches[0]
        count = min(LANES, members - base)
        _load(tile, search, stages, base, count, fleet, state, outlook, unit_price, margin, hours)
        for t in range(horizon):
            stage = stages[t]
            _cost_stage(tile, search, stage, count, hours)
            if t > 0:
                _suit_next_stage(tile, search, stage, count)
                for lane in range(count):
                    by_stage[LOWER, t - 1, base + lane] = search.lower[lane]
            _bound_stage(tile, search, stage, stages[t + 1], count)
            for lane in range(count):
                member = base + lane
                by_stage[DRAIN, t, member] = search.drain[lane]
                by_stage[LOWER, t, member] = search.lower[lane]
                by_stage[UPPER, t, member] = search.upper[lane]
                by_stage[LEVEL_ENERGY, t, member] = stage.power_per_kelvin[lane] * hours
                for k in range(SEGMENTS):
                    widths[k, t, member] = search.widths[k, lane]
                    energies[k, t, member] = search.slopes[k, lane] - stage.warmth_cost[lane]
        for lane in range(count):
            by_member[LEVEL, base + lane] = search.level[lane]
            by_member[RETENTION, base + lane] = search.retention[lane]
            by_member[WARMING, base + lane] = tile.warming[lane]
    return by_member, by_stage, widths, energies


@njit(cache=True, nogil=True, error_model="numpy")
def _load(
    tile: Any,
    search: Any,
    stages: Any,
    base: int,
    count: int,
    fleet: Fleet,
    state: PerMember,
    outlook: Outlook,
    price: PerMember,
    margin: float,
    hours: float,
) -> None:
    """Fill a tile and its stages with the `count` houses from the member `base` on."""
    houses, aperture, shares = fleet
    outdoor, source, irradiance, lows, highs, gains, rows = outlook
    horizon = len(price)
    for t in range(horizon + 1):
        copy_row(lows, rows[0, t], base, count, stages[t].low)
        copy_row(highs, rows[1, t], base, count, stages[t].high)
        for lane in range(count):
            stages[t].low[lane] += margin
            stages[t].high[lane] -= margin

    copy_row(source, 0, base, count, tile.warmest_source)
    for t in range(horizon):
        copy_row(price, t, base, count, stages[t].price)
        copy_row(source, t, base, count, stages[t].source)
        for lane in range(count):
            tile.warmest_source[lane] = max(tile.warmest_source[lane], stages[t].source[lane])
    load_houses(tile, houses, base, count)
    _describe_stores(tile, search, state, base, count, hours)
    _place_breakpoints(tile, shares, base, count)

    for t in range(horizon - 1, -1, -1):
        stage = stages[t]
        copy_row(outdoor, t, base, count, tile.outdoor)
        copy_row(gains, rows[2, t], base, count, tile.internal_gains)
        copy_row(irradiance, t, base, count, tile.irradiance)
        for lane in range(count):
            solar_gains = aperture[np.uintp(base + lane)] * tile.irradiance[lane]
            loss = tile.heat_loss[lane] * (stage.low[lane] - tile.outdoor[lane])
            stage.holding_heat[lane] = loss - (tile.internal_gains[lane] + solar_gains)
        _value_warmth(tile, search, stage, count, hours)


@njit(cache=True, nogil=True, error_model="numpy")
def _describe_stores(
    tile: Any, search: Any, state: PerMember, base: int, count: int, hours: float
) -> None:
    """Merge each house's zone and water into one store."""
    for lane in range(count):
        zone = state[ZONE, base + lane]
        water = state[WATER, base + lane]
        capacity = tile.heat_capacity[lane] + tile.radiator_capacity[lane]
        water_share = tile.radiator_capacity[lane] / capacity
        retention = np.exp(-hours * tile.heat_loss[lane] / capacity)
        search.level[lane] = (1 - water_share) * zone + water_share * water
        search.retention[lane] = retention
        tile.zone[lane] = zone
        tile.water_share[lane] = water_share
        tile.warming[lane] = (1 - retention) / tile.heat_loss[lane]
        tile.later_warmth_cost[lane] = 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _place_breakpoints(tile: Any, shares: PerMember, base: int, count: int) -> None:
    """Spread the breakpoints up to each house's full heat at the warmest source.

    Heat and radiator temperature depend on each other, so it iterates. `find_excess` writes the
    `needed_excess` that the next round reads.
    """
    for lane in range(count):
        tile.needed_excess[lane] = 0.0
    for _ in range(3):  # an odd number of rounds ends just above the steady heat at full power
        for lane in range(count):
            water = tile.zone[lane] + tile.needed_excess[lane]
            power = tile.max_power[lane]
            source = tile.warmest_source[lane]
            tile.full_heat[lane] = heat_from(pump_in(tile, lane), power, water, source, 0.0)
        find_excess(tile, tile.full_heat, count)

    for k in range(SEGMENTS + 1):
        copy_row(shares, k, base, count, tile.excess[k])
        for lane in range(count):
            tile.heat[k, lane] = tile.full_heat[lane] * _BREAKPOINTS[k]
            tile.excess[k, lane] *= tile.needed_excess[lane]
    for k in range(SEGMENTS):
        for lane in range(count):
            per_segment = 1 / (tile.heat[k + 1, lane] - tile.heat[k, lane])
            more_excess = tile.excess[k + 1, lane] - tile.excess[k, lane]
            tile.per_segment[k, lane] = per_segment
            tile.excess_per_heat[k, lane] = more_excess * per_segment


@njit(cache=True, nogil=True, error_model="numpy")
def _value_warmth(tile: Any, search: Any, stage: Any, count: int, hours: float) -> None:
    """Work out what one more kelvin at the end of a stage costs from then on.

    Call it from the last stage back.
    """
    for lane in range(count):
        pump = pump_in(tile, lane)
        heat = stage.holding_heat[lane]
        source = stage.source[lane]
        water = stage.low[lane] + _excess_at(tile, lane, heat)
        per_kelvin = power_for(pump, heat, water + 1, source) - power_for(pump, heat, water, source)
        stage.holding_water[lane] = water
        stage.power_per_kelvin[lane] = per_kelvin

        # A stage pays for the mean of its two levels, so half of its cost falls on each.
        half = stage.price[lane] * hours * per_kelvin / 2
        at_end = tile.later_warmth_cost[lane] + half
        stage.warmth_cost[lane] = at_end
        tile.later_warmth_cost[lane] = half + search.retention[lane] * at_end


@njit(cache=True, nogil=True, error_model="numpy")
def _cost_stage(tile: Any, search: Any, stage: Any, count: int, hours: float) -> None:
    """Fill in a stage's segments and its drain.

    The drain is the K that leave the level after its retention. Outdoor warmth and gains lower it.
    """
    for lane in range(count):
        tile.power_so_far[lane] = 0.0
        tile.max_heat[lane] = 0.0
        tile.cost_per_kelvin[lane] = stage.price[lane] * hours / tile.warming[lane]
    for k in range(SEGMENTS):
        _cost_segment(tile, search, stage, k, count)
    for lane in range(count):
        water_share = tile.water_share[lane]
        peak_offset = water_share * _excess_at(tile, lane, tile.max_heat[lane])
        offset = min(water_share * (stage.holding_water[lane] - stage.low[lane]), peak_offset)
        tile.peak_offset[lane] = peak_offset
        tile.offset[lane] = offset
        # This drain makes the holding heat keep the level at the lower limit plus the offset.
        decay = tile.heat_loss[lane] * (stage.low[lane] + offset)
        search.drain[lane] = tile.warming[lane] * (stage.holding_heat[lane] - decay)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _cost_segment(tile: Any, search: Any, stage: Any, k: int, count: int) -> None:
    """Fill in segment k, and cut it off where the pump reaches its full power."""
    for lane in range(count):
        water = stage.low[lane] + tile.excess[k + 1, lane]
        power = power_for(pump_in(tile, lane), tile.heat[k + 1, lane], water, stage.source[lane])
        more_power = power - tile.power_so_far[lane]
        spare_power = tile.max_power[lane] - tile.power_so_far[lane]
        usable_share = min(1.0, max(0.0, spare_power / more_power))
        more_heat = (tile.heat[k + 1, lane] - tile.heat[k, lane]) * usable_share
        cost = tile.cost_per_kelvin[lane] * more_power * tile.per_segment[k, lane]
        search.widths[k, lane] = tile.warming[lane] * more_heat
        search.slopes[k, lane] = cost + stage.warmth_cost[lane]
        tile.power_so_far[lane] = power
        tile.max_heat[lane] += more_heat


@njit(cache=True, nogil=True, error_model="numpy")
def _bound_stage(tile: Any, search: Any, stage: Any, following: Any, count: int) -> None:
    """Set the bounds on the level at a stage's end, in degC.

    Before the minimum rises, they allow for a radiator that is at full heat.
    """
    for lane in range(count):
        low = stage.low[lane]
        high = min(stage.high[lane], following.high[lane])
        before_a_rise = following.low[lane] + tile.peak_offset[lane]
        steady = low + tile.offset[lane]
        search.lower[lane] = before_a_rise if following.low[lane] > low else steady
        holding_high = stage.holding_heat[lane] + tile.heat_loss[lane] * (high - low)
        search.upper[lane] = high + tile.water_share[lane] * _excess_at(tile, lane, holding_high)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _suit_next_stage(tile: Any, search: Any, stage: Any, count: int) -> None:
    """Raise the lower bound before this stage to what the stage itself needs."""
    for lane in range(count):
        search.lower[lane] = max(search.lower[lane], stage.low[lane] + tile.offset[lane])


@njit(cache=True, nogil=True, inline="always")
def _excess_at(tile: Any, lane: int, heat: float) -> float:
    """Return the radiator's excess at a heat, interpolated between the breakpoints."""
    excess = 0.0
    for k in range(SEGMENTS):
        in_segment = min(heat, tile.heat[k + 1, lane]) - tile.heat[k, lane]
        excess += tile.excess_per_heat[k, lane] * max(0.0, in_segment)
    return excess
