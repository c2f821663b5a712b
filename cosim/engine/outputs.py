"""A component's outputs as one checked row of numbers, and as a message to the others."""

from collections.abc import Collection, Mapping
from math import isfinite
from typing import Any

import numpy as np

from cosim.component.base import Component
from cosim.component.device import Device
from cosim.component.ports import Forecast
from cosim.engine.feeds import Array, forecast_attribute
from cosim.errors import RunError
from cosim.scenario.model import Part


def row_layout(part: Part) -> dict[str, slice]:
    """Return where each port stands in a row of outputs: the flows first, then the states."""
    layout = {}
    start = 0
    for port in sorted(part.ports.outputs, key=part.is_state):
        layout[port] = slice(start, start + part.width(port))
        start = layout[port].stop
    return layout


class Outputs:
    """Collects a component's flows and states after each step.

    Args:
        wanted: the ports that other components take.

    Attributes:
        flows: the names of the flows.
        row: the latest flows, and the states after them.
        message: the wanted ports' parts of the row, and any forecasts.
    """

    def __init__(self, part: Part, component: Component, wanted: Collection[str]) -> None:
        self._part = part
        self._component = component
        self.layout = row_layout(part)
        self.flows = dict.fromkeys(port for port in self.layout if not part.is_state(port))
        self._states = [port for port in self.layout if part.is_state(port)]
        self._offered = [(port, place) for port, place in self.layout.items() if port in wanted]
        self._first_state = sum(map(part.width, self.flows))
        self.row = np.zeros(sum(map(part.width, self.layout)))
        self.message: dict[str, Any] = {}
        self._is_one_each = len(self.row) == len(self.layout)
        is_plain = type(component).state in (Component.state, Device.state)
        has_other_owner = isinstance(component, Device) and component.control.controller.outputs
        self._states_are_attributes = is_plain and not has_other_owner

    def take(self, flows: Mapping[str, Any]) -> Array:
        """Take a step's flows. Return the row to log: those, and the states before the step."""
        if not isinstance(flows, (dict, Mapping)) or flows.keys() != self.flows.keys():
            given = list(flows) if isinstance(flows, Mapping) else flows
            raise RunError(f"step must return a dict of the flows {list(self.flows)}, not {given}.")
        component = self._component
        values = [flows[port] for port in self.flows]
        if self._states_are_attributes:
            values += [getattr(component, port) for port in self._states]
        else:
            values += [component.state(port) for port in self._states]

        message: dict[str, Any] = {}
        row = self._single_numbers(values) if self._is_one_each else None
        if row is None:
            row = self._checked_row(values, message)
        for port, place in self._offered:
            message[port] = row[place]
        logged = self.row.copy()
        logged[: self._first_state] = row[: self._first_state]
        self.row, self.message = row, message
        return logged

    def _single_numbers(self, values: list[Any]) -> Array | None:
        """Return the row if each value is one finite number.

        This is the quick way for one member.
        """
        try:
            numbers = [value if type(value) is float else value.item() for value in values]
            return np.array(numbers, float) if isfinite(sum(numbers)) else None
        except (AttributeError, TypeError, ValueError):
            return None

    def _checked_row(self, values: list[Any], message: dict[str, Any]) -> Array:
        """Return the row, or say which port is wrong. Forecasts go into `message`."""
        row = np.empty(len(self.row))
        for (port, place), value in zip(self.layout.items(), values, strict=True):
            if type(value) is Forecast:
                future = message[forecast_attribute(port)] = self._future(port, value)
                value = future[0]
            try:
                row[place] = value
            except (ValueError, TypeError):
                wrong = f"takes {self._part.width(port)} numbers, not shape {np.shape(value)}"
                raise RunError(f"the port '{port}' {wrong}.") from None
        if np.count_nonzero(np.isfinite(row)) < len(row):
            for port, place in self.layout.items():
                self._require_finite(port, row[place])
        return row

    def _future(self, port: str, forecast: Forecast) -> Array:
        future = np.array(forecast.values, dtype=float)
        future = future.reshape(len(future), -1)
        shape = len(future), self._part.width(port)
        if future.shape != shape:
            future = np.broadcast_to(future, shape)
        self._require_finite(port, future)
        return future

    def _require_finite(self, port: str, values: Array) -> None:
        is_finite = np.isfinite(values)
        if np.count_nonzero(is_finite) < values.size:
            position = tuple(np.argwhere(~is_finite)[0])
            name = f"{self._part.name}.{port}"
            raise RunError(f"the port '{name}' is {values[position]} for member {position[-1]}.")
