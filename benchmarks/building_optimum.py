"""How much of the attainable saving the building's E-MPC gets, with each of its options.

The saving is that over the same E-MPC at a flat price. What is attainable comes from an optimiser
that shares no code with the planners. It sees the whole period at once, and knows the plant only
by running it: sequential linear programming on finite differences, with HiGHS. It keeps the same
margin from the comfort limits, and ends with the heat that the E-MPC's house has stored.
It starts near the E-MPC's plan.

The weather is the example year's and the price is synthetic. Forecasts are perfect.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

import cosim
from cosim.series.source import load_series
from cosim.series.spec import SeriesSpec
from cosim_models.devices.building import Building

HOUSE = {
    "heat_loss": "180 W/K",
    "heat_capacity": "3 MJ/K",
    "envelope_capacity": "35 MJ/K",
    "internal_gains": "300 W",
    "heater": "certified",
    "design_temperature": "-12 degC",
    "initial_temperature": "20.3 degC",
}
RADIATORS = {"initial_radiator_temperature": "35 degC"}
WINDOWS = {"windows": {"latitude": 53.6, "longitude": 10.0, "south": "12 m^2", "west": "6 m^2"}}
FRESH_AIR = {"ventilation": {"daily": {"07:00": "200 m^3/h", "22:00": "80 m^3/h"}}}
SETBACK = {"min_temperature": {"daily": {"07:00": "20 degC", "22:00": "18 degC"}}}
COOLER = {"max_cooling": "4 kW", "initial_temperature": "23 degC", "emitter": "air"}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "radiators": ("winter", RADIATORS),
    "floor": ("winter", {"emitter": "floor"}),
    "air, with setback": ("winter", {"emitter": "air", **SETBACK}),
    "windows and ventilation": ("winter", RADIATORS | WINDOWS | FRESH_AIR),
    "small pump and backup": ("winter", {"pump_share": 0.35, **RADIATORS}),
    "floor and tank": ("winter", {"emitter": "floor", "tank_volume": "200 L"}),
    "cooling": ("summer", WINDOWS | COOLER),
}
Log = dict[str, np.ndarray]
MARGIN = 0.2  # K
PENALTY = 1.0  # EUR for a kelvin or kWh outside a limit, which is far more than it could save
NUDGE = 1e-4  # kW


class Weather:
    """The inputs of a house that is stepped by hand."""

    def __init__(self, clock: cosim.Clock) -> None:
        longer = cosim.Clock(clock.start, clock.step, 2 * clock.steps + 200)

        def example(name: str) -> np.ndarray:
            return load_series(SeriesSpec(example=name), longer, {}).on(longer)

        self.clock = clock
        self.tables = {
            "outdoor_temperature": example("temperature"),
            "irradiance": example("irradiance") / 1000,
            "price": example("price") / 1000,
        }
        self.price = self.tables["price"][: clock.steps].copy()

    def run(self, keys: dict[str, Any], orders: np.ndarray | None = None) -> Log:
        """Return each port by step and member, with the states after the step.

        `orders` are the kW of heater, cooler and tank, by step and member. Without them the
        house follows its `control`.
        """
        self.count = 1 if orders is None else orders.shape[2]
        parameters = Building.Parameters.for_fleet(keys, self.count)
        self.ports = Building.ports(parameters)
        house = Building(parameters, cosim.Setting("h", self.count, self.clock, 0, {"price": "1"}))
        house.setup()
        states = [name for name, port in self.ports.outputs.items() if type(port) is cosim.State]
        rows = []
        for self.index in range(self.clock.steps):  # noqa: B020
            if orders is None:
                flows = house.step(self.index, self)
            else:
                heater, cooler, tank = orders[:, self.index]
                setpoint = cosim.Setpoint(heater - cooler, "power", options={"tank_heat": tank})
                flows = house.advance(self.index, self, setpoint)
            after = {name: np.array(house.state(name)) for name in states}
            rows.append({**flows, **after})
        log = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return log | {"cost": self.price @ log["power"] * self.clock.hours}

    def forecast(self, name: str, steps: int) -> np.ndarray:
        if name not in self.tables:
            return np.full((steps, 1), float(self.ports.inputs[name].default))
        return self.tables[name][self.index : self.index + steps, None]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.forecast(name, 1)[0].repeat(self.count)


@dataclass
class Problem:
    """The cheapest orders for the whole period that end with `stored_heat`."""

    weather: Weather
    keys: dict[str, Any]
    stored_heat: float

    def __post_init__(self) -> None:
        p = self.true = Building.Parameters.for_fleet(self.keys)
        clock = self.weather.clock
        self.low, self.high = cosim.Band(p.min_temperature, p.max_temperature, clock).between(
            0, clock.steps
        )
        self.has_tank = p.tank_volume is not None
        most_power = Building.setpoints(p)["power"].limits[1][0]
        most = [most_power, 0 if p.max_cooling is None else 1, 10 * self.has_tank]
        self.most = np.repeat(np.array(most, float), clock.steps)
        if self.has_tank:  # its limits become constraints, so that the plant stays smooth
            wide = {"min_tank_temperature": "11 degC", "max_tank_temperature": "89 degC"}
            self.keys = self.keys | wide | {"max_power": f"{p.max_power[0]} kW"}

    def evaluate(self, plans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the cost of each column of orders, and how far it breaks each limit."""
        log = self.weather.run(self.keys, plans.reshape(3, -1, plans.shape[1]))
        air = log["temperature"]
        left = log["stored_heat"][-1:] - self.stored_heat
        broken = [self.low + MARGIN - air, air - self.high + MARGIN, left, -left]
        if self.has_tank:
            p, tank = self.true, log["tank_temperature"]
            broken += [p.min_tank_temperature - tank, tank - p.max_tank_temperature]
            tank_power = log["power"] - plans[: len(air)]
            broken.append(plans[: len(air)] + tank_power - 0.9999 * p.max_power)
        return log["cost"], np.vstack(broken)

    def solve(self, plan: np.ndarray, rounds: int) -> float:
        """Improve a plan within move limits, which shrink where a step turns round."""
        free = np.flatnonzero(self.most)
        reach = 0.1 * self.most[free]
        last_step = np.zeros(len(free))
        best = np.inf
        for _ in range(rounds):
            nudge = np.where(plan[free] + NUDGE > self.most[free], -NUDGE, NUDGE)
            plans = np.repeat(plan[:, None], len(free) + 1, axis=1)
            plans[free, np.arange(len(free)) + 1] += nudge
            cost, broken = self.evaluate(plans)
            best = min(best, penalised(cost, broken))

            near = broken[:, 0] > -3
            jacobian = (broken[near, 1:] - broken[near, :1]) / nudge
            down = np.minimum(reach, plan[free])
            up = np.minimum(reach, self.most[free] - plan[free])
            gradient = (cost[1:] - cost[0]) / nudge
            slacks = near.sum()
            found = linprog(
                np.append(gradient, np.full(slacks, PENALTY)),
                np.hstack([jacobian, -np.eye(slacks)]),
                -broken[near, 0],
                bounds=[*zip(-down, up, strict=True), *[(0, None)] * slacks],
                options={"presolve": False},
            )
            step = found.x[: len(free)]
            plan[free] += step
            reach *= np.where(step * last_step < 0, 0.5, 0.95)
            last_step = step
        return min(best, penalised(*self.evaluate(plan[:, None])))


def penalised(cost: np.ndarray, broken: np.ndarray) -> float:
    """Return the first plan's cost, with the penalty for the limits that it breaks."""
    return float(cost[0] + PENALTY * np.maximum(broken[:, 0], 0).sum())


def shares(keys: dict[str, Any], start: str, days: int, rounds: int = 28) -> dict[str, float]:
    """Return the attainable saving, each controller's share of it, and how far the E-MPC's bill
    is above the optimum.
    """
    first = int(pd.Timestamp(start, tz="UTC").timestamp())
    weather = Weather(cosim.Clock(first, 3600, 24 * days))
    controls = {
        "empc": {"type": "empc"},
        "fast": {"type": "empc", "fast": True},
    }
    logs = {name: weather.run(keys | {"control": control}) for name, control in controls.items()}
    real_price = weather.tables["price"]
    weather.tables["price"] = np.ones_like(real_price)
    flat = weather.run(keys | {"control": controls["empc"]})
    ours = logs["empc"]
    # What the E-MPC paid for a kWh of heat. In summer that is negative.
    net_heat = (ours["heat"] - ours.get("cooling", 0)).sum() * weather.clock.hours
    worth = ours["cost"][0] / net_heat

    def cost(log: Log) -> float:
        """Return the bill, less what more is in store at the end than under the E-MPC."""
        more = log["stored_heat"][-1, 0] - ours["stored_heat"][-1, 0]
        return float(log["cost"][0] - more * worth)

    problem = Problem(weather, keys, float(ours["stored_heat"][-1, 0]))
    optimum = problem.solve(orders_of(ours), rounds)
    attainable = cost(flat) - optimum
    found = {name: (cost(flat) - cost(log)) / attainable for name, log in logs.items()}
    discomfort = max(log["discomfort"].sum() for log in logs.values())
    above = cost(ours) / optimum - 1
    return {"attainable": attainable / cost(flat), **found, "above": above, "worst K h": discomfort}


def orders_of(log: Log) -> np.ndarray:
    """Return about the orders that gave a log, as a start for the optimiser."""
    nothing = np.zeros_like(log["power"])
    cooler = log.get("cooling_power", nothing)
    tank = log.get("tank_heat", nothing)
    rooms_share = 1 - tank / np.maximum(log["heat"], 1e-9)
    return np.vstack([0.9 * (log["power"] - cooler) * rooms_share, cooler, tank])[:, 0]


def main(winter: str = "2017-02-06", summer: str = "2017-08-07", only: str = "") -> None:
    starts = {"winter": winter, "summer": summer}
    print("A week from", starts)
    for name, (season, options) in CASES.items():
        if only in name:
            found = shares(HOUSE | options, starts[season], days=7)
            cells = [f"{key} {value:7.2%}" for key, value in found.items() if key != "worst K h"]
            print(f"{name:24}", " | ".join(cells), f"| {found['worst K h']:.2f} K h", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
