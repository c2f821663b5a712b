"""cosim's components as a simulator for your own mosaik script. docs/ecosystem.md has an example.

Start it as {"python": "cosim.mosaik:Simulator"}, or as {"cmd": "%(python)s -m cosim.mosaik
%(addr)s"}.
"""

import sys
from typing import Any

import mosaik_api_v3
import numpy as np

from cosim.engine.feeds import Array
from cosim.engine.stepper import Stepper, with_caller
from cosim.errors import InputError, RunError
from cosim.scenario.layers import Overrides
from cosim.scenario.loading import Source, load_scenario
from cosim.scenario.model import Part

__all__ = ["Simulator"]

_NEXT = "next_"


class Simulator(mosaik_api_v3.Simulator):
    """A scenario as a time-based simulator. Each component is a model, and each of its members an
    entity.

    The attributes are plain numbers in the ports' units. At time t a flow is its mean over the step
    from t, a state is its value at t, and `next_<state>` is its value at the step's end. Every
    input that the scenario leaves unconnected is an attribute too. Its sources are summed, and a
    list is a forecast that begins with this step.
    """

    def __init__(self) -> None:
        super().__init__({"api_version": "3.0", "type": "time-based", "models": {}})
        self._stepper: Stepper | None = None
        self._members: dict[str, tuple[str, int]] = {}

    def init(  # type: ignore[override]
        self,
        sid: str,
        time_resolution: float,
        scenario: Source,
        set: Overrides = (),
        data: str | None = None,
    ) -> Any:
        """Load `scenario`, `set` and `data` as `cosim.run` does. Time 0 is the scenario's start."""
        self._scenario = load_scenario(scenario, set, data, leave_open=True)
        ticks = self._scenario.clock.step / time_resolution
        if abs(ticks - round(ticks)) > 1e-9 * ticks:
            raise InputError(
                "`time.step` must be a multiple of the world's time_resolution,"
                f" {time_resolution} s."
            )
        self._ticks = round(ticks)
        self._created = dict.fromkeys(self._scenario.parts, 0)
        for name, part in self._scenario.parts.items():
            following = [_NEXT + port for port in part.ports.outputs if part.is_state(port)]
            attributes = list(dict.fromkeys([*_open_inputs(part), *part.ports.outputs, *following]))
            self.meta["models"][name] = {"public": True, "params": [], "attrs": attributes}
        return self.meta

    def create(self, num: int, model: str, **parameters: Any) -> Any:
        first, count = self._created[model], self._scenario.parts[model].count
        if first + num > count:
            raise InputError(
                f"'{model}' has {count} members, not {first + num}. Set its `count` in the"
                " scenario."
            )
        self._created[model] += num
        members = {f"{model}-{member}": (model, member) for member in range(first, first + num)}
        self._members |= members
        return [{"eid": eid, "type": model} for eid in members]

    def setup_done(self) -> None:
        shown = [part for name, part in self._scenario.parts.items() if self._created[name]]
        self._open = [(part, key) for part in shown for key in _open_inputs(part)]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        given: dict[str, dict[int, list[Any]]] = {}
        for eid, attributes in inputs.items():
            name, member = self._members[eid]
            for key, sources in attributes.items():
                if key not in _open_inputs(self._scenario.parts[name]):
                    raise InputError(
                        f"'{key}' is an output of '{name}'. Connect to an input that is left open."
                    )
                given.setdefault(f"{name}.{key}", {})[member] = list(sources.values())
        if self._stepper is None:  # only now is it known which of the optional inputs are connected
            self._open = [
                (p, k)
                for p, k in self._open
                if f"{p.name}.{k}" in given or p.ports.inputs[k].default is None
            ]
            scenario = with_caller(
                self._scenario, [f"{part.name}.{key}" for part, key in self._open]
            )
            self._stepper = Stepper(
                scenario, [name for name, created in self._created.items() if created]
            )
        signals = {
            f"{p.name}.{k}": _signal(p, k, given.pop(f"{p.name}.{k}", {}), time)
            for p, k in self._open
        }
        for name in given:
            raise RunError(
                f"the input {name} had no value at time 0. Its source must give one at every step."
            )
        self._stepper.step(signals)
        return time + self._ticks

    def get_data(self, outputs: Any) -> Any:
        ports: dict[tuple[str, str], list[float]] = {}
        data: dict[str, dict[str, Any]] = {}
        for eid, attributes in outputs.items():
            name, member = self._members[eid]
            for attribute in attributes:
                if (name, attribute) not in ports:
                    ports[name, attribute] = self._values(
                        self._scenario.parts[name], attribute
                    ).tolist()
                values = ports[name, attribute]
                own = len(values) == self._scenario.parts[name].count
                data.setdefault(eid, {})[attribute] = (
                    values[member] if own else values[0] if len(values) == 1 else values
                )
        return data

    def _values(self, part: Part, attribute: str) -> Array:
        if self._stepper is None:
            raise RunError("there are no outputs before the first step.")
        if attribute in part.ports.outputs and part.is_state(attribute):
            return self._stepper.during(part.name, attribute)[0]
        port = attribute if attribute in part.ports.outputs else attribute.removeprefix(_NEXT)
        if port not in part.ports.outputs:
            raise InputError(
                f"'{attribute}' is an input of '{part.name}'. Connect from one of its outputs."
            )
        return self._stepper.now(part.name, port)

    def finalize(self) -> None:
        if self._stepper:
            self._stepper.close()


def _open_inputs(part: Part) -> list[str]:
    return [key for key in part.ports.inputs if key not in part.wires]


def _signal(part: Part, key: str, given: dict[int, list[Any]], time: int) -> Array:
    """Return the sum of each member's sources, shape (steps, members)."""
    totals = []
    try:
        for member in range(part.count):
            sources = given.get(member, [part.ports.inputs[key].default])
            if any(source is None for source in sources):
                raise RunError(
                    f"'{part.name}-{member}' has no value for '{key}' at time {time}. Connect a"
                    " source."
                )
            totals.append(sum(np.asarray(source, float) for source in sources))
        signal = np.array(np.broadcast_arrays(*totals)).reshape(part.count, -1).T
    except (TypeError, ValueError):
        signal = np.empty((0, 0))
    if not signal.size or not np.isfinite(signal).all():
        raise RunError(
            f"at time {time}, {part.name}.{key} needs finite numbers, or lists of them of one"
            " length."
        )
    return signal


if __name__ == "__main__":
    sys.exit(mosaik_api_v3.start_simulation(Simulator(), configure_logging=False))
