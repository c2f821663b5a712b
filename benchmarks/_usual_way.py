"""The same homes the usual way: one mosaik entity per building, each with a HiGHS model that is
kept and re-solved.

Wherever there is a choice it has the easier task. Its LP has one heat variable per hour where ours
has eight segments, its plant is the one-state control model where ours has two nodes and twelve
sub-steps, controller and plant share a simulator, and it logs two ports where we log ten. Building
the models, their first cold solve and building the World are not timed.
"""

import time
from pathlib import Path
from typing import Any

import h5py
import highspy
import mosaik
import mosaik_api_v3
import numpy as np
from _homes import homes
from _timing import Cost, measure
from mosaik.starters import PythonStarter

import cosim

HORIZON = 24
STAGES = np.arange(HORIZON, dtype=np.int32)
GAINS, MAX_HEAT, BAND = 0.3, 9.0, (20.2, 23.8)


class House:
    """Columns: the heat of each hour, then the temperature after it.

    Row t: x[t] - a x[t-1] - b u[t] = d[t].
    """

    def __init__(self, capacity: float, conductance: float) -> None:
        self.retention = float(np.exp(-conductance / capacity))
        self.warming = (1 - self.retention) / conductance
        self.temperature, self.power = 20.0, 0.0
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.addVars(
            2 * HORIZON, np.repeat([0, BAND[0]], HORIZON), np.repeat([MAX_HEAT, BAND[1]], HORIZON)
        )
        for t in range(HORIZON):
            columns = np.array([t, HORIZON + t, HORIZON + t - 1][: 3 if t else 2], np.int32)
            self.highs.addRow(
                0, 0, len(columns), columns, np.array([-self.warming, 1, -self.retention])
            )

    def step(self, heat_price: Any, outdoor: Any, cop: float) -> None:
        drift = (1 - self.retention) * outdoor + self.warming * GAINS
        drift[0] += self.retention * self.temperature
        self.highs.changeColsCost(HORIZON, STAGES, heat_price)
        self.highs.changeRowsBounds(HORIZON, STAGES, drift, drift)
        self.highs.run()
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        heat = self.highs.getSolution().col_value[0]
        self.temperature, self.power = float(drift[0]) + self.warming * heat, heat / cop


class Simulator(mosaik_api_v3.Simulator):
    def __init__(self, *attributes: str) -> None:
        model: Any = {"public": True, "params": [], "attrs": list(attributes)}
        super().__init__({"api_version": "3.0", "type": "time-based", "models": {"Entity": model}})

    def create(self, num: int, model: str, **parameters: Any) -> Any:
        return [{"eid": str(i), "type": model} for i in range(num)]


class Forecasts(Simulator):
    def __init__(self, price: Any, outdoor: Any) -> None:
        super().__init__("outlook")
        self.outdoor, self.cop = outdoor, 0.475 * 310 / (42 - outdoor)
        self.heat_price = price / self.cop

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        ahead = slice(time, time + HORIZON)
        self.outlook = self.heat_price[ahead], self.outdoor[ahead], float(self.cop[time])
        return time + 1

    def get_data(self, outputs: Any) -> Any:
        return {"0": {"outlook": self.outlook}}


class Houses(Simulator):
    def __init__(self, houses: list[House]) -> None:
        super().__init__("outlook", "power", "temperature")
        self.houses = {str(i): house for i, house in enumerate(houses)}

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        for eid, attributes in inputs.items():
            (outlook,) = attributes["outlook"].values()
            self.houses[eid].step(*outlook)
        return time + 1

    def get_data(self, outputs: Any) -> Any:
        return {
            eid: {key: getattr(self.houses[eid], key) for key in keys}
            for eid, keys in outputs.items()
        }


class Log(Simulator):
    def __init__(self, path: Path) -> None:
        super().__init__("power", "temperature")
        self.path = path
        self.rows: dict[str, list[list[float]]] = {"power": [], "temperature": []}

    def step(self, tick: int, inputs: Any, max_advance: int) -> int:
        for key, values in inputs["0"].items():
            self.rows[key].append(list(values.values()))
        if tick == 0:
            self.began = time.perf_counter(), time.process_time()
        return tick + 1

    def finalize(self) -> None:
        with h5py.File(self.path, "w") as file:
            file.update(self.rows)


def _setting(count: int, hours: int) -> tuple[list[House], Forecasts]:
    scenario = cosim.check(homes(count, hours))
    parameters = scenario.parts["homes"].parameters
    price = scenario.series["spot"].on(scenario.clock, 0, HORIZON)
    outdoor = scenario.series["outdoor"].on(scenario.clock, 0, HORIZON)
    capacities = parameters.heat_capacity + parameters.radiator_capacity
    houses = [House(*pair) for pair in zip(capacities, parameters.heat_loss, strict=True)]
    return houses, Forecasts(price, outdoor)


def bare_loop(count: int, hours: int) -> Cost:
    """Return the cost per building and step with no mosaik and no log.

    Each house runs all its hours in a row, so that its one HiGHS model stays in the cache.
    """
    houses, forecasts = _setting(count, hours)
    outlooks = []
    for hour in range(hours):
        forecasts.step(hour, {}, 0)
        outlooks.append(forecasts.outlook)
    for house in houses:
        house.step(*outlooks[0])

    def loop() -> None:
        for house in houses:
            for outlook in outlooks[1:]:
                house.step(*outlook)

    return measure(loop).per(count * (hours - 1))


def run(count: int, hours: int, path: Path) -> tuple[Cost, float]:
    """Return the cost per building and step, and the mean power per building."""
    fleet, forecasts = _setting(count, hours)
    houses = Houses(fleet)
    log = Log(path)
    with mosaik.World(
        {}, time_resolution=3600, cache=False, skip_greetings=True, configure_logging=False
    ) as world:

        def start(simulator: Any, entities: int) -> Any:
            return world.start(
                PythonStarter(lambda: simulator), type(simulator).__name__
            ).Entity.create(entities)

        (source,), (sink,) = start(forecasts, 1), start(log, 1)
        for house in start(houses, count):
            world.connect(source, house, "outlook")
            world.connect(house, sink, "power", "temperature")
        world.run(until=hours, print_progress=False)
    cost = Cost(time.perf_counter() - log.began[0], time.process_time() - log.began[1])
    return cost.per(count * (hours - 1)), float(np.mean(log.rows["power"]))
