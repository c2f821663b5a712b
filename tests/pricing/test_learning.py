import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from cosim import InputError
from cosim.control import plan_store
from cosim.pricing import LearningFunction, Weather, correct_price

DAYS = 9
TIMES = pd.date_range("2017-01-09", periods=24 * (DAYS + 3), freq="h", tz="UTC")
HOURS = np.arange(len(TIMES))
SPOT = 30 + 6 * np.sin(HOURS * np.pi / 12) + np.random.default_rng(0).normal(0, 4, len(HOURS))
MILD = Weather(outdoor=np.full(48, 20.0), irradiance=np.zeros(48))


def tank_demand(price):
    """A 50 kW heater in a tank of 110 kWh, which is none of the function's stores."""
    level = 0.0
    for hour in range(24 * DAYS):
        power = plan_store(level, price[hour : hour + 24], 50, lower=0, upper=110, drain=14)[0]
        level += power - 14
        yield 30 + power


def errors_on_the_last_days(price, **options):
    function = LearningFunction(TIMES, 1.0, **options)
    errors = []
    for hour, demand in enumerate(tank_demand(price)):
        if hour and hour % 72 == 0:
            function.refit(MILD)
        errors.append(demand - function.apply(price[hour : hour + 24], MILD))
        function.observe(demand)
    return np.abs(errors[-72:]), function


def test_a_tank_is_learnt_at_any_price_level():
    demand = np.array(list(tank_demand(SPOT))).reshape(DAYS, 24)
    by_hour_of_day = np.abs(demand[-3:] - demand[:-3].mean(axis=0)).mean()
    errors, function = errors_on_the_last_days(SPOT)
    assert errors.mean() < 0.4 * by_hour_of_day
    assert errors_on_the_last_days(8 * SPOT)[1].sizes == pytest.approx(function.sizes, abs=0.01)


def one_store(size=100.0):
    stores = LearningFunction.stores
    found = stores.query("kind == 'load' and duty == 0.45 and capacity == 4 and friction == 0.6")
    sizes = np.zeros(len(stores))
    sizes[found.loss.idxmin()] = size
    return LearningFunction(TIMES, 1.0, first_guess=50, sizes=sizes)


def test_demand_that_was_not_expected_fills_the_stores():
    rising = np.linspace(20, 60, 24)
    coming = []
    for surprise in (0, 40):
        function = one_store()
        function.observe(function.apply(rising, MILD) + surprise)
        moved = function.expected(rising[:, None], MILD, 24).sum()
        coming.append(moved - function.baseline(30, MILD, 24).sum())
    assert coming[1] < coming[0] - 1


def test_the_correction_nears_the_optimum_of_the_linear_program():
    spot = SPOT[:24]
    function = one_store()
    unmoved = function.expected(spot[:, None], MILD, 24)[:, 0]
    target = function.baseline(30, MILD, 24)

    def cost(demand):
        return spot @ demand + 8 * np.abs(demand - target).sum()

    # The store again: four segments of 25 kWh an hour, then each hour's absolute imbalance.
    power = np.kron(np.eye(24), 1 + 1.2 * (np.arange(4) + 0.5) / 4)
    kept = np.tril(np.exp(-0.002 * (HOURS[:24, None] - HOURS[:24])))
    level = kept @ np.kron(np.eye(24), np.ones(4))
    drained = 45 * kept.sum(axis=1)
    rest = 50 - (25 * 1.15 + 20 * 1.45)
    nothing, each = np.zeros((24, 24)), np.eye(24)
    best = linprog(
        np.append(spot @ power, np.full(24, 8)),
        np.block([[level, nothing], [-level, nothing], [power, -each], [-power, -each]]),
        np.concatenate([400 + drained, -drained, target - rest, rest - target]),
        bounds=[(0, 25)] * 96 + [(0, None)] * 24,
    )
    least = best.fun + rest * spot.sum()

    start, demands = None, []
    for _ in range(30):
        design = correct_price(function, MILD, spot, target, 8, 8, start)
        start = design.position
        demands.append(function.expected(design.price[:, None], MILD, 24)[:, 0])
    assert np.abs(design.price - spot).max() <= 8 + 1e-9
    assert least <= cost(np.mean(demands[10:], axis=0)) < least + 0.35 * (cost(unmoved) - least)


def test_a_function_that_knows_nothing_passes_the_spot_price_on():
    design = correct_price(LearningFunction(TIMES, 1.0), MILD, SPOT[:24], np.ones(24), 5, 5)
    assert (design.price == SPOT[:24]).all()


def test_wrong_sizes_costs_and_demands_are_refused():
    with pytest.raises(InputError, match="for each of the"):
        LearningFunction(TIMES, 1.0, sizes=[1, 2])
    with pytest.raises(InputError, match="at least 0"):
        correct_price(one_store(), MILD, SPOT[:24], np.ones(24), -1, 5)
    with pytest.raises(InputError, match="no more steps"):
        correct_price(one_store(), MILD, SPOT[:12], np.ones(24), 1, 5)


def test_a_missing_measurement_is_left_out():
    function = one_store()
    for hour in range(60):
        expected = function.apply(SPOT[hour : hour + 24], MILD)
        function.observe(np.nan if hour % 7 == 0 else expected)
    function.refit(MILD)
    assert function.sizes.sum() == pytest.approx(100, rel=0.05)
