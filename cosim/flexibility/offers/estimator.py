"""Estimating a fleet's day-ahead flexibility offer."""

import warnings
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from cosim.errors import InputError, suggest
from cosim.flexibility.offers.appliances import as_stores
from cosim.flexibility.offers.day import PRICES, checked_day
from cosim.flexibility.offers.decomposition import solve_decomposed
from cosim.flexibility.offers.fleet import Fleet
from cosim.flexibility.offers.offer import Offer, require_blocks
from cosim.flexibility.offers.plan import relative_gap
from cosim.flexibility.offers.program import Market
from cosim.flexibility.offers.single_model import solve_single
from cosim.progress import progress_bars


def estimate_offer(
    fleet: Fleet | pd.DataFrame,
    day: pd.DataFrame,
    *,
    blocks: int = 1,
    hot_water: ArrayLike | None = None,
    step: str | None = None,
    mode_rule: Literal["outdoor", "free"] = "outdoor",
    gap: float = 0.01,
    method: Literal["decomposed", "single"] = "decomposed",
    time_limit: float | None = None,
    progress: bool = False,
) -> Offer:
    """Schedule a fleet for a day, and find the flexibility that it can sustain from each step.

    Minimises the cost of energy less the revenue from upward and downward offers (Salgado-Bravo,
    Negrete-Pincetic and Kiprakis 2023). Any one offer can be called: the fleet then holds it for
    `blocks` steps, and every appliance can still keep its limits until the day's end.

    Args:
        fleet: the appliances, or their table.
        day: one local day, indexed by the start of each row. `energy_price` is per MWh. `up_price`
            and `down_price` are per MW and hour, and an offer earns them for its first step. Air
            conditioners need `outdoor_temperature` in degC.
        blocks: for how many steps an offer must last (N).
        hot_water: the water heaters' draws in L/h for each row of `day`: one for all, an array with
            a column for each heater in the fleet's order, or a frame with their names as columns.
        step: such as "15min", "30min" or "1h"; by default that of `day`. Shorter rows are averaged.
        mode_rule: "free" lets an air conditioner heat or cool in any step. "outdoor" forbids
            heating while the outdoor air is above its band, and cooling while it is below.
        gap: the certified gap at which to stop. If it is not reached there is a warning; the offer
            is still feasible.
        method: "single" gives the whole fleet to HiGHS as one model, which suits small fleets only.
        time_limit: seconds for the single model, or else for the search among the air conditioners'
            modes.
        progress: whether to show progress bars.

    Returns:
        The schedule, the offers and what certifies them.

    Raises:
        InputError: an input is wrong, or an appliance cannot meet its own limits. It is named.
        RunError: the single model had no answer within `time_limit`.
    """
    for name, value, known in (
        ("mode_rule", mode_rule, ["outdoor", "free"]),
        ("method", method, ["decomposed", "single"]),
    ):
        if value not in known:
            raise InputError(f"'{value}' is not a {name}. {suggest(value, known)}")
    if not 0 < gap < 1:
        raise InputError(f"`gap` is a share above 0 and below 1, such as 0.01 for 1 %, not {gap}.")
    if time_limit is not None and not time_limit > 0:
        raise InputError(
            f"`time_limit` is a positive number of seconds, or None, not {time_limit}."
        )
    fleet = fleet if isinstance(fleet, Fleet) else Fleet(fleet)
    inputs = checked_day(fleet, day, hot_water, step)
    require_blocks(blocks, len(inputs.series))
    stores, emergencies = as_stores(fleet, inputs, mode_rule)

    per_kw_and_step = inputs.series[PRICES].to_numpy().T * inputs.hours / 1000
    windows = len(inputs.series) - blocks + 1
    market = Market(
        energy=per_kw_and_step[0],
        flexibility=per_kw_and_step[1:, :windows].clip(0),
        blocks=int(blocks),
    )
    if method == "single":
        plan, bound = solve_single(stores, market, gap, time_limit)
    else:
        with progress_bars(progress) as bar:
            plan, bound = solve_decomposed(stores, market, gap, time_limit, bar)
    # A bound that a feasible plan beats is none.
    if relative_gap(bound, plan.objective, stores, market) > 1e-5:
        bound = -float("inf")
    reached = relative_gap(plan.objective, bound, stores, market)
    if reached > gap:
        warnings.warn(
            f"the offer is feasible, but certified only to {reached:.2%}, not {gap:.2%}.",
            stacklevel=2,
        )
    return Offer(fleet, inputs, mode_rule, emergencies, plan, float(bound), reached)
