import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.planning import HeatSystem, Pipes, Plant, ShortfallError, annuity, choose_gains, iterated_link, soft_link

MARKET = {"fuel_prices": {"gas": 34}, "co2_price": 50, "tariff": 40}
BOILER = Plant("boiler", "boiler", 100, variable_cost=1, investment=1e5, fixed_cost=2000, lifetime=30)
PLANTS = [
    Plant("chp", "chp", 20, power_to_heat=2, variable_cost=4.5),
    Plant("pump", "heat_pump", 45, variable_cost=2, investment=7e5, max_capacity=math.inf),
    replace(BOILER, capacity=30, max_capacity=math.inf),
    Plant("tank", "store", 40, variable_cost=0.1, standing_loss=0.01, investment=3000, max_capacity=500),
]


def days(steps, seed=0):
    rng, wave = np.random.default_rng(seed), np.sin(np.arange(steps) * np.pi / 12)
    return 55 + 20 * wave + rng.uniform(-8, 8, steps), 52 + 18 * np.roll(wave, 3) + rng.normal(0, 6, steps)


@pytest.mark.parametrize(
    ("investment", "lifetime", "published"),
    [(720e3, 25, 61784), (1350e3, 25, 115844), (100e3, 30, 8059), (650e3, 25, 55777), (3e3, 40, 225)]
    + [(75e3, 20, 7079), (700e3, 25, 60067)],
)
def test_annuities_equal_table_2(investment, lifetime, published):
    assert round(annuity(investment, 0.07, lifetime)) == published


def test_without_a_store_plants_run_in_merit_order_and_the_last_sets_the_price():
    plan = HeatSystem([*PLANTS[:2], BOILER], [30, 30, 90], [24, 100, 24], **MARKET).plan()
    pump, chp, boiler = 64 / 3.2 + 2, 3 / 0.85 * 44 + 4.5 - 200, 44 / 0.94 + 1
    assert plan.heat.to_numpy() == pytest.approx(np.array([[0, 30, 0], [20, 10, 0], [0, 45, 45]]))
    assert plan.heat_price["grid"].tolist() == pytest.approx([pump, 140 / 3.2 + 2, boiler])
    assert plan.power["grid"].tolist() == pytest.approx([30 / 3.2, 10 / 3.2 - 40, 45 / 3.2])
    running = 75 * pump + 20 * chp + 10 * (140 / 3.2 + 2) + 45 * boiler
    assert plan.running_cost["grid"].sum() == pytest.approx(running)
    assert plan.cost == pytest.approx(running + (45 * 60067 + 100 * (8059 + 2000)) * 3 / 8760, rel=1e-5)


@pytest.mark.parametrize(("expand", "hours"), [(False, 1), (True, 1), (True, 0.25)])
def test_shadow_prices_equal_finite_differences_of_the_cost(expand, hours):
    demand, price = days(24)
    plants = PLANTS if not expand else [replace(plant, capacity=plant.capacity / 4) for plant in PLANTS]

    def plan(load):
        return HeatSystem(plants, load, price, expand=expand, hours=hours, **MARKET).plan()

    base = plan(demand)
    slopes = [(plan(demand + 1e-4 * nudge).cost - base.cost) / (1e-4 * hours) for nudge in np.eye(24)]
    assert base.heat_price["grid"].tolist() == pytest.approx(slopes, abs=1e-3)


def test_expansion_follows_the_screening_curves():
    """The heat pump serves the load that lasts longer than the hours at which both plants cost the same."""
    demand = np.linspace(100, 0, 365)
    plants = [replace(plant, capacity=0) for plant in PLANTS[1:3]]
    plan = HeatSystem(plants, demand, 24, expand=True, hours=24, **MARKET).plan()
    break_even = (60067 - 8059 - 2000) / (44 / 0.94 + 1 - 22)
    assert plan.capacity["pump"] == pytest.approx(demand[int(break_even / 24)])
    assert plan.capacity.sum() == pytest.approx(100)


def test_heat_is_conserved_in_every_grid_store_and_pipe():
    demand, price = days(72)
    plants = [*PLANTS, replace(BOILER, name="far", grid="east")]
    loads = {"grid": demand, "east": demand / 2}
    system = HeatSystem(plants, loads, price, pipes={"grid": Pipes(5, 85)}, **MARKET)
    for plan in (system.plan(), soft_link(system).plan, iterated_link(system, passes=5).plan, system.optimum()):
        assert plan.heat.drop(columns="far").sum(axis=1).tolist() == pytest.approx(plan.demand["grid"].tolist())
        assert plan.heat["far"].tolist() == pytest.approx(demand / 2)
        deviation, stored, given = plan.temperature_deviation["grid"], plan.stored["tank"], plan.heat["tank"]
        assert deviation.abs().max() <= 3.5 + 1e-9
        assert 5 * (np.roll(deviation, -1) - deviation.to_numpy()) == pytest.approx(plan.demand["grid"] - demand)
        after = math.exp(-0.01) * stored - np.where(given > 0, given, 0.98 * given)
        assert np.roll(stored, -1) == pytest.approx(after.to_numpy(), abs=1e-7)
        assert stored.max() == pytest.approx(40) and given.abs().max() == pytest.approx(8)


def test_the_optimum_moves_one_filling_of_the_pipes_to_the_cheap_hours():
    heater = Plant("heater", "electric_boiler", 100, efficiency=1)
    system = HeatSystem([heater], np.full(24, 50), np.repeat([20, 60], 12), pipes={"grid": Pipes(10, 100)})
    assert system.plan().cost - system.optimum().cost == pytest.approx(70 * 40)


@pytest.mark.parametrize("expand", [False, True])
def test_no_signal_beats_the_optimum_and_iterating_comes_close_to_it(expand):
    demand, price = days(168, seed=3)
    pipes = Pipes(8, demand.max())
    system = HeatSystem(PLANTS, demand, price, pipes={"grid": pipes}, expand=expand, **MARKET)
    before, bound = system.plan().cost, system.optimum().cost
    once, iterated = soft_link(system), iterated_link(system)
    assert bound < iterated.plan.cost < once.plan.cost < before
    assert before - iterated.plan.cost > 0.8 * (before - bound)
    assert iterated.costs.min() == pytest.approx(iterated.plan.cost) and iterated.costs[0] == before
    replayed = pipes.respond(demand, iterated.signal["grid"], periodic=True)["heat"]
    assert HeatSystem(PLANTS, replayed, price, expand=expand, **MARKET).plan().cost == pytest.approx(iterated.plan.cost)


def test_a_shortfall_is_reported_by_grid_and_hour():
    index = pd.date_range("2018-01-01", periods=3, freq="h", tz="Europe/Zagreb")
    demand = pd.DataFrame({"grid": [90, 130, 105], "east": 5}, index)
    plants = [BOILER, replace(BOILER, name="far", grid="east")]
    with pytest.raises(ShortfallError, match="'grid' falls short .* 35 MWh over 2 h.*30 MW at 2018-01-01 01:00") as e:
        HeatSystem(plants, demand, 50, **MARKET).plan()
    assert e.value.shortfall.to_dict("list") == {"grid": [0, 30, 5], "east": [0, 0, 0]}
    priced = HeatSystem(plants, demand, 50, shortfall_price=500, **MARKET).plan()
    assert priced.costs["shortfall"].tolist() == [17500, 0] and priced.heat_price["grid"].iloc[1] == 500


def test_prices_are_matched_to_the_demand_by_time():
    index = pd.date_range("2018-01-01 01:00", periods=2, freq="h", tz="Europe/Zagreb")
    price = pd.Series([10, 20, 30], pd.date_range("2017-12-31 23:00", periods=3, freq="h", tz="UTC"))
    heater = [Plant("heater", "electric_boiler", 9, efficiency=1)]
    assert HeatSystem(heater, pd.Series(1, index), price).plan().heat_price["grid"].tolist() == [20, 30]
    with pytest.raises(InputError, match="electricity has no value at 2018-01-01 02:00"):
        HeatSystem(heater, pd.Series(1, index), price[:2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": [1, np.nan]}, "'grid' is nan at 1"),
        ({"demand": {"gird": [1, 1]}}, "Did you mean 'grid'"),
        ({"price": [1, 2, 3]}, "3 values for 2 steps"),
        ({"fuel_prices": {"oil": 1}}, "'boiler' burns gas, which has no price"),
        ({"plants": [BOILER, BOILER]}, "2 plants are called 'boiler'"),
        ({"pipes": {"north": Pipes(1, 1)}}, "'north', which has no plants"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        HeatSystem(**{"plants": [BOILER], "demand": [1, 1], "price": 50} | MARKET | changes)


def test_a_store_of_fixed_power_grows_only_as_far_as_that_power_can_use():
    def plan(**keys):
        tank = Plant("tank", "store", 0, efficiency=1, max_capacity=math.inf, investment=10, **keys)
        plants = [Plant("heater", "electric_boiler", 100, efficiency=1), tank]
        return HeatSystem(plants, [10] * 4, [0, 0, 90, 90], expand=True).plan()

    fixed = plan(max_power=3)
    assert fixed.heat["tank"].tolist() == pytest.approx([-3, -3, 3, 3])
    assert fixed.capacity["tank"] == pytest.approx(6)
    assert plan().capacity["tank"] == pytest.approx(50)  # 10 MW at the default of 5 hours
    with pytest.raises(InputError, match="only a store has `max_power`"):
        replace(BOILER, max_power=3)


def test_each_grid_gets_the_gain_that_is_cheapest_for_it():
    demand, price = days(96)
    plants = [replace(plant, grid="mixed") for plant in (*PLANTS[:2], BOILER)]
    plants.append(Plant("heater", "electric_boiler", 200, grid="electric"))
    pipes = dict.fromkeys(["mixed", "electric"], Pipes(20, 100))
    system = HeatSystem(plants, dict.fromkeys(pipes, demand), price, pipes=pipes, **MARKET)
    tried = [0, 0.3, 3]
    costs = pd.DataFrame({gain: soft_link(system, gain=gain).plan.costs.sum(axis=1) for gain in tried})
    gains = choose_gains(system, tried)
    assert gains == costs.idxmin(axis=1).to_dict() and gains["mixed"] != gains["electric"]
    assert soft_link(system, gain=gains).plan.cost == pytest.approx(costs.min(axis=1).sum())
    with pytest.raises(InputError, match="no value for the grid 'electric'"):
        soft_link(system, gain={"mixed": 1})
