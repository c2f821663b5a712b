from pathlib import Path

import mosaik
import numpy as np
import pytest
from mosaik.starters import PythonStarter

import cosim
from cosim.component.code import import_file

Thermostat = import_file(Path(__file__).with_name("guests.py")).Thermostat
TIME = {"start": "2017-01-09", "duration": "2d"}
IN_PROCESS, OWN_PROCESS = {"python": "cosim.mosaik:Simulator"}, {"cmd": "%(python)s -m cosim.mosaik %(addr)s"}


def world_with(start=IN_PROCESS, **keys):
    config = {"start_timeout": 300}
    return mosaik.World({"Cosim": start}, config, skip_greetings=True, configure_logging=False, **keys)


def rule_in(world, name, **keys):
    simulator = Thermostat()
    return simulator, world.start(PythonStarter(lambda: simulator), name, **keys).Rule()


def battery(control="external", **keys):
    store = {"type": "battery", "charge_efficiency": 1, "discharge_efficiency": 1, "control": {"type": control}}
    return {"time": TIME, "components": {"store": store | keys}}


@pytest.mark.parametrize(("start", "step"), [(IN_PROCESS, "1h"), (IN_PROCESS, "15min"), (OWN_PROCESS, "1h")])
def test_a_controller_closes_the_loop_around_a_battery(start, step):
    with world_with(start, time_resolution=60) as world:
        store = world.start("Cosim", scenario=battery(step=step)).store()
        (_, rule), (log, logger) = rule_in(world, "rule"), rule_in(world, "log")
        world.connect(rule, store, ("p", "setpoint"))
        world.connect(store, rule, ("next_soc", "soc"), time_shifted=True, initial_data={"next_soc": 0.5})
        world.connect(store, logger, "soc", "power")
        world.run(until=5 * 60, print_progress=False)
    assert [row["power"] for row in log.seen] == pytest.approx([-3, 4, -3, 4, -3])
    assert [row["soc"] for row in log.seen] == pytest.approx([0.5, 0.2, 0.6, 0.3, 0.7])


def test_a_list_is_a_forecast_and_gives_the_results_of_a_scenario_run(series_file):
    prices = np.random.default_rng(1).uniform(10, 90, 72).round()
    homes = {"type": "building", "count": 2, "heat_loss": ["150 W/K", "250 W/K"], "control": {"type": "empc"}}
    scenario = {"time": TIME, "series": {"out": {"example": "temperature"}, "p": series_file("p", prices, "1")}}
    scenario["components"] = {"homes": homes | {"inputs": {"outdoor_temperature": "out"}}}
    with world_with() as world:
        members = world.start("Cosim", scenario=scenario).homes.create(2)
        (_, market), (log, logger) = rule_in(world, "market", prices=prices), rule_in(world, "log")
        for i, member in enumerate(members):
            world.connect(market, member, ("prices", "price"))
            world.connect(member, logger, ("power", str(i)))
        world.run(until=48 * 3600, print_progress=False)
    expected = cosim.run(scenario, set={"homes.inputs.price": "p"}, report=False)["homes.power"]
    assert [[row["0"], row["1"]] for row in log.seen] == expected.to_numpy().tolist()


def test_a_member_without_a_required_input_is_named():
    with world_with() as world:
        first, _ = world.start("Cosim", scenario=battery(count=2)).store.create(2)
        world.connect(rule_in(world, "rule")[1], first, ("p", "setpoint"))
        with pytest.raises(cosim.RunError, match="'store-1' has no value for 'setpoint'"):
            world.run(until=3600, print_progress=False)


def test_it_stays_within_the_scenarios_members_and_span():
    with world_with() as world:
        simulator = world.start("Cosim", scenario=battery(inputs={"setpoint": "1 kW"}))
        with pytest.raises(cosim.InputError, match="has 1 members, not 2"):
            simulator.store.create(2)
        with pytest.raises(cosim.RunError, match="ended after 48 steps"):
            world.run(until=49 * 3600, print_progress=False)
