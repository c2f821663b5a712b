"""A scenario as a Gymnasium environment.

It needs the `gym` extra; docs/ecosystem.md has examples.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim import units
from cosim.clock import DAY
from cosim.component.ports import Flow
from cosim.engine.feeds import Array, SeriesFeed
from cosim.engine.stepper import Stepper, require_in_step, signal_unit, with_caller
from cosim.errors import InputError, missing_extra, suggest
from cosim.scenario.evaluation import currency_in
from cosim.scenario.layers import Overrides
from cosim.scenario.loading import Source, load_scenario
from cosim.scenario.model import Link, Scenario
from cosim.scenario.schema import Flexibility, Priced

try:
    import gymnasium
    from gymnasium import spaces
except ImportError:
    raise missing_extra("gym", "cosim.gym") from None

__all__ = ["ScenarioEnv"]

_LARGEST = float(np.finfo(np.float32).max)


class _PortName(str):
    """A name such as "store.soc" that PyTorch accepts for a layer.

    Stable-Baselines3 names a layer after each key of the observation space, and PyTorch refuses a
    name if `"." in name`. This equals the plain name in every other way, so that observations,
    wrappers and vector environments keep the names of the scenario.
    """

    def __contains__(self, part: object) -> bool:
        return part != "." and str(part) in str(self)


class ScenarioEnv(gymnasium.Env[dict[str, Any], Any]):
    """An agent sets a component's input, or replaces a price, over the scenario's whole span.

    Args:
        scenario, set, data: as for `cosim.run`.
        action: an input such as "store.setpoint", with an action per member, or a series such as
            "spot". The default is the one `setpoint` input in the scenario.
        bounds: what the actions -1 and 1 stand for, such as ("0 kW", "3 kW"). The default is the
            range that the input declares, or that of the series over the run.
        announce: how many steps of a price each action sets, this one first. Beyond them
            controllers expect the last day to repeat.
        observe: ports and series. The default is every series, and the states of the steered
            components. A state is its present value, and a flow its mean over the last step.
        look_ahead: how many steps of each series are observed, as far as its `forecast` allows.
        violation_cost: what a unit of each violation port costs per hour, for all of them or by
            name.
        reward: a function of a step's `info`. The default is minus its `cost` and `violation_cost`.

    Example:
        env = ScenarioEnv("starter", set={"store.control": {"type": "external"}}, look_ahead=24)
        stable_baselines3.PPO("MultiInputPolicy", env).learn(10_000)
    """

    def __init__(
        self,
        scenario: Source,
        action: str | None = None,
        *,
        bounds: tuple[Any, Any] | None = None,
        announce: int = 1,
        observe: Sequence[str] | None = None,
        look_ahead: int = 1,
        violation_cost: float | Mapping[str, float] = 1.0,
        reward: Callable[[dict[str, Any]], float] | None = None,
        set: Overrides = (),
        data: str | Path | None = None,
        render_mode: None = None,
    ) -> None:
        plain = load_scenario(scenario, set, data, leave_open=True)
        self._action = _action_name(plain, action)
        self._scenario = with_caller(plain, [self._action])
        if not plain.flexibility and reward is None:
            raise InputError(
                "the reward is the cost under the scenario's `flexibility` key. Add it, or give"
                " `reward`."
            )
        if min(announce, look_ahead) < 1 or (announce > 1 and self._action not in plain.series):
            raise InputError(
                "`announce` and `look_ahead` are at least 1, and only a series can be announced."
            )
        self._low, self._high = _bounds(self._scenario, self._action, bounds)
        self._observed = list(
            _default_observations(self._scenario, self._action) if observe is None else observe
        )
        self._weights = _violation_weights(plain, violation_cost)
        self._announce, self._look_ahead, self._reward = announce, look_ahead, reward
        ports = [
            f"{name}.{port}" for name, part in plain.parts.items() for port in part.ports.outputs
        ]
        for name in self._observed:
            if name not in (*ports, *plain.series):
                raise InputError(
                    f"`observe`: there is no '{name}'. {suggest(name, [*plain.series, *ports])}"
                )
        billed = _billed_names(plain)
        self._ports = {
            name: name.split(".", 1)
            for name in (*self._observed, *self._weights, *billed)
            if name in ports
        }
        for owner, _ in self._ports.values():
            require_in_step(self._scenario, self._scenario.parts[owner])

        # The last observation lies past the end.
        longer = replace(plain.clock, steps=plain.clock.steps + 1)
        self._feeds = {
            name: SeriesFeed(Link(name), series, longer) for name, series in plain.series.items()
        }
        self._fine = {
            name: plain.series[name].table_on(plain.clock.with_step(plain.tick)).sum(axis=1)
            for name in billed
            if name in plain.series
        }
        self._day_angle = 2 * np.pi * (longer.wall() % DAY) / DAY
        self._stepper: Stepper | None = None
        self._episodes = 0

        self.action_space = spaces.Box(-1, 1, (announce * len(self._low),), np.float32)
        sizes = {
            name: look_ahead * plain.series[name].width
            if name in plain.series
            else self._width(name)
            for name in self._observed
        }
        boxes: dict[str, spaces.Space[Any]] = {
            _PortName(name): spaces.Box(-_LARGEST, _LARGEST, (size,), np.float32)
            for name, size in sizes.items()
        }
        self.observation_space = spaces.Dict(
            {"time of day": spaces.Box(-1, 1, (2,), np.float32), **boxes}
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Start again, and return the first observation and an empty `info`.

        `seed` sets the components' random streams; the fleet's parameters stay as they are.
        """
        if seed is None and not self._episodes:
            seed = self._scenario.seed
        super().reset(seed=seed)
        self.close()
        self._episodes += 1
        scenario = replace(
            self._scenario, seed=int(self.np_random.integers(2**63)) if seed is None else seed
        )
        self._stepper = Stepper(scenario, {owner for owner, _ in self._ports.values()})
        return self._observation(self._stepper), {}

    def step(self, action: Any) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        """Advance one step, and return the observation, reward, False, `truncated` and `info`.

        An action outside [-1, 1] is clipped, and `info["action"]` is what was applied.
        """
        stepper, clock = self._stepper, self._scenario.clock
        if stepper is None or stepper.done == clock.steps:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode.")
        share = np.asarray(action, float)
        if share.size != self._announce * len(self._low) or np.isnan(share).any():
            raise InputError(
                f"an action is an array of {self._announce * len(self._low)} numbers, not"
                f" {action!r}."
            )
        clipped = share.reshape(self._announce, -1).clip(-1, 1)
        signal = self._low + (clipped + 1) / 2 * (self._high - self._low)
        stepper.step({self._action: signal})

        info: dict[str, Any] = {name: stepper.now(*port) for name, port in self._ports.items()}
        info |= {"action": signal.ravel(), "index": stepper.done - 1}
        info["violation_cost"] = clock.hours * sum(
            cost * float(self._total(name, info[name])) for name, cost in self._weights.items()
        )
        if self._scenario.flexibility:
            info["cost"] = self._cost(stepper, self._scenario.flexibility)
        reward = self._reward(info) if self._reward else -info["cost"] - info["violation_cost"]
        return self._observation(stepper), float(reward), False, stepper.done == clock.steps, info

    def close(self) -> None:
        """End the episode, and free what its components hold, such as an FMU."""
        stepper, self._stepper = self._stepper, None
        if stepper:
            stepper.close()

    def _width(self, name: str) -> int:
        owner, port = self._ports[name]
        return self._scenario.parts[owner].width(port)

    def _observation(self, stepper: Stepper) -> dict[str, Any]:
        angle = self._day_angle[stepper.done]
        values = {"time of day": np.array([np.sin(angle), np.cos(angle)])}
        for name in self._observed:
            if name in self._feeds:
                values[name] = self._feeds[name].forecast(stepper.done, self._look_ahead).ravel()
            else:
                values[name] = stepper.now(*self._ports[name])
        return {name: value.astype(np.float32) for name, value in values.items()}

    def _cost(self, stepper: Stepper, flexibility: Flexibility) -> float:
        """Return what the last step adds to the `cost` in the metrics."""
        if flexibility.bill:
            return sum(self._paid(stepper, item) for item in flexibility.bill)
        penalty = sum(self._on_ticks(stepper, name, None) for name in flexibility.penalty)
        demand = sum(self._on_ticks(stepper, name, "kW") for name in flexibility.demand)
        return float(np.mean(penalty * demand)) * self._scenario.clock.hours

    def _paid(self, stepper: Stepper, item: str | Priced) -> float:
        """Return the money that one item of the `bill` took in the last step."""
        if isinstance(item, Priced):
            if _is_signal(self._scenario, item.price):
                price_unit = self._unit(item.price)
                price = self._on_ticks(stepper, item.price, price_unit)
            else:
                price_unit = units.split(item.price)[1]
                price = np.array(units.magnitude(item.price, price_unit))
            flow_unit = self._unit(item.flow)
            rate = price * self._on_ticks(stepper, item.flow, flow_unit)
            unit = f"({flow_unit})*({price_unit})"
        else:
            unit = self._unit(item)
            if units.compatible(unit, str(currency_in(unit))):  # what has been paid so far
                rise = stepper.now(*self._ports[item]) - stepper.during(*self._ports[item])[0]
                factor, _ = units.conversion(unit, str(currency_in(unit)))
                return float(self._total(item, rise)) * factor
            rate = self._on_ticks(stepper, item, unit)
        per_hour, _ = units.conversion(unit, f"{currency_in(unit)}/h")
        return float(rate.mean()) * per_hour * self._scenario.clock.hours

    def _unit(self, name: str) -> str:
        if name in self._scenario.series:
            return self._scenario.series[name].unit
        owner, port = self._ports[name]
        return self._scenario.parts[owner].ports.outputs[port].unit

    def _total(self, name: str, values: Array) -> Array:
        """Sum a port's values over the members, which are the last axis, with their weights."""
        owner, port = self._ports[name]
        weights = self._scenario.parts[owner].weights_of(port)
        return np.asarray(values.sum(axis=-1) if weights is None else values @ weights)

    def _on_ticks(self, stepper: Stepper, name: str, unit: str | None) -> Array:
        """Return a series or a port's total over the last step, at the finest step.

        A `unit` of None is a penalty's.
        """
        scenario = self._scenario
        ticks = scenario.clock.step // scenario.tick
        if name in self._fine:
            values = self._fine[name][(stepper.done - 1) * ticks :][:ticks]
        else:
            values = self._total(name, stepper.during(*self._ports[name]))
        own = self._unit(name)
        factor, _ = units.conversion(own, unit or units.penalty_unit(own))
        return values.repeat(ticks // len(values)) * factor


def _is_signal(scenario: Scenario, name: str) -> bool:
    """Say whether a name is that of a series or a port, rather than a constant."""
    owner, _, port = name.partition(".")
    is_port = owner in scenario.parts and port in scenario.parts[owner].ports.outputs
    return is_port or name in scenario.series


def _billed_names(scenario: Scenario) -> list[str]:
    """Return the ports and series that the cost is computed from, and any constant prices."""
    flexibility = scenario.flexibility
    if flexibility is None:
        return []
    names = [*flexibility.penalty, *flexibility.demand]
    for item in flexibility.bill:
        names += [item.flow, item.price] if isinstance(item, Priced) else [item]
    return names


def _action_name(scenario: Scenario, action: str | None) -> str:
    inputs = [f"{name}.{key}" for name, part in scenario.parts.items() for key in part.ports.inputs]
    steering = {
        link.name
        for part in scenario.parts.values()
        for key, wire in part.wires.items()
        for link in wire.links
        if not part.ports.inputs[key].settles
    }
    series = [name for name in scenario.series if name in steering]
    if action is None:
        setpoints = [name for name in inputs if name.endswith(".setpoint")]
        if len(setpoints) != 1:
            remedy = "or give one component `control: {type: external}`"
            raise InputError(f"name the `action`, {remedy}. {suggest('', setpoints or series)}")
        return setpoints[0]
    if action not in (*series, *inputs):
        hint = suggest(action, [*series, *inputs])
        raise InputError(
            f"`action`: '{action}' is neither an input nor a series that steers one. {hint}"
        )
    return action


def _bounds(scenario: Scenario, action: str, given: tuple[Any, Any] | None) -> tuple[Array, Array]:
    unit = signal_unit(scenario, action)
    limits: Any
    if action in scenario.series:
        values = scenario.series[action].on(scenario.clock)
        count, limits = 1, (values.min(), values.max())
    else:
        owner, _, key = action.partition(".")
        count, limits = scenario.parts[owner].count, scenario.parts[owner].ports.inputs[key].limits
    if given is not None:
        limits = [units.magnitude(bound, unit) for bound in given]
    if (
        limits is None
        or len(limits) != 2
        or np.any(limits[0] > limits[1])
        or np.all(limits[0] == limits[1])
    ):
        example = tuple(f"{number} {units.label(unit)}".strip() for number in (0, 5))
        raise InputError(
            f"give the range of '{action}', the lower end first, such as bounds={example}."
        )
    return np.full(count, limits[0], float), np.full(count, limits[1], float)


def _default_observations(scenario: Scenario, action: str) -> list[str]:
    steered = [
        part
        for part in scenario.parts.values()
        if any(link.port == action for wire in part.wires.values() for link in wire.links)
    ]
    return [
        *scenario.series,
        *(f"{p.name}.{port}" for p in steered for port in p.ports.outputs if p.is_state(port)),
    ]


def _violation_weights(scenario: Scenario, cost: float | Mapping[str, float]) -> dict[str, float]:
    violations = [
        f"{name}.{port}"
        for name, part in scenario.parts.items()
        for port, output in part.ports.outputs.items()
        if isinstance(output, Flow) and output.violation
    ]
    if not isinstance(cost, Mapping):
        return dict.fromkeys(violations if cost else [], cost)
    unknown = sorted(cost.keys() - violations)
    if unknown:
        name = unknown[0]
        raise InputError(
            f"`violation_cost`: '{name}' is not a violation port. {suggest(name, violations)}"
        )
    return dict(cost)


gymnasium.register("cosim/Scenario-v0", entry_point="cosim.gym:ScenarioEnv")
